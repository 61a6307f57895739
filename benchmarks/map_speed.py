"""What a step costs on real maps, in default steps with the resets included.

    python -m benchmarks.map_speed MAP [MAP ...]

A map is a file that `load_city` reads, or a `NAME_heights.npz` of `benchmarks.ray_traced`.
"""

import argparse
import statistics
from pathlib import Path

import numpy as np

from benchmarks.workloads import step
from uav_gym import City, load_city

EPISODES = 2  # in a round
WINDOW = {"city.size_m": 300}


def read_map(path: Path, cell_m: float) -> City:
    if path.name.endswith("_heights.npz"):
        return City(np.load(path)["heights"], 1.0)
    return load_city(path, cell_m=cell_m) if path.suffix == ".npy" else load_city(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="+", type=Path)
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--cell-m", type=float, default=1.0, help="of .npy maps, which state none")
    arguments = parser.parse_args()
    print("| Map | Size, m | Central 300 m | Whole |\n|---|---|---|---|")
    for path in arguments.maps:
        city = read_map(path, arguments.cell_m)
        worlds = step(EPISODES), step(EPISODES, city=city, config=WINDOW), step(EPISODES, city=city)
        # They take turns, so that a busy moment falls on all alike. The first round warms up.
        rounds = [[next(world) for world in worlds] for _ in range(arguments.rounds + 1)][1:]
        window, whole = (statistics.median(row[i] / row[0] for row in rounds) for i in (1, 2))
        size = " x ".join(f"{side_m:.0f}" for side_m in city.size_m)
        print(f"| {path.name} | {size} | {window:.1f} | {whole:.1f} |", flush=True)


if __name__ == "__main__":
    main()
