"""What a row of `local` adds where there are ground stations, classes of users or power.

Header:
    PARENT, NEAREST_FIBRE: The ways to the next node of its route, and to the nearest working mast
        with fibre, on 100 m.
    ROUTED, HOPS, RELAYED, HOP_CAPACITY, HOP_LOAD, POWER: As in `entities`.
    ABOVE_PARENT: Its height over that next node, on 25 m.

Channel:
    SERVED_BY_STATIONS: The users that masts served. `SERVED_BY_OTHERS` counts them too.
    WAITING_BY_CLASS: `WAITING`, with each user times its class's weight over the mean weight.
    STATIONS_UP, STATIONS_DOWN: 10 for each mast that works, and for each that does not.
    FIBRE, FIBRE_IN_SIGHT: 10 for each working mast with fibre, and for each of those in sight.
    ROUTED_IN_SIGHT, UNROUTED: 10 for each other flying UAV that is in sight and has a route, and
        for each that has none.
"""

import numpy as np

from uav_gym.compiled.arrays import Floats, Singles
from uav_gym.compiled.jit import kernel
from uav_gym.models.users.priority import service_weight
from uav_gym.observations import compass_grid as grid
from uav_gym.observations import network
from uav_gym.observations.compass_grid import HEIGHT_M, RINGS, SECTORS
from uav_gym.observations.sensing import sensed_by_each
from uav_gym.observations.status import squash
from uav_gym.simulation.simulator import Simulator
from uav_gym.simulation.state import State

# They are numbered on from the usual header and channels, as `split_local` gives them.
PARENT, NEAREST_FIBRE = range(VECTORS_START := 21, VECTORS_END := 25, 2)
ROUTED, HOPS, RELAYED, HOP_CAPACITY, HOP_LOAD, POWER, ABOVE_PARENT = range(25, HEADER := 32)
SERVED_BY_STATIONS, WAITING_BY_CLASS, STATIONS_UP, STATIONS_DOWN = range(grid.CHANNELS, 11)
FIBRE, FIBRE_IN_SIGHT, ROUTED_IN_SIGHT, UNROUTED = range(11, CHANNELS := 15)

_FAR_M, _NODE = 100.0, 10.0  # the scale of the vectors, and the amount of a station or a UAV


def added_to_rows(simulator: Simulator) -> Singles:
    """(M, n): the added entries of the header, and then the added channels of each cell."""
    state = simulator.state
    cells = np.zeros((len(state.uav_xyz), SECTORS, RINGS, CHANNELS - grid.CHANNELS), np.float32)
    _spread_all(state.user_xy - state.uav_xyz[:, None, :2], _of_users(simulator, state), 0, cells)
    if simulator.network:
        offsets = network.node_xyz(state)[:, :2] - state.uav_xyz[:, None, :2]
        _spread_all(offsets, _of_nodes(simulator, state), STATIONS_UP - grid.CHANNELS, cells)
    parts = _header(simulator, state), grid.bounded(cells).reshape(len(cells), -1)
    return np.concatenate(parts, axis=1, dtype=np.float32)


def _header(simulator: Simulator, state: State) -> Floats:
    to_parent = network.parent_xyz(state) - state.uav_xyz
    to_fibre = np.zeros((len(to_parent), 2))
    if simulator.network and (masts := simulator.network.masts).fibre.any():
        ways = masts.xyz[masts.gateways, :2] - state.uav_xyz[:, None, :2]
        to_fibre = ways[np.arange(len(ways)), np.square(ways).sum(axis=2).argmin(axis=1)]
    vectors = [way / (_FAR_M + np.hypot(*way.T))[:, None] for way in (to_parent[:, :2], to_fibre)]
    above = squash(-to_parent[:, 2] / HEIGHT_M)
    return np.column_stack([*vectors, network.uplinks(simulator.config, state), above])


def _of_users(simulator: Simulator, state: State) -> Floats:
    """(M, K, 2) amounts, from SERVED_BY_STATIONS on."""
    cap = simulator.config.reward.priority_cap
    weight = service_weight(state.priority, cap) / (1 + cap / 2) * network.class_weights(simulator)
    waiting = weight * (simulator.has_data & ~state.served)
    amounts: Floats = np.column_stack([state.serving >= len(state.uav_xyz), waiting])
    return amounts * sensed_by_each(simulator)[..., None]


def _of_nodes(simulator: Simulator, state: State) -> Floats:
    """(M, M + S, 6) amounts, from STATIONS_UP on."""
    assert simulator.network is not None
    masts, xyz, uavs = simulator.network.masts, network.node_xyz(state), len(state.uav_xyz)
    pairs = state.uav_xyz.repeat(len(xyz), axis=0), np.tile(xyz, (uavs, 1))
    in_sight = state.city.line_of_sight(*pairs).reshape(uavs, -1)
    marks = np.zeros((uavs, len(xyz), CHANNELS))
    of_uavs, of_stations = marks[:, :uavs], marks[:, uavs:]
    of_stations[..., STATIONS_UP], of_stations[..., STATIONS_DOWN] = masts.up, ~masts.up
    of_stations[..., FIBRE] = masts.gateways
    of_stations[..., FIBRE_IN_SIGHT] = masts.gateways & in_sight[:, uavs:]
    if (parent := state.backhaul_parent) is not None:
        others = simulator.fleet.flying & ~np.eye(uavs, dtype=bool)
        of_uavs[..., ROUTED_IN_SIGHT] = others & (parent >= 0) & in_sight[:, :uavs]
        of_uavs[..., UNROUTED] = others & (parent < 0)
    return _NODE * marks[..., STATIONS_UP:]


@kernel
def _spread_all(offsets: Floats, amounts: Floats, first: int, cells: Singles) -> None:
    """Add (M, n, c) amounts at (M, n, 2) offsets to c channels of each grid, from `first` on."""
    for m in range(len(cells)):
        for i in range(offsets.shape[1]):
            for channel in range(amounts.shape[2]):
                if amounts[m, i, channel] > 0:
                    dx, dy = offsets[m, i, 0], offsets[m, i, 1]
                    grid.spread(cells[m], dx, dy, first + channel, amounts[m, i, channel])
