"""The built-up area of a city, on square tiles of several cells."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from uav_gym.compiled.arrays import Bools
from uav_gym.compiled.jit import kernel
from uav_gym.geometry.city import City

BUILT_UP_M = 30.0  # Ground this near a building is built up.
_WINDOW_TILE_M = 10.0
_WINDOW_SHARE = 0.75  # of the built-up area of the fullest window


def cells_per_tile(tile_m: float, cell_m: float) -> int:
    return max(1, round(tile_m / cell_m))


@kernel
def tile_sums(mask: Bools, side: int) -> NDArray[np.int32]:
    """(rows, columns, 3): each tile's true cells, and the sums of their x and y within it."""
    rows, columns = mask.shape
    sums = np.zeros((-(-rows // side), -(-columns // side), 3), np.int32)
    count, moment = np.empty(columns, np.int32), np.empty(columns, np.int32)
    for ty in range(len(sums)):
        for ix in range(columns):
            count[ix] = moment[ix] = 0
        for dy in range(min(side, rows - ty * side)):
            row = mask[ty * side + dy]
            for ix in range(columns):
                count[ix] += row[ix]
                moment[ix] += row[ix] * dy
        for tx in range(sums.shape[1]):
            for dx in range(min(side, columns - tx * side)):
                sums[ty, tx, 0] += count[tx * side + dx]
                sums[ty, tx, 1] += count[tx * side + dx] * dx
                sums[ty, tx, 2] += moment[tx * side + dx]
    return sums


def tiles_near(tiles: Bools, reach_m: float, tile_m: float) -> Bools:
    """The tiles whose centres are within `reach_m` of a true one's, or next to it."""
    reach = max(reach_m / tile_m, 1)
    offsets = np.arange(-math.floor(reach), math.floor(reach) + 1)
    return ndimage.binary_dilation(tiles, np.hypot(offsets, offsets[:, None]) <= reach)


def built_up_tiles(city: City, side: int) -> Bools:
    """The tiles within about `BUILT_UP_M` of a building, or all of them if there is none."""
    built = tile_sums(city.heights > 0, side)[..., 0] > 0
    tile_m = side * city.cell_m
    # Tiles that a building only touches make it seem larger, so the reach is a little less.
    return tiles_near(built, BUILT_UP_M - tile_m / 4, tile_m) if built.any() else ~built


def built_up_corner(
    whole: City, shape: tuple[int, int], rng: np.random.Generator
) -> NDArray[np.int64]:
    """The (ix, iy) of a window of (rows, columns), uniform among those that are well built up."""
    side = cells_per_tile(_WINDOW_TILE_M, whole.cell_m)
    tiles = _full_windows(whole, shape, side)
    spare = np.subtract(whole.heights.shape, shape)
    while True:
        corner = tiles[rng.integers(len(tiles))] * side + rng.integers(np.minimum(side, spare + 1))
        if (corner <= spare).all():
            return corner[::-1]


@lru_cache(maxsize=8)
def _full_windows(whole: City, shape: tuple[int, int], side: int) -> NDArray[np.int64]:
    """(n, 2) rows and columns of the tiles in which such a window has its corner."""
    below = np.pad(built_up_tiles(whole, side).cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    rows, columns = (max(1, cells // side) for cells in shape)
    in_rows = below[rows:] - below[:-rows]
    last_row, last_column = np.subtract(whole.heights.shape, shape) // side
    area = (in_rows[:, columns:] - in_rows[:, :-columns])[: last_row + 1, : last_column + 1]
    return np.argwhere(area >= _WINDOW_SHARE * area.max())
