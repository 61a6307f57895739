"""Clusters of the users' demand, and good places in the air from which to serve each."""

import numpy as np

from uav_gym.compiled.arrays import Floats, Singles
from uav_gym.compiled.jit import inline, kernel
from uav_gym.compiled.simd import WIDTH, Lanes, load, select, splat, store, total
from uav_gym.forecasts.users import Forecast, Receiver, rate_snapshot
from uav_gym.geometry.city import Ground

RADIUS_M = 40.0  # of a cluster
_MOST_CENTRES = 100  # users that are tried as its centre


@inline
def _within(xy: Singles, weight: Singles, first: int, x: float, y: float) -> Lanes:
    """The weights of 16 users, or 0 for those beyond the radius."""
    dx, dy = load(xy, (0, first)) - x, load(xy, (1, first)) - y
    return select(dx * dx + dy * dy <= RADIUS_M * RADIUS_M, load(weight, (first,)), 0)


@kernel
def find_demand_clusters(xy: Singles, weight: Singles, found: Floats) -> int:
    """Fill rows of `found` with x, y and weight, the heaviest first. Returns how many.

    Each is the disc about a user that holds most of the weight that no earlier disc does, and lies
    at that weight's mean. The (padded,) `weight` of the users at (2, padded) `xy` is used up.
    """
    users = range(0, len(weight), WIDTH)
    for count in range(len(found)):
        left = 0
        for k in range(len(weight)):
            left += weight[k] > 0
        most, centre, seen, stride = 0.0, -1, 0, 1 + left // _MOST_CENTRES
        for k in range(len(weight)):
            seen += weight[k] > 0
            if weight[k] > 0 and seen % stride == 0:
                held = splat(0)
                for first in users:
                    held += _within(xy, weight, first, xy[0, k], xy[1, k])
                if total(held) > most:
                    most, centre = total(held), k
        if centre < 0:
            return count
        east = north = splat(0)
        for first in users:
            held = _within(xy, weight, first, xy[0, centre], xy[1, centre])
            east, north = east + held * load(xy, (0, first)), north + held * load(xy, (1, first))
            store(weight, (first,), load(weight, (first,)) - held)
        found[count, 0], found[count, 1] = total(east) / most, total(north) / most
        found[count, 2] = most
    return len(found)


@kernel
def pick_best_places(
    ground: Ground,
    receiver: Receiver,
    users: Forecast,
    t: int,
    weight: Singles,
    tried: Floats,
    places: Floats,
    rates: Singles,
) -> None:
    """Of each row of (n, tries, 3) `tried`, the place with the most weighted rate in snapshot t.

    Fills (n, 3) `places`, and (n, padded) `rates` in the snapshot's order.
    """
    found = np.empty((tried.shape[1], len(weight)), np.float32)
    for row in range(len(tried)):
        rate_snapshot(ground, receiver, users, t, tried[row], found)
        most, best = -1.0, 0
        for i in range(len(found)):
            worth = splat(0)
            for first in range(0, len(weight), WIDTH):
                worth += load(found, (i, first)) * load(weight, (first,))
            if total(worth) > most:
                most, best = total(worth), i
        for axis in range(3):
            places[row, axis] = tried[row, best, axis]
        for first in range(0, len(weight), WIDTH):
            store(rates, (row, first), load(found, (best, first)))
