"""Where the users will probably be, and the rates that a UAV would then give them.

This is what a controller can work out: dead reckoning from the last velocity, on a known map. It
rates one ray for each user, and knows nothing of shadowing.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.jit import inline, kernel
from uav_gym.lanes import ALL, WIDTH, load, select, splat, store
from uav_gym.models.channel import Channel, link_means
from uav_gym.models.city import Ground, in_street
from uav_gym.models.flight import Point
from uav_gym.models.skyline import Box, aim, blocked_rays, boxes_in_beam, square

_HOPS = 2  # from one snapshot to the next
_BINS = 32  # along each strip, for sorting


class Forecast(NamedTuple):
    """T snapshots of the users present. Neighbours come together, so that 16 share one beam."""

    user: NDArray[np.int64]  # (T, n) who is at each place in the snapshot
    xy: NDArray[np.float32]  # (T, 2, n padded to 16) m
    beams: NDArray[np.float32]  # (T, groups, 4) the rectangle that each 16 fill


@kernel
def forecast_users(
    ground: Ground,
    xy: NDArray[np.float64],
    velocity: NDArray[np.float64],
    present: NDArray[np.bool_],
    times_s: NDArray[np.float64],
) -> Forecast:
    """Snapshots at rising `times_s` from now. Users go straight on, and turn back at walls."""
    count = 0
    who, walkers = np.empty(len(xy), np.int64), np.empty((len(xy), 4), np.float64)
    for k in range(len(xy)):
        who[count], walkers[count, 0], walkers[count, 1] = k, xy[k, 0], xy[k, 1]
        walkers[count, 2], walkers[count, 3] = velocity[k, 0], velocity[k, 1]
        count += present[k]
    groups = -(-count // WIDTH)
    forecast = Forecast(
        np.empty((len(times_s), count), np.int64),
        np.empty((len(times_s), 2, groups * WIDTH), np.float32),
        np.empty((len(times_s), groups, 4), np.float32),
    )
    strips = max(1, int(0.5 + math.sqrt(groups * ground.size_m[0] / ground.size_m[1])))
    bins, starts = np.empty(count, np.int64), np.empty(strips * _BINS + 1, np.int64)
    for t in range(len(times_s)):
        _reckon(ground, walkers[:count], (times_s[t] - (times_s[t - 1] if t else 0.0)) / _HOPS)
        _bin(ground, walkers, bins, starts)
        for i in range(count):
            place = starts[bins[i]]
            starts[bins[i]] += 1
            forecast.user[t, place] = who[i]
            forecast.xy[t, 0, place], forecast.xy[t, 1, place] = walkers[i, 0], walkers[i, 1]
        _enclose(forecast, t)
    return forecast


@inline
def _reckon(ground: Ground, walkers: NDArray[np.float64], hop_s: float) -> None:
    """Move (n, 4) walkers, each a place and a velocity, on by `_HOPS` hops."""
    for _ in range(_HOPS):
        for i in range(len(walkers)):
            dx, dy = hop_s * walkers[i, 2], hop_s * walkers[i, 3]
            free = 1.0 * in_street(ground, (walkers[i, 0] + dx, walkers[i, 1] + dy))
            walkers[i, 0] += free * dx
            walkers[i, 1] += free * dy
            walkers[i, 2] *= 2 * free - 1
            walkers[i, 3] *= 2 * free - 1


@inline
def _bin(
    ground: Ground, walkers: NDArray[np.float64], bins: NDArray[np.int64], starts: NDArray[np.int64]
) -> None:
    """Prepare a counting sort along a path that snakes north and south over the map."""
    strips = len(starts) // _BINS
    per_x, per_y = strips / ground.size_m[0], _BINS / ground.size_m[1]
    for b in range(len(starts)):
        starts[b] = 0
    for i in range(len(bins)):
        strip = min(max(int(walkers[i, 0] * per_x), 0), strips - 1)
        along = min(max(int(walkers[i, 1] * per_y), 0), _BINS - 1)
        bins[i] = strip * _BINS + (along ^ (strip & 1) * (_BINS - 1))
        starts[bins[i] + 1] += 1
    for b in range(1, len(starts)):
        starts[b] += starts[b - 1]


@inline
def _enclose(forecast: Forecast, t: int) -> None:
    """Pad snapshot t with its last user, and find the rectangle of each group."""
    count = forecast.user.shape[1]
    for axis in range(2):
        values = forecast.xy[t, axis]
        for place in range(count, len(values)):
            values[place] = values[count - 1]
        for group in range(forecast.beams.shape[1]):
            low = high = values[group * WIDTH]
            for value in values[group * WIDTH : (group + 1) * WIDTH]:
                low, high = min(low, value), max(high, value)
            forecast.beams[t, group, axis], forecast.beams[t, group, 2 + axis] = low, high


class Receiver(NamedTuple):
    """How far and how well a UAV hears."""

    channel: Channel
    user_height_m: float
    range_m: float  # over the ground; users beyond it are left out


@kernel
def rate_snapshot(
    ground: Ground,
    receiver: Receiver,
    forecast: Forecast,
    t: int,
    uav: Point,
    rates: NDArray[np.float32],
) -> None:
    """Fill padded `rates` with the mean rate in bit/s of each user of snapshot t to one UAV.

    A link that is more likely to fail than not gets 0.
    """
    sky, found, z = ground.sky, ground.found, np.float32(receiver.user_height_m)
    high, limit = square(uav.x, uav.y, uav.z, 0.0), receiver.range_m * receiver.range_m
    for group in range(forecast.beams.shape[1]):
        first = group * WIDTH
        x, y = load(forecast.xy, (t, 0, first)), load(forecast.xy, (t, 1, first))
        dx, dy, dz = high.west - x, high.south - y, splat(high.top - z)
        level_m2, rate = dx * dx + dy * dy, splat(0)
        users = (level_m2 <= limit) & ALL >> max(0, first + WIDTH - forecast.user.shape[1])
        if users:
            beam = forecast.beams[t, group]
            low = Box(beam[0], beam[1], beam[2], beam[3], z)
            count = boxes_in_beam(sky, low, high, found, len(found))
            blocked = blocked_rays(sky, aim(x, y, splat(z), dx, dy, dz), found, count, 0.0)
            m2 = level_m2 + dz * dz
            rate, chance = link_means(receiver.channel, blocked, m2, m2)
            rate = select(users & (0.5 <= chance), rate, 0)  # noqa: SIM300
        store(rates, (first,), rate)
