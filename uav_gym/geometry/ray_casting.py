"""Line of sight (9), exactly: the buildings as boxes in a tree, and rays against them.

A ray is blocked when it meets a box. Nothing is sampled along the ray. The work has two stages:
`boxes_in_beam` finds the few boxes that a bundle of nearby rays could meet, 16 boxes at a time,
and `meets` tries one of those boxes against 16 rays at a time.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.jit import inline, kernel, single, unsigned
from uav_gym.compiled.simd import ALL, WIDTH, Lanes, first_lane, load, splat

Found = NDArray[np.int32]  # Working space for `boxes_in_beam`, from `new_found`.
WEST, SOUTH, EAST, NORTH, TOP = range(5)
TINY = single(1e-20)  # Stands in for a zero component of a direction, so no 0 * inf arises.
FAN = 4 * WIDTH  # The most boxes of a node: as many as a mask has bits.
_MANY_BOXES = 512  # Among more, a deeper tree of nodes with 16 boxes is quicker to search.
CROWDED_BEAM = 256  # A beam with this many boxes is slower to share than to search ray by ray.
_STACK = 5 * FAN  # Enough for a tree over 64^5 or 16^20 boxes.


class Skyline(NamedTuple):
    """A tree in which each node holds 16 or 64 boxes. The leaves come first and the root last."""

    bounds: NDArray[np.float32]  # (nodes, 5, fan) WEST to TOP, m; TOP is -inf in an unused place
    children: NDArray[np.int32]  # (nodes, fan) the node that each box of an inner node encloses
    leaves: int


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float
    top: float


class Rays(NamedTuple):
    """16 rising segments: their lower ends, and the inverse of the vectors to their upper ends."""

    x: Lanes
    y: Lanes
    z: Lanes
    per_dx: Lanes
    per_dy: Lanes
    per_dz: Lanes


def build_skyline(boxes: NDArray[np.float32]) -> Skyline:
    """Pack (n, 5) boxes level by level, neighbours together (sort-tile-recursive)."""
    bounds: list[NDArray[np.float32]] = []
    children: list[NDArray[np.int32]] = []
    first_child, fan = 0, WIDTH if len(boxes) > _MANY_BOXES else FAN
    while True:
        nodes = max(1, -(-len(boxes) // fan))
        strip = fan * -(-nodes // math.ceil(math.sqrt(nodes)))
        order = np.argsort(boxes[:, WEST] + boxes[:, EAST], kind="stable")
        northing = (boxes[:, SOUTH] + boxes[:, NORTH])[order]
        order = order[np.lexsort((northing, np.arange(len(boxes)) // strip))]
        padded = np.zeros((nodes * fan, 5), np.float32)
        padded[: len(boxes)] = boxes[order]
        padded[len(boxes) :] = padded[max(len(boxes) - 1, 0)]
        padded[len(boxes) :, TOP] = -np.inf
        level = padded.reshape(nodes, fan, 5)
        below = np.zeros(nodes * fan, np.int32)
        below[: len(boxes)] = first_child + order
        first_child = sum(map(len, bounds))
        bounds.append(level.transpose(0, 2, 1))
        children.append(below.reshape(nodes, fan))
        if nodes == 1:
            return Skyline(
                _aligned(np.concatenate(bounds)), np.concatenate(children), len(bounds[0])
            )
        boxes = np.hstack([level[..., :EAST].min(axis=1), level[..., EAST:].max(axis=1)])


def _aligned(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """A copy in which each 16 values fill one cache line."""
    room = np.empty(values.size + WIDTH, np.float32)
    copy = room[-room.ctypes.data // room.itemsize % WIDTH :][: values.size].reshape(values.shape)
    copy[:] = values
    return copy


def new_found(sky: Skyline) -> Found:
    return np.empty(sky.leaves * sky.bounds.shape[2] + _STACK, np.int32)


@inline
def square(x: float, y: float, z: float, half_side: float) -> Box:
    """A level square about a point, as one end of a beam."""
    return Box(
        single(x - half_side),
        single(y - half_side),
        single(x + half_side),
        single(y + half_side),
        single(z),
    )


@inline
def _narrow(enter: Lanes, leave: Lanes, gap: Lanes, per_speed: float) -> tuple[Lanes, Lanes]:
    """Cut the span of t down to where t * speed >= gap.

    The speed's sign says which end moves. Infinity spares the other, at half the cost of `select`.
    """
    t, never, now = gap * per_speed, single(math.inf), single(0)
    spare_enter, spare_leave = (now, never) if per_speed > 0 else (never, now)
    return max(t - spare_enter, enter), min(t + spare_leave, leave)


@inline
def boxes_in_beam(sky: Skyline, low: Box, high: Box, found: Found, enough: int) -> int:
    """Put into `found` the boxes met by a segment from rectangle `low` up to rectangle `high`.

    Returns their number, and may stop once it has `enough`.
    """
    one = single(1)
    eastward = one / (high.east - low.east + TINY)
    westward = one / (low.west - high.west + TINY)
    northward = one / (high.north - low.north + TINY)
    southward = one / (low.south - high.south + TINY)
    upward = one / (high.top - low.top + TINY)
    sides, count = sky.bounds, 0
    stack = len(found) - 1  # The nodes still to visit, growing down from the end of `found`.
    found[stack] = len(sky.bounds) - 1
    while stack < len(found) and count < enough:
        node = np.uint32(found[unsigned(stack)])
        stack += 1
        met = 0
        for first in range(0, sides.shape[2], WIDTH):
            if sides[node, TOP, first] == -np.inf:
                break
            west, east = load(sides, (node, WEST, first)), load(sides, (node, EAST, first))
            south, north = load(sides, (node, SOUTH, first)), load(sides, (node, NORTH, first))
            enter, leave = splat(0), min((load(sides, (node, TOP, first)) - low.top) * upward, 1)
            enter, leave = _narrow(enter, leave, west - low.east, eastward)
            enter, leave = _narrow(enter, leave, low.west - east, westward)
            enter, leave = _narrow(enter, leave, south - low.north, northward)
            enter, leave = _narrow(enter, leave, low.south - north, southward)
            met |= (enter <= leave) << first
        if node < sky.leaves:
            while met:
                found[unsigned(count)] = node * FAN + first_lane(met)
                count += 1
                met &= met - 1
        else:
            while met:
                stack -= 1
                found[unsigned(stack)] = sky.children[node, unsigned(first_lane(met))]
                met &= met - 1
    return count


@inline
def box_at(sky: Skyline, index: int) -> Box:
    node, lane = np.uint32(index) // np.uint32(FAN), np.uint32(index) % np.uint32(FAN)
    sides = sky.bounds
    return Box(
        sides[node, WEST, lane],
        sides[node, SOUTH, lane],
        sides[node, EAST, lane],
        sides[node, NORTH, lane],
        sides[node, TOP, lane],
    )


@inline
def aim(x: Lanes, y: Lanes, z: Lanes, dx: Lanes, dy: Lanes, dz: Lanes) -> Rays:
    """The rays from (x, y, z) along (dx, dy, dz), with dz > 0."""
    return Rays(x, y, z, 1 / (dx + TINY), 1 / (dy + TINY), 1 / dz)


@inline
def _span(rays: Rays, box: Box, margin_x: Lanes, margin_y: Lanes) -> tuple[Lanes, Lanes]:
    """The shares of the way at which each ray enters and leaves the widened box."""
    # Written with minus throughout, since the compiler may drop `- 0` but not `+ 0`.
    west = (box.west - rays.x - margin_x) * rays.per_dx
    east = (box.east - rays.x - (0 - margin_x)) * rays.per_dx
    south = (box.south - rays.y - margin_y) * rays.per_dy
    north = (box.north - rays.y - (0 - margin_y)) * rays.per_dy
    enter = max(max(min(west, east), min(south, north)), 0)
    leave = min(min(max(west, east), max(south, north)), min((box.top - rays.z) * rays.per_dz, 1))
    return enter, leave


@inline
def meets(rays: Rays, box: Box, margin_x: Lanes, margin_y: Lanes) -> int:
    """The mask of the rays that meet the box, once it is widened by the margins on each side."""
    enter, leave = _span(rays, box, margin_x, margin_y)
    return enter <= leave


@inline
def blocked_rays(sky: Skyline, rays: Rays, found: Found, count: int) -> int:
    """The mask of the rays that meet any of the first `count` boxes in `found`."""
    miss = splat(1)
    for i in range(count):
        enter, leave = _span(rays, box_at(sky, found[i]), splat(0), splat(0))
        miss = min(enter - leave, miss)
        if i % 8 == 7 and (miss <= 0) == ALL:  # To wait for a mask after every box would cost more.
            break
    return miss <= 0


def clear_between(
    sky: Skyline, a: NDArray[np.float64], b: NDArray[np.float64], margin_m: float
) -> NDArray[np.bool_]:
    """Whether each segment between (n, 3) points passes every box by more than the margin."""
    rising = a[:, 2:] <= b[:, 2:]
    low, high = np.where(rising, a, b), np.where(rising, b, a)
    clear = np.empty(len(low), bool)
    _clear_segments(sky, low, high, float(margin_m), new_found(sky), clear)
    return clear


@kernel
def _clear_segments(
    sky: Skyline,
    low: NDArray[np.float64],
    high: NDArray[np.float64],
    margin: float,
    found: Found,
    clear: NDArray[np.bool_],
) -> None:
    """Fill `clear`, for segments that rise from `low` to `high`."""
    for i in range(len(low)):
        start = square(low[i, 0], low[i, 1], low[i, 2] - margin, margin)
        end = square(high[i, 0], high[i, 1], high[i, 2] - margin, margin)
        clear[i] = boxes_in_beam(sky, start, end, found, 1) == 0
