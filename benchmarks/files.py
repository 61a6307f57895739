"""How the time and memory of loading grow with a file's size, for each format.

Size 1 is about that of a district's map or a few minutes of traffic. Memory is the peak that
tracemalloc sees, which covers Python and NumPy but not the insides of GEOS and expat.
"""

import json
import math
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.turns import median_seconds
from uav_gym import load_city, load_trace

SCALES = (1, 10)
REPEATS = 5
BUILDINGS, CELLS, USERS, RECORDS_EACH = 600, 120_000, 30, 100


def outlines(scale: int) -> Iterator[list[list[float]]]:
    """Closed rings of longitude and latitude, about 30 m apart."""
    across = math.isqrt(BUILDINGS * scale)
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)[[*range(12), 0]]
    for index in range(BUILDINGS * scale):
        centre = np.array(divmod(index, across)) * 3e-4
        yield (centre + 1e-4 * np.column_stack([np.cos(angles), np.sin(angles)])).round(7).tolist()


def geojson(path: Path, scale: int) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"building": "yes", "height": "12 m"},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        for ring in outlines(scale)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def osm(path: Path, scale: int) -> None:
    lines = []
    for way, ring in enumerate(outlines(scale)):
        nodes = range(12 * way, 12 * way + 12)
        for node, (lon, lat) in zip(nodes, ring[:-1], strict=True):
            lines.append(f'<node id="{node}" lat="{lat}" lon="{lon}"/>')
        refs = "".join(f'<nd ref="{node}"/>' for node in [*nodes, nodes[0]])
        tags = '<tag k="building" v="yes"/><tag k="height" v="12"/>'
        lines.append(f'<way id="{way}">{refs}{tags}</way>')
    path.write_text("\n".join(["<osm>", *lines, "</osm>"]))


def surface(scale: int) -> np.ndarray:
    """Blocks on a slope, which have to be levelled."""
    y, x = np.indices((math.isqrt(CELLS * scale),) * 2)
    return 20 + 0.02 * x + 15.0 * ((x % 30 < 20) & (y % 30 < 20))


def esri(path: Path, scale: int) -> None:
    grid = surface(scale)
    header = f"ncols {len(grid)}\nnrows {len(grid)}\nxllcorner 0\nyllcorner 0\ncellsize 2"
    np.savetxt(path, grid, "%.3f", header=header, comments="")


def positions(scale: int) -> Iterator[tuple[int, int, float, float]]:
    for second in range(RECORDS_EACH):
        for user in range(USERS * scale):
            yield second, user, 1.25 * second, 3.5 * user


def csv_trace(path: Path, scale: int) -> None:
    rows = (
        f"2024-05-06T08:{t // 60:02}:{t % 60:02}Z,{u},{x},{y}" for t, u, x, y in positions(scale)
    )
    path.write_text("\n".join(["time,id,x,y", *rows]))


def sumo(path: Path, scale: int) -> None:
    steps = [f'<timestep time="{second}">' for second in range(RECORDS_EACH)]
    for second, user, x, y in positions(scale):
        steps[second] += f'<vehicle id="{user}" x="{x}" y="{y}" angle="90" speed="1.25"/>\n'
    path.write_text(f"<fcd-export>{'</timestep>'.join(steps)}</timestep></fcd-export>")


def ns2(path: Path, scale: int) -> None:
    lines = [f"$node_({u}) set {axis}_ 0" for u in range(USERS * scale) for axis in "XY"]
    lines += [f'$ns_ at {t} "$node_({u}) setdest {x} {y} 2"' for t, u, x, y in positions(scale)]
    path.write_text("\n".join(lines))


def bonnmotion(path: Path, scale: int) -> None:
    nodes = [""] * (USERS * scale)
    for second, user, x, y in positions(scale):
        nodes[user] += f"{second} {x} {y} "
    path.write_text("\n".join(nodes))


load_raster = partial(load_city, cell_m=2)
FORMATS: dict[str, tuple[Callable[[Path, int], None], Callable[[Path], object]]] = {
    "map.geojson": (geojson, load_city),
    "map.osm": (osm, load_city),
    "map.asc": (esri, load_city),
    "map.npy": (lambda path, scale: np.save(path, surface(scale)), load_raster),
    "map.csv": (lambda path, scale: np.savetxt(path, surface(scale), "%.3f", ","), load_raster),
    "trace.csv": (csv_trace, load_trace),
    "trace.xml": (sumo, load_trace),
    "trace.ns_movements": (ns2, load_trace),
    "trace.movements": (bonnmotion, load_trace),
}


def loading(load: Callable[[Path], object], path: Path) -> Iterator[float]:
    while True:
        start = time.process_time()
        load(path)
        yield time.process_time() - start


def costs(load: Callable[[Path], object], paths: list[Path]) -> list[dict[str, float]]:
    medians = median_seconds([loading(load, path) for path in paths], REPEATS)
    found = []
    for path, median in zip(paths, medians.values(), strict=True):
        tracemalloc.start()
        load(path)
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        found.append({"file_mb": path.stat().st_size / 1e6, "seconds": median, "peak_mb": peak_mb})
    return found


def measure() -> dict[str, dict[str, dict[str, float]]]:
    """For each format: `file_mb`, `seconds` and `peak_mb` at `1x` and `10x`, and their `ratio`."""
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, (write, load) in FORMATS.items():
            paths = [Path(folder, f"{scale}-{name}") for scale in SCALES]
            for path, scale in zip(paths, SCALES, strict=True):
                write(path, scale)
            small, large = costs(load, paths)
            ratio = {key: large[key] / small[key] for key in small}
            results[name] = {"1x": small, "10x": large, "ratio": ratio}
    return results


if __name__ == "__main__":
    for name, result in measure().items():
        figures = (
            f"{key} {result['1x'][key]:.3g} x{by:.1f}" for key, by in result["ratio"].items()
        )
        print(f"{name:<20}", *(f"{figure:<24}" for figure in figures))
