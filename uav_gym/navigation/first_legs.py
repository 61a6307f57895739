"""The next step toward many places at once, by looking no further than that step.

It is far quicker than `routes`, and may not find the way round a wide obstacle.
"""

import math

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.compiled.jit import inline, kernel
from uav_gym.geometry.city import Ground
from uav_gym.geometry.ray_casting import clear_between
from uav_gym.models.flight.energy import Airframe
from uav_gym.models.flight.motion import Point, fly
from uav_gym.navigation.legs import as_point
from uav_gym.simulation.simulator import Simulator

# In the order of trying: the turn in radians, and the share of the level leg. Each climbs.
_DETOURS = np.array([(0, 1), (0.5, 1), (-0.5, 1), (0, 0.5), (1.1, 0.6), (-1.1, 0.6), (0, 0)])
_BLOCKED_MOVES = 3  # that a move counts for more, if no straight flight leads on from its end


def straight_steps(airframe: Airframe, starts: Floats, places: Floats) -> Floats:
    """The steps of flight between (..., 3) places with nothing in the way, not rounded."""
    way = places - starts
    east, north, up = way[..., 0], way[..., 1], way[..., 2]
    if not airframe.timed:
        return np.sqrt(east**2 + north**2 + up**2) / airframe.reach_m
    upright = np.maximum(up / airframe.rise_m, -up / airframe.drop_m)
    return np.maximum(np.hypot(east, north) / airframe.reach_m, upright)


@inline
def _first_leg(
    airspace: Ground, airframe: Airframe, detours: Floats, here: Point, goal: Point
) -> tuple[Point, bool]:
    east, north = goal.x - here.x, goal.y - here.y
    steps = max(math.ceil(math.hypot(east, north) / airframe.reach_m), 1)
    east, north = east / steps, north / steps
    late_z = max(goal.z, min(here.z, goal.z + (steps - 1) * airframe.drop_m))
    for z in (late_z, max(here.z, goal.z)):
        flight = fly(airspace, airframe, here, Point(here.x + east, here.y + north, z), math.inf)
        if not flight.blocked:
            return flight.end, True
    for turn, share in detours:
        cos, sin = share * math.cos(turn), share * math.sin(turn)
        x, y = here.x + cos * east - sin * north, here.y + sin * east + cos * north
        flight = fly(airspace, airframe, here, Point(x, y, here.z + airframe.rise_m), math.inf)
        if not flight.blocked:
            return flight.end, True
    return here, False


@kernel
def _fill_first_legs(
    airspace: Ground,
    airframe: Airframe,
    detours: Floats,
    starts: Floats,
    goals: Floats,
    ends: Floats,
    free: Bools,
) -> None:
    for m in range(len(starts)):
        for i in range(len(goals)):
            here, goal = as_point(starts[m]), as_point(goals[i])
            end, free[m, i] = _first_leg(airspace, airframe, detours, here, goal)
            ends[m, i, 0], ends[m, i, 1], ends[m, i, 2] = end


def first_legs(simulator: Simulator, goals: Floats) -> tuple[Floats, Bools]:
    """Where each UAV's step toward each of (n, 3) goals ends, (M, n, 3), and whether it has one.

    It flies straight at an even pace and descends as late as it can. If that is blocked it keeps
    its height, or else climbs, and turns aside if need be.
    """
    starts = simulator.fleet.xyz
    ends, free = np.empty((len(starts), *goals.shape)), np.empty((len(starts), len(goals)), bool)
    _fill_first_legs(simulator.airspace, simulator.airframe, _DETOURS, starts, goals, ends, free)
    return ends, free


def first_moves(simulator: Simulator, ends: Floats, is_open: Bools, goals: Floats) -> Floats:
    """(M, n, 3): of each UAV's (M, moves, 3) `ends`, the open one nearest to each goal.

    One from which a straight flight leads to the goal is preferred.
    """
    airframe = simulator.airframe
    starts, targets = np.broadcast_arrays(ends[:, :, None], goals)
    pairs = starts.reshape(-1, 3), targets.reshape(-1, 3)
    clear = clear_between(simulator.airspace.sky, *pairs, airframe.clearance_m)
    blocked = ~clear.reshape(starts.shape[:3])
    moves = straight_steps(airframe, starts, targets) + _BLOCKED_MOVES * blocked
    moves[:, 0][blocked[:, 0]] = 1e6  # Staying behind an obstacle leads nowhere.
    moves[~is_open] = np.inf
    return np.take_along_axis(ends, moves.argmin(axis=1)[..., None], axis=1)
