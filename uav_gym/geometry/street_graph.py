"""Where people can walk, as a graph.

The map is cut into square tiles. Each tile with walkable ground has one node, in the middle of that
ground, linked to those of the eight tiles around it that a straight walk reaches.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from uav_gym.compiled.arrays import Bools, Floats, Ints
from uav_gym.compiled.jit import inline, kernel, unsigned
from uav_gym.errors import InputError
from uav_gym.geometry.built_up import built_up_tiles, cells_per_tile, tile_sums, tiles_near
from uav_gym.geometry.city import WALL_GAP_M, City, Spot

# Large tiles make routes quick to find, but miss the alleys and footpaths of a real map. The
# smaller ones are tried if the graph falls apart.
_GENERATED_TILES_M = (14.0, 7.0, 3.0)
_MAP_TILES_M = (7.0, 3.0)
_WALKWAY_TILES_M = (4.0, 2.0)
_WELL_JOINED = 0.95  # of all destinations, in the largest part
_WORTH_SMALLER_TILES = 0.03  # a gain in that share
_MAX_TILES = 2_000_000
_SMALLEST_PART = 0.05  # of all destinations
_WALKWAY_REACH_M = 50.0
_WALKWAY_COVER = 0.6  # of the built-up area, within that reach of the walkways in use
_OUTSKIRTS_COST = 3.0  # of a metre outside the built-up area, in metres

# Nodes are stored in 32 bits, and passed in 64: each further type would compile a kernel again.
wide = cast(Callable[[Any], int], np.int64)


class Area(NamedTuple):
    """The cells that may be walked on."""

    cells: Bools  # (rows, columns)
    cell_m: float


class StreetGraph(NamedTuple):
    """Never written to, so threads share it. A part is a set of nodes that routes join."""

    area: Area
    tile_m: float
    node_at: NDArray[np.int32]  # (rows, columns) of tiles; -1 for none
    xy: Floats  # (n, 2) m
    room_m: Floats  # (n,) half the side of a walkable square about the node
    links: NDArray[np.int32]  # (n, 8) nodes, then -1
    cost_m: NDArray[np.float32]  # (n, 8) of each link
    part: NDArray[np.int32]  # (n,) from 0, the largest first; -1 in one too small to use
    places: Ints  # the nodes whose tiles hold destinations, part by part
    cells_before: Ints  # (places + 1,) the walkable cells in the places before each
    first_place: Ints  # (parts + 1,)
    landmark_m: NDArray[np.float32]  # (n, 8 or 0) the cost from each of a few far nodes


_GRAPHS: WeakKeyDictionary[City, StreetGraph] = WeakKeyDictionary()


def street_graph(city: City) -> StreetGraph:
    """The graph of the city's walkways, or of its open ground if those serve too little of it."""
    graph = _GRAPHS.get(city)
    if graph is None:  # Threads that meet here build equal graphs.
        graph = _walkway_graph(city) or _ground_graph(city)
        if city.source is not None or city.walkways is not None:
            graph = graph._replace(landmark_m=_landmark_costs(graph))
        _GRAPHS[city] = graph
    return graph


def dry_ground(city: City) -> Bools:
    """The cells of `city.streets` that are land or bridge, as a fresh array."""
    if city.water is None:
        return city.streets.copy()
    return city.streets & (~city.water if city.walkways is None else ~city.water | city.walkways)


def _ground_graph(city: City) -> StreetGraph:
    cells = dry_ground(city)
    if not cells.any():
        raise InputError(
            "The city has no dry street for users to walk in: its open ground is all water. "
            "Choose a larger city.size_m or another city.window."
        )
    return _best_graph(city, cells, _GENERATED_TILES_M if city.source is None else _MAP_TILES_M)


def _walkway_graph(city: City) -> StreetGraph | None:
    if city.walkways is None or not (cells := city.walkways & city.streets).any():
        return None
    graph = _best_graph(city, cells, _WALKWAY_TILES_M)
    in_use = (graph.node_at >= 0) & (graph.part[graph.node_at] >= 0)
    served = tiles_near(in_use, _WALKWAY_REACH_M, graph.tile_m)
    built_up = built_up_tiles(city, cells_per_tile(graph.tile_m, city.cell_m))
    return graph if served[built_up].mean() >= _WALKWAY_COVER else None


