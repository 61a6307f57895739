"""Algorithm 1: K-means on throughput, in which urgent users choose first."""

from collections.abc import Callable

import numpy as np

from uav_gym.algorithms.greedy import by_priority
from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.compiled.jit import kernel

TOLERANCE_M = 0.5
MAX_ROUNDS = 20


@kernel
def move_to_means(centroids: Floats, user_xy: Floats, cluster: Ints, weights: Floats) -> float:
    """Equation (17), in place, with (M, K) weights. Returns the longest move.

    An empty cluster stays put.
    """
    sums = np.zeros((len(centroids), 3))
    for k, m in enumerate(cluster):
        if m >= 0:
            sums[m, 0] += weights[m, k]
            sums[m, 1] += weights[m, k] * user_xy[k, 0]
            sums[m, 2] += weights[m, k] * user_xy[k, 1]
    longest = 0.0
    for m in range(len(centroids)):
        mass, x, y = sums[m, 0], sums[m, 1], sums[m, 2]
        if mass > 0:
            dx, dy = x / mass - centroids[m, 0], y / mass - centroids[m, 1]
            longest = max(longest, (dx * dx + dy * dy) ** 0.5)
            centroids[m, 0], centroids[m, 1] = x / mass, y / mass
    return longest


def cluster_users(
    rates_at: Callable[[Floats], Floats],
    user_xy: Floats,
    order: Ints,
    capacity: Ints,
    start: Floats,
) -> Floats:
    """The (M, 3) centroids that Algorithm 1 reaches from `start`. Each keeps its altitude.

    `rates_at` gives the (K, M) values of (12) for any centroids, and `order` lists the users by
    falling priority (lines 2-3).
    """
    centroids, user_xy = np.array(start, float), np.array(user_xy, float)
    cluster = np.empty(len(order), np.int64)
    for _ in range(MAX_ROUNDS):
        rates = np.ascontiguousarray(rates_at(centroids).T)
        by_priority(rates, order, capacity, cluster)  # Lines 6-20
        moved_m = move_to_means(centroids, user_xy, cluster, rates)  # Lines 21-23
        if moved_m < TOLERANCE_M:
            break
    return centroids
