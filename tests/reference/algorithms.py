"""Algorithms 1 to 3, line by line, and the exact assignment by SciPy."""

import itertools

import numpy as np
from scipy.optimize import linear_sum_assignment

from tests.reference.energy import flight_energy


def ranking(priority, delay=None):
    """Falling priority, then falling total delay, then rising index."""
    delay = np.zeros(len(priority)) if delay is None else delay
    return sorted(range(len(priority)), key=lambda k: (-priority[k], -delay[k], k))


def priority_pass(data, order, capacity):
    """Lines 5-20 of Algorithm 1."""
    assigned = np.full(len(data), -1)
    free = [m for m, channels in enumerate(capacity) if channels > 0]
    for k in order:
        if not free:
            break
        m = max(free, key=lambda uav: data[k, uav])
        if data[k, m] > 0:
            assigned[k] = m
        if (assigned == m).sum() >= capacity[m]:
            free.remove(m)
    return assigned


def cluster(rates_at, user_xy, order, capacity, start):
    """Algorithm 1: at most 20 rounds, and none after one that moves no centroid by 0.5 m."""
    centroids = np.array(start, float)
    for _ in range(20):
        before, rates = centroids.copy(), rates_at(centroids)
        assigned = priority_pass(rates, order, capacity)
        for m in set(assigned) - {-1}:
            members = assigned == m
            centroids[m, :2] = np.average(user_xy[members], axis=0, weights=rates[members, m])
        if np.linalg.norm(centroids - before, axis=1).max() < 0.5:
            break
    return centroids


def matching_cost(config, uav_xyz, centroids, match):
    """What Algorithm 2 makes least: the UAVs out of reach, then the energy of the others."""
    reach = config.uavs.cruise_speed_mps * config.uavs.relocation_s
    legs = zip(uav_xyz, centroids[list(match)], strict=True)
    energy = [flight_energy(config, a, b) for a, b in legs if np.linalg.norm(b - a) <= reach]
    return len(match) - len(energy), sum(energy)


def least_matching_cost(config, uav_xyz, centroids):
    matches = itertools.permutations(range(len(uav_xyz)))
    return min(matching_cost(config, uav_xyz, centroids, match) for match in matches)


def first_choices(data, order, capacity):
    """Lines 1-13 of Algorithm 3: who keeps the best UAV, and who is left to assign."""
    data = data * (np.asarray(capacity) > 0)  # A UAV with no channel is nobody's best.
    assigned, left = np.full(len(data), -1), []
    for m, channels in enumerate(capacity):
        wanting = [k for k in order if data[k].max() > 0 and data[k].argmax() == m]
        assigned[wanting[:channels]] = m
        left += wanting[channels:]
    return assigned, left


def sacrifice(data, order, capacity):
    """Algorithm 3. Among equal sacrifices the more urgent user goes first."""
    data = data * (np.asarray(capacity) > 0)
    assigned, left = first_choices(data, order, capacity)
    left.sort(key=list(order).index)
    free = [m for m, channels in enumerate(capacity) if (assigned == m).sum() < channels]
    while left and free:
        k, m = min(itertools.product(left, free), key=lambda km: data[km[0]].max() - data[km])
        if data[k, m] > 0:
            assigned[k] = m
        left.remove(k)
        if (assigned == m).sum() >= capacity[m]:
            free.remove(m)
    return assigned


def best_assignment(value, capacity):
    """The assignment of greatest total value, with one column for each channel."""
    uav_of_channel = np.repeat(np.arange(len(capacity)), np.minimum(capacity, len(value)))
    users, channels = linear_sum_assignment(value[:, uav_of_channel], maximize=True)
    assigned = np.full(len(value), -1)
    for k, m in zip(users, uav_of_channel[channels], strict=True):
        if value[k, m] > 0:
            assigned[k] = m
    return assigned


def total(value, assigned):
    return sum(value[k, m] for k, m in enumerate(assigned) if m >= 0)
