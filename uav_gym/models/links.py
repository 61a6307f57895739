"""The expected rate (12) of every link: a mean over the search points of each user's circle."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.config import Config
from uav_gym.jit import inline, kernel
from uav_gym.lanes import ALL, WIDTH, Lanes, first_lane, load, splat, store, total
from uav_gym.models.channel import LOS, NLOS, Channel, link_means, make_channel
from uav_gym.models.mobility import Paths
from uav_gym.models.skyline import (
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

# A circle that is all lit or all dark, and this small against its distance, is rated once, at the
# rms distance of its points. That stays within 0.2% of rating each point at the default exponents.
_SMALL_CIRCLE = 0.05


class LinkModel(NamedTuple):
    """What stays the same for all links. Search points come in groups of 16."""

    channel: Channel
    points: NDArray[np.float32]  # (groups, 3, 16) x, y on the unit circle, and probability
    mean_square: float  # of the points' distance from the centre
    user_height_m: float
    slot_s: float


class Links(NamedTuple):
    """Every link at each row of a `Paths`. The last axis is the row, padded to 16."""

    rate_bps: NDArray[np.float32]  # (K, M, rows) equation (12)
    chance: NDArray[np.float32]  # (K, M, rows) of being served, if assigned
    blocked: NDArray[np.uint16]  # (K, M, rows / 16) masks of (9) where the user really is


def make_link_model(config: Config) -> LinkModel:
    rings, sectors = config.users.search_rings, config.users.search_sectors
    radii, angles = np.arange(1, rings + 1) / rings, 2 * np.pi * np.arange(sectors) / sectors
    spots = np.outer(radii, np.exp(1j * angles)).ravel()
    padded = np.resize(spots, -(-len(spots) // WIDTH) * WIDTH)
    probability = (np.arange(len(padded)) < len(spots)) / len(spots)
    points = np.array([padded.real, padded.imag, probability], np.float32).reshape(3, -1, WIDTH)
    return LinkModel(
        make_channel(config.radio),
        np.ascontiguousarray(points.swapaxes(0, 1)),
        float(np.mean(radii**2)),
        config.users.height_m,
        config.slot_s,
    )


def new_links(users: int, uavs: int, rows: int) -> Links:
    groups = -(-rows // WIDTH)
    rate_bps, chance = np.zeros((2, users, uavs, groups * WIDTH), np.float32)
    return Links(rate_bps, chance, np.zeros((users, uavs, groups), np.uint16))


@inline
def _point_rays(model: LinkModel, group: int, circle: tuple[float, float, float], uav: Box) -> Rays:
    """The rays to a UAV from one group of the search points of a circle (x, y, radius)."""
    x = circle[0] + circle[2] * load(model.points, (group, 0, 0))
    y = circle[1] + circle[2] * load(model.points, (group, 1, 0))
    z = splat(model.user_height_m)
    return aim(x, y, z, uav.west - x, uav.south - y, uav.top - z)


@inline
def _squared_length(rays: Rays, uav: Box) -> Lanes:
    dx, dy, dz = uav.west - rays.x, uav.south - rays.y, uav.top - rays.z
    return dx * dx + dy * dy + dz * dz


@inline
def _circle_means(
    sky: Skyline,
    model: LinkModel,
    circle: tuple[float, float, float],
    uav: Box,
    stretch: tuple[float, float],
    found: Found,
    count: int,
) -> tuple[float, float]:
    """Equation (12) point by point, and the chance of service. `found` lists what may block."""
    rate = chance = np.float32(0)
    for group in range(len(model.points)):
        rays = _point_rays(model, group, circle, uav)
        blocked = blocked_rays(sky, rays, found, count, 0.0)
        if blocked != ALL or model.channel.nlos:
            m2 = _squared_length(rays, uav)
            rates, chances = link_means(model.channel, blocked, m2 * stretch[0], m2 * stretch[1])
            probability = load(model.points, (group, 2, 0))
            rate += total(rates * probability)
            chance += total(chances * probability)
    return rate, chance


@inline
def _stretch_at(stretch: NDArray[np.float32], row: int, k: int, m: int) -> tuple[float, float]:
    if stretch.size == 0:
        return np.float32(1), np.float32(1)
    return stretch[LOS, row, k, m], stretch[NLOS, row, k, m]


@kernel
def rate_links(
    sky: Skyline,
    model: LinkModel,
    now: Paths,
    uav_xyz: NDArray[np.float64],
    stretch: NDArray[np.float32],
    found: Found,
    rate_bps: NDArray[np.float64],
) -> None:
    """Fill (K, M) `rate_bps` with (12), for the users where row 0 of `now` has them."""
    for m in range(len(uav_xyz)):
        uav = square(uav_xyz[m, 0], uav_xyz[m, 1], uav_xyz[m, 2], 0.0)
        for k in range(len(rate_bps)):
            rate_bps[k, m] = 0
            if now.present[0, k]:
                x, y, radius = now.xy[0, k, 0], now.xy[0, k, 1], now.speed[0, k] * model.slot_s
                ground = square(x, y, model.user_height_m, radius)
                count = boxes_in_beam(sky, ground, uav, found, len(found))
                circle = np.float32(x), np.float32(y), np.float32(radius)
                shadow = _stretch_at(stretch, 0, k, m)
                rate_bps[k, m] = _circle_means(sky, model, circle, uav, shadow, found, count)[0]


@inline
def _sort_circles(
    sky: Skyline, centres: Rays, radius: Lanes, rows: int, found: Found, count: int
) -> tuple[int, int, int, int]:
    """Try each box against 16 circles at once, and keep in `found` those that matter.

    A search point's ray stays within the radius of the centre's ray. So a box that the centre's
    ray misses by the radius blocks no point, and one that it meets that deep blocks them all.
    Returns the masks of the blocked centres, the dark circles and those in doubt, and the number
    of boxes kept.
    """
    blocked = dark = doubt = kept = 0
    for i in range(count):
        box = box_at(sky, found[i])
        near = meets(centres, box, radius) & rows & ~dark
        blocked |= meets(centres, box, splat(0))
        thick = radius + radius <= min(box.east - box.west, box.north - box.south)
        dark |= meets(centres, box, 0 - radius) & thick
        doubt |= near
        found[kept] = found[i]
        kept += near != 0
    return blocked, dark, doubt & ~dark, kept


@inline
def _load_circles(model: LinkModel, paths: Paths, k: int, first: int, circles: NDArray) -> Box:
    """Copy up to 16 of user k's circles into (3, 16) `circles`. Returns the rectangle they fill."""
    west = south = np.float32(math.inf)
    east = north = -west
    for lane in range(min(WIDTH, len(paths.xy) - first)):
        x, y = np.float32(paths.xy[first + lane, k, 0]), np.float32(paths.xy[first + lane, k, 1])
        radius = np.float32(paths.speed[first + lane, k] * model.slot_s)
        circles[0, lane], circles[1, lane], circles[2, lane] = x, y, radius
        west, east = min(west, x - radius), max(east, x + radius)
        south, north = min(south, y - radius), max(north, y + radius)
    return Box(west, south, east, north, np.float32(model.user_height_m))


