"""The expected rate (12) of every link: a mean over the search points of each user's circle."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.arrays import Singles
from uav_gym.compiled.jit import inline, kernel, single, unsigned
from uav_gym.compiled.simd import (
    ALL,
    WIDTH,
    Lanes,
    first_lane,
    largest,
    load,
    select,
    splat,
    store,
    total,
)
from uav_gym.config import DEFAULT_SIZE_M, Config
from uav_gym.geometry.city import Ground
from uav_gym.geometry.inner_heights import surely_blocked
from uav_gym.geometry.ray_casting import (
    CROWDED_BEAM,
    Box,
    Found,
    Rays,
    Skyline,
    aim,
    blocked_rays,
    box_at,
    boxes_in_beam,
    meets,
    square,
)
from uav_gym.geometry.spatial_order import order_by_place
from uav_gym.models.radio.channel import Channel, LinkState, link_means, make_channel, with_path
from uav_gym.models.radio.downlink import mean_channels
from uav_gym.models.radio.loss_table import LOS, NLOS, Extent
from uav_gym.models.users.mobility import Paths

# The lit points of a circle that is this small against its distance are rated together, at their
# rms distance. That stays within 0.4% of rating each point, at the presets' exponents.
_SMALL_CIRCLE = 0.04
_WIDE_ANTENNA_DEG = 65.0  # Under a narrower one, the gain changes faster across a circle.
_FEW_BOXES = 12  # These are quicker to try than the inner heights.
_UNKNOWN = -1  # As a number of boxes: they are still to be searched for.
_SLACK_M = 0.01  # Covers the rounding of float32 where a whole path is tried at once.


class LinkModel(NamedTuple):
    """What stays the same for all links. Search points come in groups of 16."""

    channel: Channel
    points: NDArray[np.float32]  # (groups, 3, 16) x, y on the unit circle, and probability
    mean_square: float  # of the points' distance from the centre
    user_height_m: float
    slot_s: float
    small_circle: float  # the radius over the distance, up to which points are rated together


class Links(NamedTuple):
    """Every link at each row of a `Paths`."""

    rate_bps: Singles  # (rows, M, K) equation (12)
    chance: Singles  # (M, K, rows padded to 16) of being served, if assigned
    blocked: NDArray[np.uint16]  # (M, K, rows / 16) masks of (9) where the user really is


class Circles(NamedTuple):
    """16 uncertainty circles: those of one user over time, or of 16 users at one time."""

    values: Singles  # (3, 16) x, y and radius, m
    shadow: Singles  # (2, 16) factors on the loss to the UAV in hand, LOS then NLOS
    used: int  # the mask of the lanes that count


class Obstacles(NamedTuple):
    """Working space: the boxes that may be in the way of 16 circles."""

    boxes: Found
    shaded: Found  # for each box, the mask of those that it may shade
    of_one: Found  # the boxes that may shade one circle


def link_extent(config: Config, map_m: tuple[float, float] | None = None) -> Extent:
    """The links of a world, on a map of this size if it has one. Search points overhang the map."""
    size_m = config.city.size_m or map_m or (DEFAULT_SIZE_M, DEFAULT_SIZE_M)
    return Extent(config.users.height_m, config.uavs.altitude_m, 1.1 * float(np.hypot(*size_m)))


def make_link_model(config: Config, channel: Channel | None = None) -> LinkModel:
    rings, sectors = config.users.search_rings, config.users.search_sectors
    radii, angles = np.arange(1, rings + 1) / rings, 2 * np.pi * np.arange(sectors) / sectors
    spots = np.outer(radii, np.exp(1j * angles)).ravel()
    padded = np.resize(spots, -(-len(spots) // WIDTH) * WIDTH)
    probability = (np.arange(len(padded)) < len(spots)) / len(spots)
    points = np.array([padded.real, padded.imag, probability], np.float32).reshape(3, -1, WIDTH)
    narrow = (
        min(config.radio.antenna_width_deg / _WIDE_ANTENNA_DEG, 1) if config.radio.antenna else 1
    )
    return LinkModel(
        channel or make_channel(config.radio, link_extent(config), mean_channels(config)),
        np.ascontiguousarray(points.swapaxes(0, 1)),
        float(np.mean(radii**2)),
        config.users.height_m,
        config.slot_s,
        _SMALL_CIRCLE * narrow**2,
    )


def new_links(users: int, uavs: int, rows: int) -> Links:
    groups = -(-rows // WIDTH)
    return Links(
        np.empty((rows, uavs, users), np.float32),
        np.empty((uavs, users, groups * WIDTH), np.float32),
        np.empty((uavs, users, groups), np.uint16),
    )


@inline
def _rays_to(model: LinkModel, x: Lanes, y: Lanes, uav: Box) -> tuple[Rays, Lanes]:
    """The rays from users to a UAV, and their squared lengths."""
    z = splat(model.user_height_m)
    dx, dy, dz = uav.west - x, uav.south - y, uav.top - z
    return aim(x, y, z, dx, dy, dz), dx * dx + dy * dy + dz * dz


@inline
def _search_points(
    sky: Skyline,
    model: LinkModel,
    circles: Circles,
    lane: int,
    group: int,
    uav: Box,
    obstacles: Obstacles,
    count: int,
) -> tuple[int, Lanes]:
    """The blocked mask and the squared distances of one group of a circle's search points."""
    values, at = circles.values, unsigned(lane)
    x = values[0, at] + values[2, at] * load(model.points, (group, 0, 0))
    y = values[1, at] + values[2, at] * load(model.points, (group, 1, 0))
    rays, m2 = _rays_to(model, x, y, uav)
    own = 0
    for i in range(count):
        obstacles.of_one[unsigned(own)] = obstacles.boxes[i]
        own += obstacles.shaded[i] >> lane & 1
    return blocked_rays(sky, rays, obstacles.of_one, own), m2


