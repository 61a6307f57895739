"""Where the users will probably be, and the rates that a UAV would then give them.

This is what a controller can work out: dead reckoning from the last velocity, on a known map. It
rates one ray for each user, and knows nothing of shadowing. Nor does it know of reflections: with
them, it counts a blocked link as dead.
"""

from typing import NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats, Ints, Singles
from uav_gym.compiled.jit import inline, kernel, single
from uav_gym.compiled.simd import ALL, WIDTH, first_lane, largest, load, select, splat, store
from uav_gym.geometry.city import Ground, in_street
from uav_gym.geometry.inner_heights import surely_blocked
from uav_gym.geometry.ray_casting import Box, aim, blocked_rays, boxes_in_beam, square
from uav_gym.geometry.single_rays import Triple, meets_any
from uav_gym.geometry.spatial_order import order_by_place
from uav_gym.models.radio.channel import Channel, LinkState, link_means

_HOPS = 2  # from one snapshot to the next


class Forecast(NamedTuple):
    """T snapshots of the users present. Neighbours come together, so that 16 share one beam."""

    user: Ints  # (T, n) who is at each place in the snapshot
    xy: Singles  # (T, 2, n padded to 16) m
    beams: Singles  # (T, groups, 4) the rectangle that each 16 fill


@kernel
def forecast_users(
    ground: Ground, xy: Floats, velocity: Floats, present: Bools, times_s: Floats
) -> Forecast:
    """Snapshots at rising `times_s` from now. Users go straight on, and turn back at walls."""
    count = 0
    who = np.empty(len(xy), np.int64)
    places, headings = np.empty((len(xy), 2), np.float64), np.empty((len(xy), 2), np.float64)
    for k in range(len(xy)):
        who[count], places[count, 0], places[count, 1] = k, xy[k, 0], xy[k, 1]
        headings[count, 0], headings[count, 1] = velocity[k, 0], velocity[k, 1]
        count += present[k]
    groups = -(-count // WIDTH)
    forecast = Forecast(
        np.empty((len(times_s), count), np.int64),
        np.empty((len(times_s), 2, groups * WIDTH), np.float32),
        np.empty((len(times_s), groups, 4), np.float32),
    )
    for t in range(len(times_s)):
        hop_s = (times_s[t] - (times_s[t - 1] if t else 0.0)) / _HOPS
        for _ in range(_HOPS):
            _hop(ground, places[:count], headings, hop_s)
        order = order_by_place(places[:count], ground.size_m)
        for place in range(groups * WIDTH):  # The last user also fills the padding.
            i = order[min(place, count - 1)]
            forecast.user[t, min(place, count - 1)] = who[i]
            forecast.xy[t, 0, place], forecast.xy[t, 1, place] = places[i, 0], places[i, 1]
        for group in range(groups):
            for axis in range(2):
                values = load(forecast.xy, (t, axis, group * WIDTH))
                forecast.beams[t, group, axis] = -largest(0 - values)
                forecast.beams[t, group, 2 + axis] = largest(values)
    return forecast


@inline
def _hop(ground: Ground, xy: Floats, velocity: Floats, hop_s: float) -> None:
    for i in range(len(xy)):
        dx, dy = hop_s * velocity[i, 0], hop_s * velocity[i, 1]
        free = 1.0 * in_street(ground, (xy[i, 0] + dx, xy[i, 1] + dy))
        xy[i, 0], xy[i, 1] = xy[i, 0] + free * dx, xy[i, 1] + free * dy
        velocity[i, 0] *= 2 * free - 1
        velocity[i, 1] *= 2 * free - 1


class Receiver(NamedTuple):
    """The channel of a UAV's links, and which users it rates."""

    channel: Channel
    user_height_m: float
    range_m: float  # over the ground; users beyond it are left out


@inline
def _clear_of_all(ground: Ground, xy: Singles, first: int, users: int, z: float, high: Box) -> int:
    """The mask of those among some of 16 users who see all of the rectangle `high`."""
    clear = 0
    while users:
        lane = first_lane(users)
        user = square(xy[0, first + lane], xy[1, first + lane], z, 0.0)
        clear |= (boxes_in_beam(ground.sky, user, high, ground.found, 1) == 0) << lane
        users &= users - 1
    return clear


@inline
def _blocked_singly(
    ground: Ground, xy: Singles, first: int, users: int, z: float, uav: Triple
) -> int:
    """The mask of the blocked among some of 16 users, each tried until the first box in its way."""
    blocked = 0
    while users:
        lane = first_lane(users)
        user = xy[0, first + lane], xy[1, first + lane], z
        blocked |= meets_any(ground.sky, user, uav, ground.found) << lane
        users &= users - 1
    return blocked


@kernel
def rate_snapshot(
    ground: Ground, receiver: Receiver, forecast: Forecast, t: int, places: Floats, rates: Singles
) -> None:
    """Fill (n, padded) `rates` with the mean rates in bit/s of snapshot t to UAVs at (n, 3) places.

    The places share one beam, so they should be close together. A link that is more likely to
    fail than not gets 0.
    """
    sky, found, z = ground.sky, ground.found, single(receiver.user_height_m)
    crowded = ground.inner.crowded
    high = square(places[0, 0], places[0, 1], places[0, 2], 0.0)
    for i in range(1, len(places)):
        uav = square(places[i, 0], places[i, 1], places[i, 2], 0.0)
        west, south = min(high.west, uav.west), min(high.south, uav.south)
        east, north = max(high.east, uav.east), max(high.north, uav.north)
        high = Box(west, south, east, north, min(high.top, uav.top))
    for group in range(forecast.beams.shape[1]):
        first, beam = group * WIDTH, forecast.beams[t, group]
        x, y = load(forecast.xy, (t, 0, first)), load(forecast.xy, (t, 1, first))
        dx, dy = (high.west + high.east) / 2 - x, (high.south + high.north) / 2 - y
        users = dx * dx + dy * dy <= receiver.range_m * receiver.range_m
        users &= ALL >> max(0, first + WIDTH - forecast.user.shape[1])
        if not users:
            for i in range(len(places)):
                store(rates, (i, first), splat(0))
            continue
        low = Box(beam[0], beam[1], beam[2], beam[3], z)
        count, clear = boxes_in_beam(sky, low, high, found, crowded), 0
        for i in range(len(places)):
            dx, dy, dz = places[i, 0] - x, places[i, 1] - y, places[i, 2] - splat(z)
            if count < crowded:
                blocked = blocked_rays(sky, aim(x, y, splat(z), dx, dy, dz), found, count)
            else:
                start, left = (x, y, splat(z)), users & ~clear
                blocked = surely_blocked(ground.inner, start, (dx, dy, dz), 0.0, left)
                if i == 0 and len(places) > 2:
                    clear = _clear_of_all(ground, forecast.xy[t], first, left & ~blocked, z, high)
                end, left = (places[i, 0], places[i, 1], places[i, 2]), left & ~blocked & ~clear
                blocked |= _blocked_singly(ground, forecast.xy[t], first, left, z, end)
            if not (users & ~blocked or receiver.channel.nlos):
                store(rates, (i, first), splat(0))
                continue
            links, rise_m = LinkState(dx * dx + dy * dy + dz * dz, splat(1)), places[i, 2] - z
            shaded = LinkState(links.m2, splat(receiver.channel.blocked_factor))
            rate, chance = link_means(
                receiver.channel, select(blocked, 0, 1), links, shaded, rise_m
            )
            store(rates, (i, first), select(users & ~(chance <= 0.5), rate, 0))
