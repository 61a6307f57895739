"""Changing the moves of a step so that UAVs pass each other, rather than stop each other."""

from itertools import product

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats, Ints
from uav_gym.models.flight import depot
from uav_gym.models.flight.motion import Fleet, Moves, head_for
from uav_gym.models.flight.separation import keep_apart
from uav_gym.navigation.home import steps_home
from uav_gym.navigation.routes import nearest_clear
from uav_gym.simulation.simulator import Simulator

_DIRECTIONS = np.array([d for d in product((0, 1, -1), repeat=3) if any(d)], float)
_DIRECTIONS /= np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)
_ASIDE = np.vstack([_DIRECTIONS * size for size in (0.55, 1.1, 2.2, 4.4, 10)])  # in separations
_SHARES = np.linspace(0, 1, 5)[:, None]
_SPARE_M = 0.02
# What each fault of a place counts for, in metres of distance from the waypoint.
_OVER_A_PAD_M, _STEP_M, _IN_THE_WAY_M, _TOO_NEAR_M = 1e3, 1e5, 1e7, 1e9


def settle_pads(simulator: Simulator, land: Bools) -> Bools:
    """Who will be on a pad in this step, if those in `land` ask for one and the rest take off."""
    fleet = simulator.fleet
    after = fleet._replace(
        velocity=fleet.velocity.copy(), flying=fleet.flying.copy(), landed=fleet.landed.copy()
    )
    if simulator.depot:
        depot.take_off(
            after, ~land, simulator.constants.hover_j, simulator.config.uavs.separation_m
        )
        depot.land(simulator.depot, after, land)
    return after.landed


def give_way(simulator: Simulator, waypoints: Floats, targets: Floats, going_home: Bools) -> Floats:
    """(M, 3) places near the waypoints, which all UAVs can fly to at once and stay apart.

    The UAVs choose by rank. Each keeps clear of the moves chosen before its own, and of the places
    where a UAV waits to take off.
    """
    separation_m, here = simulator.config.uavs.separation_m, simulator.fleet.xyz
    if not separation_m:
        return waypoints
    landed = settle_pads(simulator, going_home)
    fleet = simulator.fleet._replace(flying=~landed & ~simulator.out, landed=landed)
    ends, held = flown(simulator, fleet, waypoints).end, landed & ~going_home
    # A UAV that waits for a pad must not keep its holder from taking off.
    waiting = going_home & fleet.flying
    if simulator.depot:
        waiting &= landed.sum() + waiting.sum() > simulator.depot.pads
    if not (held.any() or waiting.any() or _kept_apart(fleet, separation_m, ends).cut_short.any()):
        return waypoints

    order = _ranked(simulator, ends, targets, going_home)
    order, free_pad = order[fleet.flying[order]], landed.sum() < simulator.config.depot.pads
    for rank, m in enumerate(order):
        before, barred = order[:rank], here[held & (not (going_home[m] and free_pad))]
        avoided = here[landed & waiting[m]]
        places = ends[m : m + 1]
        for searched in (False, True):
            faults_m = _TOO_NEAR_M * intrusion(
                here[before] - here[m], ends[before] - places[:, None], separation_m
            )
            for pads, weight_m in ((barred, _IN_THE_WAY_M), (avoided, _OVER_A_PAD_M)):
                gaps = pads - places[:, None]
                faults_m += weight_m * intrusion(gaps, gaps, separation_m, from_now=False)
            if searched or not faults_m[0]:
                break
            places = _choices(simulator, fleet, m, ends[m], (ends - here)[before])
        if len(places) > 1:
            faults_m += np.linalg.norm(places - ends[m], axis=1)
            if going_home[m]:
                faults_m += _STEP_M * np.minimum(steps_home(simulator, places), 50)
            ends[m] = places[faults_m.argmin()]
    # One that is hemmed in may have found no place that is clear.
    return np.where(fleet.flying[:, None], _kept_apart(fleet, separation_m, ends).end, waypoints)


def _ranked(simulator: Simulator, ends: Floats, targets: Floats, going_home: Bools) -> Ints:
    """Those going home, the emptiest first; then those on the move; then those at rest.

    One at rest on a place that another wants too keeps it, or they would swap for ever.
    """
    here, goals = simulator.fleet.xyz, nearest_clear(simulator, targets)
    near = np.linalg.norm(goals - goals[:, None], axis=-1) < simulator.config.uavs.separation_m
    resting = np.linalg.norm(ends - here, axis=1) < _SPARE_M
    group = resting * np.where(near.sum(axis=1) > 1, -1, 1)
    charge_j = np.where(going_home, simulator.fleet.charge_j, np.inf)
    return np.lexsort((*here.T, np.linalg.norm(goals - here, axis=1), *goals.T, group, charge_j))


def _kept_apart(fleet: Fleet, separation_m: float, ends: Floats) -> Moves:
    """With some room to spare, since actions are rounded."""
    moves = Moves(ends.copy(), np.zeros(len(ends), np.bool_))
    keep_apart(fleet, separation_m + _SPARE_M / 4, moves)
    return moves


def flown(simulator: Simulator, fleet: Fleet, targets: Floats) -> Moves:
    """Where flights toward (n, 3) targets end, each as if it were alone in the air."""
    moves = Moves(np.empty(targets.shape), np.zeros(len(targets), np.bool_))
    head_for(simulator.airspace, simulator.airframe, fleet, targets, moves)
    return moves


def flown_by(simulator: Simulator, fleet: Fleet, m: int, targets: Floats) -> Moves:
    """`flown`, for UAV m toward each of (n, 3) targets."""
    copies = Fleet._make(values[np.full(len(targets), m)] for values in fleet)
    return flown(simulator, copies, targets)


def _choices(simulator: Simulator, fleet: Fleet, m: int, end: Floats, others: Floats) -> Floats:
    """Places that UAV m can fly to: on its way, beside it, and abreast of the others' moves."""
    start, aside = fleet.xyz[m], simulator.config.uavs.separation_m * _ASIDE
    targets = np.vstack(
        [start + _SHARES * (end - start), end + aside, start + aside, start + others]
    )
    return flown_by(simulator, fleet, m, targets).end


def intrusion(first: Floats, last: Floats, separation_m: float, from_now: bool = True) -> Floats:
    """For each of n choices, 0 if its (n, k, 3) gaps keep the separation from first to last.

    Otherwise over 1, and the more the nearer they come. A gap that is too small `from_now` must
    only not shrink.
    """
    along = last - first
    share = -(first * along).sum(axis=-1) / np.maximum((along * along).sum(axis=-1), 1e-12)
    nearest_m = np.linalg.norm(first + share.clip(0, 1)[..., None] * along, axis=-1)
    least_m = np.full(nearest_m.shape, separation_m + _SPARE_M)
    if from_now:
        least_m = np.minimum(least_m, np.linalg.norm(first, axis=-1))
    return ((nearest_m < least_m) * (2 - nearest_m / (separation_m + _SPARE_M))).sum(axis=1)
