"""The discrete `moves`, and how few of them lead to a place."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Floats
from uav_gym.compiled.jit import inline, kernel
from uav_gym.config import Config
from uav_gym.geometry.city import Ground
from uav_gym.models.flight.energy import Airframe
from uav_gym.models.flight.motion import Point, fly
from uav_gym.simulation.simulator import Simulator

_MOST_PLACES = 3000  # that one search visits
_SLANT = math.sqrt(0.5)
_STRAIGHT = {"east": (1, 0, 0), "north": (0, 1, 0), "west": (-1, 0, 0), "south": (0, -1, 0)}
_DIAGONAL = {
    "north-east": (_SLANT, _SLANT, 0),
    "north-west": (-_SLANT, _SLANT, 0),
    "south-west": (-_SLANT, -_SLANT, 0),
    "south-east": (_SLANT, -_SLANT, 0),
}
_VERTICAL = {"up": (0, 0, 1), "down": (0, 0, -1)}
LEAST_M = 0.01  # A move that gets less far than this goes nowhere.


def move_directions(config: Config) -> dict[str, tuple[float, float, float]]:
    """The unit vector of each of the `moves`, by its name and in the order of its index."""
    uavs, still = config.uavs, (0.0, 0.0, 0.0)
    return {
        "stay": still,
        **_STRAIGHT,
        **(_DIAGONAL if uavs.move_directions == 8 else {}),
        **(_VERTICAL if uavs.altitude_m[0] < uavs.altitude_m[1] else {}),
        **({"land": still} if config.has_depot else {}),
    }


class Goal(NamedTuple):
    """An upright cylinder about a target."""

    radius_m: float
    below_m: float
    above_m: float


def moves_to(simulator: Simulator, starts: Floats, targets: Floats, goal: Goal) -> Floats:
    """How many open moves lead from each of (n, 3) starts into the goal about its target.

    It is infinite where a search of limited size finds no way.
    """
    config, airframe = simulator.config, simulator.airframe
    vectors = np.array([one for one in move_directions(config).values() if any(one)], float)
    level_m = rise_m = min(config.uavs.move_m, airframe.reach_m)
    if airframe.timed:
        rise_m = min(airframe.rise_m, airframe.drop_m)
    strides = Strides(
        config.uavs.move_m * vectors, level_m, rise_m, config.uavs.move_directions == 8
    )
    counts, ends = np.empty(len(starts)), np.broadcast_to(targets, starts.shape).copy()
    _search_each(simulator.airspace, airframe, strides, goal, starts.copy(), ends, counts)
    return counts


class Strides(NamedTuple):
    moves: Floats  # (n, 3) m
    level_m: float  # that one gets, once the limits of flight have cut it
    vertical_m: float  # likewise
    diagonal: bool


@inline
def _moves_at_least(strides: Strides, goal: Goal, place: Point, target: Floats) -> float:
    """About so many, with nothing in the way. It is 0 just inside the goal."""
    dx, dy, dz = abs(place.x - target[0]), abs(place.y - target[1]), place.z - target[2]
    across_m = math.sqrt(dx * dx + dy * dy)
    zigzag_m = max(dx, dy) + min(dx, dy) * (math.sqrt(2) - 1 if strides.diagonal else 1)
    level_m = zigzag_m * (1 - goal.radius_m / across_m) if across_m > goal.radius_m else 0.0
    vertical_m = max(dz - goal.above_m, -dz - goal.below_m, 0.0)
    return np.ceil(level_m / strides.level_m) + np.ceil(vertical_m / strides.vertical_m)


@kernel
def _search_each(
    airspace: Ground,
    airframe: Airframe,
    strides: Strides,
    goal: Goal,
    starts: Floats,
    targets: Floats,
    counts: Floats,
) -> None:
    """A*, with the nearest to the goal first among equals. Places that all but coincide are one."""
    per_m = 4 / min(strides.level_m, strides.vertical_m)
    for i in range(len(starts)):
        start, counts[i] = Point(starts[i, 0], starts[i, 1], starts[i, 2]), math.inf
        left = _moves_at_least(strides, goal, start, targets[i])
        frontier, visited = [(left, left, start.x, start.y, start.z)], {-1}
        while frontier and len(visited) < _MOST_PLACES:
            total, left, x, y, z = heapq.heappop(frontier)
            if left == 0:
                counts[i] = total
                break
            cell = round(x * per_m) << 42 | round(y * per_m) << 21 | round(z * per_m)
            if cell in visited:
                continue
            visited.add(cell)
            for move in strides.moves:
                aim = Point(x + move[0], y + move[1], z + move[2])
                end, length_m, _, blocked = fly(airspace, airframe, Point(x, y, z), aim, math.inf)
                if not blocked and length_m > LEAST_M:
                    more = _moves_at_least(strides, goal, end, targets[i])
                    heapq.heappush(frontier, (total - left + 1 + more, more, end.x, end.y, end.z))


def moves_home(simulator: Simulator, starts: Floats) -> Floats:
    """`moves_to` a place that a UAV can land from."""
    assert simulator.depot is not None
    radius_m = simulator.depot.radius_m
    return moves_to(simulator, starts, simulator.depot.xyz, Goal(radius_m, math.inf, radius_m))
