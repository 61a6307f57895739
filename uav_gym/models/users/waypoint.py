"""Random waypoint among buildings, alone or in crowds.

A walker goes straight to a waypoint at its own constant speed, then draws the next one among the
street points it can reach without touching a building.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.counter_random import STRIDE, mix
from uav_gym.compiled.jit import inline, kernel
from uav_gym.config import Config
from uav_gym.geometry.city import WALL_GAP_M, City, Ground, Spot, in_street
from uav_gym.geometry.ray_casting import boxes_in_beam, clear_between, square
from uav_gym.models.users.mobility import CROWD_GOAL_SPREAD, Paths

_DRAWS = 400_000  # Then a walker who is hemmed in gives up, and stands for the slot.
_CROWD_DRAWS = 12


class Walkers(NamedTuple):
    """The K users, then the centres of the crowds, which walk like users."""

    xy: NDArray[np.float64]  # (n, 2) m
    waypoint: NDArray[np.float64]  # (n, 2) m
    speed: NDArray[np.float64]  # (n,) m/s
    leader: NDArray[np.int64]  # (n,) the walker at the centre of this one's crowd, or -1
    stream: NDArray[np.uint64]  # (n,) the state of each walker's own random numbers
    spread_m: float  # of a crowd's waypoints


class RandomWaypoint:
    """The `Mobility` of `users.mobility = "waypoint"`. It starts in its steady state."""

    def __init__(self, city: City, config: Config, rng: np.random.Generator) -> None:
        users = config.users
        members = round(users.crowd_share * users.count)
        crowds = users.crowd_count if members else 0
        speed = np.append(
            rng.uniform(*users.speed_mps, users.count), [users.crowd_speed_mps] * crowds
        )
        leader = np.full(len(speed), -1)
        leader[:members] = users.count + np.arange(members) % users.crowd_count
        stream = rng.integers(2**64, size=len(speed), dtype=np.uint64)
        xy, waypoint = np.zeros((2, len(speed), 2))
        spread_m = CROWD_GOAL_SPREAD * users.crowd_spread_m
        self._walkers = Walkers(xy, waypoint, speed, leader, stream, spread_m)
        self._ground, self._count, self._slot_s = city.new_ground(), users.count, config.slot_s
        _scatter(self._ground, self._walkers)

    def start_at(self, xy: NDArray[np.float64]) -> None:
        """Put the users at (K, 2) places in the open. Those with no way to walk stand still."""
        walkers, count, ground = self._walkers, self._count, self._ground
        walkers.xy[:count] = walkers.waypoint[:count] = xy
        last = np.subtract(ground.streets.shape[::-1], 1)
        ix, iy = np.minimum(xy // ground.cell_m, last).astype(int).T
        feet = np.column_stack([xy, np.zeros(count)])
        off_the_wall = clear_between(ground.sky, feet, feet, WALL_GAP_M)
        walkers.speed[:count] *= ground.streets[iy, ix] & off_the_wall

    def advance(self, slots: int) -> Paths:
        shape = slots + 1, self._count
        paths = Paths(np.empty((*shape, 2)), np.empty(shape), np.empty(shape, bool))
        _walk(self._ground, self._walkers, self._slot_s, paths)
        return paths


@inline
def _uniforms(walkers: Walkers, i: int) -> tuple[float, float]:
    """Walker i's next two numbers in [0, 1)."""
    state = walkers.stream[i] = walkers.stream[i] + STRIDE
    bits = mix(state)
    return np.uint32(bits) * 2.0**-32, np.uint32(bits >> np.uint64(32)) * 2.0**-32


@inline
def _any_spot(ground: Ground, walkers: Walkers, i: int) -> Spot:
    u, v = _uniforms(walkers, i)
    return u * ground.size_m[0], v * ground.size_m[1]


@inline
def _street_spot(ground: Ground, walkers: Walkers, i: int) -> Spot:
    """A uniform point of the streets."""
    while True:
        spot = _any_spot(ground, walkers, i)
        if in_street(ground, spot):
            return spot


@inline
def _spot_near(walkers: Walkers, i: int, near: int) -> Spot:
    """A normal point about walker `near`, with the crowds' spread."""
    u, v = _uniforms(walkers, i)
    radius, angle = walkers.spread_m * math.sqrt(-2 * math.log(1 - u)), 2 * math.pi * v
    return (
        walkers.xy[near, 0] + radius * math.cos(angle),
        walkers.xy[near, 1] + radius * math.sin(angle),
    )


