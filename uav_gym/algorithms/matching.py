"""Algorithm 2: which UAV flies to which centroid."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from uav_gym.models.flight.energy import Airframe, flight_energy


def match_centroids(
    uav_xyz: NDArray[np.float64], centroids: NDArray[np.float64], airframe: Airframe
) -> NDArray[np.int64]:
    """The index of each UAV's centroid: the solution of (P1).

    Where no full matching is in reach, as many UAVs as can be are matched within reach at the
    least energy, and the others share the remaining centroids at the least energy.
    """
    moves = centroids[None] - uav_xyz[:, None]
    length_m = np.linalg.norm(moves, axis=-1)
    energy_j = flight_energy(airframe, length_m, moves[..., 2])  # Line 3
    in_reach = length_m <= airframe.reach_m
    cost = np.where(in_reach, energy_j, 1 + energy_j.sum())  # Lines 5-9; acts as infinity
    uavs, match = linear_sum_assignment(cost)  # Line 10
    far = uavs[~in_reach[uavs, match]]
    match[far] = match[far][linear_sum_assignment(energy_j[np.ix_(far, match[far])])[1]]
    return np.asarray(match)
