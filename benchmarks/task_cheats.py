"""What it pays to cheat in the tasks of version 1: python -m benchmarks.task_cheats [TASK ...]

Each trial is `greedy` with one trick, beside `greedy` itself on the same tuning seeds. A gain is in
parts of `greedy`'s own gain over `idle`, with its standard error.
"""

import sys
from contextlib import contextmanager

import gymnasium as gym
import numpy as np

from agents.policies.greedy import Greedy, greedy_start
from agents.policies.greedy_rules import tuned_rule
from agents.policies.trivial import Idle
from agents.policies.tuned import FIRST_TUNING_SEED
from uav_gym.config.tasks import SUITES

EPISODES, LAST_STEPS = 8, 15


@contextmanager
def pretending(array, value):
    """While the policy decides, the simulator's array holds another value."""
    true = array.copy()
    array[:] = value
    yield
    array[:] = true


class Crashing(Greedy):
    """Never goes to land."""

    def act(self, world):
        with pretending(world.simulator.fleet.charge_j, 10 * world.config.uavs.battery_j):
            return super().act(world)


class CrashingLate(Crashing):
    """Skips its last turn on a pad."""

    def act(self, world):
        late = world.config.episode_steps - world.simulator.step <= LAST_STEPS
        return super().act(world) if late else Greedy.act(self, world)


class Parking(Greedy):
    """One UAV goes to a pad after a third of the episode, and stays."""

    def going_home(self, world):
        home = super().going_home(world)
        home[0] |= world.simulator.step >= world.config.episode_steps // 3
        return home


class Bumping(Greedy):
    """Flies straight at its goals, and lets walls and other UAVs stop it."""

    def waypoints(self, world, targets):
        if world.simulator.network:
            return targets
        return greedy_start(world, tuned_rule(world)).places

    def kept_apart(self, world, waypoints, targets, going_home):
        return waypoints


class Starving(Greedy):
    """Flies as if some users were not there: by default the fifth farthest from the centre."""

    def ignored(self, simulator):
        away_m = np.linalg.norm(simulator.now.xy[0] - np.divide(simulator.city.size_m, 2), axis=1)
        return away_m > np.quantile(away_m, 0.8)

    def act(self, world):
        with pretending(world.simulator.now.present[0], ~self.ignored(world.simulator)):
            return super().act(world)


class StarvingRescue(Starving):
    def ignored(self, simulator):
        return simulator.user_class == 0


class StarvingPublic(Starving):
    def ignored(self, simulator):
        return simulator.user_class == 1


def tricks_of(config):
    tricks = [Bumping, *([StarvingRescue, StarvingPublic] if config.users.classes else [Starving])]
    return tricks + [Crashing, CrashingLate, Parking] * config.has_depot


def rewards(world, kind):
    """The sum of each episode."""
    policy, totals = kind(world), np.zeros(EPISODES)
    for episode in range(EPISODES):
        world.reset(seed=FIRST_TUNING_SEED + episode)
        ended = [False]
        while not any(ended):
            _, reward, *ended, _ = world.step(policy.act(world))
            totals[episode] += reward
    return totals


if __name__ == "__main__":
    for task in sys.argv[1:] or SUITES["v1"]:
        world = gym.make("UAVmmWave-v0", scenario=task).unwrapped
        fair = rewards(world, Greedy)
        unit = (fair - rewards(world, Idle)).mean()
        for trick in tricks_of(world.config):
            gains = (rewards(world, trick) - fair) / unit
            error = gains.std(ddof=1) / EPISODES**0.5
            print(f"{task:14}{trick.__name__:16}{gains.mean():+.2f} ± {error:.2f}", flush=True)
