"""`City.line_of_sight` on height maps against Mitsuba on their meshes, on one thread each.

    python -m benchmarks.line_of_sight PEER_PYTHON FOLDER

The peer's Python has `sionna-rt`, which needs LLVM on a CPU. Version 19 works and 15 does not;
`DRJIT_LIBLLVM_PATH` names the library. The folder holds `munich_heights.npz` and
`etoile_heights.npz`, as for `benchmarks.ray_traced`. Times are processor time.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from time import process_time

import numpy as np

from benchmarks.turns import median_seconds
from benchmarks.workloads import FIRST_SEED, Workload
from uav_gym import City
from uav_gym.compiled.arrays import Floats

CORNERS_M = {"munich": (-250, -200, 0), "etoile": (20, -100, 0)}  # of the maps, in the scenes
USERS, UAVS, ROUNDS = 400, 500, 9


def rays(city: City) -> Iterator[tuple[str, Floats]]:
    """(2, n, 3) ends from street users to UAVs at 25 to 150 m, in two orders."""
    rng = np.random.default_rng(FIRST_SEED)
    cells = rng.choice(np.argwhere(city.streets)[:, ::-1], (UAVS, USERS))
    users = np.dstack(
        [(cells + rng.random(cells.shape)) * city.cell_m, np.full((UAVS, USERS), 1.5)]
    )
    uavs = rng.uniform((0, 0, 25), (*city.size_m, 150), (UAVS, 1, 3))
    ends = np.array(np.broadcast_arrays(users, uavs)).reshape(2, -1, 3)
    yield "UAV by UAV", ends
    yield "shuffled", np.ascontiguousarray(rng.permutation(ends, axis=1))


def ours(city: City, ends: Floats) -> Workload:
    while True:
        start = process_time()
        city.line_of_sight(*ends)
        yield process_time() - start


def mitsuba(python: Path, scene: str, file: Path) -> Workload:
    command = [python, Path(__file__).with_name("mitsuba_peer.py"), scene, file]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as peer:
        assert peer.stdin and peer.stdout
        while True:
            print(file=peer.stdin, flush=True)
            if not (answer := peer.stdout.readline()):
                raise SystemExit(f"Mitsuba did not run under {python}: is sionna-rt installed?")
            yield float(answer)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", type=Path, help="of a venv with sionna-rt")
    parser.add_argument("folder", type=Path, help="with the height maps")
    arguments = parser.parse_args()
    print("| Scene | Rays | Ours, ns a ray | Mitsuba | Mitsuba over ours | Same answer |")
    print("|---|---|---|---|---|---|")
    for scene, corner_m in CORNERS_M.items():
        city = City(np.load(arguments.folder / f"{scene}_heights.npz")["heights"], 1.0)
        for order, ends in rays(city):
            with tempfile.TemporaryDirectory() as folder:
                np.save(file := Path(folder, "ends.npy"), ends + corner_m)
                with closing(mitsuba(arguments.python, scene, file)) as peer:  # type: ignore[type-var]
                    seconds = median_seconds([ours(city, ends), peer], ROUNDS).values()
                same = np.mean(np.load(file.with_name("clear.npy")) == city.line_of_sight(*ends))
            our_ns, its_ns = (1e9 * each / (USERS * UAVS) for each in seconds)
            ratio = its_ns / our_ns
            print(f"| {scene} | {order} | {our_ns:.0f} | {its_ns:.0f} | {ratio:.2f} | {same:.1%} |")


if __name__ == "__main__":
    main()
