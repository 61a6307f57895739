"""The expected rate (12) of 16 links: a mean over the search points of each user's circle."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.arrays import Singles
from uav_gym.compiled.jit import inline, single, unsigned
from uav_gym.compiled.simd import ALL, WIDTH, Lanes, first_lane, largest, load, select, splat, total
from uav_gym.config import DEFAULT_SIZE_M, Config
from uav_gym.geometry import ray_casting
from uav_gym.geometry.city import Ground
from uav_gym.geometry.inner_heights import surely_blocked
from uav_gym.geometry.ray_casting import Box, Found, Rays, Skyline, box_at, meets
from uav_gym.models.radio.channel import Channel, LinkState, link_means, make_channel, with_path
from uav_gym.models.radio.downlink import mean_channels
from uav_gym.models.radio.loss_table import LOS, NLOS, Extent

# The lit points of a circle that is this small against its distance are rated together, at their
# rms distance. That stays within 0.4% of rating each point, at the presets' exponents.
_SMALL_CIRCLE = 0.04
_WIDE_ANTENNA_DEG = 65.0  # Under a narrower one, the gain changes faster across a circle.
_FEW_BOXES = 12  # These are quicker to try than the inner heights.
UNKNOWN = -1  # As a number of boxes: they are still to be searched for.


class LinkModel(NamedTuple):
    """What stays the same for all links. Search points come in groups of 16."""

    channel: Channel
    points: NDArray[np.float32]  # (groups, 3, 16) x, y on the unit circle, and probability
    mean_square: float  # of the points' distance from the centre
    user_height_m: float
    slot_s: float
    small_circle: float  # the radius over the distance, up to which points are rated together


class Circles(NamedTuple):
    """16 uncertainty circles: those of one user over time, or of 16 users at one time."""

    values: Singles  # (3, 16) x, y and radius, m
    shadow: Singles  # (2, 16) factors on the loss to the station in hand, LOS then NLOS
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


@inline
def rays_to(model: LinkModel, x: Lanes, y: Lanes, site: Box) -> tuple[Rays, Lanes]:
    """The rays from users to a station, and their squared lengths."""
    z = splat(model.user_height_m)
    dx, dy, dz = site.west - x, site.south - y, site.top - z
    return ray_casting.aim(x, y, z, dx, dy, dz), dx * dx + dy * dy + dz * dz


@inline
def _search_points(
    sky: Skyline,
    model: LinkModel,
    circles: Circles,
    lane: int,
    group: int,
    site: Box,
    obstacles: Obstacles,
    count: int,
) -> tuple[int, Lanes]:
    """The blocked mask and the squared distances of one group of a circle's search points."""
    values, at = circles.values, unsigned(lane)
    x = values[0, at] + values[2, at] * load(model.points, (group, 0, 0))
    y = values[1, at] + values[2, at] * load(model.points, (group, 1, 0))
    rays, m2 = rays_to(model, x, y, site)
    own = 0
    for i in range(count):
        obstacles.of_one[unsigned(own)] = obstacles.boxes[i]
        own += obstacles.shaded[i] >> lane & 1
    return ray_casting.blocked_rays(sky, rays, obstacles.of_one, own), m2


@inline
def buried(rays: Rays, box: Box, half_x: Lanes, half_y: Lanes) -> int:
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
        dark |= buried(centres, box, radius, radius)
        doubt |= near
        boxes[unsigned(kept)], shaded[unsigned(kept)] = boxes[i], near
        kept += 1
        if not used & ~dark:
            break
    return blocked, dark, doubt & ~dark, kept


@inline
def _narrow_down(
    ground: Ground, model: LinkModel, circles: Circles, site: Box, boxes: Found, count: int
) -> tuple[int, int]:
    """The mask of the circles that the inner heights prove dark, and the number of `boxes`.

    If `count` is `UNKNOWN`, it finds the boxes that may shade the other circles.
    """
    values, z = circles.values, splat(model.user_height_m)
    x, y, radius = load(values, (0, 0)), load(values, (1, 0)), load(values, (2, 0))
    along = site.west - x, site.south - y, site.top - z
    dark = surely_blocked(ground.inner, (x, y, z), along, float(largest(radius)), circles.used)
    if dark == circles.used:
        return dark, 0
    if count == UNKNOWN:
        radius = select(dark | ~circles.used, -np.inf, radius)
        low = bounds(model, x, y, radius, radius)
        count = ray_casting.boxes_in_beam(ground.sky, low, site, boxes, len(boxes))
    return dark, count


@inline
def rate_circles(
    ground: Ground, model: LinkModel, circles: Circles, site: Box, obstacles: Obstacles, count: int
) -> tuple[Lanes, Lanes, int]:
    """Equation (12), the chance of service, and the mask of the blocked centres.

    The first `count` of the obstacles' boxes are all that may be in the way, unless it is
    `UNKNOWN`.
    """
    sky, channel, radius, proven = ground.sky, model.channel, load(circles.values, (2, 0)), 0
    if count == UNKNOWN or count > _FEW_BOXES:
        proven, count = _narrow_down(ground, model, circles, site, obstacles.boxes, count)
    centres, m2 = rays_to(model, load(circles.values, (0, 0)), load(circles.values, (1, 0)), site)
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
                sky, model, circles, lane, group, site, obstacles, count
            )
            weight = select(shaded, 0, load(model.points, (group, 2, 0)))
            share, moment = share + weight, moment + weight * each_m2
        lit, lit_m2 = select(1 << lane, total(share), lit), select(1 << lane, total(moment), lit_m2)
        doubt &= doubt - 1
    los = LinkState(lit_m2 / lit, load(circles.shadow, (LOS, 0)))
    nlos = LinkState((m2 - lit_m2) / (1 - lit), load(circles.shadow, (NLOS, 0)))
    rise_m = site.top - model.user_height_m
    rate, chance = link_means(channel, lit, los, nlos, rise_m)
    if channel.outage_snr > 0:  # The likelier an outage, the faster the rate falls with distance.
        heard = select(with_path(nlos.shadow), 1, lit) if channel.nlos else lit
        steep = m2 * (model.small_circle * chance) * (model.small_circle * chance)
        wide |= ~(radius * radius * heard * heard <= steep) & circles.used

    while wide:
        lane, rates, chances = first_lane(wide), splat(0), splat(0)
        known, to_try = (ALL, 0) if dark >> lane & 1 else (0, count)
        for group in range(len(model.points)):
            shaded, m2 = _search_points(sky, model, circles, lane, group, site, obstacles, to_try)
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
def bounds(model: LinkModel, x: Lanes, y: Lanes, half_x: Lanes, half_y: Lanes) -> Box:
    """The rectangle that 16 others fill, at the users' height."""
    west, south = -largest(half_x - x), -largest(half_y - y)
    return Box(west, south, largest(x + half_x), largest(y + half_y), single(model.user_height_m))
