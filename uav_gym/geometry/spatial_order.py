"""An order of the users in which neighbours come together, so that 16 can share one beam."""

import math

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.jit import kernel
from uav_gym.compiled.simd import WIDTH

_BINS = 32  # along each strip


@kernel
def order_by_place(xy: NDArray[np.float64], size_m: tuple[float, float]) -> NDArray[np.int64]:
    """A counting sort of (n, 2) points along a path that snakes north and south over the map."""
    strips = max(1, int(0.5 + math.sqrt(len(xy) / WIDTH * size_m[0] / size_m[1])))
    per_x, per_y = strips / size_m[0], _BINS / size_m[1]
    bins, order = np.empty(len(xy), np.int64), np.empty(len(xy), np.int64)
    starts = np.empty(strips * _BINS + 1, np.int64)
    for b in range(len(starts)):
        starts[b] = 0
    for k in range(len(xy)):
        strip = min(max(int(xy[k, 0] * per_x), 0), strips - 1)
        along = min(max(int(xy[k, 1] * per_y), 0), _BINS - 1)
        bins[k] = strip * _BINS + (along ^ (strip & 1) * (_BINS - 1))
        starts[bins[k] + 1] += 1
    for b in range(1, len(starts)):
        starts[b] += starts[b - 1]
    for k in range(len(xy)):
        order[starts[bins[k]]] = k
        starts[bins[k]] += 1
    return order
