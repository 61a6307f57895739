"""An observation's probes without learning: UAVs take their best ones by a weighted sum."""

from typing import Any

import numpy as np

from agents.policies.base import Placement
from agents.policies.greedy_rules import FlightRule, GreedyRule, tuned_rule
from agents.policies.search.next_paths import WarmStart
from agents.policies.search.relays import Effort, network_layout
from uav_gym import InputError
from uav_gym.actions.interface import is_discrete
from uav_gym.compiled.arrays import Bools, Floats, Ints, Singles
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.forecasts.viewpoints import viewpoint_spacing
from uav_gym.navigation.home import on_duty
from uav_gym.navigation.steering import targets_of
from uav_gym.observations.engineered import control_probes as extra
from uav_gym.observations.engineered import flights, probes
from uav_gym.observations.engineered.control_rows import split_rows
from uav_gym.observations.engineered.features import Features
from uav_gym.observations.status import unsquash
from uav_gym.simulation.simulator import Simulator

_ENTRIES = [probes.COST, probes.Z, *range(probes.SEEN, probes.ENTRIES)]
_EXTRAS = [extra.STEPS, extra.DATA, extra.CLEARED, extra.AROUND, extra.BEYOND]
_LONG_M = 40.0  # A shorter probe of `flights` hardly changes what the other UAVs find.
_WITH_STATIONS = Effort(forecast_steps=(0.9,), sweeps=1, tries=6, refinements=(0.3,))


class Greedy(Placement):
    """Scores the probes of `features` by a `GreedyRule`, or of `flights` by a `FlightRule`.

    The probes know no ground stations. With any, each UAV in turn takes its best place instead.
    """

    knows_stations = True

    def __init__(
        self, env: Any, seed: int = 0, *, rule: GreedyRule | FlightRule | None = None
    ) -> None:
        super().__init__(env, seed)
        self.rule = rule
        if rule and any(world.config.stations.count for world in self.worlds):
            raise InputError("With ground stations greedy scores no probes: leave rule out.")

    def targets(self, world: UAVmmWaveEnv) -> Floats:
        if (simulator := world.simulator).config.stations.count:
            rng = simulator.policy_rng(self.seed)
            return network_layout(simulator, on_duty(simulator), _WITH_STATIONS, rng)
        rule = self.rule or tuned_rule(world)
        if not isinstance(rule, FlightRule):
            return _by_features(world, rule)
        # Where this step's leg ends. Under discrete actions, where the flight leads.
        legs, places = _by_flights(world, rule)
        moves = (legs != world.simulator.fleet.xyz).any(axis=1, keepdims=True)
        return np.where(moves & is_discrete(world.config.action), places, legs)


def greedy_start(world: UAVmmWaveEnv, rule: FlightRule) -> WarmStart:
    """The flights that the rule picks among those of the observation `flights`, and all goals."""
    found = world.flight_probes()
    goals = np.unique(_places(world.simulator, found[found[..., flights.GOAL] > 0]), axis=0)
    return WarmStart(*_by_flights(world, rule), goals)


def choose_probes(
    gains: Floats,
    xy: Floats | Singles,
    least_gain: float,
    apart_m: float,
    long_m: float,
    choosing: Bools,
    landed: Bools,
) -> Ints:
    """Each UAV's probe, by (M, n) `gains` and (M, n, 2) places in metres. Probe 0 is to stay.

    Those with most to gain choose first. A flight of over `long_m` must keep `apart_m` from both
    ends of those already chosen, since its gain holds only if the UAVs near it stay.
    """
    picks, taken = np.zeros(len(gains), np.int64), np.empty((0, 2))
    for m in np.argsort(-gains.max(axis=1), kind="stable"):
        long = np.linalg.norm(xy[m] - xy[m, 0], axis=1) > long_m
        near = (np.linalg.norm(xy[m, :, None] - taken, axis=2) < apart_m).any(axis=1)
        own = np.where(long & (near | near[0]) & ~landed[m], -np.inf, gains[m])
        if choosing[m] and (landed[m] or own.max() > max(least_gain, 0)):
            picks[m] = own.argmax()
            if long[picks[m]]:
                taken = np.vstack([taken, xy[m, [0, picks[m]]]])
    return picks


