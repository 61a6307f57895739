"""Viewpoints: the places on a map from which a low UAV sees far, such as crossings and squares.

They are the street points farthest from any wall, thinned to a least spacing. The map alone
decides them.
"""

import math

import numpy as np

from uav_gym.compiled.arrays import Floats, Ints, Singles
from uav_gym.compiled.jit import inline, kernel
from uav_gym.compiled.simd import WIDTH, Lanes, first_lane, largest, load, splat
from uav_gym.geometry.city import Ground, in_street
from uav_gym.geometry.ray_casting import box_at, boxes_in_beam, square
from uav_gym.models.flight.energy import Airframe

_BLOCKS = 4  # to a spacing. Each block is tried at 4 x 4 points, and offers the best.
_LATTICE = ((np.indices((4, 4))[::-1].reshape(2, WIDTH) + 0.5) / 4).astype(np.float32)
_LEAST_TO_WALL = 0.05  # of a spacing
_MARGIN_M = 1.0  # on top of the clearance


def viewpoint_spacing(size_m: tuple[float, float], uavs: int) -> float:
    """A quarter of the side of one UAV's share of the map."""
    return math.sqrt(size_m[0] * size_m[1] / uavs) / 4


def find_viewpoints(ground: Ground, airframe: Airframe, spacing_m: float) -> Floats:
    """(n, 3) viewpoints, the most open first, each as low as a UAV may fly there."""
    columns, rows = (math.ceil(side * _BLOCKS / spacing_m) for side in ground.size_m)
    spots, to_wall_m = np.empty((rows * columns, 3)), np.empty((rows, columns), np.float32)
    _best_of_blocks(ground, spacing_m, _LATTICE, spots, to_wall_m)
    order = np.argsort(-to_wall_m, axis=None, kind="stable")
    return spots[order[: _thin(ground, airframe, spacing_m, spots, to_wall_m, order)]]


@inline
def _to_wall(ground: Ground, x: Lanes, y: Lanes, count: int, most_m: float) -> Lanes:
    """The squared distance to the map's edge or the nearest found box, up to `most_m`."""
    edge = min(min(x, ground.size_m[0] - x), min(y, ground.size_m[1] - y))
    to_wall = min(max(edge, 0), most_m)
    to_wall *= to_wall
    for i in range(count):
        box = box_at(ground.sky, ground.found[i])
        dx = max(max(box.west - x, x - box.east), 0)
        dy = max(max(box.south - y, y - box.north), 0)
        to_wall = min(to_wall, dx * dx + dy * dy)
    return to_wall


@kernel
def _best_of_blocks(
    ground: Ground, spacing_m: float, lattice: Singles, spots: Floats, to_wall_m: Singles
) -> None:
    side_m, most_m = spacing_m / _BLOCKS, 0.6 * spacing_m
    for row in range(to_wall_m.shape[0]):
        for column in range(to_wall_m.shape[1]):
            around = square((column + 0.5) * side_m, (row + 0.5) * side_m, 0.0, side_m / 2 + most_m)
            count = boxes_in_beam(ground.sky, around, around, ground.found, len(ground.found))
            x, y = (column + load(lattice, (0, 0))) * side_m, (row + load(lattice, (1, 0))) * side_m
            to_wall = _to_wall(ground, x, y, count, most_m)
            lane = first_lane(splat(largest(to_wall)) <= to_wall)
            spot = (column + lattice[0, lane]) * side_m, (row + lattice[1, lane]) * side_m
            block = row * to_wall_m.shape[1] + column
            spots[block, 0], spots[block, 1] = spot
            to_wall_m[row, column] = math.sqrt(largest(to_wall)) * in_street(ground, spot)


@kernel
def _thin(
    ground: Ground,
    airframe: Airframe,
    spacing_m: float,
    spots: Floats,
    to_wall_m: Singles,
    order: Ints,
) -> int:
    """Move the blocks with no better one nearby to the front of `order`. Returns their number."""
    rows, columns = to_wall_m.shape
    kept = 0
    for block in order:
        row, column = block // columns, block % columns
        if to_wall_m[row, column] < _LEAST_TO_WALL * spacing_m:
            continue
        x, y = spots[block, 0], spots[block, 1]
        for near_row in range(max(row - _BLOCKS, 0), min(row + _BLOCKS + 1, rows)):
            for near in range(max(column - _BLOCKS, 0), min(column + _BLOCKS + 1, columns)):
                other = near_row * columns + near
                dx, dy = spots[other, 0] - x, spots[other, 1] - y
                to_wall_m[near_row, near] *= dx * dx + dy * dy >= spacing_m * spacing_m
        clear_m, z = airframe.clearance_m + _MARGIN_M, airframe.floor_m
        around = square(x, y, 0.0, clear_m)
        for i in range(boxes_in_beam(ground.sky, around, around, ground.found, len(ground.found))):
            z = max(z, box_at(ground.sky, ground.found[i]).top + clear_m)
        spots[block, 2], order[kept] = z, block
        kept += z <= airframe.ceiling_m
    return kept
