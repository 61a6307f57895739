"""People who walk through the streets from place to place, alone or in crowds."""

import math

import numpy as np

from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.compiled.jit import inline, kernel
from uav_gym.config import Config
from uav_gym.geometry.city import City
from uav_gym.geometry.street_graph import (
    Area,
    StreetGraph,
    distance,
    dry_ground,
    spot_of,
    street_graph,
    wide,
)
from uav_gym.geometry.street_routes import (
    Place,
    Router,
    joining_nodes,
    new_router,
    route_length,
)
from uav_gym.models.users.mobility import CROWD_GOAL_SPREAD, Paths
from uav_gym.models.users.street_trips import (
    CORNERS,
    Crowds,
    Streams,
    Walkers,
    any_node,
    any_place,
    place_in_tile,
    place_near,
    place_of,
    route_in_any_lane,
    set_goal,
    speed_now,
    take_route,
    uniforms,
    walk_for,
)

# A route is guessed to be _DETOUR x (the straight distance + _CORNER_M) long. A poor guess costs
# time, or puts several walkers on one route, but does not shift the steady state.
_DETOUR = 1.1
_CORNER_M = 20.0
_CROWD_CANDIDATES = 12
_SETTLED_S = 120.0  # This long after a crowd arrives, its members' ways there no longer show.


class StreetWalk:
    """The `Mobility` of `users.mobility = "streets"`. It starts in its steady state."""

    def __init__(self, city: City, config: Config, rng: np.random.Generator) -> None:
        users, count, graph = config.users, config.users.count, street_graph(city)
        self._city, self._graph, self._slot_s = city, graph, config.slot_s
        self._router = new_router(graph)
        members = round(users.crowd_share * count)
        crowds = min(users.crowd_count, members)
        self._walkers = Walkers(
            xy=np.zeros((count, 2)),
            speed=rng.uniform(*users.speed_mps, count),
            crowd=np.where(np.arange(count) < members, np.arange(count) % users.crowd_count, -1),
            moving_on=np.zeros(count, bool),
            goal=np.zeros((count, 2)),
            goal_node=np.zeros(count, np.int64),
            corners=np.zeros((count, CORNERS, 2)),
            nodes=np.zeros((count, CORNERS), np.int32),
            ahead=np.ones(count, np.int64),
            stream=rng.integers(2**64, size=count, dtype=np.uint64),
        )
        self._crowds = Crowds(
            xy=np.zeros((crowds, 2)),
            node=np.zeros(crowds, np.int64),
            left_s=np.zeros(crowds),
            stream=rng.integers(2**64, size=crowds, dtype=np.uint64),
            spread_m=CROWD_GOAL_SPREAD * users.crowd_spread_m,
            speed=float(users.crowd_speed_mps),
            stay_s=(float(users.crowd_stay_s[0]), float(users.crowd_stay_s[1])),
        )
        ends = graph.cells_before[graph.first_place[1:]]
        parts = np.searchsorted(ends, rng.integers(ends[-1], size=count + crowds), side="right")
        _scatter_walkers(graph, self._router, self._walkers, parts[:count])
        if crowds:
            _scatter_crowds(graph, self._router, self._walkers, self._crowds, parts[count:])

    def start_at(self, xy: Floats) -> None:
        """Put the users at (K, 2) places in the open. Those with no way to walk stand still."""
        graph, walkers = self._graph, self._walkers
        walkers.xy[:] = xy
        nodes = np.empty(len(xy), np.int64)
        joining_nodes(graph, Area(dry_ground(self._city), self._city.cell_m), walkers.xy, nodes)
        walkers.speed[nodes < 0] = 0
        walkers.corners[:, 0] = walkers.goal[:] = graph.xy[nodes]
        walkers.nodes[:, 0] = walkers.goal_node[:] = nodes
        walkers.ahead[:], walkers.moving_on[:] = 1, False
        members = np.flatnonzero(walkers.crowd >= 0)
        crowd_part = graph.part[self._crowds.node[walkers.crowd[members]]]
        walkers.crowd[members[crowd_part != graph.part[nodes[members]]]] = -1  # Out of its reach.

    def advance(self, slots: int) -> Paths:
        shape = slots + 1, len(self._walkers.xy)
        paths = Paths(np.empty((*shape, 2)), np.empty(shape), np.ones(shape, bool))
        _walk(self._graph, self._router, self._walkers, self._crowds, self._slot_s, paths)
        return paths


@kernel
def _scatter_walkers(graph: StreetGraph, router: Router, walkers: Walkers, parts: Ints) -> None:
    """Draw the steady state: a trip in proportion to its length, and a uniform point along it.

    Trips are drawn in proportion to their guessed length, which needs no route. Each then earns
    its true length over the guess in walkers, and what is left of one passes to the next trip.
    """
    rows, columns = graph.node_at.shape
    longest_m = math.hypot(rows, columns) * graph.tile_m + _CORNER_M
    stream = walkers.stream
    for part in range(len(graph.first_place) - 1):
        earned, corners, length_m = 0.0, 0, 0.0
        for i in range(len(parts)):
            if parts[i] != part or walkers.crowd[i] >= 0:
                continue
            if corners == 0:
                earned = uniforms(stream, i)[0]
            while earned < 1:
                a, b = any_node(graph, part, stream, i), any_node(graph, part, stream, i)
                straight_m = distance(spot_of(graph.xy, a), spot_of(graph.xy, b)) + _CORNER_M
                if uniforms(stream, i)[0] * longest_m < straight_m:
                    start = place_in_tile(graph, a, stream, i)
                    goal = place_in_tile(graph, b, stream, i)
                    corners = route_in_any_lane(graph, router, start, goal, stream, i)
                    length_m = route_length(router, corners)
                    earned += length_m / (_DETOUR * straight_m) if length_m else 1.0
            earned -= 1
            take_route(router, corners, walkers, i, uniforms(stream, i)[0] * length_m)


