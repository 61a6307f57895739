"""The trips of street walkers: where they lead, and walking along them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.arrays import Bools, Floats, Ints
from uav_gym.compiled.counter_random import STRIDE, mix
from uav_gym.compiled.jit import inline, kernel
from uav_gym.geometry.street_graph import StreetGraph, distance, spot_of, wide
from uav_gym.geometry.street_routes import Place, Router, find_route, place_at

CORNERS = 32  # A walker remembers this many, and then finds the rest of its route anew.
_DRAWS = 200

Streams = NDArray[np.uint64]


class Walkers(NamedTuple):
    xy: Floats  # (K, 2) m
    speed: Floats  # (K,) m/s, its own
    crowd: Ints  # (K,) or -1
    moving_on: Bools  # (K,) whether it is on the way to its crowd's next place
    goal: Floats  # (K, 2) m
    goal_node: Ints  # (K,)
    corners: Floats  # (K, CORNERS, 2) m: those ahead, the next one last
    nodes: NDArray[np.int32]  # (K, CORNERS) that of each corner, as in a `Place`
    ahead: Ints  # (K,) how many corners, at least 1
    stream: Streams  # (K,) the state of each walker's own random numbers


class Crowds(NamedTuple):
    xy: Floats  # (C, 2) m: the place where each is, or is heading
    node: Ints  # (C,)
    left_s: Floats  # (C,) until it leaves that place
    stream: Streams  # (C,)
    spread_m: float  # of its members' goals
    speed: float  # m/s, between places
    stay_s: tuple[float, float]


@inline
def uniforms(stream: Streams, i: int) -> tuple[float, float]:
    """The next two numbers of stream i, in [0, 1)."""
    state = stream[i] = stream[i] + STRIDE
    bits = mix(state)
    return np.uint32(bits) * 2.0**-32, np.uint32(bits >> np.uint64(32)) * 2.0**-32


@inline
def any_node(graph: StreetGraph, part: int, stream: Streams, i: int) -> int:
    """That of the tile under a uniform point of the part's built-up area."""
    low, high, before = graph.first_place[part], graph.first_place[part + 1], graph.cells_before
    cell = before[low] + uniforms(stream, i)[0] * (before[high] - before[low])
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if before[middle] <= cell else (low, middle)
    return graph.places[low]


@kernel
def place_in_tile(graph: StreetGraph, node: int, stream: Streams, i: int) -> Place:
    """A uniform point of the node's tile, among those in straight reach of it."""
    (x, y), tile_m = spot_of(graph.xy, node), graph.tile_m
    for _ in range(_DRAWS):
        u, v = uniforms(stream, i)
        place = place_at(graph, ((int(x / tile_m) + u) * tile_m, (int(y / tile_m) + v) * tile_m))
        if place.node == node:
            return place
    return Place((x, y), node)


@inline
def any_place(graph: StreetGraph, part: int, stream: Streams, i: int) -> Place:
    return place_in_tile(graph, any_node(graph, part, stream, i), stream, i)


@kernel
def place_near(
    graph: StreetGraph, centre: Place, spread_m: float, stream: Streams, i: int
) -> Place:
    """A normal point about the centre, among those that a route joins to it."""
    for _ in range(_DRAWS):
        u, v = uniforms(stream, i)
        radius, angle = spread_m * math.sqrt(-2 * math.log(1 - u)), 2 * math.pi * v
        x, y = centre.xy[0] + radius * math.cos(angle), centre.xy[1] + radius * math.sin(angle)
        place = place_at(graph, (x, y))
        if place.node >= 0 and graph.part[place.node] == graph.part[centre.node]:
            return place
    return centre


@inline
def route_in_any_lane(
    graph: StreetGraph, router: Router, start: Place, goal: Place, stream: Streams, i: int
) -> int:
    u, v = uniforms(stream, i)
    return find_route(graph, router, start, goal, (2 * u - 1, 2 * v - 1))


