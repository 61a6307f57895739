"""`greedy` on the tasks: each UAV takes the flight of the best weighted sum."""

from typing import NamedTuple

import numpy as np

from uav_gym import Config
from uav_gym.compiled.arrays import Bools, Floats, Singles
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.observations.engineered import flights as f
from uav_gym.observations.engineered.probes import COST, OPEN, X, Z
from uav_gym.observations.status import unsquash


class FlightRule(NamedTuple):
    """Two thresholds, a discount, and weights. `examples/tune_baseline.py` tunes."""

    least_gain: float = 0.01  # over staying, for a UAV to move
    apart: float = 1.0  # hundreds of metres between the long flights of one step
    patience: float = 0.8  # What is found at a place counts by 1 / (1 + steps e^-2 patience).
    cost: float = -0.3
    passing_data: float = 0.5
    passing_service: float = 0.25
    altitude: float = 0.0
    lead: float = 0.0
    onward: float = 0.0
    goal: float = 0.0
    data: float = 1.0  # From here on they are discounted.
    service: float = 0.5
    seen: float = 0.0
    queued: float = 0.3
    around: float = 0.0
    beyond: float = 0.0


CROWDS = FlightRule(
    least_gain=0.015,
    apart=0.49,
    patience=0.756,
    cost=-0.576,
    passing_data=1.136,
    passing_service=0.49,
    altitude=-0.001,
    lead=0.0,
    onward=-0.027,
    goal=0.095,
    data=1.556,
    service=0.541,
    seen=0.153,
    queued=0.136,
    around=-0.588,
    beyond=-0.196,
)
ENDURANCE = FlightRule(
    least_gain=-0.004,
    apart=0.694,
    patience=1.277,
    cost=-0.772,
    passing_data=1.149,
    passing_service=0.467,
    altitude=0.188,
    lead=0.208,
    onward=0.078,
    goal=0.107,
    data=1.162,
    service=0.564,
    seen=0.238,
    queued=0.263,
    around=-0.264,
    beyond=0.609,
)
PATROL = FlightRule(
    least_gain=-0.011,
    apart=0.587,
    patience=0.498,
    cost=-0.84,
    passing_data=0.67,
    passing_service=0.514,
    altitude=0.616,
    lead=0.185,
    onward=0.071,
    goal=-0.033,
    data=1.173,
    service=0.479,
    seen=0.138,
    queued=0.619,
    around=0.242,
    beyond=0.42,
)
HARVEST = FlightRule(
    least_gain=0.012,
    apart=1.052,
    patience=0.982,
    cost=-0.463,
    passing_data=1.274,
    passing_service=0.5,
    altitude=0.289,
    lead=-0.038,
    onward=-0.062,
    goal=-0.106,
    data=0.733,
    service=0.276,
    seen=0.061,
    queued=0.687,
    around=0.474,
    beyond=-0.658,
)

_AT_ONCE = [COST, f.PASSING_DATA, f.PASSING_SERVICE, Z, f.LEAD, f.ONWARD, f.GOAL]
_THERE = [f.DATA, f.SERVICE, f.SEEN, f.QUEUED, f.AROUND, f.BEYOND]
_UNBOUNDED = [COST, *range(f.PASSING_DATA, f.AROUND), f.STEPS]
_LONG_M = 40.0  # A shorter flight hardly changes what the other UAVs find.


def is_like_a_task(world: UAVmmWaveEnv) -> bool:
    """Whether `greedy` and `planner` play as they were tuned to on the tasks.

    It never depends on the observation, which is another policy's concern.
    """
    config = world.config
    same_streets = config.city.preset == "irregular" and config.users.mobility == "streets"
    return config.uavs.timed_flight and (world.task is not None or same_streets)


def tuned_rule(config: Config) -> FlightRule:
    """That of the task which the world is most like."""
    if config.has_queues:
        return HARVEST if config.traffic.model == "finite" else PATROL
    return ENDURANCE if config.has_depot else CROWDS


def best_flights(
    probes: Singles, rule: FlightRule, half_side_m: float, on_duty: Bools, landed: Bools
) -> list[int]:
    """Each UAV's choice among its (M, PROBES, ENTRIES) probes. The way home is not one.

    Those with most to gain choose first. A long flight must keep away from both ends of those
    already chosen, since its findings hold only if the UAVs near it stay.
    """
    gains, places = _gains(probes, rule), probes[..., X:Z] * half_side_m
    gains[landed, 0] = -np.inf
    picks, taken = [0] * len(probes), np.empty((0, 2))
    for m in np.argsort(-gains.max(axis=1), kind="stable"):
        if not on_duty[m]:
            continue
        long = np.linalg.norm(places[m] - places[m, 0], axis=1) > _LONG_M
        near = (np.linalg.norm(places[m, :, None] - taken, axis=2) < 100 * rule.apart).any(axis=1)
        if not landed[m]:
            gains[m, long & (near | near[0])] = -np.inf
        if landed[m] or gains[m].max() > max(rule.least_gain, 0):
            picks[m] = int(gains[m].argmax())
        if long[picks[m]]:
            taken = np.vstack([taken, places[m, [0, picks[m]]]])
    return picks


def _gains(probes: Singles, rule: FlightRule) -> Floats:
    """What the rule says that each flight gains over staying."""
    values, weights = probes.astype(float), np.array(rule[3:])
    values[..., _UNBOUNDED] = unsquash(values[..., _UNBOUNDED], 0.999)
    later = np.maximum(values[..., f.STEPS] * f.STEPS_UNIT - 1, 0) * np.exp(-2 * rule.patience)
    scores = values[..., _AT_ONCE] @ weights[: len(_AT_ONCE)]
    scores += values[..., _THERE] @ weights[len(_AT_ONCE) :] / (1 + later)
    allowed = (probes[..., OPEN] > 0) & (probes[..., f.HOME] == 0)
    return np.where(allowed, scores - scores[:, :1], -np.inf)
