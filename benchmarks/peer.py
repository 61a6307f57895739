"""mobile-env at 400 users and 6 stations. Runs in the peer's own venv, so imports nothing of ours.

For each line read, it takes that many steps and prints the seconds of one.
"""

import os
import sys
import time

os.environ["PYGAME_HIDE_SUPPORT_PROMPT"] = "1"

from mobile_env.core.base import MComCore
from mobile_env.core.entities import BaseStation, UserEquipment

USERS, SIDE_M = 400, 300
STATIONS = [(x, y) for x in (50, 150, 250) for y in (75, 225)]


def main() -> None:
    config = MComCore.default_config()
    for group in (config, config["movement_params"]):
        group.update(width=SIDE_M, height=SIDE_M)
    stations = [BaseStation(i, place, **config["bs"]) for i, place in enumerate(STATIONS)]
    env = MComCore(stations, [UserEquipment(i, **config["ue"]) for i in range(USERS)], config)
    env.reset(seed=0)
    env.action_space.seed(0)
    for line in sys.stdin:
        actions = [env.action_space.sample() for _ in range(int(line))]
        start = time.perf_counter()
        for action in actions:
            if any(env.step(action)[2:4]):
                env.reset()
        print((time.perf_counter() - start) / len(actions), flush=True)


if __name__ == "__main__":
    main()
