"""What discrete actions offer each UAV, and the choice that leads to a target."""

from typing import NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats, Ints
from uav_gym.models.flight.motion import Fleet, Moves
from uav_gym.navigation.giving_way import flown, intrusion
from uav_gym.navigation.moves import LEAST_M, Goal, moves_home, moves_to
from uav_gym.navigation.routes import nearest_clear, route_lengths
from uav_gym.simulation.simulator import Simulator

_WORTH_M = 0.01  # A choice must lead this much nearer than staying does.
_NO_WAY_M, _TOO_NEAR_M = 1e6, 1e10  # What each counts for, in metres of the way that is left
_OVER_A_PAD = 0.01  # as a share of the fault of coming too near


class Choices(NamedTuple):
    """The n choices of each UAV. Choice 0 is to stay."""

    targets: Floats  # (M, n, 3) m
    landing: Bools  # (M, n) asks for a pad


def flights(simulator: Simulator, choices: Choices) -> Moves:
    """The (M, n) flights, each as if it were alone in the air. A landed UAV takes off for them."""
    uavs, count = choices.landing.shape
    fleet = simulator.fleet._replace(flying=~simulator.out)
    copies = Fleet._make(values.repeat(count, axis=0) for values in fleet)
    ends, cut_short = flown(simulator, copies, choices.targets.reshape(-1, 3))
    ends = np.where(choices.landing[..., None], fleet.xyz[:, None], ends.reshape(uavs, count, 3))
    return Moves(ends, cut_short.reshape(uavs, count))


def open_choices(simulator: Simulator, choices: Choices) -> Bools:
    """(M, n): staying, flights that get somewhere past all obstacles, and landing at the depot."""
    here = simulator.fleet.xyz
    ends, cut_short = flights(simulator, choices)
    is_open = ~cut_short & (np.linalg.norm(ends - here[:, None], axis=2) > LEAST_M)
    if simulator.depot:
        is_open |= choices.landing & (simulator.depot.is_under(here) & ~simulator.out)[:, None]
    is_open[:, 0] = True
    return is_open


def choose_toward(
    simulator: Simulator, choices: Choices, allowed: Bools, targets: Floats, landing: Bools
) -> Ints:
    """(M,) of the (M, n) `allowed` choices: those that leave the shortest ways to the targets.

    UAVs that are `landing` ask for a pad if they can. With a separation, none stops another.
    """
    ends = flights(simulator, choices).end
    left_m = np.array(
        [_way_left_m(simulator, *each) for each in zip(ends, targets, landing, strict=True)]
    )
    left_m[:, 0] -= _WORTH_M
    left_m = np.where(choices.landing, np.where(landing, -1, np.inf)[:, None], left_m)
    left_m[~allowed] = np.inf
    left_m[:, 0] = np.minimum(left_m[:, 0], 2 * _NO_WAY_M)  # Staying is the last resort.
    if simulator.config.uavs.separation_m:
        return _picks_apart(simulator, ends, left_m, landing)
    return left_m.argmin(axis=1)


def _picks_apart(simulator: Simulator, ends: Floats, left_m: Floats, landing: Bools) -> Ints:
    """The UAVs choose in turn, each clear of the flights chosen before and of those yet to move.

    Those in the air go first, the emptiest in front, and leave room for those that would take off.
    """
    fleet, separation_m = simulator.fleet, simulator.config.uavs.separation_m
    here, picks = fleet.xyz, left_m.argmin(axis=1)
    chosen, in_air = here.copy(), fleet.flying.copy()
    leaving = fleet.landed & (ends[range(len(here)), picks] != here).any(axis=1)
    for m in np.lexsort((*here.T, fleet.charge_j, fleet.landed)):  # By place, and not by index.
        if fleet.landed[m] and not leaving[m]:
            continue
        others = in_air & (np.arange(len(here)) != m)
        gaps = here[others] - here[m]
        faults = intrusion(gaps, chosen[others] - ends[m][:, None], separation_m)
        if fleet.landed[m]:  # It cannot take off until the place over its pad is clear.
            faults += (np.linalg.norm(gaps, axis=1) < separation_m).any()
            faults[0] = 0
        elif not landing[m]:
            over_pads = here[leaving] - ends[m][:, None]
            faults += _OVER_A_PAD * intrusion(over_pads, over_pads, separation_m, from_now=False)
        picks[m] = (left_m[m] + _TOO_NEAR_M * faults).argmin()
        chosen[m] = ends[m, picks[m]]
        in_air[m] |= leaving[m] and picks[m] > 0
    return picks


def _way_left_m(simulator: Simulator, ends: Floats, target: Floats, landing: bool) -> Floats:
    """From each of one UAV's (n, 3) ends."""
    straight_m, move_m = np.linalg.norm(ends - target, axis=1), simulator.config.uavs.move_m
    if simulator.config.action != "moves":
        left_m = route_lengths(simulator, ends, np.broadcast_to(target, ends.shape))
    else:
        if landing:
            moves = moves_home(simulator, ends)
        else:
            clear = nearest_clear(simulator, target)
            moves = moves_to(simulator, ends, clear, Goal(move_m, move_m, move_m))
        left_m = 3 * move_m * moves + straight_m  # One move fewer outweighs any nearness.
    return np.where(np.isfinite(left_m), left_m, _NO_WAY_M + straight_m)
