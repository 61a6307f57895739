"""Street walkers: what they cost, and where they stand on maps.

python -m benchmarks.places [MAP ...] [--pictures FOLDER]
"""

import argparse
import tracemalloc
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from time import perf_counter
from typing import Any

import gymnasium as gym
import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from scipy import ndimage

from benchmarks.turns import median_seconds
from benchmarks.workloads import ENV_ID, FIRST_SEED, play_episodes, step
from uav_gym import City, load_city, make_config
from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.geometry.street_graph import dry_ground
from uav_gym.models.users.mobility import Mobility
from uav_gym.models.users.street_walk import StreetWalk
from uav_gym.models.users.waypoint import RandomWaypoint

EPISODES = 2  # in a round
WORLDS: dict[str, dict[str, Any]] = {
    "urban, 300 m": {},
    "irregular, 300 m": {"city.preset": "irregular"},
    "irregular, 600 m, crowds": {
        "city": {"preset": "irregular", "size_m": 600},
        "users.crowd_share": 0.8,
    },
    "irregular, 800 m": {"city": {"preset": "irregular", "size_m": 800}},
}


def reset(config: dict[str, Any]) -> Iterator[float]:
    env = gym.make(ENV_ID, config=config | {"episode_steps": 1})
    for seed in count():
        yield play_episodes(env, seed, EPISODES)[0] / EPISODES


def walking(model: Mobility, city: City) -> Iterator[float]:
    """The model's own part of a step, resets included. Rays cost more among buildings too."""
    config = make_config("paper")
    for seed in count(FIRST_SEED):
        start = perf_counter()
        walk = model(city, config, np.random.default_rng(seed))
        for _ in range(config.episode_steps):
            walk.advance(config.slots_per_step)
        yield (perf_counter() - start) / config.episode_steps


def print_costs(rounds: int) -> None:
    print("In default steps: what streets add to a step, resets included; a reset with each model")
    for name, world in WORLDS.items():
        configs = [world | {"users.mobility": model} for model in ("streets", "waypoint")]
        steps = [step(EPISODES, config=config) for config in configs]
        seconds = median_seconds([step(EPISODES), *steps, *map(reset, configs)], rounds)
        default, streets, waypoint, streets_reset, waypoint_reset = seconds.values()
        print(
            f"{name:26} {(streets - waypoint) / default:+.2f}  "
            f"streets {streets_reset / default:.1f}  waypoint {waypoint_reset / default:.1f}  "
            f"(a default step: {default * 1e3:.2f} ms)"
        )


def under(grid: Floats | Bools, city: City, xy: Floats) -> Any:
    return grid[(xy[..., 1] / city.cell_m).astype(int), (xy[..., 0] / city.cell_m).astype(int)]


def print_map(file: Path, city: City, pictures: Path | None) -> None:
    config, rng = make_config("paper"), np.random.default_rng(FIRST_SEED)
    tracemalloc.start()
    start = perf_counter()
    StreetWalk(city, config, rng)
    set_up_s, peak = perf_counter() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    away_m = ndimage.distance_transform_edt(city.heights == 0) * city.cell_m
    ground_share = np.mean(away_m[(away_m > 0) & (away_m <= 40)] <= 15)
    streets, waypoint = (
        np.concatenate([model(city, config, rng).advance(200).xy for _ in range(5)], axis=1)
        for model in (StreetWalk, RandomWaypoint)
    )
    near = [np.mean(under(away_m, city, xy) <= 15) / ground_share for xy in (streets, waypoint)]
    steps = [
        step(1, city=city, config={"users.mobility": model}) for model in ("streets", "waypoint")
    ]
    walks = [walking(model, city) for model in (StreetWalk, RandomWaypoint)]
    default_s, *seconds = median_seconds([step(1), *walks, *steps], 5).values()
    walking_steps, whole_steps = (np.subtract(seconds[::2], seconds[1::2]) / default_s).tolist()
    print(
        f"{file.name:30} streets {near[0]:.2f}  waypoint {near[1]:.2f}  "
        f"in a wall or water {np.sum(~under(dry_ground(city), city, streets))}  "
        f"set-up {set_up_s:.2f} s, {peak / 1e6:.0f} MB  "
        f"default steps added: by walking {walking_steps:+.2f}, in all {whole_steps:+.2f}"
    )
    if pictures:
        pictures.mkdir(parents=True, exist_ok=True)
        picture(city, streets).savefig(pictures / f"{file.stem}.png", bbox_inches="tight")


def picture(city: City, xy: Floats) -> Figure:
    """The map, with where the users start and the paths of some."""
    kinds = np.zeros(city.heights.shape, np.uint8)
    for kind, cells in enumerate((city.water, city.walkways, city.heights > 0), start=1):
        if cells is not None:
            kinds[cells] = kind
    figure = Figure((9, 9))
    axes = figure.subplots()
    colours = ListedColormap(["white", "lightblue", "wheat", "darkgrey"])
    extent = (0, city.size_m[0], 0, city.size_m[1])
    axes.imshow(kinds, colours, vmin=0, vmax=3, origin="lower", extent=extent)
    axes.plot(xy[:, :60, 0], xy[:, :60, 1], color="tab:blue", linewidth=0.7)
    axes.scatter(*xy[0].T, s=2, color="tab:red")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description="Street walkers' cost, or their places on maps.")
    parser.add_argument("maps", nargs="*", type=Path)
    parser.add_argument("--pictures", type=Path, help="a folder for a picture of each map")
    parser.add_argument("--cell-m", type=float, help="for a grid that does not state it")
    parser.add_argument("--rounds", type=int, default=9)
    arguments = parser.parse_args()
    if not arguments.maps:
        print_costs(arguments.rounds)
        return
    gym.make(ENV_ID, config={"users.mobility": "streets"}).reset(seed=0)  # Loads the kernels.
    print("The users' share within 15 m of a building, over that of the open ground within 40 m")
    options: dict[str, Any] = {"cell_m": arguments.cell_m} if arguments.cell_m else {}
    for file in arguments.maps:
        print_map(file, load_city(file, **options), arguments.pictures)


if __name__ == "__main__":
    main()
