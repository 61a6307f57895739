"""Line of sight for rays that share no beam: each is settled by the first proof that is found."""

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.compiled.jit import inline, kernel, single, unsigned
from uav_gym.compiled.simd import ALL, WIDTH, first_lane, load
from uav_gym.geometry.inner_heights import InnerHeights, surely_blocked
from uav_gym.geometry.ray_casting import EAST, NORTH, SOUTH, TINY, TOP, WEST, Found, Skyline

Triple = tuple[float, float, float]


@inline
def meets_any(sky: Skyline, low: Triple, high: Triple, queue: Found) -> bool:
    """Whether a rising segment meets a box: `boxes_in_beam` for a beam of no width, but quicker."""
    x, y, z = single(low[0]), single(low[1]), single(low[2])
    per_dx, per_dy = single(1) / (single(high[0]) - x), single(1) / (single(high[1]) - y)
    per_dz = single(1) / (single(high[2]) - z + TINY)
    near_x, far_x = (WEST, EAST) if per_dx > 0 else (EAST, WEST)
    near_y, far_y = (SOUTH, NORTH) if per_dy > 0 else (NORTH, SOUTH)
    sides, done, size = sky.bounds, 0, 1
    queue[0] = len(sides) - 1
    while done < size:  # Level by level, so that the processor can work on several nodes at once.
        node, met = np.uint32(queue[unsigned(done)]), 0
        done += 1
        for first in range(0, sides.shape[2], WIDTH):
            # A ray within a wall's plane gives 0 * inf. As their first argument, min and max
            # pass over that NaN.
            enter = max((load(sides, (node, near_x, first)) - x) * per_dx, 0)
            enter = max((load(sides, (node, near_y, first)) - y) * per_dy, enter)
            leave = min((load(sides, (node, TOP, first)) - z) * per_dz, 1)
            leave = min((load(sides, (node, far_x, first)) - x) * per_dx, leave)
            leave = min((load(sides, (node, far_y, first)) - y) * per_dy, leave)
            met |= (enter <= leave) << first
        if (met != 0) & (node < sky.leaves):
            return True
        while met:
            queue[unsigned(size)] = sky.children[node, unsigned(first_lane(met))]
            size += 1
            met &= met - 1
    return False


@inline
def _put_segment(a: Floats, b: Floats, i: int, ends: NDArray[np.float32], lane: int) -> None:
    """Fill a lane of (6, 16) `ends`, the lower end first. The last point stands for any beyond."""
    of_a, of_b = unsigned(min(i, len(a) - 1)), unsigned(min(i, len(b) - 1))
    falls = a[of_a, 2] > b[of_b, 2]
    for axis in range(3):
        ends[unsigned(axis + 3 * falls), lane] = a[of_a, axis]
        ends[unsigned(axis + 3 - 3 * falls), lane] = b[of_b, axis]


@kernel
def clear_rays(
    sky: Skyline, inner: InnerHeights, a: Floats, b: Floats, queue: Found, clear: Bools
) -> None:
    """Fill (n,) `clear` for the segments between (n, 3) points. One side may be a single point."""
    ends = np.empty((6, WIDTH), np.float32)
    for first in range(0, len(clear), WIDTH):
        for lane in range(WIDTH):
            _put_segment(a, b, first + lane, ends, lane)
        x, y, z = load(ends, (0, 0)), load(ends, (1, 0)), load(ends, (2, 0))
        along = load(ends, (3, 0)) - x, load(ends, (4, 0)) - y, load(ends, (5, 0)) - z
        blocked = surely_blocked(inner, (x, y, z), along, 0.0, ALL)
        left = ALL & ~blocked
        while left:
            lane = first_lane(left)
            low = ends[0, lane], ends[1, lane], ends[2, lane]
            high = ends[3, lane], ends[4, lane], ends[5, lane]
            blocked |= meets_any(sky, low, high, queue) << lane
            left &= left - 1
        for lane in range(min(WIDTH, len(clear) - first)):
            clear[first + lane] = not blocked >> lane & 1