@kernel
def survey_links(
    sky: Skyline,
    model: LinkModel,
    paths: Paths,
    uav_xyz: NDArray[np.float64],
    stretch: NDArray[np.float32],
    found: Found,
    links: Links,
) -> None:
    """Fill `links` for all rows of `paths`: the same values as `rate_links` gives row by row.

    UAVs stand still during a macro slot, so one search for buildings serves a user's whole path.
    """
    circles, shadow = np.zeros((3, WIDTH), np.float32), np.ones((2, WIDTH), np.float32)
    for k in range(paths.xy.shape[1]):
        for first in range(0, len(paths.xy), WIDTH):
            ground = _load_circles(model, paths, k, first, circles)
            used = min(WIDTH, len(paths.xy) - first)
            for m in range(len(uav_xyz)):
                if stretch.size:
                    for lane in range(used):
                        shadow[0, lane], shadow[1, lane] = _stretch_at(stretch, first + lane, k, m)
                uav = square(uav_xyz[m, 0], uav_xyz[m, 1], uav_xyz[m, 2], 0.0)
                count = boxes_in_beam(sky, ground, uav, found, len(found))
                rows = (1 << used) - 1
                _survey(sky, model, circles, shadow, rows, uav, found, count, links, (k, m, first))


@inline
def _survey(
    sky: Skyline,
    model: LinkModel,
    circles: NDArray[np.float32],
    shadow: NDArray[np.float32],
    rows: int,
    uav: Box,
    found: Found,
    count: int,
    links: Links,
    at: tuple[int, int, int],
) -> None:
    """One link at the rows in mask `rows`, written to `links` from index `at` on."""
    x, y, radius = load(circles, (0, 0)), load(circles, (1, 0)), load(circles, (2, 0))
    z = splat(model.user_height_m)
    centres = aim(x, y, z, uav.west - x, uav.south - y, uav.top - z)
    blocked, dark, doubt, count = _sort_circles(sky, centres, radius, rows, found, count)
    k, m, first = at
    links.blocked[k, m, first // WIDTH] = blocked

    m2, r2 = _squared_length(centres, uav), radius * radius
    doubt |= (m2 * _SMALL_CIRCLE**2 <= r2) & rows & (ALL if model.channel.nlos else ~dark)
    m2 += r2 * model.mean_square
    los_m2, nlos_m2 = m2 * load(shadow, (LOS, 0)), m2 * load(shadow, (NLOS, 0))
    rate, chance = link_means(model.channel, dark | ALL & ~rows, los_m2, nlos_m2)
    store(links.rate_bps, at, rate)
    store(links.chance, at, chance)
    while doubt:
        lane = first_lane(doubt)
        doubt &= doubt - 1
        circle = circles[0, lane], circles[1, lane], circles[2, lane]
        stretch = shadow[LOS, lane], shadow[NLOS, lane]
        means = _circle_means(sky, model, circle, uav, stretch, found, count)
        links.rate_bps[k, m, first + lane], links.chance[k, m, first + lane] = means