@inline
def _buried(rays: Rays, box: Box, half_x: Lanes, half_y: Lanes) -> int:
    """The mask of the rays that still meet the box once it is narrowed by that much a side."""
    thick = (half_x + half_x <= box.east - box.west) & (half_y + half_y <= box.north - box.south)
    return meets(rays, box, 0 - half_x, 0 - half_y) & thick if thick else 0


@inline
def _sort_circles(
    sky: Skyline, centres: Rays, radius: Lanes, used: int, obstacles: Obstacles, count: int
) -> tuple[int, int, int, int]:
    """Try each box against 16 circles at once, and keep in `obstacles` those that matter.

    A search point's ray stays within the radius of the centre's ray. So a box that the centre's
    ray misses by the radius blocks no point, and one that it meets that deep blocks them all.
    Returns the masks of the blocked centres, the dark circles and those in doubt, and the number
    of boxes kept.
    """
    boxes, shaded, _ = obstacles
    blocked = dark = doubt = kept = 0
    for i in range(count):
        box = box_at(sky, boxes[i])
        near = meets(centres, box, radius, radius) & used & ~dark
        if not near:
            continue
        blocked |= meets(centres, box, splat(0), splat(0))
        dark |= _buried(centres, box, radius, radius)
        doubt |= near
        boxes[unsigned(kept)], shaded[unsigned(kept)] = boxes[i], near
        kept += 1
        if not used & ~dark:
            break
    return blocked, dark, doubt & ~dark, kept


@inline
def _narrow_down(
    ground: Ground, model: LinkModel, circles: Circles, uav: Box, boxes: Found, count: int
) -> tuple[int, int]:
    """The mask of the circles that the inner heights prove dark, and the number of `boxes`.

    If `count` is `_UNKNOWN`, it finds the boxes that may shade the other circles.
    """
    values, z = circles.values, splat(model.user_height_m)
    x, y, radius = load(values, (0, 0)), load(values, (1, 0)), load(values, (2, 0))
    along = uav.west - x, uav.south - y, uav.top - z
    dark = surely_blocked(ground.inner, (x, y, z), along, float(largest(radius)), circles.used)
    if dark == circles.used:
        return dark, 0
    if count == _UNKNOWN:
        radius = select(dark | ~circles.used, -np.inf, radius)
        low = _bounds(model, x, y, radius, radius)
        count = boxes_in_beam(ground.sky, low, uav, boxes, len(boxes))
    return dark, count


