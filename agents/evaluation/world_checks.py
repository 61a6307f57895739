"""Whether an episode was played in the world as it was given, whatever a user's code did to it."""

import copy
import math
from collections.abc import Mapping
from typing import Any

from agents.parts import description
from agents.scores.metrics import EpisodeMetrics
from uav_gym.config import Config
from uav_gym.config.scenarios import changed_settings
from uav_gym.envs.placement import UAVmmWaveEnv


def changed_config(given: Config, world: Any) -> str | None:
    """What the policy did, if it has assigned other settings to the world."""
    changed = changed_settings(given, world.assigned_config)
    if callable(given.association):  # Its copy equals no other function. The record names it.
        changed = [key for key in changed if key != "association"]
    sharing = given.radio.band_sharing, world.assigned_config.radio.band_sharing
    if all(map(callable, sharing)) and len(set(map(description, sharing))) == 1:  # It is a copy.
        changed = [key for key in changed if key != "radio.band_sharing"]
    return f"changed {', '.join(changed)}" if changed else None


class FlightLog:
    """Listens to the steps of a world, so that a fresh one can fly the same flights."""

    def __init__(self, world: UAVmmWaveEnv) -> None:
        self._world = world
        self._flights: list[Any] = []

    def __call__(self, slots: int, info: Mapping[str, float]) -> None:
        self._flights.append(copy.deepcopy(self._world.flight))

    def departure(self, fresh: UAVmmWaveEnv, seed: int, record: EpisodeMetrics) -> str | None:
        """What the policy did, if its flights do not earn the recorded rewards in that world."""
        fresh.reset(seed=seed)
        outcomes = [fresh.fly(flight, "paper") for flight in self._flights]
        rewards, ends = [one[0] for one in outcomes], [one[1] or one[2] for one in outcomes]
        whole = ends[-1] and not any(ends[:-1]) and len(ends) == record["steps"]
        # `moves` may lower the top speed, up to which the power is tabulated, in even steps.
        same_table = fresh.simulator.airframe.reach_m == self._world.simulator.airframe.reach_m
        tolerance = 1e-9 if same_table else 1e-5
        total = math.fsum(rewards)
        if whole and math.isclose(total, record["total_reward"], rel_tol=tolerance, abs_tol=1e-9):
            return None
        return "earned other rewards than its flights do in the task"
