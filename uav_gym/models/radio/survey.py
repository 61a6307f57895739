"""Rating every link between users and stations, 16 at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.arrays import Floats, Ints, Singles
from uav_gym.compiled.jit import inline, kernel, unsigned
from uav_gym.compiled.simd import ALL, WIDTH, load, splat, store
from uav_gym.geometry import ray_casting
from uav_gym.geometry.city import Ground
from uav_gym.geometry.ray_casting import Box, Found, box_at, meets, square
from uav_gym.geometry.spatial_order import order_by_place
from uav_gym.models.radio import links
from uav_gym.models.radio.links import UNKNOWN, Circles, LinkModel, Obstacles
from uav_gym.models.radio.loss_table import LOS, NLOS
from uav_gym.models.users.mobility import Paths

_SLACK_M = 0.01  # Covers the rounding of float32 where a whole path is tried at once.


class Links(NamedTuple):
    """Every link at each row of a `Paths`."""

    rate_bps: Singles  # (rows, S, K) equation (12)
    chance: Singles  # (S, K, rows padded to 16) of being served, if assigned
    blocked: NDArray[np.uint16]  # (S, K, rows / 16) masks of (9) where the user really is


def survey(ground: Ground, model: LinkModel, paths: Paths, xyz: Floats, shadow: Singles) -> Links:
    """The links to stations that are at (rows, S, 3) `xyz` or, standing, at (1, S, 3)."""
    (rows, users), stations = paths.present.shape, xyz.shape[1]
    groups = -(-rows // WIDTH)
    out = Links(
        np.empty((rows, stations, users), np.float32),
        np.empty((stations, users, groups * WIDTH), np.float32),
        np.zeros((stations, users, groups), np.uint16),
    )
    if len(xyz) == 1:
        _rate_paths(ground, model, paths, xyz[0], shadow, out)
    else:
        rate_links(ground, model, paths, xyz, shadow, out.rate_bps, out)
    return out


@inline
def _put_circle(
    model: LinkModel, paths: Paths, row: int, k: int, values: Singles, lane: int
) -> None:
    values[0, lane], values[1, lane] = paths.xy[row, k, 0], paths.xy[row, k, 1]
    values[2, lane] = paths.speed[row, k] * model.slot_s


@kernel
def rate_links(
    ground: Ground,
    model: LinkModel,
    paths: Paths,
    xyz: Floats,
    shadow: Singles,
    rate_bps: NDArray[np.floating],
    out: Links | None,
) -> None:
    """Fill (rows, S, K) `rate_bps` with (12), for stations that are at (rows, S, 3) `xyz`.

    It fills the rest of `out` too, if given. Their masks must start at 0.
    """
    order = order_by_place(paths.xy[0], ground.size_m)
    lists = np.empty((2, len(ground.found)), np.int32)
    obstacles = Obstacles(ground.found, lists[0], lists[1])
    values, shadow_now = np.empty((5, WIDTH), np.float32), np.empty((2, WIDTH), np.float32)
    store(shadow_now, (LOS, 0), splat(1))
    store(shadow_now, (NLOS, 0), splat(1))
    for row, places in enumerate(xyz):
        for first in range(0, len(order), WIDTH):
            users = order[first : first + WIDTH]
            for lane in range(WIDTH):
                _put_circle(model, paths, row, users[min(lane, len(users) - 1)], values, lane)
            circles = Circles(values, shadow_now, ALL)
            for m in range(len(places)):
                for lane in range(len(users) if shadow.size else 0):
                    for state in (LOS, NLOS):
                        shadow_now[state, lane] = shadow[state, row, users[lane], m]
                site = square(places[m, 0], places[m, 1], places[m, 2], 0.0)
                rate, chance, blocked = links.rate_circles(
                    ground, model, circles, site, obstacles, UNKNOWN
                )
                store(values, (3, 0), rate)
                store(values, (4, 0), chance)
                for lane in range(len(users)):
                    k = unsigned(users[lane])
                    rate_bps[row, m, k] = values[3, lane] * paths.present[row, k]
                    if out is not None:
                        out.chance[m, k, row] = values[4, lane]
                        out.blocked[m, k, row // WIDTH] |= (blocked >> lane & 1) << row % WIDTH


class PathBuffers(NamedTuple):
    """Working space for the paths of 16 users."""

    values: Singles  # (16, 3, 16) each user's `Circles.values`
    spans: Singles  # (4, 16) the rectangle that each path fills: x, y, and half of each side
    shadow: Singles  # (2, 16)
    rates: Singles  # (16,)
    masks: Found  # for each box found, the paths that it may shade
    obstacles: Obstacles  # those of one path


@inline
def _put_paths(model: LinkModel, paths: Paths, users: Ints, row: int, buffers: PathBuffers) -> None:
    """Fill the buffers' `values` and `spans` from `row` on. The last user and row pad them."""
    values, spans = buffers.values, buffers.spans
    for i in range(WIDTH):
        k = unsigned(users[min(i, len(users) - 1)])
        for lane in range(WIDTH):
            at = unsigned(min(row + lane, len(paths.xy) - 1))
            _put_circle(model, paths, at, k, values[i], lane)
    for i in range(WIDTH):
        radius = load(values, (i, 2, 0))
        box = links.bounds(model, load(values, (i, 0, 0)), load(values, (i, 1, 0)), radius, radius)
        spans[0, i], spans[1, i] = (box.west + box.east) / 2, (box.south + box.north) / 2
        spans[2, i] = (box.east - box.west) / 2 + _SLACK_M
        spans[3, i] = (box.north - box.south) / 2 + _SLACK_M