@inline
def _rate_circles(
    ground: Ground, model: LinkModel, circles: Circles, uav: Box, obstacles: Obstacles, count: int
) -> tuple[Lanes, Lanes, int]:
    """Equation (12), the chance of service, and the mask of the blocked centres.

    The first `count` of the obstacles' boxes are all that may be in the way, unless it is
    `_UNKNOWN`.
    """
    sky, channel, radius, proven = ground.sky, model.channel, load(circles.values, (2, 0)), 0
    if count == _UNKNOWN or count > _FEW_BOXES:
        proven, count = _narrow_down(ground, model, circles, uav, obstacles.boxes, count)
    centres, m2 = _rays_to(model, load(circles.values, (0, 0)), load(circles.values, (1, 0)), uav)
    blocked, dark, doubt, count = _sort_circles(
        sky, centres, radius, circles.used & ~proven, obstacles, count
    )
    blocked, dark = blocked | proven, dark | proven
    if not (circles.used & ~dark or channel.nlos):
        return splat(0), splat(0), blocked
    wide = (m2 * (model.small_circle * model.small_circle) <= radius * radius) & circles.used
    wide &= ALL if channel.nlos else ~dark
    m2 += radius * radius * model.mean_square

    lit = select(dark | ~circles.used, 0, 1)
    lit_m2, doubt = lit * m2, doubt & ~wide
    while doubt:
        lane, share, moment = first_lane(doubt), splat(0), splat(0)
        for group in range(len(model.points)):
            shaded, each_m2 = _search_points(
                sky, model, circles, lane, group, uav, obstacles, count
            )
            weight = select(shaded, 0, load(model.points, (group, 2, 0)))
            share, moment = share + weight, moment + weight * each_m2
        lit, lit_m2 = select(1 << lane, total(share), lit), select(1 << lane, total(moment), lit_m2)
        doubt &= doubt - 1
    los = LinkState(lit_m2 / lit, load(circles.shadow, (LOS, 0)))
    nlos = LinkState((m2 - lit_m2) / (1 - lit), load(circles.shadow, (NLOS, 0)))
    rise_m = uav.top - model.user_height_m
    rate, chance = link_means(channel, lit, los, nlos, rise_m)
    if channel.outage_snr > 0:  # The likelier an outage, the faster the rate falls with distance.
        heard = select(with_path(nlos.shadow), 1, lit) if channel.nlos else lit
        steep = m2 * (model.small_circle * chance) * (model.small_circle * chance)
        wide |= ~(radius * radius * heard * heard <= steep) & circles.used

    while wide:
        lane, rates, chances = first_lane(wide), splat(0), splat(0)
        known, to_try = (ALL, 0) if dark >> lane & 1 else (0, count)
        for group in range(len(model.points)):
            shaded, m2 = _search_points(sky, model, circles, lane, group, uav, obstacles, to_try)
            los = LinkState(m2, splat(circles.shadow[LOS, lane]))
            nlos = LinkState(m2, splat(circles.shadow[NLOS, lane]))
            means = link_means(channel, select(shaded | known, 0, 1), los, nlos, rise_m)
            rates += means[0] * load(model.points, (group, 2, 0))
            chances += means[1] * load(model.points, (group, 2, 0))
        rate, chance = (
            select(1 << lane, total(rates), rate),
            select(1 << lane, total(chances), chance),
        )
        wide &= wide - 1
    return rate, chance, blocked


@inline
def _put_circle(
    model: LinkModel, paths: Paths, row: int, k: int, values: Singles, lane: int
) -> None:
    values[0, lane], values[1, lane] = paths.xy[row, k, 0], paths.xy[row, k, 1]
    values[2, lane] = paths.speed[row, k] * model.slot_s


@inline
def _bounds(model: LinkModel, x: Lanes, y: Lanes, half_x: Lanes, half_y: Lanes) -> Box:
    """The rectangle that 16 others fill, at the users' height."""
    west, south = -largest(half_x - x), -largest(half_y - y)
    return Box(west, south, largest(x + half_x), largest(y + half_y), single(model.user_height_m))


