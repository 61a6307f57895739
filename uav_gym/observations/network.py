"""What the raw observations show of ground stations, routes, power and classes of users."""

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.config import Config
from uav_gym.models.network.backhaul import on_route
from uav_gym.observations.status import squash
from uav_gym.simulation.simulator import Simulator
from uav_gym.simulation.state import State

# The columns of `uplinks`. `entities.Uav` defines each.
ROUTED, HOPS, RELAYED, HOP_CAPACITY, HOP_LOAD, POWER = range(UPLINK := 6)
CLASS_COLUMNS, STATION_COLUMNS, UAV_COLUMNS = 2, 7, UPLINK + 3
CHANNELS, _HOP_BPS = 50.0, 1e9  # the scales of the capacities of stations, and of hops


def shows_network(config: Config) -> bool:
    """Whether an option is on that adds to the raw observations."""
    return bool(config.stations.count or config.users.classes or config.uavs.power_action)


def node_xyz(state: State) -> Floats:
    """(M + S, 3): the places of all that `serving` and `backhaul_parent` can name."""
    if state.station_xyz is None:
        return state.uav_xyz
    return np.concatenate([state.uav_xyz, state.station_xyz])


def scaled_places(simulator: Simulator, xyz: Floats) -> Floats:
    """East and north from -1 to 1 over the region, and the altitude over the ceiling."""
    width_m, depth_m = simulator.city.size_m
    return xyz / (width_m / 2, depth_m / 2, simulator.config.uavs.altitude_m[1]) - (1, 1, 0)


def loads(simulator: Simulator, sensed: Bools) -> Floats:
    """(M + S,) shares of the channels that the sensed users took in the last slot."""
    serving, capacity = simulator.history.serving, simulator.stations.capacity
    users = np.bincount(serving[sensed & (serving >= 0)], minlength=len(capacity))
    return users / np.maximum(capacity, 1)


def class_weights(simulator: Simulator) -> Floats:
    """(K,) over their mean. All are 1 without classes."""
    if simulator.classes is None:
        return np.ones(simulator.config.users.count)
    return simulator.classes.weight / simulator.classes.weight.mean()


def class_rows(simulator: Simulator) -> Floats:
    """(K, CLASS_COLUMNS): each user's weight and least rate. 0 without classes."""
    if simulator.classes is None:
        return np.zeros((simulator.config.users.count, CLASS_COLUMNS))
    unit_bits = max(simulator.constants.channel.reference_bps, 1) * simulator.config.slot_s
    least = simulator.classes.least_bits / unit_bits
    return squash(np.column_stack([class_weights(simulator), least]))


def station_rows(simulator: Simulator, sensed: Bools) -> Floats:
    """(S, STATION_COLUMNS): place, capacity, load, and whether it works and has fibre."""
    if simulator.network is None:
        return np.zeros((0, STATION_COLUMNS))
    config, (xyz, up, fibre) = simulator.config, simulator.network.masts
    capacity = np.full(len(xyz), squash(config.stations.capacity / CHANNELS))
    load = loads(simulator, sensed)[config.uavs.count :]
    return np.column_stack([scaled_places(simulator, xyz), capacity, load, up, fibre])


def uplinks(config: Config, state: State) -> Floats:
    """(M, UPLINK): each UAV's route in the last slot, and its power. 0 where an option is off."""
    rows = np.zeros((config.uavs.count, UPLINK))
    parent, hop_bps = state.backhaul_parent, state.backhaul_capacity_bps
    if parent is not None and hop_bps is not None and state.backhaul_bps is not None:
        passes, routed = on_route(parent), parent >= 0
        rows[:, ROUTED], rows[:, HOPS] = routed, squash(passes.sum(axis=1))
        rows[:, RELAYED] = squash(passes.sum(axis=0) - routed)
        rows[:, HOP_CAPACITY] = squash(hop_bps / _HOP_BPS)
        rows[:, HOP_LOAD] = np.minimum(
            state.backhaul_bps @ passes / np.where(routed, hop_bps, 1), 1
        )
    if state.uav_power_dbm is not None:
        rows[:, POWER] = np.interp(state.uav_power_dbm, config.uavs.power_range_dbm, (-1, 1))
    return rows


def parent_xyz(state: State) -> Floats:
    """(M, 3): the next node of each UAV's route, or its own place if it has none."""
    if (parent := state.backhaul_parent) is None:
        return state.uav_xyz
    return np.where(parent[:, None] >= 0, node_xyz(state)[parent], state.uav_xyz)


def uav_rows(simulator: Simulator, state: State) -> Floats:
    """(M, UAV_COLUMNS): `uplinks`, and then the place of the next node."""
    links = uplinks(simulator.config, state)
    return np.hstack([links, scaled_places(simulator, parent_xyz(state)) * links[:, ROUTED, None]])
