"""The backhaul: what a hop carries, the tree of routes, and each UAV's fair share of it.

Nodes are numbered as stations are: the M UAVs, and then the ground stations. The functions that are
compiled are plain NumPy too, as `function.py_func`.
"""

import math
from typing import Any

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats, Ints
from uav_gym.compiled.jit import kernel
from uav_gym.config import BackhaulConfig
from uav_gym.geometry.city import City
from uav_gym.models.radio.presets import Link, free_space_db

THERMAL_DBM_PER_HZ = -174.0
_SHORTEST_M = 0.01  # so that two nodes at one place have a finite loss


def hop_capacity_bps(distance_m: Any, backhaul: BackhaulConfig) -> Any:
    """Of a hop in sight, through free space."""
    loss_db = free_space_db(Link(np.maximum(distance_m, _SHORTEST_M), 0, 0, backhaul.carrier_hz))
    noise_dbm = (
        THERMAL_DBM_PER_HZ + 10 * math.log10(backhaul.bandwidth_hz) + backhaul.noise_figure_db
    )
    snr_db = backhaul.power_dbm + 2 * backhaul.gain_dbi - loss_db - noise_dbm
    snr = 10 ** (np.minimum(snr_db, backhaul.modem_cap_db) / 10)
    return backhaul.modem_factor * backhaul.bandwidth_hz * np.log2(1 + snr)


def hop_capacities(city: City, xyz: Floats, uavs: int, backhaul: BackhaulConfig) -> Floats:
    """(rows, M, nodes) bit/s from each UAV to each of (rows, nodes, 3) places. 0 without sight."""
    uav, node = np.nonzero(np.arange(uavs)[:, None] < np.arange(xyz.shape[1]))
    starts, ends = xyz[:, uav].reshape(-1, 3), xyz[:, node].reshape(-1, 3)
    hop_bps = hop_capacity_bps(np.linalg.norm(ends - starts, axis=1), backhaul)
    capacity = np.zeros((len(xyz), uavs, xyz.shape[1]))
    capacity[:, uav, node] = (hop_bps * city.line_of_sight(starts, ends)).reshape(len(xyz), -1)
    capacity[..., :uavs] += capacity[..., :uavs].swapaxes(1, 2).copy()
    return capacity


@kernel
def find_routes(capacity_bps: Floats, usable: Bools, parent: Ints, hop_bps: Floats) -> None:
    """Dijkstra's tree of least Σ 1 / C, from (M, nodes) capacities.

    `usable` marks the UAVs in the air, and the stations that work and have fibre. It fills (M,)
    `parent` with each UAV's next node or -1, and `hop_bps` with that hop's capacity or 0.
    """
    uavs, nodes = capacity_bps.shape
    cost, settled = np.empty(nodes, np.float64), np.empty(nodes, np.bool_)
    for node in range(nodes):
        cost[node], settled[node] = 0.0 if node >= uavs else math.inf, not usable[node]
    for m in range(uavs):
        parent[m], hop_bps[m] = -1, 0.0
    while True:
        nearest, least = -1, math.inf
        for node in range(nodes):
            if not settled[node] and cost[node] < least:
                nearest, least = node, cost[node]
        if nearest < 0:
            return
        settled[nearest] = True
        for m in range(uavs):
            bps = capacity_bps[m, nearest]
            if not settled[m] and bps > 0 and least + 1 / bps < cost[m]:
                cost[m], parent[m], hop_bps[m] = least + 1 / bps, nearest, bps


@kernel
def share_fairly(
    parent: Ints, hop_bps: Floats, wanted_bps: Floats, nodes: int, carried_bps: Floats
) -> None:
    """Fill (M,) `carried_bps` with max-min fair rates, up to what each UAV's users would send.

    A node uses one hop at a time, so over its hops Σ flow / C ≤ 1. All rates rise together, and
    each stops when it has what it wants, or when a node on its route has no time left.
    """
    uavs = len(parent)
    rising, time_left = np.empty(uavs, np.bool_), np.empty(nodes, np.float64)
    time_per_bps = np.empty(nodes, np.float64)  # if all that are rising get 1 bit/s more
    for m in range(uavs):
        carried_bps[m], rising[m] = 0.0, parent[m] >= 0 and wanted_bps[m] > 0
    for node in range(nodes):
        time_left[node] = 1.0
    while True:
        rise_bps = math.inf
        for node in range(nodes):
            time_per_bps[node] = 0.0
        for m in range(uavs):
            node = m
            while rising[m] and node < uavs:
                rise_bps = min(rise_bps, wanted_bps[m] - carried_bps[m])
                time_per_bps[node] += 1 / hop_bps[node]
                time_per_bps[parent[node]] += 1 / hop_bps[node]
                node = parent[node]
        for node in range(nodes):
            if time_per_bps[node] > 0:
                rise_bps = min(rise_bps, time_left[node] / time_per_bps[node])
        if rise_bps == math.inf:
            return
        for node in range(nodes):
            time_left[node] -= rise_bps * time_per_bps[node]
        for m in range(uavs):
            if rising[m] and rise_bps >= wanted_bps[m] - carried_bps[m]:
                carried_bps[m], rising[m] = wanted_bps[m], False
            carried_bps[m] += rise_bps * rising[m]
            node = m
            while rising[m] and node < uavs:
                rising[m] = min(time_left[node], time_left[parent[node]]) > 1e-12
                node = parent[node]


@kernel
def on_route(parent: Ints) -> Bools:
    """(M, M): whether the data of each UAV leaves by the hop of each UAV, its own included."""
    uavs = len(parent)
    passes = np.zeros((uavs, uavs), np.bool_)
    for m in range(uavs):
        node = m
        while node < uavs and parent[node] >= 0:
            passes[m, node] = True
            node = parent[node]
    return passes
