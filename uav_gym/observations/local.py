"""The raw observation `local`: a header and a grid for each UAV, centred on it.

A vector v takes two entries, east and north, as v / (scale + |v|).

Header:
    VELOCITY: Its own in timed flight, on the scale of half the cruise speed.
    OWN_CENTRE: The way to the mean place of its users, on 20 m.
    OWN_VELOCITY: Their mean velocity, on 1 m/s.
    DEPOT: The way to the depot, on 100 m.
    ALTITUDE: (z − 50 m) / (z + 50 m).
    CLIMB: Its vertical speed over the greatest.
    LOAD: Its users over its capacity.
    OWN_RATE: s(its users' mean rate / that of a clear link of 100 m).
    CHARGE: The share of its battery left.
    TIME_LEFT, STEPS_LEFT: The share of the episode left, and s(steps left / 10).
    FLYING, LANDED, OVER_DEPOT: Flags.
    ABOVE_DEPOT: Its height over the depot, on 25 m.
    FREE_PADS: Their share.
    EMPTIER: s(flying UAVs with less charge / pads).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats, Ints, Singles
from uav_gym.compiled.jit import inline, kernel
from uav_gym.config import Config
from uav_gym.geometry.ray_casting import Found, Skyline
from uav_gym.models.flight.motion import Fleet
from uav_gym.models.users.priority import service_weight
from uav_gym.observations import compass_grid as grid
from uav_gym.observations import local_network
from uav_gym.observations.compass_grid import CHANNELS, HEIGHT_M, RINGS, SECTORS
from uav_gym.observations.network import shows_network
from uav_gym.observations.rows import Layout, RowPerUAV
from uav_gym.simulation.simulator import Simulator

# The header's vectors, each east and north, and then its other values.
VELOCITY, OWN_CENTRE, OWN_VELOCITY, DEPOT = range(0, VECTORS_END := 8, 2)
ALTITUDE, CLIMB, LOAD, OWN_RATE, CHARGE, TIME_LEFT, STEPS_LEFT = range(VECTORS_END, 15)
FLYING, LANDED, OVER_DEPOT, ABOVE_DEPOT, FREE_PADS, EMPTIER = range(15, HEADER := 21)
LOCAL_ROW = HEADER + SECTORS * RINGS * CHANNELS
# With stations, classes or power, a row goes on: more of the header, and then more channels.
NETWORK_ROW = local_network.HEADER + SECTORS * RINGS * local_network.CHANNELS
_ADDED_CELLS_AT = LOCAL_ROW + local_network.HEADER - HEADER
_WHOLE_HEADER = np.r_[:HEADER, LOCAL_ROW:_ADDED_CELLS_AT]
_WHOLE_CELLS = np.hstack(
    [
        np.arange(*part).reshape(SECTORS * RINGS, -1)
        for part in ((HEADER, LOCAL_ROW), (_ADDED_CELLS_AT, NETWORK_ROW))
    ]
).ravel()

_WALK_MPS, _NEAR_M, _FAR_M, _STEPS = 1.0, 20.0, 100.0, 10.0  # the scales of the header


def split_local(rows: Any) -> tuple[Any, Any]:
    """(..., size) rows, in NumPy or torch, as headers and (..., 8, 6, channels) cells.

    They are views of rows of `LOCAL_ROW`, and copies of rows of `NETWORK_ROW`.
    """
    if rows.shape[-1] == NETWORK_ROW:
        header, cells = rows[..., _WHOLE_HEADER], rows[..., _WHOLE_CELLS]
    else:
        header, cells = rows[..., :HEADER], rows[..., HEADER:]
    return header, cells.reshape(*rows.shape[:-1], SECTORS, RINGS, -1)


class Local(RowPerUAV):
    """M rows of `LOCAL_ROW` values in [-1, 1], flattened.

    A row holds what its UAV could measure or be told, and no forecast. Its length is the same for
    any numbers of users and UAVs, and on any map. With ground stations, classes of users or
    `uavs.power_action`, each row goes on to `NETWORK_ROW` values.
    """

    layouts = (Layout("local", LOCAL_ROW), Layout("local", NETWORK_ROW))

    def layout(self, config: Config) -> Layout:
        return self.layouts[shows_network(config)]

    def __call__(self, simulator: Simulator) -> Singles:
        fleet, history, now, queues = (
            simulator.fleet,
            simulator.history,
            simulator.now,
            simulator.queues,
        )
        scales = simulator.per_episode(_scales)
        users = Users(
            now.xy[0],
            now.present[0],
            history.velocity,
            history.priority,
            history.serving,
            history.served,
            queues.backlog_bits if queues else history.priority[:0],
            simulator.results.user_bits[simulator.slot - 1],
        )
        rows, airspace = np.zeros((len(fleet.xyz), LOCAL_ROW), np.float32), simulator.airspace
        left = max(simulator.config.episode_steps - simulator.step, 0)
        _describe(scales, airspace.sky, airspace.found, fleet, users, left, rows)
        if shows_network(simulator.config):
            rows = np.hstack([rows, local_network.added_to_rows(simulator)])
        return rows.ravel()


class Users(NamedTuple):
    xy: Floats
    present: Bools
    velocity: Floats
    priority: Floats
    serving: Ints
    served: Bools
    backlog_bits: Floats  # empty without queues
    slot_bits: Floats  # delivered in the last slot


class Scales(NamedTuple):
    """What stays the same during an episode. All are floats, which a kernel takes most quickly."""

    width_m: float
    depth_m: float
    clearance_m: float
    sensing_m: float
    cruise_mps: float
    climb_mps: float
    priority_cap: float
    backlog_bits: float  # that count as one user
    slot_bits: float  # of a clear link of 100 m
    battery_j: float
    episode_steps: float
    depot_x: float
    depot_y: float
    depot_z: float
    depot_radius_m: float
    pads: float  # 0 without a depot


def _scales(simulator: Simulator) -> Scales:
    config, uavs, depot = simulator.config, simulator.config.uavs, simulator.depot
    values = (
        *simulator.city.size_m,
        uavs.clearance_m,
        uavs.sensing_range_m or math.inf,
        uavs.cruise_speed_mps,
        max(uavs.climb_mps, uavs.descent_mps),
        config.reward.priority_cap,
        _STEPS * config.step_s * simulator.constants.offered_bps,
        simulator.constants.channel.reference_bps * config.slot_s,
        uavs.battery_j or 1,
        config.episode_steps,
        *((*depot.xyz, depot.radius_m, depot.pads) if depot else [0] * 5),
    )
    return Scales(*map(float, values))


@kernel
def _describe(
    scales: Scales, sky: Skyline, found: Found, fleet: Fleet, users: Users, left: int, rows: Singles
) -> None:
    size_m = scales.width_m, scales.depth_m
    for m in range(len(rows)):
        header, cells = rows[m, :HEADER], rows[m, HEADER:].reshape(SECTORS, RINGS, CHANNELS)
        x, y, z = fleet.xyz[m, 0], fleet.xyz[m, 1], fleet.xyz[m, 2]
        _describe_users(scales, fleet, users, m, header, cells)
        _describe_uav(scales, fleet, m, header)
        header[TIME_LEFT], header[STEPS_LEFT] = left / scales.episode_steps, left / (left + _STEPS)
        for other in range(len(rows)):
            if other != m and fleet.flying[other]:
                dx, dy = fleet.xyz[other, 0] - x, fleet.xyz[other, 1] - y
                grid.spread(cells, dx, dy, grid.UAVS, 10.0)
        for sector in range(SECTORS):
            grid.look_along(sky, found, size_m, scales.clearance_m, (x, y, z), sector, cells)
            for ring in range(RINGS):
                for channel in range(grid.OBSTACLE):
                    cells[sector, ring, channel] = grid.bounded(cells[sector, ring, channel])


@inline
def _describe_users(
    scales: Scales, fleet: Fleet, users: Users, m: int, header: Singles, cells: Singles
) -> None:
    own = east_m = north_m = east_mps = north_mps = bits = 0.0
    blind = scales.sensing_m < math.inf and not (fleet.flying[m] or fleet.landed[m])
    for k in range(0 if blind else len(users.present)):
        dx, dy = users.xy[k, 0] - fleet.xyz[m, 0], users.xy[k, 1] - fleet.xyz[m, 1]
        if not users.present[k] or dx * dx + dy * dy > scales.sensing_m**2:
            continue
        if users.serving[k] == m:
            grid.spread(cells, dx, dy, grid.OWN, 1.0)
            own, east_m, north_m, bits = (
                own + 1,
                east_m + dx,
                north_m + dy,
                bits + users.slot_bits[k],
            )
            east_mps, north_mps = east_mps + users.velocity[k, 0], north_mps + users.velocity[k, 1]
        elif users.serving[k] >= 0:
            grid.spread(cells, dx, dy, grid.SERVED_BY_OTHERS, 1.0)
        has_data = not len(users.backlog_bits) or users.backlog_bits[k] > 0
        if has_data and not users.served[k]:
            weight = service_weight(users.priority[k], scales.priority_cap)
            grid.spread(cells, dx, dy, grid.WAITING, weight / (1 + scales.priority_cap / 2))
        if has_data and len(users.backlog_bits):
            grid.spread(cells, dx, dy, grid.BACKLOG, users.backlog_bits[k] / scales.backlog_bits)
    if own:
        _put_vector(header, OWN_CENTRE, east_m / own, north_m / own, _NEAR_M)
        _put_vector(header, OWN_VELOCITY, east_mps / own, north_mps / own, _WALK_MPS)
        header[LOAD] = own / max(fleet.capacity[m], own)
        header[OWN_RATE] = bits / (bits + own * scales.slot_bits)


@inline
def _describe_uav(scales: Scales, fleet: Fleet, m: int, header: Singles) -> None:
    x, y, z = fleet.xyz[m, 0], fleet.xyz[m, 1], fleet.xyz[m, 2]
    _put_vector(header, VELOCITY, fleet.velocity[m, 0], fleet.velocity[m, 1], scales.cruise_mps / 2)
    header[ALTITUDE] = (z - 2 * HEIGHT_M) / (z + 2 * HEIGHT_M)
    header[CLIMB] = min(max(fleet.velocity[m, 2] / scales.climb_mps, -1.0), 1.0)
    header[CHARGE] = min(fleet.charge_j[m] / scales.battery_j, 1.0)
    header[FLYING], header[LANDED] = fleet.flying[m], fleet.landed[m]
    if not scales.pads:
        return
    dx, dy, above_m = scales.depot_x - x, scales.depot_y - y, z - scales.depot_z
    _put_vector(header, DEPOT, dx, dy, _FAR_M)
    header[OVER_DEPOT] = max(math.hypot(dx, dy), above_m) <= scales.depot_radius_m
    header[ABOVE_DEPOT] = above_m / (HEIGHT_M + abs(above_m))
    taken = emptier = 0
    for other in range(len(fleet.xyz)):
        taken += fleet.landed[other]
        emptier += fleet.flying[other] and fleet.charge_j[other] < fleet.charge_j[m]
    header[FREE_PADS], header[EMPTIER] = 1 - taken / scales.pads, emptier / (emptier + scales.pads)


@inline
def _put_vector(header: Singles, at: int, east: float, north: float, scale: float) -> None:
    """It keeps its direction, and is half a unit long when its length is `scale`."""
    per_unit = 1 / (scale + math.hypot(east, north))
    header[at], header[at + 1] = east * per_unit, north * per_unit
