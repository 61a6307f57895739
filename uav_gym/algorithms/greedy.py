"""The greedy association rules.

Each takes `data`, the (K, M) expected data (13); `order`, the users by falling priority; and the
(M,) capacities. It fills (K,) `assigned` with a UAV's index, or -1.
"""

import numpy as np

from uav_gym.algorithms.ranking import Floats, Ints, sort_falling
from uav_gym.jit import inline, kernel


@inline
def best_uav(data: Floats, k: int, room: Ints) -> int:
    """The UAV with room that gives user k the most data, or -1 if none gives any."""
    best, most = -1, 0.0
    for m in range(len(room)):
        offer = data[np.uint64(k), m] * (room[m] > 0)
        best = m if offer > most else best
        most = offer if offer > most else most
    return best


@kernel
def by_priority(data: Floats, order: Ints, capacity: Ints, assigned: Ints) -> None:
    """Lines 6-20 of Algorithm 1: in order of priority, each user takes its best free UAV."""
    room = capacity.copy()
    for k in order:
        m = assigned[k] = best_uav(data, k, room)
        if m >= 0:
            room[m] -= 1


@kernel
def by_sacrifice(data: Floats, order: Ints, capacity: Ints, assigned: Ints) -> None:
    """Algorithm 3: everyone's best UAV, then the surplus moves where it loses least."""
    room = capacity.copy()
    surplus, fallback = np.empty(len(order), np.int64), np.empty(len(order), np.int64)
    best_data, sacrifice = np.empty(len(order), np.float64), np.empty(len(order), np.float64)

    # Lines 2-13: each UAV keeps the most urgent of the users that it serves best.
    waiting = 0
    for k in order:
        m = assigned[k] = best_uav(data, k, capacity)
        if m >= 0 and room[m] > 0:
            room[m] -= 1
        elif m >= 0:
            assigned[k], fallback[k], best_data[k] = -1, m, data[k, m]
            surplus[waiting] = k
            waiting += 1

    while waiting:
        # Line 14, anew once a UAV has filled. Lines 17-18: no data from any free UAV means out.
        kept = 0
        for k in surplus[:waiting]:
            if room[fallback[k]] == 0:
                fallback[k] = best_uav(data, k, room)
            if assigned[k] < 0 and fallback[k] >= 0:
                surplus[kept], sacrifice[kept] = k, best_data[k] - data[k, fallback[k]]
                kept += 1
        waiting = kept
        # Lines 16 and 20-26: the least sacrifice goes first, until a UAV fills.
        for _ in range(waiting):
            least = _argmin(sacrifice, waiting)
            sacrifice[least] = np.inf
            k = surplus[least]
            m = assigned[k] = fallback[k]
            room[m] -= 1
            if room[m] == 0:
                break


@inline
def _argmin(values: Floats, count: int) -> int:
    """The first of the least among the leading `count` values."""
    least, where = np.inf, 0
    for i in range(count):
        if values[i] < least:
            least, where = values[i], i
    return where


@kernel
def by_strength(data: Floats, capacity: Ints, assigned: Ints) -> None:
    """The rule of BT-kmeans: everyone's best UAV, and a full UAV drops its weakest links."""
    room = capacity.copy()
    strength, order = np.empty(len(data), np.float64), np.empty(len(data), np.int64)
    for k in range(len(data)):
        m = assigned[k] = best_uav(data, k, capacity)
        strength[k], order[k] = data[k, m], k
    sort_falling(order, strength, np.empty(len(data), np.int64))
    for k in order:
        if assigned[k] >= 0:
            room[assigned[k]] -= 1
            assigned[k] = assigned[k] if room[assigned[k]] >= 0 else -1
