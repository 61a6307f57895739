"""Mitsuba's ray test on a scene of Sionna RT, on one thread. Runs in the peer's own venv.

Its arguments are the scene's name and a .npy file of (2, n, 3) ends in the scene's coordinates. It
saves beside that file which rays are clear. Then, for each line read, it prints the seconds of one
test of all rays. They are in Mitsuba's own arrays by then, and the kernel is compiled.
"""

import sys
import time
from pathlib import Path

import drjit as dr
import mitsuba as mi
import numpy as np


def main() -> None:
    mi.set_variant("llvm_ad_mono_polarized")
    from sionna import rt  # It keeps the variant that is set by now.

    name, path = sys.argv[1], Path(sys.argv[2])
    scene = rt.load_scene(getattr(rt.scene, name)).mi_scene
    dr.set_thread_count(1)
    start, end = (mi.Point3f(points.T) for points in np.load(path).astype(np.float32))
    rays = mi.Ray3f(start, dr.normalize(end - start))
    rays.maxt = dr.norm(end - start)
    dr.eval(rays)
    np.save(path.with_name("clear.npy"), ~scene.ray_test(rays).numpy())
    for _ in sys.stdin:
        began = time.process_time()
        dr.eval(scene.ray_test(rays))
        dr.sync_thread()
        print(time.process_time() - began, flush=True)


if __name__ == "__main__":
    main()
