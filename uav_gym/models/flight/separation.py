"""Keeping UAVs apart while they all move at once, each on a straight line at a steady speed."""

import math

import numpy as np

from uav_gym.compiled.arrays import Floats
from uav_gym.compiled.jit import brief_kernel, inline
from uav_gym.models.flight.motion import BACK_OFF_M, Fleet, Moves
from uav_gym.models.radio.interference import Vector, dot

_CUTS = 8  # rounds of shortening, after which a UAV that still closes in stays where it is


@inline
def _less(a: Floats, b: Floats) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def _first_approach(gap: Vector, change: Vector, separation_m: float) -> float:
    """The share of the step after which gap + share * change is the separation, or infinity."""
    closing, speed = -dot(gap, change), dot(change, change)
    room = closing * closing - speed * (dot(gap, gap) - separation_m * separation_m)
    if closing <= 0 or room <= 0:
        return math.inf
    return (closing - math.sqrt(room)) / speed


@brief_kernel
def keep_apart(fleet: Fleet, separation_m: float, moves: Moves) -> None:
    """Shorten the moves of those who would come too near another UAV in the air.

    Of two such UAVs, each that is flying toward the other is cut to the moment of meeting. A cut
    slows it, and may bring it into the way of a third, so this repeats. All cuts of a round are
    worked out from the same moves, so the order of the UAVs plays no part.
    """
    start, end, uavs = fleet.xyz, moves.end, len(fleet.xyz)
    kept = np.empty(uavs)
    for turn in range(_CUTS + uavs):
        for m in range(uavs):
            kept[m], own = 1.0, _less(end[m], start[m])
            for other in range(uavs if fleet.flying[m] else 0):
                if other == m or not fleet.flying[other]:
                    continue
                gap, theirs = _less(start[other], start[m]), _less(end[other], start[other])
                change = theirs[0] - own[0], theirs[1] - own[1], theirs[2] - own[2]
                share = max(_first_approach(gap, change, separation_m), 0.0)
                if share <= 1 and dot(own, gap) + share * dot(own, change) > 0:
                    short = share - BACK_OFF_M / math.sqrt(dot(change, change))
                    kept[m] = min(kept[m], max(short, 0.0) * (turn < _CUTS))
        cut = False
        for m in range(uavs):
            if kept[m] < 1:
                cut = moves.cut_short[m] = True
                for axis in range(3):
                    end[m, axis] = start[m, axis] + kept[m] * (end[m, axis] - start[m, axis])
        if not cut:
            return
