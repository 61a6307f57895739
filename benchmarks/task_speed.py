"""What a step and a reset of each task cost in version 1, and a step in version 0.

    python -m benchmarks.task_speed

A step has the continuous action, the task's own observation, and its share of the resets.
"""

import argparse
import statistics

from benchmarks.turns import median_seconds
from benchmarks.workloads import reset, step
from uav_gym.config.tasks import SUITES

EPISODES = 2  # in a round


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    rounds, gains = parser.parse_args().rounds, []
    print("| Task | Reset, ms | Step, ms | In version 0, ms | Ratio |\n|---|---|---|---|---|")
    for task in SUITES["v1"]:
        timed = [(reset, task), (step, task)]
        if (older := task.removesuffix("-v1")) in SUITES["v0"]:
            timed.append((step, older))
        workloads = [make(EPISODES, scenario=name, action="continuous") for make, name in timed]
        reset_s, step_s, *older_s = median_seconds(workloads, rounds).values()
        compared = "|"
        if older_s:
            gains.append(older_s[0] / step_s)
            compared = f"{1e3 * older_s[0]:.1f} | {gains[-1]:.1f}"
        print(f"| `{task}` | {1e3 * reset_s:.1f} | {1e3 * step_s:.1f} | {compared} |", flush=True)
    print(f"| Geometric mean | | | | {statistics.geometric_mean(gains):.1f} |")


if __name__ == "__main__":
    main()
