"""What the irregular city costs, in default steps: `python -m benchmarks.city_speed`."""

from typing import Any

import gymnasium as gym
import numpy as np

from benchmarks.workloads import ENV_ID, play_episodes

ROUNDS, EPISODES = 15, 2
IRREGULAR = {"city.preset": "irregular"}
TOWERS = IRREGULAR | {"city.size_m": (800, 800), "city.height_scale_m": 50}
CITIES: dict[str, dict[str, Any]] = {
    "`urban`, 300 m": {},
    "`irregular`, 300 m": IRREGULAR,
    "The same with street walkers": IRREGULAR | {"users.mobility": "streets"},
    "`irregular`, 300 m, on 1 m cells": IRREGULAR | {"city.cell_m": 1},
    "`irregular`, 600 m": IRREGULAR | {"city.size_m": (600, 600)},
    "`irregular`, 800 m, γ = 50 m": TOWERS,
    "The same on 4 m cells": TOWERS | {"city.cell_m": 4},
}


def main() -> None:
    envs = [gym.make(ENV_ID, config=config) for config in CITIES.values()]
    # The cities take turns, so that a busy moment of the machine falls on all of them.
    rounds = [[play_episodes(env, seed, EPISODES) for env in envs] for seed in range(ROUNDS)]
    resetting_s, stepping_s, steps = np.moveaxis(np.array(rounds), -1, 0)  # (rounds, cities)
    seconds = np.array([stepping_s / steps, resetting_s / EPISODES])
    costs = np.median(seconds / seconds[0, :, :1], axis=1).T
    print("| City | Step | Reset |\n|---|---|---|")
    for name, (step, reset) in zip(CITIES, costs, strict=True):
        print(f"| {name} | {step:.1f} | {reset:.1f} |")


if __name__ == "__main__":
    main()
