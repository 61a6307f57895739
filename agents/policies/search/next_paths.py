"""The paths that the fleet should fly next, planned anew at each step."""

import math
from typing import NamedTuple

import numpy as np

from agents.policies.search.path_changes import draw_changes, heading_first
from agents.policies.search.path_problem import Horizon, path_problem, reward_per_uav, steps_left
from agents.policies.search.path_search import search_paths
from uav_gym.compiled.arrays import Bools, Floats, Ints
from uav_gym.config import Config
from uav_gym.navigation.first_legs import straight_steps
from uav_gym.navigation.home import way_home
from uav_gym.simulation.simulator import Simulator


class Tuning(NamedTuple):
    horizon: Horizon
    changes: int  # the least number to try
    follows: bool = False  # Whether flights of the warm start that outlast a step go unsearched.


class WarmStart(NamedTuple):
    """Where a simpler rule would send the UAVs. The search starts from it."""

    legs: Floats  # (M, 3) m, where this step ends
    places: Floats  # (M, 3) m, where the flights lead
    goals: Floats  # (n, 3) m, all the places that it chose among


# Tuned on training seeds. The second set is for a search with a warm start, as in the tasks.
_TUNINGS = {
    "full": Tuning(Horizon((3, 2, 2), 4, stay_samples=2, discount=0.9, gain_bound=0.015), 2000),
    "files": Tuning(Horizon((4, 2, 2), 1, stay_samples=1, discount=0.8, gain_bound=0.06), 2200),
    "finite": Tuning(Horizon((5, 5, 4, 4, 3, 3), 30, 3, discount=0.98, gain_bound=0.2), 3000),
}
_WARM_START_TUNINGS = {
    "full": Tuning(Horizon((2, 1, 1), 3, 1, discount=0.85, gain_bound=0.015), 2000, True),
    "files": Tuning(Horizon((3, 2, 1, 1, 1), 1, 1, discount=0.95, gain_bound=0.25), 1500, True),
    "finite": Tuning(Horizon((3, 3, 3, 3), 10, 3, discount=0.93, gain_bound=0.2), 3000),
}
# Where a task of version 1 gains from another set.
TASK_TUNINGS: dict[str | None, Tuning] = {
    "patrol-v1": _WARM_START_TUNINGS["files"]._replace(follows=False),
}
_TEMPERATURE = 0.02  # the mean loss that is accepted at first, in one UAV's share of a reward
_LEG_S = 10.0  # Shorter steps of timed flight are planned several to a leg.
_CHANGES_PER_UAV = 250
_NEAR_M = 1.0  # A leg that ends this near to its place has arrived.
_MOST_LINKS = 3e9  # changes x samples x users x UAVs, which bounds the time of a step


class Plan(NamedTuple):
    paths: Floats  # (M, H + 1, 3) m: where the UAVs are, and where each of H legs ends
    leg_steps: int
    rewards: Floats  # expected of a step in each leg, and in the stay after them if there is one

    @property
    def next_places(self) -> Floats:
        """(M, 3) after one step."""
        here = self.paths[:, 0]
        return here + (self.paths[:, 1] - here) / self.leg_steps