def _by_features(world: UAVmmWaveEnv, rule: GreedyRule) -> Floats:
    """The (M, 3) targets. Every flight counts as long, and a UAV takes its best probe or none."""
    config, simulator, fleet = world.config, world.simulator, world.simulator.fleet
    rows, weights = Features()(simulator).reshape(config.uavs.count, -1), np.array(rule[2:])
    found = rows[:, probes.HEADER : probes.ROW].reshape(len(rows), probes.PROBES, -1)
    scores = found[..., _ENTRIES] @ weights[: len(_ENTRIES)]
    if config.has_control:
        scores += split_rows(rows)[3][:, : probes.PROBES, _EXTRAS] @ weights[len(_ENTRIES) :]
    gains = _gains(scores, found[..., probes.OPEN] > 0, fleet.landed)
    gains[np.arange(probes.PROBES) != gains.argmax(axis=1, keepdims=True)] = -np.inf
    places, everyone = _places(simulator, found), np.ones(len(rows), bool)
    xy = places[..., :2].copy()
    xy[:, 0] = fleet.xyz[:, :2]  # The probes' places are rounded.
    apart_m = rule.apart * viewpoint_spacing(simulator.city.size_m, len(found))
    if config.action == "moves":  # They are too short to outdate another UAV's findings.
        apart_m = 0
    picks = choose_probes(gains, xy, rule.least_gain, apart_m, -np.inf, everyone, fleet.landed)
    moves = (picks > 0) | fleet.landed
    return np.where(moves[:, None], places[np.arange(len(rows)), picks], fleet.xyz)


def _by_flights(world: UAVmmWaveEnv, rule: FlightRule) -> tuple[Floats, Floats]:
    """Where each UAV's step ends, and where its flight leads. The way home is not a choice."""
    simulator, fleet, found = world.simulator, world.simulator.fleet, world.flight_probes()
    values, weights = found.astype(float), np.split(np.array(rule[3:]), [len(flights.UNDISCOUNTED)])
    values[..., flights.UNSQUASHED] = unsquash(values[..., flights.UNSQUASHED], 0.999)
    later = np.maximum(values[..., flights.STEPS] * flights.STEPS_UNIT - 1, 0)
    scores = values[..., flights.DISCOUNTED] @ weights[1] / (1 + later * np.exp(-2 * rule.patience))
    scores += values[..., flights.UNDISCOUNTED] @ weights[0]
    allowed = (found[..., probes.OPEN] > 0) & (found[..., flights.HOME] == 0)
    gains, apart_m = _gains(scores, allowed, fleet.landed), 100 * rule.apart
    xy = found[..., probes.X : probes.Z] * (max(simulator.city.size_m) / 2)
    serving = on_duty(simulator)
    picks = choose_probes(gains, xy, rule.least_gain, apart_m, _LONG_M, serving, fleet.landed)
    chosen = found[np.arange(len(found)), picks]
    actions = chosen[:, probes.ACTION : probes.X].astype(float).ravel()
    return targets_of(actions, fleet.xyz, simulator.airframe.reach_m), _places(simulator, chosen)


def _gains(scores: Floats, allowed: Bools, landed: Bools) -> Floats:
    """Of each probe over staying."""
    gains = np.where(allowed, scores - scores[:, :1], -np.inf)
    gains[landed, 0] = -np.inf  # Whoever is not told to charge takes off.
    return gains


def _places(simulator: Simulator, found: Singles) -> Floats:
    """The (..., 3) places of (..., entries) probes."""
    scaled, size_m = found.astype(float), np.array(simulator.city.size_m)
    xy = (scaled[..., probes.X : probes.Z] * size_m.max() + size_m) / 2
    return np.concatenate([xy, scaled[..., probes.Z, None] * simulator.airframe.ceiling_m], axis=-1)
