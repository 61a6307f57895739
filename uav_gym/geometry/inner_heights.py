"""A quick proof that a ray is blocked, for maps of many thin boxes.

Oblique walls and pitched roofs make boxes one cell wide, and a ray through a building meets dozens.
But one point of the ray that lies inside the building is proof enough, and a few looks at the
height grid mostly find one. A ray for which they find none still goes to the boxes, so line of
sight stays exact.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.jit import inline, single
from uav_gym.compiled.simd import Lanes, largest, look_up, select
from uav_gym.geometry.ray_casting import CROWDED_BEAM

_LEVELS = 6
# A large map's cells are joined, so that the looks stay in the cache. A house still fills some.
_CACHED_CELLS, _WIDEST_CELL_M = 250_000, 3.0
_UNIT_M = 0.5
_SLACK_M = 0.01  # Covers the rounding of float32.
_FEW_BOXES = 128
_THIN_CELLS = 2.5
_CROWDED_THIN = 40
_MANY_BOXES = 1500  # Among more, so few beams are uncrowded that it does not pay to search one.
# The looks are this far apart near the ray's lower end, in metres or in cells if that is more.
_STRIDE_M, _STRIDE_CELLS = 6.0, 3.3
_STRIDE_SHARE = 0.15  # Further up, they are this share of the way so far apart.


class InnerHeights(NamedTuple):
    """Heights that the solid reaches all over a square of cells."""

    # (levels, rows + 2, columns + 2) in _UNIT_M, rounded down, within a border of open ground.
    # [n, iy, ix] is the least of the n + 1 by n + 1 cells from there to the north-east.
    least: NDArray[np.uint8]
    cells_per_m: float
    roofs_m: float  # Few boxes are taller, so the looks end at this height.
    crowded: int  # From this many boxes in a beam, its rays are quicker to settle apart.


NO_INNER_HEIGHTS = InnerHeights(np.zeros((0, 1, 1), np.uint8), 1.0, 0.0, CROWDED_BEAM)


def inner_heights(
    heights: NDArray[np.float32], cell_m: float, boxes: NDArray[np.float32]
) -> InnerHeights:
    """Those of a height grid, or none if its (n, 5) boxes are few or thick, and so quick to try."""
    if len(boxes) <= _FEW_BOXES:
        return NO_INNER_HEIGHTS
    west, south, east, north, top = boxes.T
    if np.mean(np.minimum(east - west, north - south) < _THIN_CELLS * cell_m) < 0.5:
        return NO_INNER_HEIGHTS
    wanted = math.ceil(math.sqrt(heights.size / _CACHED_CELLS))
    side = max(min(wanted, int(_WIDEST_CELL_M / cell_m)), 1)
    heights, cell_m = _joined(heights, side), side * cell_m
    least = np.zeros((_LEVELS, *np.add(heights.shape, 2)), np.uint8)
    least[0, 1:-1, 1:-1] = np.minimum(heights, 255 * _UNIT_M) / _UNIT_M
    for level in range(1, _LEVELS):
        rows = np.minimum(least[level - 1, :-1], least[level - 1, 1:])
        np.minimum(rows[:, :-1], rows[:, 1:], out=least[level, :-1, :-1])
    tall = len(top) * 9 // 10
    crowded = _CROWDED_THIN if len(boxes) <= _MANY_BOXES else 0
    return InnerHeights(least, 1 / cell_m, float(np.partition(top, tall)[tall]), crowded)


def _joined(heights: NDArray[np.float32], side: int) -> NDArray[np.float32]:
    """The least of each `side` by `side` cells. Those left over at the edges are dropped."""
    rows, columns = np.array(heights.shape) // side * side
    bands = np.minimum.reduce([heights[i:rows:side] for i in range(side)])
    return np.minimum.reduce([bands[:, i:columns:side] for i in range(side)])


@inline
def surely_blocked(
    inner: InnerHeights,
    start: tuple[Lanes, Lanes, Lanes],
    along: tuple[Lanes, Lanes, Lanes],
    radius_m: float,
    wanted: int,
) -> int:
    """The mask of some of the `wanted` among 16 rising segments, which are certainly blocked.

    So is every segment to the same upper end from a level circle of this radius about the start.
    """
    if not (len(inner.least) and wanted):
        return 0
    (x, y, z), (dx, dy, dz), per_m = start, along, inner.cells_per_m
    reach = min(max((inner.roofs_m - z) / dz, 0), 1)  # the share of each segment that is looked at
    dx, dy, dz = dx * reach, dy * reach, dz * reach
    stride_m = max(_STRIDE_M, _STRIDE_CELLS / per_m)
    stride = stride_m / math.sqrt(largest(select(wanted, dx * dx + dy * dy, 0)))
    x, y, z = x * per_m + 1, y * per_m + 1, (z + _SLACK_M) * (1 / _UNIT_M)
    dx, dy, dz = dx * per_m, dy * per_m, dz * (1 / _UNIT_M)
    width = 2 * (radius_m + _SLACK_M) * per_m if radius_m else 0.0
    taper = -largest(0 - reach)
    left, t = wanted, min(stride, 0.5)
    while left and t < 1:
        level = math.ceil(width * (1 - t * taper))
        if level < _LEVELS:
            half = single(level / 2)
            solid = look_up(inner.least, level, x + t * dx - half, y + t * dy - half)
            left &= ~(max(z + t * dz, 1) <= solid)
        t += max(stride, _STRIDE_SHARE * t)
    return wanted & ~left
