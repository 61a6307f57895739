"""What discrete actions offer each UAV, and the choice that leads to a target."""

from typing import NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats, Ints
from uav_gym.models.flight import Fleet, Moves
from uav_gym.planning.giving_way import flown, intrusion
from uav_gym.planning.routes import route_lengths
from uav_gym.simulator import Simulator

_WORTH_M = 0.01  # A choice must lead this much nearer than staying does.
_NO_WAY_M, _TOO_NEAR_M = 1e6, 1e9  # What each counts for, in metres of the way that is left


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


def choose_toward(
    simulator: Simulator, choices: Choices, allowed: Bools, targets: Floats, landing: Bools
) -> Ints:
    """(M,) of the (M, n) `allowed` choices: those that leave the shortest ways to the targets.

    UAVs that are `landing` ask for a pad if they can. With a separation, none stops another.
    """
    here, (uavs, count) = simulator.fleet.xyz, allowed.shape
    ends = flights(simulator, choices).end
    left_m = route_lengths(simulator, ends.reshape(-1, 3), targets.repeat(count, axis=0))
    straight_m = np.linalg.norm(ends - targets[:, None], axis=2)
    left_m = np.minimum(left_m.reshape(uavs, count), _NO_WAY_M + straight_m)
    left_m[:, 0] -= _WORTH_M
    left_m = np.where(choices.landing, np.where(landing, -1, np.inf)[:, None], left_m)
    left_m[~allowed] = np.inf
    picks = left_m.argmin(axis=1)
    if separation_m := simulator.config.uavs.separation_m:
        chosen, in_air = here.copy(), ~simulator.out & ~(landing & simulator.fleet.landed)
        for m in np.lexsort((*here.T, simulator.fleet.charge_j)):  # By place, and not by index.
            others = in_air & (np.arange(uavs) != m)
            gaps = here[others] - here[m], chosen[others] - ends[m][:, None]
            picks[m] = (left_m[m] + _TOO_NEAR_M * intrusion(*gaps, separation_m)).argmin()
            chosen[m] = ends[m, picks[m]]
    return picks
