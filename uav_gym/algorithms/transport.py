"""The exact best association, for any value of the links.

Every user takes one channel, so (P2) is a transportation problem. It is solved here by successive
shortest paths, on a graph of the M UAVs alone and one more node for "no UAV". An edge a -> b is the
cheapest move of one user from a to b.
"""

from typing import NamedTuple

import numpy as np

from uav_gym.algorithms.greedy import best_uavs
from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.compiled.jit import inline, kernel, unsigned


class PricedAssignment(NamedTuple):
    """Every user sits at the UAV that is best for it net of price, and only full UAVs cost."""

    value: Floats  # (M, K)
    price: Floats  # (M + 1,)
    load: Ints  # (M,)
    first: Ints  # (M,) the head of the list of each UAV's users, or -1
    following: Ints  # (K,) the next user in that list, or -1
    loss: Floats  # (M, M + 1) the value lost by the cheapest move from a to b
    mover: Ints  # (M, M + 1) who makes that move


@inline
def _offer(priced: PricedAssignment, k: int, a: int, b: int) -> None:
    """Count user k's move from a to b as the cheapest, if it is."""
    out, user, edge = b == len(priced.load), unsigned(k), (unsigned(a), unsigned(b))
    there = 0.0 if out else priced.value[edge[1], user]
    loss = priced.value[edge[0], user] - there
    if (loss < priced.loss[edge]) & (out | (there > 0)):
        priced.loss[edge], priced.mover[edge] = loss, k


@inline
def _join(priced: PricedAssignment, k: int, a: int) -> None:
    priced.following[k], priced.first[a] = priced.first[a], k
    priced.load[a] += 1
    for b in range(len(priced.price)):
        if b != a:
            _offer(priced, k, a, b)


@inline
def _leave(priced: PricedAssignment, k: int, a: int) -> None:
    if priced.first[a] == k:
        priced.first[a] = priced.following[k]
    else:
        before = priced.first[a]
        while priced.following[before] != k:
            before = priced.following[before]
        priced.following[before] = priced.following[k]
    priced.load[a] -= 1
    for b in range(len(priced.price)):
        if priced.mover[a, b] == k:
            priced.loss[a, b], priced.mover[a, b] = np.inf, -1
            other = priced.first[a]
            while other >= 0:
                _offer(priced, other, a, b)
                other = priced.following[unsigned(other)]


@inline
def _nearest_room(
    priced: PricedAssignment, capacity: Ints, source: int, cost: Floats, previous: Ints, done: Ints
) -> int:
    """Dijkstra from an overfull UAV to the nearest node with room, raising prices on the way."""
    nodes = len(priced.price)
    for b in range(nodes):
        cost[b], done[b] = np.inf, 0
    a, cost[source] = source, 0.0
    while a < nodes - 1 and priced.load[a] >= capacity[a]:
        done[a] = 1
        nearest, least = nodes - 1, np.inf
        for b in range(nodes):
            if not done[b]:
                through_a = cost[a] + priced.loss[a, b] - priced.price[a] + priced.price[b]
                if through_a < cost[b]:
                    cost[b], previous[b] = through_a, a
                if cost[b] < least:
                    nearest, least = b, cost[b]
        a = nearest
    for b in range(nodes):
        if done[b]:
            priced.price[b] += cost[a] - cost[b]
    return a


@kernel
def by_value(value: Floats, capacity: Ints, assigned: Ints) -> None:
    """Fill `assigned` so that the sum of (M, K) `value` is greatest. Value 0 means no link."""
    uavs, users = value.shape
    priced = PricedAssignment(
        value,
        np.empty(uavs + 1, np.float64),
        np.empty(uavs, np.int64),
        np.empty(uavs, np.int64),
        np.empty(users, np.int64),
        np.empty((uavs, uavs + 1), np.float64),
        np.empty((uavs, uavs + 1), np.int64),
    )
    priced.price[uavs] = 0
    for a in range(uavs):
        priced.price[a], priced.load[a], priced.first[a] = 0, 0, -1
        for b in range(uavs + 1):
            priced.loss[a, b], priced.mover[a, b] = np.inf, -1
    best_uavs(value, capacity, assigned, np.empty(users, np.float64))
    for k in range(users):
        if assigned[k] >= 0:
            _join(priced, k, assigned[k])

    cost = np.empty(uavs + 1, np.float64)
    previous, done = np.empty(uavs + 1, np.int64), np.empty(uavs + 1, np.int64)
    for source in range(uavs):
        while priced.load[source] > capacity[source]:
            b = _nearest_room(priced, capacity, source, cost, previous, done)
            while b != source:
                a = previous[b]
                k = priced.mover[a, b]
                _leave(priced, k, a)
                assigned[k] = b if b < uavs else -1
                if b < uavs:
                    _join(priced, k, b)
                b = a