def plan_paths(
    simulator: Simulator,
    going_home: Bools,
    layout: Floats | None,
    effort: float,
    rng: np.random.Generator,
    tuning: Tuning | None = None,
    warm_start: WarmStart | None = None,
) -> Plan:
    """The best paths found. Some user must be present, and some UAV on duty.

    Args:
        going_home: These UAVs serve on their way to the depot, and the others plan around them.
        layout: (M, 3) places that the search starts by heading for.
        effort: Scales the number of changes that it tries.
        tuning: In place of the one that suits the kind of world.
        warm_start: Half of the changes that head for a place aim at one of its goals.
    """
    horizon, least, follows = tuning or _tuning(simulator.config, warm_start)
    horizon, free = _fitted(simulator, horizon), ~going_home & ~simulator.out
    paths, aloft = _given_paths(simulator, going_home, horizon)
    if warm_start and follows:
        far = free & (np.linalg.norm(warm_start.places - warm_start.legs, axis=1) > _NEAR_M)
        paths[far], free = _warm_start_paths(simulator, warm_start, horizon)[far], free & ~far
    if not len(on_duty := np.flatnonzero(free)):
        return Plan(paths, horizon.leg_steps, np.empty(0))
    goals = warm_start.goals if warm_start else None
    problem = path_problem(simulator, horizon, aloft, rng)
    links = problem.users.user.size * len(paths)
    count = effort * min(max(least, _CHANGES_PER_UAV * len(on_duty)), _MOST_LINKS / links)
    tries, temperature = max(1, round(count)), _TEMPERATURE * reward_per_uav(simulator)
    changes = draw_changes(simulator, problem, on_duty, tries, temperature, rng, goals)
    if layout is not None:
        changes = heading_first(layout, on_duty, changes)
    paths, rewards = search_paths(problem, simulator.fleet, changes, paths)
    return Plan(paths, horizon.leg_steps, rewards)


def _tuning(config: Config, warm_start: WarmStart | None) -> Tuning:
    model = config.traffic.model
    if model == "files" and not config.uavs.timed_flight:
        model = "full"
    return (_WARM_START_TUNINGS if warm_start else _TUNINGS)[model]


def _warm_start_paths(simulator: Simulator, warm_start: WarmStart, horizon: Horizon) -> Floats:
    """The warm start's leg, which alone is known to be free, and then straight on to its place."""
    here, steps = simulator.fleet.xyz, horizon.leg_steps
    first = here + (warm_start.legs - here) * steps
    left = np.maximum(straight_steps(simulator.airframe, first, warm_start.places) / steps, 1)
    share = np.minimum(np.arange(len(horizon.samples)) / left[:, None], 1)[..., None]
    later = first[:, None] + share * (warm_start.places - first)[:, None]
    return np.concatenate([here[:, None], later], axis=1)


def _fitted(simulator: Simulator, horizon: Horizon) -> Horizon:
    """Cut to the episode, with legs of timed flight that let a UAV cross its share of the map."""
    config, left, steps = simulator.config, steps_left(simulator), 1
    if simulator.airframe.timed:
        across_m = math.sqrt(math.prod(simulator.city.size_m) / config.uavs.count)
        leg_s = max(_LEG_S, across_m / len(horizon.samples) / config.uavs.cruise_speed_mps)
        steps = min(max(round(leg_s / config.step_s), 1), left)
    samples = horizon.samples[: left // steps]
    stay = min(horizon.stay_legs, left // steps - len(samples))
    return horizon._replace(
        samples=samples,
        stay_legs=stay,
        stay_samples=min(horizon.stay_samples, stay),
        leg_steps=steps,
    )


def _given_paths(simulator: Simulator, going_home: Bools, horizon: Horizon) -> tuple[Floats, Ints]:
    """Paths on which UAVs stand still or go home, and the number of legs that each then flies."""
    fleet, airframe, legs = simulator.fleet, simulator.airframe, len(horizon.samples)
    paths = np.repeat(fleet.xyz[:, None], legs + 1, axis=1)
    steps = np.where(simulator.out, 0, fleet.charge_j / (airframe.hover_w * airframe.step_s))
    if simulator.depot and going_home.any():
        way, ends = way_home(simulator), horizon.leg_steps * np.arange(1, legs + 1)
        for m in np.flatnonzero(going_home & ~way.land & np.isfinite(way.steps)):
            share = np.minimum((ends - 1) / max(way.steps[m] - 1, 1), 1)[:, None]
            paths[m, 1:] = way.waypoint[m] + share * (simulator.depot.xyz - way.waypoint[m])
        steps = np.where(going_home, np.minimum(way.steps, steps), steps)
    return paths, np.minimum(np.ceil(steps / horizon.leg_steps), legs + 1).astype(np.int64)
