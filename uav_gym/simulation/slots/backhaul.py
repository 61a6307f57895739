"""The limit that the backhaul sets between sending and delivery."""

import numpy as np

from uav_gym.compiled.arrays import Floats
from uav_gym.compiled.jit import kernel
from uav_gym.models.network.backhaul import share_fairly
from uav_gym.models.users.traffic import Queues
from uav_gym.simulation.slots import data
from uav_gym.simulation.slots.data import Routes, SlotResults


@kernel
def limit_to_routes(
    routes: Routes,
    queues: Queues | None,
    slot_s: float,
    bits: Floats,
    results: SlotResults,
    slot: int,
) -> None:
    """Scale the (K,) `bits` of each UAV's users alike, to its share. Enter routes in the row."""
    parent, serving, row = routes.parent[slot], results.serving[slot], results.slots[slot]
    uavs = len(parent)
    wanted_bps, carried_bps = np.empty(uavs, np.float64), np.empty(uavs, np.float64)
    for m in range(uavs):
        wanted_bps[m], node = 0.0, m
        row[data.ROUTED] += parent[m] >= 0
        row[data.UNROUTED] += routes.flying[slot, m] and parent[m] < 0
        while node < uavs and parent[node] >= 0:
            row[data.HOPS] += 1
            node = parent[node]
    for k in range(len(bits)):
        if 0 <= serving[k] < uavs:
            sent = bits[k] if queues is None else min(bits[k], queues.backlog_bits[k])
            wanted_bps[serving[k]] += sent / slot_s
    share_fairly(parent, routes.hop_bps[slot], wanted_bps, results.uav_bits.shape[1], carried_bps)
    for k in range(len(bits)):
        m = serving[k]
        if 0 <= m < uavs and carried_bps[m] < wanted_bps[m]:
            sent = bits[k] if queues is None else min(bits[k], queues.backlog_bits[k])
            bits[k] = sent * carried_bps[m] / wanted_bps[m]