def _best_graph(city: City, cells: Bools, tiles_m: tuple[float, ...]) -> StreetGraph:
    first, *smaller = dict.fromkeys(cells_per_tile(tile_m, city.cell_m) for tile_m in tiles_m)
    best, joined = _graph_on(city, cells, first)
    for side in smaller:
        if joined >= _WELL_JOINED or cells.size > _MAX_TILES * side**2:
            break
        graph, share = _graph_on(city, cells, side)
        if share > joined + _WORTH_SMALLER_TILES:
            best, joined = graph, share
    return best


def _graph_on(city: City, cells: Bools, side: int) -> tuple[StreetGraph, float]:
    """With tiles of `side` cells. Also the share of the destinations in its largest part."""
    area, sums = Area(cells, city.cell_m), tile_sums(cells, side)
    has_node = sums[..., 0] > 0
    counts = sums[..., 0][has_node]
    node_at = np.full(has_node.shape, -1, np.int32)
    node_at[has_node] = np.arange(len(counts))
    built_up = built_up_tiles(city, side)[has_node]
    if not built_up.any():
        built_up[:] = True

    xy, room_m = np.empty((len(counts), 2)), np.empty(len(counts))
    _place_nodes(area, side, sums, node_at, xy, room_m)
    links, cost_m = np.full((len(xy), 8), -1, np.int32), np.zeros((len(xy), 8), np.float32)
    cost_per_m = np.where(built_up, 1.0, _OUTSKIRTS_COST)
    _link_nodes(area, sums[..., 0] == side**2, node_at, xy, cost_per_m, links, cost_m)

    label = np.full(len(xy), -1, np.int32)
    _label_parts(links, label)
    share = np.bincount(label, counts * built_up) / counts[built_up].sum()
    kept = np.argsort(-share, kind="stable")[: max(1, (share >= _SMALLEST_PART).sum())]
    number = np.full(len(share), -1, np.int32)
    number[kept] = np.arange(len(kept))
    part = number[label]
    by_part = [np.flatnonzero(built_up & (part == index)) for index in range(len(kept))]
    places = np.concatenate(by_part)
    graph = StreetGraph(
        area=area,
        tile_m=side * city.cell_m,
        node_at=node_at,
        xy=xy,
        room_m=room_m,
        links=links,
        cost_m=cost_m,
        part=part,
        places=places,
        cells_before=np.append(0, counts[places].cumsum(dtype=np.int64)),
        first_place=np.cumsum([0, *map(len, by_part)]),
        landmark_m=np.zeros((len(xy), 0), np.float32),
    )
    return graph, share.max()


def _landmark_costs(graph: StreetGraph) -> NDArray[np.float32]:
    """From each part's outermost place in eight directions, after Goldberg and Harrelson (2005).

    They bound the cost between two nodes far better than a straight line does, which repays their
    set-up on the fine graph of a real map.
    """
    linked = graph.links >= 0
    starts = np.append(0, linked.sum(axis=1).cumsum()).astype(np.int32)
    costs = graph.cost_m[linked].astype(float), graph.links[linked], starts
    matrix = csr_array(costs, (len(linked), len(linked)))
    parts = np.split(graph.places, graph.first_place[1:-1])
    landmark_m = np.empty((len(linked), 8), np.float32)
    for index, direction in enumerate(
        [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)]
    ):
        outermost = [places[(graph.xy[places] @ direction).argmax()] for places in parts]
        landmark_m[:, index] = dijkstra(matrix, indices=outermost, min_only=True)
    return landmark_m


@inline
def distance(a: Spot, b: Spot) -> float:
    return math.sqrt((a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]))


@inline
def spot_of(xy: Floats, row: int) -> Spot:
    return xy[unsigned(row), 0], xy[unsigned(row), 1]


@inline
def can_walk(area: Area, a: Spot, b: Spot) -> bool:
    """Whether every cell within `WALL_GAP_M` of the line is walkable. Both ends are on the map."""
    rows, columns = area.cells.shape
    per_m = 1 / area.cell_m
    gap = WALL_GAP_M * per_m
    if a[1] > b[1]:
        a, b = b, a
    x0, y0, x1, y1 = a[0] * per_m, a[1] * per_m, b[0] * per_m, b[1] * per_m
    level = y1 - y0 < 1e-9
    slope = 0.0 if level else (x1 - x0) / (y1 - y0)
    for iy in range(int(y0 - gap), min(int(y1 + gap) + 1, rows)):
        enters = x0 + slope * (max(iy - gap, y0) - y0)
        leaves = x1 - slope * (y1 - min(iy + 1 + gap, y1))
        west, east = min(enters, leaves) - gap, max(enters, leaves) + gap
        for ix in range(int(west), min(int(east) + 1, columns)):
            if not area.cells[unsigned(iy), unsigned(ix)]:
                return False
    return True


