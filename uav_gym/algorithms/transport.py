"""The exact best association, for any value of the links.

Every user takes one channel, so (P2) is a transportation problem. It is solved here by successive
shortest paths, on a graph of the M UAVs alone and one more node for "no UAV". An edge a -> b is the
cheapest move of one user from a to b.
"""

from typing import NamedTuple

import numpy as np

from uav_gym.algorithms.greedy import best_uav
from uav_gym.algorithms.ranking import Floats, Ints
from uav_gym.jit import inline, kernel


class Market(NamedTuple):
    """Every user sits at the UAV that is best for it net of price, and only full UAVs cost."""

    value: Floats  # (M, K)
    price: Floats  # (M + 1,)
    load: Ints  # (M,)
    first: Ints  # (M,) the head of the list of each UAV's users, or -1
    following: Ints  # (K,) the next user in that list, or -1
    loss: Floats  # (M, M + 1) the value lost by the cheapest move from a to b
    mover: Ints  # (M, M + 1) who makes that move


@inline
def _offer(market: Market, k: int, a: int, b: int) -> None:
    """Count user k's move from a to b as the cheapest, if it is."""
    there = 0.0 if b == len(market.load) else market.value[b, k]
    loss = market.value[a, k] - there if there > 0 or b == len(market.load) else np.inf
    if loss < market.loss[a, b]:
        market.loss[a, b], market.mover[a, b] = loss, k


@inline
def _join(market: Market, k: int, a: int) -> None:
    market.following[k], market.first[a] = market.first[a], k
    market.load[a] += 1
    for b in range(len(market.price)):
        if b != a:
            _offer(market, k, a, b)


@inline
def _leave(market: Market, k: int, a: int) -> None:
    if market.first[a] == k:
        market.first[a] = market.following[k]
    else:
        before = market.first[a]
        while market.following[before] != k:
            before = market.following[before]
        market.following[before] = market.following[k]
    market.load[a] -= 1
    for b in range(len(market.price)):
        if market.mover[a, b] == k:
            market.loss[a, b], market.mover[a, b] = np.inf, -1
            other = market.first[a]
            while other >= 0:
                _offer(market, other, a, b)
                other = market.following[other]


@inline
def _nearest_room(
    market: Market, capacity: Ints, source: int, cost: Floats, previous: Ints, done: Ints
) -> int:
    """Dijkstra from an overfull UAV to the nearest node with room, raising prices on the way."""
    nodes = len(market.price)
    for b in range(nodes):
        cost[b], done[b] = np.inf, 0
    a, cost[source] = source, 0.0
    while a < nodes - 1 and market.load[a] >= capacity[a]:
        done[a] = 1
        nearest, least = nodes - 1, np.inf
        for b in range(nodes):
            if not done[b]:
                through_a = cost[a] + market.loss[a, b] - market.price[a] + market.price[b]
                if through_a < cost[b]:
                    cost[b], previous[b] = through_a, a
                if cost[b] < least:
                    nearest, least = b, cost[b]
        a = nearest
    for b in range(nodes):
        if done[b]:
            market.price[b] += cost[a] - cost[b]
    return a


@kernel
def by_value(value: Floats, capacity: Ints, assigned: Ints) -> None:
    """Fill `assigned` so that the sum of (M, K) `value` is greatest. Value 0 means no link."""
    uavs, users = value.shape
    market = Market(
        value,
        np.empty(uavs + 1, np.float64),
        np.empty(uavs, np.int64),
        np.empty(uavs, np.int64),
        np.empty(users, np.int64),
        np.empty((uavs, uavs + 1), np.float64),
        np.empty((uavs, uavs + 1), np.int64),
    )
    market.price[uavs] = 0
    for a in range(uavs):
        market.price[a], market.load[a], market.first[a] = 0, 0, -1
        for b in range(uavs + 1):
            market.loss[a, b], market.mover[a, b] = np.inf, -1
    for k in range(users):
        assigned[k] = best_uav(value, k, capacity)
        if assigned[k] >= 0:
            _join(market, k, assigned[k])

    cost = np.empty(uavs + 1, np.float64)
    previous, done = np.empty(uavs + 1, np.int64), np.empty(uavs + 1, np.int64)
    for source in range(uavs):
        while market.load[source] > capacity[source]:
            b = _nearest_room(market, capacity, source, cost, previous, done)
            while b != source:
                a = previous[b]
                k = market.mover[a, b]
                _leave(market, k, a)
                assigned[k] = b if b < uavs else -1
                if b < uavs:
                    _join(market, k, b)
                b = a
