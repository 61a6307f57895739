"""Short routes through a street graph: a search, and then straight lines that cut its corners."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.compiled.jit import inline, kernel, unsigned
from uav_gym.geometry.city import Spot
from uav_gym.geometry.street_graph import Area, StreetGraph, can_walk, distance, spot_of, wide

_GREED = 1.5  # The weight of A*'s estimate. Above 1 it finds a slightly longer route much sooner.
_LOOK_AHEAD = 4  # nodes that one straight line may pass
_JOIN_M = 200.0  # The graph is looked for at least this far from a point.


class Place(NamedTuple):
    """A point, and a node that a straight walk from it reaches."""

    xy: Spot
    node: int


class Router(NamedTuple):
    """Working space for one thread. It holds the latest route, and no route depends on another."""

    searches: Ints  # (1,) so far
    mark: Ints  # (n,) 2 x the search that last met the node, + 1 once it was expanded
    cost_m: NDArray[np.float32]  # (n,) from the goal
    onward: NDArray[np.int32]  # (n,) the next node toward the goal
    heap: Ints  # an estimate in cm in the upper 32 bits, and its node in the lower
    corners: Floats  # (2 n + 2, 2) m: the route, from its start to its goal
    nodes: NDArray[np.int32]  # (2 n + 2,) that of each corner, as in a `Place`


def new_router(graph: StreetGraph) -> Router:
    count = len(graph.xy)
    return Router(
        searches=np.zeros(1, np.int64),
        mark=np.zeros(count, np.int64),
        cost_m=np.zeros(count, np.float32),
        onward=np.zeros(count, np.int32),
        heap=np.zeros(4 * count + 1, np.int64),  # A link is pushed once at most.
        corners=np.zeros((2 * count + 2, 2)),
        nodes=np.zeros(2 * count + 2, np.int32),
    )


@inline
def _push(heap: Ints, size: int, entry: int) -> None:
    while size > 0 and heap[unsigned((size - 1) >> 1)] > entry:
        heap[unsigned(size)] = heap[unsigned((size - 1) >> 1)]
        size = (size - 1) >> 1
    heap[unsigned(size)] = entry


@inline
def _drop_least(heap: Ints, size: int) -> None:
    """`size` is the number of entries that stay."""
    entry, at = heap[unsigned(size)], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += heap[unsigned(child + 1)] < heap[unsigned(child)]
        if heap[unsigned(child)] >= entry:
            break
        heap[unsigned(at)] = heap[unsigned(child)]
        at = child
    heap[unsigned(at)] = entry


@inline
def _least_cost(graph: StreetGraph, a: int, b: int) -> float:
    """A lower bound on the cost between two nodes of one part."""
    by_landmarks = np.float32(0)
    for landmark in range(graph.landmark_m.shape[1]):
        gap = graph.landmark_m[unsigned(a), landmark] - graph.landmark_m[unsigned(b), landmark]
        by_landmarks = max(by_landmarks, abs(gap))
    return max(distance(spot_of(graph.xy, a), spot_of(graph.xy, b)), np.float64(by_landmarks))


@inline
def _search(graph: StreetGraph, router: Router, start: int, goal: int) -> None:
    """Weighted A* from the goal, after which `onward` leads from the start. Both share a part."""
    router.searches[0] += 1
    met = 2 * router.searches[0]
    router.mark[goal], router.cost_m[goal], router.heap[0], size = met, 0.0, goal, 1
    while size:
        node = unsigned(router.heap[0] & 0xFFFFFFFF)
        if node == unsigned(start):
            return
        size -= 1
        _drop_least(router.heap, size)
        if router.mark[node] > met:
            continue
        router.mark[node] = met + 1
        for link in range(8):
            if graph.links[node, link] < 0:
                break
            other = unsigned(graph.links[node, link])
            cost_m, mark = router.cost_m[node] + graph.cost_m[node, link], router.mark[other]
            if mark < met or (mark == met and cost_m < router.cost_m[other]):
                router.mark[other], router.cost_m[other], router.onward[other] = met, cost_m, node
                estimate_m = cost_m + _GREED * _least_cost(graph, other, start)
                _push(router.heap, size, int(100 * estimate_m) << 32 | graph.links[node, link])
                size += 1


@inline
def _in_lane(graph: StreetGraph, node: int, lane: Spot) -> Spot:
    room_m = graph.room_m[node]
    return graph.xy[node, 0] + lane[0] * room_m, graph.xy[node, 1] + lane[1] * room_m


@inline
def _next_corner(graph: StreetGraph, router: Router, here: Place, goal: Place, lane: Spot) -> Place:
    """A point in straight reach that is well on along the route; else that of the nearest node."""
    ahead = _LOOK_AHEAD
    while ahead:
        node, passed = here.node, 0
        while passed < ahead and node != goal.node:
            node, passed = router.onward[node], passed + 1
        spot = goal.xy if node == goal.node else _in_lane(graph, node, lane)
        if can_walk(graph.area, here.xy, spot):
            return Place(spot, node)
        ahead = passed // 2
    if here.node != goal.node:
        node = wide(router.onward[here.node])
        if can_walk(graph.area, here.xy, spot_of(graph.xy, node)):
            return Place(spot_of(graph.xy, node), node)
    return Place(spot_of(graph.xy, here.node), here.node)


@kernel
def find_route(graph: StreetGraph, router: Router, start: Place, goal: Place, lane: Spot) -> int:
    """Put a route in the router's `corners` and `nodes`, and return how many there are.

    The two numbers of `lane`, from -1 to 1, shift it east and north by that share of the room.
    """
    _search(graph, router, start.node, goal.node)
    here, count = start, 0
    while True:
        router.corners[count, 0], router.corners[count, 1] = here.xy
        router.nodes[count] = here.node
        count += 1
        if here.xy == goal.xy:
            return count
        if here.xy != spot_of(graph.xy, here.node):
            here = _next_corner(graph, router, here, goal, lane)
        elif here.node == goal.node:
            here = goal
        else:
            onward = wide(router.onward[here.node])
            corner = _next_corner(graph, router, here, goal, lane)
            here = corner if corner.node != here.node else Place(spot_of(graph.xy, onward), onward)


@inline
def route_length(router: Router, corners: int) -> float:
    length_m = 0.0
    for corner in range(1, corners):
        length_m += distance(spot_of(router.corners, corner - 1), spot_of(router.corners, corner))
    return length_m


@inline
def place_at(graph: StreetGraph, spot: Spot) -> Place:
    """With the node of the point's tile, or -1 if no straight walk leads there."""
    rows, columns = graph.area.cells.shape
    if not (0 <= spot[0] / graph.area.cell_m < columns and 0 <= spot[1] / graph.area.cell_m < rows):
        return Place(spot, -1)
    rows, columns = graph.node_at.shape
    tx, ty = int(spot[0] / graph.tile_m), int(spot[1] / graph.tile_m)
    node = wide(graph.node_at[min(ty, rows - 1), min(tx, columns - 1)])
    if node < 0 or not can_walk(graph.area, spot, spot_of(graph.xy, node)):
        return Place(spot, -1)
    return Place(spot, node)


@kernel
def joining_nodes(graph: StreetGraph, ground: Area, xy: Floats, nodes: Ints) -> None:
    """For each point, a near node in use that a straight walk over `ground` reaches, or -1."""
    rows, columns = graph.node_at.shape
    for i in range(len(xy)):
        spot, nodes[i], least_m = spot_of(xy, i), -1, np.inf
        tx, ty = int(spot[0] / graph.tile_m), int(spot[1] / graph.tile_m)
        reach = 1
        while nodes[i] < 0 and (reach == 1 or reach * graph.tile_m < 2 * _JOIN_M):
            for y in range(max(ty - reach, 0), min(ty + reach + 1, rows)):
                for x in range(max(tx - reach, 0), min(tx + reach + 1, columns)):
                    node = graph.node_at[y, x]
                    if node < 0 or graph.part[node] < 0:
                        continue
                    away_m = distance(spot, spot_of(graph.xy, node))
                    if away_m < least_m and can_walk(ground, spot, spot_of(graph.xy, node)):
                        nodes[i], least_m = node, away_m
            reach *= 2