@inline
def _nearest_cell(cells: Bools, west: int, south: int, side: int, to: Spot) -> tuple[int, int]:
    """The walkable cell of a tile that is nearest to a point, all counted in cells."""
    best, least = (round(to[0]), round(to[1])), math.inf
    if not cells[best[1], best[0]]:
        for iy in range(south, min(south + side, cells.shape[0])):
            for ix in range(west, min(west + side, cells.shape[1])):
                if cells[iy, ix] and distance((ix, iy), to) < least:
                    best, least = (ix, iy), distance((ix, iy), to)
    return best


@inline
def _free_rings(cells: Bools, ix: int, iy: int, most: int) -> int:
    """How many square rings of cells about this one are walkable."""
    most = min(most, ix, iy, cells.shape[1] - 1 - ix, cells.shape[0] - 1 - iy)
    for ring in range(1, most + 1):
        for along in range(-ring, ring + 1):
            x, y = unsigned(ix + along), unsigned(iy + along)
            rows_free = cells[unsigned(iy - ring), x] & cells[unsigned(iy + ring), x]
            if not rows_free & cells[y, unsigned(ix - ring)] & cells[y, unsigned(ix + ring)]:
                return ring - 1
    return most


@kernel
def _place_nodes(
    area: Area,
    side: int,
    sums: NDArray[np.int32],
    node_at: NDArray[np.int32],
    xy: Floats,
    room_m: Floats,
) -> None:
    for ty in range(node_at.shape[0]):
        for tx in range(node_at.shape[1]):
            node, count = node_at[ty, tx], sums[ty, tx, 0]
            if node < 0:
                continue
            west, south, rings = tx * side, ty * side, (side - 1) // 2
            middle = west + sums[ty, tx, 1] / count, south + sums[ty, tx, 2] / count
            ix, iy = _nearest_cell(area.cells, west, south, side, middle)
            if count < side * side:
                rings = _free_rings(area.cells, ix, iy, rings)
            xy[node, 0], xy[node, 1] = (ix + 0.5) * area.cell_m, (iy + 0.5) * area.cell_m
            room_m[node] = max((rings + 0.5) * area.cell_m - 2 * WALL_GAP_M, 0.0)


@kernel
def _link_nodes(
    area: Area,
    all_walkable: Bools,
    node_at: NDArray[np.int32],
    xy: Floats,
    cost_per_m: Floats,
    links: NDArray[np.int32],
    cost_m: NDArray[np.float32],
) -> None:
    rows, columns = node_at.shape
    used = np.zeros(len(xy), np.int32)
    for ty in range(rows):
        for tx in range(columns):
            for x, y in ((tx + 1, ty), (tx - 1, ty + 1), (tx, ty + 1), (tx + 1, ty + 1)):
                if not (0 <= x < columns and y < rows) or min(node_at[ty, tx], node_at[y, x]) < 0:
                    continue
                a, b = node_at[ty, tx], node_at[y, x]
                in_the_open = all_walkable[ty, tx] & all_walkable[y, x]
                in_the_open &= all_walkable[ty, x] & all_walkable[y, tx]
                if in_the_open or can_walk(area, spot_of(xy, a), spot_of(xy, b)):
                    length_m = distance(spot_of(xy, a), spot_of(xy, b))
                    for start, end in ((a, b), (b, a)):
                        links[start, used[start]] = end
                        cost_m[start, used[start]] = length_m * (cost_per_m[a] + cost_per_m[b]) / 2
                        used[start] += 1


@kernel
def _label_parts(links: NDArray[np.int32], label: NDArray[np.int32]) -> None:
    """A flood fill. SciPy's `connected_components` would first need a sparse matrix built."""
    stack, parts = np.empty(len(links), np.int32), 0
    for first in range(len(links)):
        if label[first] >= 0:
            continue
        label[first], stack[0], size = parts, first, 1
        while size:
            size -= 1
            node = stack[size]
            for link in range(8):
                other = links[node, link]
                if other >= 0 and label[other] < 0:
                    label[other], stack[size] = parts, other
                    size += 1
        parts += 1