@inline
def take_route(router: Router, corners: int, walkers: Walkers, i: int, along_m: float) -> None:
    """Put walker i this far along the router's route, with the rest of it ahead."""
    here, first = spot_of(router.corners, 0), min(1, corners - 1)
    while first < corners - 1 and along_m >= distance(here, spot_of(router.corners, first)):
        along_m -= distance(here, spot_of(router.corners, first))
        here, first = spot_of(router.corners, first), first + 1
    leg_m = distance(here, spot_of(router.corners, first))
    share = along_m / leg_m if along_m < leg_m else 1.0
    ahead = walkers.ahead[i] = min(corners - first, CORNERS)
    for axis in range(2):
        walkers.xy[i, axis] = here[axis] + share * (router.corners[first, axis] - here[axis])
        walkers.goal[i, axis] = router.corners[corners - 1, axis]
        for corner in range(ahead):
            walkers.corners[i, ahead - 1 - corner, axis] = router.corners[first + corner, axis]
    for corner in range(ahead):
        walkers.nodes[i, ahead - 1 - corner] = router.nodes[first + corner]
    walkers.goal_node[i] = router.nodes[corners - 1]


@inline
def place_of(crowds: Crowds, crowd: int) -> Place:
    return Place(spot_of(crowds.xy, crowd), crowds.node[crowd])


@inline
def set_goal(walkers: Walkers, i: int, goal: Place) -> None:
    """Walker i heads there from its next corner."""
    walkers.goal[i, 0], walkers.goal[i, 1] = goal.xy
    walkers.goal_node[i] = goal.node
    last, walkers.ahead[i] = walkers.ahead[i] - 1, 1
    walkers.nodes[i, 0] = walkers.nodes[i, last]
    for axis in range(2):
        walkers.corners[i, 0, axis] = walkers.corners[i, last, axis]


@kernel
def _route_on(graph: StreetGraph, router: Router, walkers: Walkers, crowds: Crowds, i: int) -> bool:
    """Give walker i, at its last corner, more of its route or a new trip. False if it has none."""
    here = Place(spot_of(walkers.xy, i), wide(walkers.nodes[i, 0]))
    goal, crowd = Place(spot_of(walkers.goal, i), walkers.goal_node[i]), walkers.crowd[i]
    if here.xy == goal.xy:
        walkers.moving_on[i] = False
        if crowd < 0:
            goal = any_place(graph, wide(graph.part[here.node]), walkers.stream, i)
        else:
            goal = place_near(graph, place_of(crowds, crowd), crowds.spread_m, walkers.stream, i)
    corners = route_in_any_lane(graph, router, here, goal, walkers.stream, i)
    take_route(router, corners, walkers, i, 0.0)
    return corners > 1


@inline
def speed_now(walkers: Walkers, crowds: Crowds, i: int) -> float:
    return crowds.speed if walkers.moving_on[i] else walkers.speed[i]


@inline
def walk_for(
    graph: StreetGraph, router: Router, walkers: Walkers, crowds: Crowds, i: int, time_s: float
) -> None:
    """Move walker i on, round each corner that it reaches and into its next trips."""
    while time_s > 0 and walkers.speed[i] > 0:
        here, last = spot_of(walkers.xy, i), walkers.ahead[i] - 1
        corner = walkers.corners[i, last, 0], walkers.corners[i, last, 1]
        speed, left_m = speed_now(walkers, crowds, i), distance(here, corner)
        if speed * time_s < left_m:
            share = speed * time_s / left_m
            walkers.xy[i, 0] += (corner[0] - here[0]) * share
            walkers.xy[i, 1] += (corner[1] - here[1]) * share
            return
        time_s -= left_m / speed
        walkers.xy[i, 0], walkers.xy[i, 1] = corner
        if last > 0:
            walkers.ahead[i] = last
        elif not _route_on(graph, router, walkers, crowds, i):
            return