@inline
def _boxes_by_path(
    ground: Ground, model: LinkModel, buffers: PathBuffers, site: Box
) -> tuple[int, int]:
    """Find the boxes that may shade any of 16 paths, and for each the mask of those paths.

    Returns their number, or `UNKNOWN` if too many, and the mask of paths that get no signal.
    """
    x, y = load(buffers.spans, (0, 0)), load(buffers.spans, (1, 0))
    half_x, half_y, found = load(buffers.spans, (2, 0)), load(buffers.spans, (3, 0)), ground.found
    low, rays = links.bounds(model, x, y, half_x, half_y), links.rays_to(model, x, y, site)[0]
    count = ray_casting.boxes_in_beam(ground.sky, low, site, found, ground.inner.crowded)
    if count >= ground.inner.crowded:
        return UNKNOWN, 0
    kept = dead = 0
    for i in range(count):
        box = box_at(ground.sky, found[i])
        dead |= links.buried(rays, box, half_x, half_y) * (not model.channel.nlos)
        mask = meets(rays, box, half_x, half_y) & ~dead
        found[unsigned(kept)], buffers.masks[unsigned(kept)] = found[i], mask
        kept += mask != 0
    return kept, dead


@inline
def _boxes_of_path(ground: Ground, buffers: PathBuffers, i: int, candidates: int) -> int:
    """Put into `buffers.obstacles` the boxes that may shade path i. Returns their number."""
    if candidates == UNKNOWN:
        return UNKNOWN
    count = 0
    for candidate in range(candidates):
        buffers.obstacles.boxes[unsigned(count)] = ground.found[candidate]
        count += buffers.masks[candidate] >> i & 1
    return count


@inline
def _rate_group(
    ground: Ground,
    model: LinkModel,
    xyz: Floats,
    shadow: Singles,
    users: Ints,
    row: int,
    buffers: PathBuffers,
    out: Links,
) -> None:
    """The links of up to 16 users, at up to 16 rows from `row` on."""
    rows = min(WIDTH, len(out.rate_bps) - row)
    for m in range(len(xyz)):
        site = square(xyz[m, 0], xyz[m, 1], xyz[m, 2], 0.0)
        candidates, dead = _boxes_by_path(ground, model, buffers, site)
        for i in range(len(users)):
            k, rate, chance, blocked = unsigned(users[i]), splat(0), splat(0), ALL
            if not dead >> i & 1:
                count = _boxes_of_path(ground, buffers, i, candidates)
                for lane in range(rows if shadow.size else 0):
                    for state in (LOS, NLOS):
                        buffers.shadow[state, lane] = shadow[state, row + lane, k, m]
                circles = Circles(buffers.values[i], buffers.shadow, (1 << rows) - 1)
                rate, chance, blocked = links.rate_circles(
                    ground, model, circles, site, buffers.obstacles, count
                )
            out.blocked[m, k, row // WIDTH] = blocked
            store(out.chance, (m, k, row), chance)
            store(buffers.rates, (0,), rate)
            for lane in range(rows):
                out.rate_bps[unsigned(row + lane), m, k] = buffers.rates[lane]


@kernel
def _rate_paths(
    ground: Ground, model: LinkModel, paths: Paths, xyz: Floats, shadow: Singles, out: Links
) -> None:
    """Fill `out` for all rows of `paths`: the same values as `rate_links` gives.

    The stations stand still, so one search for buildings serves 16 whole paths.
    """
    order = order_by_place(paths.xy[0], ground.size_m)
    lists = np.empty((3, len(ground.found)), np.int32)
    buffers = PathBuffers(
        np.empty((WIDTH, 3, WIDTH), np.float32),
        np.empty((4, WIDTH), np.float32),
        np.empty((2, WIDTH), np.float32),
        np.empty(WIDTH, np.float32),
        np.empty(ray_casting.CROWDED_BEAM, np.int32),
        Obstacles(lists[0], lists[1], lists[2]),
    )
    for state in (LOS, NLOS):
        store(buffers.shadow, (state, 0), splat(1))
    for row in range(0, len(paths.xy), WIDTH):
        for first in range(0, len(order), WIDTH):
            users = order[first : first + WIDTH]
            _put_paths(model, paths, users, row, buffers)
            _rate_group(ground, model, xyz, shadow, users, row, buffers, out)
