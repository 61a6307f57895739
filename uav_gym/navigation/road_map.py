"""A graph of free legs between the corners of buildings and no-fly zones."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.geometry.airspace import boxes_of
from uav_gym.geometry.ray_casting import EAST, NORTH, SOUTH, TOP, WEST, clear_between
from uav_gym.models.flight.energy import Airframe
from uav_gym.navigation.legs import MARGIN_M, WaysTo, leg_joules, link_joules
from uav_gym.simulation.simulator import Simulator

_MOST_NODES = 6000
_HUBS = (120, 400)  # the fewest and most nodes that are tried against each other, however far
_NEIGHBOURS = 20  # that any other node is tried against


class RoadMap:
    """Get it by `simulator.per_episode(RoadMap)`.

    Attributes:
        nodes: (n, 3) places beside the obstacles' corners: at the lowest altitude, just over the
            roof, and at the highest altitude.
    """

    def __init__(self, simulator: Simulator, airframe: Airframe | None = None) -> None:
        """Ways are priced for `airframe`, which is the simulator's by default."""
        self._airspace, self._airframe = simulator.airspace, airframe or simulator.airframe
        self.nodes = nodes = _thinned(_corners(simulator))
        a, b = _pairs(nodes)
        margin_m = self._airframe.clearance_m + MARGIN_M / 4
        free = clear_between(self._airspace.sky, nodes.take(a, 0), nodes.take(b, 0), margin_m)
        tails, heads = np.concatenate([a[free], b[free]]), np.concatenate([b[free], a[free]])
        joules = np.empty(len(tails))
        leg_joules(self._airframe, nodes, tails, heads, joules)
        # Reversed, since a search starts at the target.
        self._into = csr_array((joules, (heads, tails)), shape=(len(nodes), len(nodes)))

    def ways_to(self, target: Floats) -> WaysTo:
        """The cheapest ways to a (3,) place that is clear."""
        into, count = self._into, len(self.nodes)
        last_j = np.empty(count)
        link_joules(self._airspace, self._airframe, self.nodes, target, last_j)
        linked = np.flatnonzero(last_j < np.inf)
        rows = (
            np.append(into.data, last_j[linked]),
            np.append(into.indices, linked).astype(np.int32),
            np.append(into.indptr, into.nnz + len(linked)).astype(np.int32),
        )
        graph = csr_array(rows, shape=(count + 1, count + 1))
        joules, following = dijkstra(graph, indices=count, return_predecessors=True)
        return WaysTo(target.copy(), joules[:count], following[:count].astype(np.int64))


def _corners(simulator: Simulator) -> Floats:
    """Those of the tallest obstacles come first."""
    airspace, airframe = simulator.airspace, simulator.airframe
    wide_m, boxes = airframe.clearance_m + MARGIN_M, boxes_of(airspace).astype(float)
    boxes = boxes[boxes[:, TOP] + wide_m > airframe.floor_m]
    boxes = boxes[np.argsort(-boxes[:, TOP], kind="stable")]
    corners = np.empty((len(boxes), 3, 4, 3))
    corners[..., 0] = boxes[:, None, [WEST, WEST, EAST, EAST]] + wide_m * np.array([-1, -1, 1, 1])
    corners[..., 1] = boxes[:, None, [SOUTH, NORTH] * 2] + wide_m * np.array([-1, 1, -1, 1])
    corners[:, 0, :, 2], corners[:, 1, :, 2] = airframe.floor_m, boxes[:, TOP, None] + wide_m
    corners[:, 2, :, 2] = airframe.ceiling_m
    places = corners.reshape(-1, 3).clip(0, (*airspace.size_m, airframe.ceiling_m))
    return places[clear_between(airspace.sky, places, places, wide_m - MARGIN_M / 2)]


def _thinned(places: Floats) -> Floats:
    """The first in each cube, of the smallest cubes that leave few enough."""
    side_m = 1.0
    while True:
        cube = (places // side_m).astype(np.int64) @ (1 << np.array([40, 20, 0]))
        places = places[np.sort(np.unique(cube, return_index=True)[1])]
        if len(places) <= _MOST_NODES:
            return places
        side_m *= 1.3


def _pairs(nodes: Floats) -> tuple[Ints, Ints]:
    """The legs worth trying, each once."""
    count = len(nodes)
    hub_count = min(max(count // 4, _HUBS[0]), _HUBS[1], count)
    a, b = np.triu_indices(hub_count, 1)
    if count == hub_count:
        return a, b
    hubs = np.linspace(0, count - 1, hub_count).astype(np.int64)
    own, near = np.arange(count)[:, None], KDTree(nodes).query(nodes, _NEIGHBOURS + 1)[1][:, 1:]
    close = np.minimum(own, near) * count + np.maximum(own, near)
    codes = np.sort(np.append(hubs[a] * count + hubs[b], close))
    return np.divmod(codes[np.diff(codes, prepend=-1) > 0], count)
