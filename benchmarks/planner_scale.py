"""The cost of one of `planner`'s decisions in `large`, over that in `paper`.

Run it with `python -m benchmarks.planner_scale`.
"""

import argparse
from collections.abc import Iterator
from itertools import count
from time import process_time

import gymnasium as gym

from agents.policies.planner import Planner
from benchmarks.turns import median_seconds
from benchmarks.workloads import ENV_ID

MOST = 20  # the target for the ratio
_FIRST_SEED = 1_000_000


def decision(scenario: str, episodes: int) -> Iterator[float]:
    """The processor's seconds for a decision, as the mean over whole episodes."""
    env = gym.make(ENV_ID, scenario=scenario)
    planner, seeds = Planner(env), count(_FIRST_SEED)
    while True:
        seconds, steps = 0.0, 0
        for _ in range(episodes):
            (observation, _), over = env.reset(seed=next(seeds)), False
            while not over:
                start = process_time()
                action, _ = planner.predict(observation)
                seconds, steps = seconds + process_time() - start, steps + 1
                observation, _, terminated, truncated, _ = env.step(action)
                over = terminated or truncated
        yield seconds / steps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    paper, large = decision("paper", episodes=5), decision("large", episodes=1)
    seconds = median_seconds([paper, large], parser.parse_args().rounds)
    print(f"paper: {1e3 * seconds[paper]:.0f} ms a decision")
    print(f"large: {1e3 * seconds[large]:.0f} ms a decision")
    print(f"ratio: {seconds[large] / seconds[paper]:.1f} (target: at most {MOST})")


if __name__ == "__main__":
    main()
