"""The greedy association rules.

Each takes `data`, the (M, K) expected data (13); `order`, the users by falling priority; and the
(M,) capacities. It fills (K,) `assigned` with a UAV's index, or -1.
"""

import numpy as np

from uav_gym.algorithms.ranking import SPARE, copy_into, rank_users, sort_falling
from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.compiled.jit import inline, kernel, unsigned


@inline
def best_uav(data: Floats, k: int, room: Ints) -> int:
    """The UAV with room that gives user k the most data, or -1 if none gives any."""
    best, most = -1, 0.0
    for m in range(len(room)):
        if room[m] > 0:
            offer = data[m, unsigned(k)]
            best = max(best, m * (offer > most) - (offer <= most))
            most = max(offer, most)
    return best


@inline
def best_uavs(data: Floats, room: Ints, best: Ints, most: Floats) -> None:
    """`best_uav` of every user at once, and the data that it gives."""
    for k in range(len(best)):
        best[k], most[k] = -1, 0.0
    for m in range(len(room)):
        for k in range(len(best) if room[m] > 0 else 0):
            offer, so_far, uav = data[m, k], most[k], best[k]
            best[k], most[k] = (m if offer > so_far else uav), max(offer, so_far)


@kernel
def rank_offered(
    data: Floats, capacity: Ints, priority: Floats, delay_slots: Ints, order: Ints
) -> None:
    """`rank_users`, except that a user whom no UAV offers any data may stand anywhere.

    The rules pass over such users. They are most of those who wait, and need no sorting.
    """
    best, key = np.empty(len(order), np.int64), np.empty(len(order), np.float64)
    best_uavs(data, capacity, best, key)
    for k in range(len(order)):
        key[k] = priority[k] if best[k] >= 0 else 0.0
    rank_users(key, delay_slots, order)


@kernel
def by_priority(data: Floats, order: Ints, capacity: Ints, assigned: Ints) -> None:
    """Lines 6-20 of Algorithm 1: in order of priority, each user takes its best free UAV."""
    room = np.empty(len(capacity), np.int64)
    copy_into(room, capacity)
    best_uavs(data, room, assigned, np.empty(len(order), np.float64))
    for k in order:
        m = assigned[k]
        if m >= 0 and room[m] == 0:
            m = assigned[k] = best_uav(data, k, room)
        room[m] -= m >= 0


@kernel
def by_sacrifice(data: Floats, order: Ints, capacity: Ints, assigned: Ints) -> None:
    """Algorithm 3: everyone's best UAV, then the surplus moves where it loses least."""
    room = np.empty(len(capacity), np.int64)
    surplus, fallback = np.empty(len(order), np.int64), np.empty(len(order), np.int64)
    best_data, sacrifice = np.empty(len(order), np.float64), np.empty(len(order), np.float64)

    # Lines 2-13: each UAV keeps the most urgent of the users that it serves best.
    copy_into(room, capacity)
    best_uavs(data, room, assigned, best_data)
    waiting = 0
    for k in order:
        m = assigned[unsigned(k)]
        room[m] -= m >= 0
        surplus[unsigned(waiting)] = k
        waiting += (m >= 0) & (room[m] < 0)
    for k in surplus[:waiting]:
        assigned[k], fallback[k] = -1, assigned[k]

    while waiting:
        # Line 14, anew once a UAV has filled. Lines 17-18: no data from any free UAV means out.
        kept = 0
        for k in surplus[:waiting]:
            m = fallback[k] = best_uav(data, k, room)
            surplus[kept], sacrifice[kept] = k, best_data[k] - data[m, k]
            kept += (assigned[k] < 0) & (m >= 0)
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
    """The first of the least among the leading `count` values, which are at least 0.

    Such floats are in the order of their bits, and loops over integers are vectorised.
    """
    least, where = np.iinfo(np.int64).max, count
    for i in range(count):
        least = min(least, int(np.float64(values[i]).view(np.int64)))
    for i in range(count):
        where = min(where, i if np.float64(values[i]).view(np.int64) == least else count)
    return where


@kernel
def by_strength(data: Floats, capacity: Ints, assigned: Ints) -> None:
    """The rule of BT-kmeans: everyone's best UAV, and a full UAV drops its weakest links."""
    users, room = len(assigned), np.empty(len(capacity), np.int64)
    strength, order = np.empty(users, np.float64), np.empty(users, np.int64)
    copy_into(room, capacity)
    best_uavs(data, room, assigned, strength)
    for user in range(users):
        order[user] = user
    sort_falling(order, strength, np.empty(users + SPARE, np.int64))
    for k in order:
        if assigned[k] >= 0:
            room[assigned[k]] -= 1
            assigned[k] = assigned[k] if room[assigned[k]] >= 0 else -1