@inline
def _promising(ground: Ground, a: Spot, b: Spot) -> bool:
    """Whether a, b and three points between them are in the street. Both are on the map.

    Most legs that are not walkable fail this, at a small part of the cost.
    """
    per_m, free = (1 - 1e-12) / ground.cell_m, True  # Rounding must not lead off the map.
    for share in (0.0, 0.25, 0.5, 0.75, 1.0):
        x, y = a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])
        free &= ground.streets[np.uint32(y * per_m), np.uint32(x * per_m)]
    return free


@inline
def _walkable(ground: Ground, a: Spot, b: Spot) -> bool:
    start, end = square(a[0], a[1], 0.0, WALL_GAP_M), square(b[0], b[1], 0.0, WALL_GAP_M)
    return boxes_in_beam(ground.sky, start, end, ground.found, 1) == 0


@inline
def _distance(a: Spot, b: Spot) -> float:
    return math.sqrt((a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]))


@inline
def _free_waypoint(ground: Ground, walkers: Walkers, i: int) -> Spot:
    here = walkers.xy[i, 0], walkers.xy[i, 1]
    for _ in range(_DRAWS):
        spot = _any_spot(ground, walkers, i)
        if _promising(ground, here, spot) and _walkable(ground, here, spot):
            return spot
    return here


@inline
def _crowd_waypoint(ground: Ground, walkers: Walkers, i: int) -> Spot:
    """A point of the crowd; if none is in sight, the nearby point that is closest to the crowd."""
    leader = walkers.leader[i]
    here = best = walkers.xy[i, 0], walkers.xy[i, 1]
    centre, gap = (walkers.xy[leader, 0], walkers.xy[leader, 1]), math.inf
    for draw in range(3 * _CROWD_DRAWS):
        spot = _spot_near(walkers, i, leader if draw < _CROWD_DRAWS else i)
        closer = _distance(spot, centre) < gap
        if closer and in_street(ground, spot) and _walkable(ground, here, spot):
            if draw < _CROWD_DRAWS:
                return spot
            best, gap = spot, _distance(spot, centre)
    return best


@kernel
def _scatter(ground: Ground, walkers: Walkers) -> None:
    """Draw the steady state: a leg in proportion to its length, and a uniform point along it."""
    for i in range(len(walkers.xy) - 1, -1, -1):  # The centres of the crowds come first.
        leader, longest = walkers.leader[i], _distance((0.0, 0.0), ground.size_m)
        if leader >= 0:  # Hardly any leg within a crowd is longer.
            longest = min(longest, 4 * walkers.spread_m)
        for _ in range(_DRAWS):
            if leader < 0:
                a, b = _any_spot(ground, walkers, i), _any_spot(ground, walkers, i)
                taken = _promising(ground, a, b)
            else:
                a, b = _spot_near(walkers, i, leader), _spot_near(walkers, i, leader)
                taken = in_street(ground, a) & in_street(ground, b)
            taken &= _uniforms(walkers, i)[0] * longest < _distance(a, b)
            if taken and _walkable(ground, a, b):
                break
        else:
            a = b = _street_spot(ground, walkers, i)
        along = _uniforms(walkers, i)[0]
        for axis in range(2):
            walkers.xy[i, axis] = a[axis] + along * (b[axis] - a[axis])
            walkers.waypoint[i, axis] = b[axis]


@inline
def _stride(ground: Ground, walkers: Walkers, i: int, stride_m: float) -> None:
    """Move walker i on by `stride_m`, turning at each waypoint that it reaches."""
    xy, waypoint = walkers.xy, walkers.waypoint
    while stride_m > 0:
        here = xy[i, 0], xy[i, 1]
        left_m = _distance(here, (waypoint[i, 0], waypoint[i, 1]))
        if stride_m < left_m:
            share = stride_m / left_m
            xy[i, 0] += (waypoint[i, 0] - here[0]) * share
            xy[i, 1] += (waypoint[i, 1] - here[1]) * share
            return
        stride_m -= left_m
        xy[i, 0], xy[i, 1] = waypoint[i, 0], waypoint[i, 1]
        if walkers.leader[i] < 0:
            spot = _free_waypoint(ground, walkers, i)
        else:
            spot = _crowd_waypoint(ground, walkers, i)
        waypoint[i, 0], waypoint[i, 1] = spot
        if _distance(spot, (xy[i, 0], xy[i, 1])) == 0:
            return


@kernel
def _walk(ground: Ground, walkers: Walkers, slot_s: float, paths: Paths) -> None:
    rows, users = paths.speed.shape
    for row in range(rows):
        if row > 0:
            for i in range(len(walkers.xy)):
                _stride(ground, walkers, i, walkers.speed[i] * slot_s)
        for k in range(users):
            paths.xy[row, k, 0], paths.xy[row, k, 1] = walkers.xy[k, 0], walkers.xy[k, 1]
            paths.speed[row, k], paths.present[row, k] = walkers.speed[k], True