@inline
def _bounds_of_circles(model: LinkModel, values: Singles) -> Box:
    radius = load(values, (2, 0))
    return _bounds(model, load(values, (0, 0)), load(values, (1, 0)), radius, radius)


@kernel
def rate_links(
    ground: Ground,
    model: LinkModel,
    paths: Paths,
    uav_xyz: NDArray[np.float64],
    shadow: Singles,
    rate_bps: NDArray[np.floating],
    links: Links | None,
) -> None:
    """Fill (rows, M, K) `rate_bps` with (12), for UAVs that are at (rows, M, 3) `uav_xyz`.

    It fills the rest of `links` too, if given. Their masks must start at 0.
    """
    order = order_by_place(paths.xy[0], ground.size_m)
    lists = np.empty((2, len(ground.found)), np.int32)
    obstacles = Obstacles(ground.found, lists[0], lists[1])
    values, shadow_now = np.empty((5, WIDTH), np.float32), np.empty((2, WIDTH), np.float32)
    store(shadow_now, (LOS, 0), splat(1))
    store(shadow_now, (NLOS, 0), splat(1))
    for row, uavs in enumerate(uav_xyz):
        for first in range(0, len(order), WIDTH):
            users = order[first : first + WIDTH]
            for lane in range(WIDTH):
                _put_circle(model, paths, row, users[min(lane, len(users) - 1)], values, lane)
            circles = Circles(values, shadow_now, ALL)
            for m in range(len(uavs)):
                for lane in range(len(users) if shadow.size else 0):
                    for state in (LOS, NLOS):
                        shadow_now[state, lane] = shadow[state, row, users[lane], m]
                uav = square(uavs[m, 0], uavs[m, 1], uavs[m, 2], 0.0)
                rate, chance, blocked = _rate_circles(
                    ground, model, circles, uav, obstacles, _UNKNOWN
                )
                store(values, (3, 0), rate)
                store(values, (4, 0), chance)
                for lane in range(len(users)):
                    k = unsigned(users[lane])
                    rate_bps[row, m, k] = values[3, lane] * paths.present[row, k]
                    if links is not None:
                        links.chance[m, k, row] = values[4, lane]
                        links.blocked[m, k, row // WIDTH] |= (blocked >> lane & 1) << row % WIDTH


class PathBuffers(NamedTuple):
    """Working space for the paths of 16 users."""

    values: Singles  # (16, 3, 16) each user's `Circles.values`
    spans: Singles  # (4, 16) the rectangle that each path fills: x, y, and half of each side
    shadow: Singles  # (2, 16)
    rates: Singles  # (16,)
    masks: Found  # for each box found, the paths that it may shade
    obstacles: Obstacles  # those of one path


@inline
def _put_paths(
    model: LinkModel, paths: Paths, users: NDArray[np.int64], row: int, buffers: PathBuffers
) -> None:
    """Fill the buffers' `values` and `spans` from `row` on. The last user and row pad them."""
    values, spans = buffers.values, buffers.spans
    for i in range(WIDTH):
        k = unsigned(users[min(i, len(users) - 1)])
        for lane in range(WIDTH):
            _put_circle(
                model, paths, unsigned(min(row + lane, len(paths.xy) - 1)), k, values[i], lane
            )
    for i in range(WIDTH):
        box = _bounds_of_circles(model, values[i])
        spans[0, i], spans[1, i] = (box.west + box.east) / 2, (box.south + box.north) / 2
        spans[2, i] = (box.east - box.west) / 2 + _SLACK_M
        spans[3, i] = (box.north - box.south) / 2 + _SLACK_M


@inline
def _boxes_by_path(
    ground: Ground, model: LinkModel, buffers: PathBuffers, uav: Box
) -> tuple[int, int]:
    """Find the boxes that may shade any of 16 paths, and for each the mask of those paths.

    Returns their number, or `_UNKNOWN` if too many, and the mask of paths that get no signal.
    """
    x, y = load(buffers.spans, (0, 0)), load(buffers.spans, (1, 0))
    half_x, half_y, found = load(buffers.spans, (2, 0)), load(buffers.spans, (3, 0)), ground.found
    low, rays = _bounds(model, x, y, half_x, half_y), _rays_to(model, x, y, uav)[0]
    count = boxes_in_beam(ground.sky, low, uav, found, ground.inner.crowded)
    if count >= ground.inner.crowded:
        return _UNKNOWN, 0
    kept = dead = 0
    for i in range(count):
        box = box_at(ground.sky, found[i])
        dead |= _buried(rays, box, half_x, half_y) * (not model.channel.nlos)
        mask = meets(rays, box, half_x, half_y) & ~dead
        found[unsigned(kept)], buffers.masks[unsigned(kept)] = found[i], mask
        kept += mask != 0
    return kept, dead


@inline
def _boxes_of_path(ground: Ground, buffers: PathBuffers, i: int, candidates: int) -> int:
    """Put into `buffers.obstacles` the boxes that may shade path i. Returns their number."""
    if candidates == _UNKNOWN:
        return _UNKNOWN
    count = 0
    for candidate in range(candidates):
        buffers.obstacles.boxes[unsigned(count)] = ground.found[candidate]
        count += buffers.masks[candidate] >> i & 1
    return count


@inline
def _survey_group(
    ground: Ground,
    model: LinkModel,
    uav_xyz: NDArray[np.float64],
    shadow: Singles,
    users: NDArray[np.int64],
    row: int,
    buffers: PathBuffers,
    links: Links,
) -> None:
    """The links of up to 16 users, at up to 16 rows from `row` on."""
    rows = min(WIDTH, len(links.rate_bps) - row)
    for m in range(len(uav_xyz)):
        uav = square(uav_xyz[m, 0], uav_xyz[m, 1], uav_xyz[m, 2], 0.0)
        candidates, dead = _boxes_by_path(ground, model, buffers, uav)
        for i in range(len(users)):
            k, rate, chance, blocked = unsigned(users[i]), splat(0), splat(0), ALL
            if not dead >> i & 1:
                count = _boxes_of_path(ground, buffers, i, candidates)
                for lane in range(rows if shadow.size else 0):
                    for state in (LOS, NLOS):
                        buffers.shadow[state, lane] = shadow[state, row + lane, k, m]
                circles = Circles(buffers.values[i], buffers.shadow, (1 << rows) - 1)
                rate, chance, blocked = _rate_circles(
                    ground, model, circles, uav, buffers.obstacles, count
                )
            links.blocked[m, k, row // WIDTH] = blocked
            store(links.chance, (m, k, row), chance)
            store(buffers.rates, (0,), rate)
            for lane in range(rows):
                links.rate_bps[unsigned(row + lane), m, k] = buffers.rates[lane]


@kernel
def survey_links(
    ground: Ground,
    model: LinkModel,
    paths: Paths,
    uav_xyz: NDArray[np.float64],
    shadow: Singles,
    links: Links,
) -> None:
    """Fill `links` for all rows of `paths`: the same values as `rate_links` gives.

    The UAVs stand still, so one search for buildings serves 16 whole paths.
    """
    order = order_by_place(paths.xy[0], ground.size_m)
    lists = np.empty((3, len(ground.found)), np.int32)
    buffers = PathBuffers(
        np.empty((WIDTH, 3, WIDTH), np.float32),
        np.empty((4, WIDTH), np.float32),
        np.empty((2, WIDTH), np.float32),
        np.empty(WIDTH, np.float32),
        np.empty(CROWDED_BEAM, np.int32),
        Obstacles(lists[0], lists[1], lists[2]),
    )
    for state in (LOS, NLOS):
        store(buffers.shadow, (state, 0), splat(1))
    for row in range(0, len(paths.xy), WIDTH):
        for first in range(0, len(order), WIDTH):
            users = order[first : first + WIDTH]
            _put_paths(model, paths, users, row, buffers)
            _survey_group(ground, model, uav_xyz, shadow, users, row, buffers, links)