@kernel
def _next_visit(
    graph: StreetGraph, router: Router, crowds: Crowds, crowd: int, start: Place
) -> tuple[Place, float, float]:
    """A crowd's next place, the seconds of its way there, and those until it leaves again."""
    if crowds.speed == 0:
        return start, 0.0, math.inf
    goal = any_place(graph, wide(graph.part[start.node]), crowds.stream, crowd)
    corners = route_in_any_lane(graph, router, start, goal, crowds.stream, crowd)
    way_s = route_length(router, corners) / crowds.speed
    shortest_s, longest_s = crowds.stay_s
    stay_s = shortest_s + uniforms(crowds.stream, crowd)[0] * (longest_s - shortest_s)
    return goal, way_s, way_s + stay_s


@inline
def _head_for(crowds: Crowds, crowd: int, place: Place) -> None:
    crowds.xy[crowd, 0], crowds.xy[crowd, 1] = place.xy
    crowds.node[crowd] = place.node


@inline
def _follow(graph: StreetGraph, walkers: Walkers, crowds: Crowds, i: int) -> None:
    """Send member i off to its crowd's new place."""
    centre = place_of(crowds, walkers.crowd[i])
    set_goal(walkers, i, place_near(graph, centre, crowds.spread_m, walkers.stream, i))
    walkers.moving_on[i] = True


@inline
def _stroll_about(
    graph: StreetGraph, centre: Place, spread_m: float, stream: Streams, i: int
) -> tuple[Place, Place]:
    """The ends of a trip within a crowd, drawn in proportion to their distance."""
    rows, columns = graph.node_at.shape
    longest_m = min(4 * spread_m, math.hypot(rows, columns) * graph.tile_m)  # Hardly any is longer.
    start = goal = centre
    for _ in range(100):
        start = place_near(graph, centre, spread_m, stream, i)
        goal = place_near(graph, centre, spread_m, stream, i)
        if uniforms(stream, i)[0] * longest_m < distance(start.xy, goal.xy):
            break
    return start, goal


@kernel
def _scatter_crowds(
    graph: StreetGraph, router: Router, walkers: Walkers, crowds: Crowds, parts: Ints
) -> None:
    """Draw a visit in proportion to its duration, and play it up to a uniform moment."""
    stream = walkers.stream
    for crowd in range(len(parts)):
        left = goal = any_place(graph, parts[crowd], crowds.stream, crowd)
        total_s, way_s, visit_s = 0.0, 0.0, math.inf
        for _ in range(_CROWD_CANDIDATES if crowds.speed > 0 else 0):
            start = any_place(graph, parts[crowd], crowds.stream, crowd)
            visit = _next_visit(graph, router, crowds, crowd, start)
            total_s += visit[2]
            if uniforms(crowds.stream, crowd)[0] * total_s <= visit[2]:
                left, (goal, way_s, visit_s) = start, visit
        share = 1 - uniforms(crowds.stream, crowd)[0]
        _head_for(crowds, crowd, goal)
        crowds.left_s[crowd] = (1 - share) * visit_s if crowds.speed > 0 else math.inf
        settled = share * visit_s > way_s + _SETTLED_S
        for i in range(len(walkers.xy)):
            if walkers.crowd[i] != crowd:
                continue
            a, b = _stroll_about(graph, goal if settled else left, crowds.spread_m, stream, i)
            corners = route_in_any_lane(graph, router, a, b, stream, i)
            along_m = uniforms(stream, i)[0] * route_length(router, corners)
            take_route(router, corners, walkers, i, along_m)
            if not settled and walkers.speed[i] > 0:
                _follow(graph, walkers, crowds, i)
                walk_for(graph, router, walkers, crowds, i, share * visit_s)


@kernel
def _move_on(
    graph: StreetGraph, router: Router, walkers: Walkers, crowds: Crowds, crowd: int
) -> None:
    goal, _, visit_s = _next_visit(graph, router, crowds, crowd, place_of(crowds, crowd))
    _head_for(crowds, crowd, goal)
    crowds.left_s[crowd] = visit_s
    for i in range(len(walkers.xy)):
        if walkers.crowd[i] == crowd and walkers.speed[i] > 0:
            _follow(graph, walkers, crowds, i)


@kernel
def _walk(
    graph: StreetGraph,
    router: Router,
    walkers: Walkers,
    crowds: Crowds,
    slot_s: float,
    paths: Paths,
) -> None:
    rows, users = paths.speed.shape
    for row in range(rows):
        if row > 0:
            for i in range(users):
                walk_for(graph, router, walkers, crowds, i, slot_s)
            for crowd in range(len(crowds.xy)):
                crowds.left_s[crowd] -= slot_s
                if crowds.left_s[crowd] <= 0:
                    _move_on(graph, router, walkers, crowds, crowd)
        for i in range(users):
            paths.xy[row, i, 0], paths.xy[row, i, 1] = walkers.xy[i, 0], walkers.xy[i, 1]
            paths.speed[row, i] = speed_now(walkers, crowds, i)
