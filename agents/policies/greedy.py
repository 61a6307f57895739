"""The default observation without learning: UAVs take their best probes by a weighted sum."""

from typing import Any, NamedTuple

import numpy as np

from agents.policies.base import Placement
from agents.policies.flight_rule import FlightRule, best_flights, is_like_a_task, tuned_rule
from agents.policies.search.next_paths import WarmStart
from uav_gym.compiled.arrays import Floats, Singles
from uav_gym.envs.actions import targets_of
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.forecasts.viewpoints import viewpoint_spacing
from uav_gym.navigation.home import on_duty
from uav_gym.observations.engineered import control_probes as extra
from uav_gym.observations.engineered import probes
from uav_gym.observations.engineered.control_rows import split_rows
from uav_gym.observations.engineered.features import Features
from uav_gym.observations.engineered.flights import GOAL
from uav_gym.simulation.simulator import Simulator


class GreedyRule(NamedTuple):
    """Two thresholds, and the weight of each entry. `examples/tune_baseline.py` tunes."""

    least_gain: float = 0.0  # over staying, for a UAV to move
    apart: float = 4.0  # spacings of the viewpoints, between the flights of one step
    cost: float = -0.25
    altitude: float = 0.0
    seen: float = 0.0
    near: float = 0.0
    won: float = 0.0
    gain: float = 1.0
    rescued: float = 0.5
    relief: float = 0.5
    backup: float = 0.0
    steps: float = 0.0  # From here on they count only under a control option.
    data: float = 0.0
    cleared: float = 0.0
    around: float = 0.0
    beyond: float = 0.0


PLAIN = GreedyRule(
    least_gain=0.013,
    apart=3.1,
    cost=-0.356,
    altitude=-0.004,
    seen=0.111,
    near=0.694,
    won=0.19,
    gain=1.128,
    rescued=0.725,
    relief=0.58,
    backup=0.163,
)
TIMED = GreedyRule(
    least_gain=0.039,
    apart=2.006,
    cost=-0.257,
    altitude=0.276,
    seen=0.612,
    near=0.43,
    won=0.178,
    gain=1.487,
    rescued=0.823,
    relief=0.232,
    backup=0.541,
    steps=0.202,
    cleared=-0.185,
    around=0.102,
    beyond=0.737,
)
QUEUES = GreedyRule(
    apart=5.3,
    cost=-0.61,
    altitude=-0.048,
    seen=0.308,
    near=0.429,
    won=0.062,
    gain=0.3,
    rescued=0.772,
    relief=1.026,
    backup=0.268,
    steps=0.179,
    data=1.469,
    cleared=0.467,
    around=0.898,
    beyond=0.194,
)

_ENTRIES = [probes.COST, probes.Z, *range(probes.SEEN, probes.ENTRIES)]
_EXTRAS = [extra.STEPS, extra.DATA, extra.CLEARED, extra.AROUND, extra.BEYOND]


class Greedy(Placement):
    """The UAV with most to gain takes its best probe, and so do others that are far from it.

    A probe's findings hold only if the UAVs near it stay.
    """

    def __init__(
        self, env: Any, seed: int = 0, *, rule: GreedyRule | FlightRule | None = None
    ) -> None:
        super().__init__(env, seed)
        self.rule = rule

    def targets(self, world: UAVmmWaveEnv) -> Floats:
        rule = self.rule or _tuned_rule(world)
        if isinstance(rule, FlightRule):
            return _by_flights(world, rule)
        config, simulator = world.config, world.simulator
        found, gains = _gains(world, rule)
        gains[simulator.fleet.landed, 0] = -np.inf  # Whoever is not told to charge takes off.
        places = _places(simulator, found[np.arange(len(found)), gains.argmax(axis=1)])
        targets, disturbed = simulator.fleet.xyz.copy(), np.empty((0, 2))
        apart_m = rule.apart * viewpoint_spacing(simulator.city.size_m, len(found))
        if config.action == "moves":  # They are too short to outdate another UAV's findings.
            apart_m = 0
        for m in np.argsort(-gains.max(axis=1), kind="stable"):
            ends = np.array([targets[m, :2], places[m, :2]])
            alone = (np.linalg.norm(disturbed[:, None] - ends, axis=2) >= apart_m).all()
            if simulator.fleet.landed[m] or (alone and gains[m].max() > max(rule.least_gain, 0)):
                targets[m], disturbed = places[m], np.vstack([disturbed, ends])
        return targets


def _tuned_rule(world: UAVmmWaveEnv) -> GreedyRule | FlightRule:
    config = world.config
    if is_like_a_task(world):
        return tuned_rule(config)
    return QUEUES if config.has_queues else TIMED if config.uavs.timed_flight else PLAIN


def _places(simulator: Simulator, chosen: Singles) -> Floats:
    """The (n, 3) places of (n, entries) probes."""
    best, size_m = chosen.astype(float), np.array(simulator.city.size_m)
    xy = (best[:, probes.X : probes.Z] * size_m.max() + size_m) / 2
    return np.column_stack([xy, best[:, probes.Z] * simulator.airframe.ceiling_m])


def _by_flights(world: UAVmmWaveEnv, rule: FlightRule) -> Floats:
    """Where this step's leg ends. Under discrete actions, where the flight leads."""
    legs, places = _picked_flights(world, rule)
    moves = (legs != world.simulator.fleet.xyz).any(axis=1, keepdims=True)
    return np.where(moves & (world.config.action != "continuous"), places, legs)


def greedy_start(world: UAVmmWaveEnv, rule: FlightRule) -> WarmStart:
    """The flights that the rule picks among those of the observation `flights`, and all goals."""
    found = world.flight_probes()
    goals = np.unique(_places(world.simulator, found[found[..., GOAL] > 0]), axis=0)
    return WarmStart(*_picked_flights(world, rule), goals)


def _picked_flights(world: UAVmmWaveEnv, rule: FlightRule) -> tuple[Floats, Floats]:
    """Where each UAV's step ends, and where its flight leads."""
    simulator, found = world.simulator, world.flight_probes()
    fleet, half_side_m = simulator.fleet, max(simulator.city.size_m) / 2
    picks = best_flights(found, rule, half_side_m, on_duty(simulator), fleet.landed)
    chosen = found[np.arange(len(found)), picks]
    actions = chosen[:, probes.ACTION : probes.X].astype(float).ravel()
    return targets_of(actions, fleet.xyz, simulator.airframe.reach_m), _places(simulator, chosen)


def _gains(world: UAVmmWaveEnv, rule: GreedyRule) -> tuple[Singles, Floats]:
    """The (M, PROBES, ENTRIES) probes, and what the rule says that each gains over staying."""
    rows = Features()(world.simulator).reshape(world.config.uavs.count, -1)
    found = rows[:, probes.HEADER : probes.ROW].reshape(len(rows), probes.PROBES, -1)
    weights = np.array(rule[2:])
    scores = found[..., _ENTRIES] @ weights[: len(_ENTRIES)]
    if world.config.has_control:
        scores += split_rows(rows)[3][:, : probes.PROBES, _EXTRAS] @ weights[len(_ENTRIES) :]
    return found, np.where(found[..., probes.OPEN] > 0, scores - scores[:, :1], -np.inf)
