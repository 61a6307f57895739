"""The raw observation `entities`: a table for each kind of thing, and a map."""

from enum import IntEnum, auto

import gymnasium as gym
import numpy as np

from uav_gym.compiled.arrays import Bools, Floats, Singles
from uav_gym.config import Config
from uav_gym.observations import network
from uav_gym.observations.maps import mean_heights, zone_pixels
from uav_gym.observations.network import scaled_places
from uav_gym.observations.sensing import sensed_by_any, sensed_by_each
from uav_gym.observations.status import STEPS, queued_steps, squash
from uav_gym.observations.users import SPEED_MPS, TIME_S
from uav_gym.simulation.simulator import Simulator
from uav_gym.simulation.state import State

MAP_SIDE = 36  # The least that Stable-Baselines3's convolutions take.
_REGION_M = 1000.0  # the scale of the region's sides

Tables = dict[str, Singles]


class User(IntEnum):
    """The columns of `users`.

    User:
        MASK, EAST, NORTH: 1, and its place. The row of one that is absent or not sensed is all 0.
        VELOCITY_EAST, VELOCITY_NORTH: s(v / 2 m/s) over the last slot.
        PRIORITY: s(priority).
        DEADLINE, WAIT, DELAY, AGE: s(t / 10 s). The age of information needs queues.
        BACKLOG: s(backlog / what it is offered in 10 steps).
        RATE: s(its rate in the last slot / that of a clear link of 100 m).
        SERVED: 1 if the last slot served it.
        LINKED, LINK_EAST, LINK_NORTH, LINK_ALTITUDE: 1 if a UAV or mast carried its data in the
            last slot, and the place of that.
        OWN: In an agent's view, 1 if that was the agent's UAV.
        LINK_ON_GROUND: 1 if it was a mast.
        WEIGHT, LEAST_RATE: s(its class's weight / the mean weight), and its least rate on the scale
            of `RATE`.
    """

    MASK = 0
    EAST = auto()
    NORTH = auto()
    VELOCITY_EAST = auto()
    VELOCITY_NORTH = auto()
    PRIORITY = auto()
    DEADLINE = auto()
    WAIT = auto()
    DELAY = auto()
    AGE = auto()
    BACKLOG = auto()
    RATE = auto()
    SERVED = auto()
    LINKED = auto()
    LINK_EAST = auto()
    LINK_NORTH = auto()
    LINK_ALTITUDE = auto()
    OWN = auto()
    LINK_ON_GROUND = auto()
    WEIGHT = auto()
    LEAST_RATE = auto()


class Uav(IntEnum):
    """The columns of `uavs`.

    Uav:
        MASK, EAST, NORTH, ALTITUDE: 1, and its place. The row of a lost UAV is all 0.
        CAPACITY, LOAD: s(channels / 50), and the share of them that the users shown took.
        VELOCITY_EAST, VELOCITY_NORTH, CLIMB: In timed flight, over the cruise speed and over the
            greater vertical limit.
        CHARGE, LANDED: The share of its battery left, or 1 without one, and 1 on a pad.
        DEPOT_EAST, DEPOT_NORTH, DEPOT_ALTITUDE, FREE_PADS: The depot's place, and the share of free
            pads.
        TIME_LEFT, STEPS_LEFT: The share of the episode left, and s(steps left / 10).
        REGION_WIDTH, REGION_DEPTH: s(side / 1 km).
        SELF: In an agent's view, 1 in its own row, even once it is lost.
        ROUTED, HOPS, RELAYED: 1 if it had a route in the last slot, s(its hops), and s(the UAVs
            that it relays).
        HOP_CAPACITY, HOP_LOAD: s(the capacity of its first hop / 1 Gbit/s), and the share in use.
        POWER: As in its action.
        PARENT_EAST, PARENT_NORTH, PARENT_ALTITUDE: The place of the next node of its route.
    """

    MASK = 0
    EAST = auto()
    NORTH = auto()
    ALTITUDE = auto()
    CAPACITY = auto()
    LOAD = auto()
    VELOCITY_EAST = auto()
    VELOCITY_NORTH = auto()
    CLIMB = auto()
    CHARGE = auto()
    LANDED = auto()
    DEPOT_EAST = auto()
    DEPOT_NORTH = auto()
    DEPOT_ALTITUDE = auto()
    FREE_PADS = auto()
    TIME_LEFT = auto()
    STEPS_LEFT = auto()
    REGION_WIDTH = auto()
    REGION_DEPTH = auto()
    SELF = auto()
    ROUTED = auto()
    HOPS = auto()
    RELAYED = auto()
    HOP_CAPACITY = auto()
    HOP_LOAD = auto()
    POWER = auto()
    PARENT_EAST = auto()
    PARENT_NORTH = auto()
    PARENT_ALTITUDE = auto()


class Station(IntEnum):
    """The columns of `stations`.

    Station:
        MASK, EAST, NORTH, ALTITUDE, CAPACITY, LOAD: As for a UAV. With no masts, there is one row
            of 0.
        UP, FIBRE: 1 if it works, and 1 if it has fibre.
    """

    MASK = 0
    EAST = auto()
    NORTH = auto()
    ALTITUDE = auto()
    CAPACITY = auto()
    LOAD = auto()
    UP = auto()
    FIBRE = auto()


class Plane(IntEnum):
    """The planes of `map`.

    Plane:
        HEIGHT: The mean height of a pixel's cells over the highest altitude, up to 1.
        NO_FLY: 1 if a no-fly zone touches it.
    """

    HEIGHT = 0
    NO_FLY = auto()


class Entities:
    """A `Dict` of `users`, `uavs`, `stations` and `map`.

    A row's length is the same in every world, and no column holds an index, so the order of the
    rows carries no meaning. An absent row is all zeros.
    """

    def space(self, config: Config) -> gym.spaces.Dict:
        return gym.spaces.Dict(
            users=gym.spaces.Box(-1, 1, (config.users.count, len(User)), np.float32),
            uavs=gym.spaces.Box(-1, 1, (config.uavs.count, len(Uav)), np.float32),
            stations=gym.spaces.Box(-1, 1, _stations_shape(config), np.float32),
            map=gym.spaces.Box(0, 1, (len(Plane), MAP_SIDE, MAP_SIDE), np.float32),
        )

    def __call__(self, simulator: Simulator) -> Tables:
        state, sensed = simulator.state, sensed_by_any(simulator)
        return {
            "users": _users(simulator, state, sensed),
            "uavs": _uavs(simulator, state, sensed),
            "stations": _stations(simulator, sensed),
            "map": simulator.per_city(_map).copy(),
        }

    def views(self, observation: Tables, simulator: Simulator) -> list[Tables]:
        """For each UAV: the users that it senses itself, and marks on its own row and users."""
        views = []
        for m, sensed in enumerate(sensed_by_each(simulator)):
            view = {key: table.copy() for key, table in observation.items()}
            view["users"][:, User.OWN] = simulator.history.serving == m
            view["users"][~sensed] = 0
            view["uavs"][:, Uav.LOAD] = _loads(simulator, sensed)
            view["stations"] = _stations(simulator, sensed)
            view["uavs"][m, Uav.SELF] = 1
            views.append(view)
        return views


def _users(simulator: Simulator, state: State, sensed: Bools) -> Singles:
    rows = np.zeros((len(sensed), len(User)), np.float32)
    rows[:, User.MASK] = 1
    rows[:, User.EAST : User.NORTH + 1] = 2 * state.user_xy / state.city.size_m - 1
    rows[:, User.VELOCITY_EAST : User.VELOCITY_NORTH + 1] = squash(state.user_velocity / SPEED_MPS)
    rows[:, User.PRIORITY] = squash(state.priority)
    rows[:, User.DEADLINE] = squash(state.deadline_s / TIME_S)
    rows[:, User.WAIT] = squash(state.wait_s / TIME_S)
    rows[:, User.DELAY] = squash(state.delay_s / TIME_S)
    if state.aoi_s is not None:
        rows[:, User.AGE] = squash(state.aoi_s / TIME_S)
        rows[:, User.BACKLOG] = squash(queued_steps(simulator))
    rows[:, User.RATE] = squash(state.rate_bps / max(simulator.constants.channel.reference_bps, 1))
    rows[:, User.SERVED] = state.served
    rows[:, User.LINKED] = linked = state.serving >= 0
    ends = scaled_places(simulator, network.node_xyz(state))[state.serving] * linked[:, None]
    rows[:, User.LINK_EAST : User.LINK_ALTITUDE + 1] = ends
    rows[:, User.LINK_ON_GROUND] = state.serving >= len(state.uav_xyz)
    rows[:, User.WEIGHT :] = network.class_rows(simulator)
    rows[~sensed] = 0
    return rows.clip(-1, 1, out=rows)


def _uavs(simulator: Simulator, state: State, sensed: Bools) -> Singles:
    config, fleet, uavs = simulator.config, simulator.fleet, simulator.config.uavs
    rows = np.zeros((uavs.count, len(Uav)), np.float32)
    left = max(config.episode_steps - simulator.step, 0)
    limits = uavs.cruise_speed_mps, uavs.cruise_speed_mps, max(uavs.climb_mps, uavs.descent_mps)
    rows[:, Uav.MASK] = 1
    rows[:, Uav.EAST : Uav.ALTITUDE + 1] = scaled_places(simulator, fleet.xyz)
    rows[:, Uav.CAPACITY] = squash(fleet.capacity / network.CHANNELS)
    rows[:, Uav.LOAD] = _loads(simulator, sensed)
    rows[:, Uav.VELOCITY_EAST : Uav.CLIMB + 1] = fleet.velocity / limits
    rows[:, Uav.CHARGE], rows[:, Uav.LANDED] = simulator.charge, fleet.landed
    if depot := simulator.depot:
        rows[:, Uav.DEPOT_EAST : Uav.DEPOT_ALTITUDE + 1] = scaled_places(simulator, depot.xyz)
        rows[:, Uav.FREE_PADS] = 1 - fleet.landed.sum() / depot.pads
    rows[:, Uav.TIME_LEFT] = left / config.episode_steps
    rows[:, Uav.STEPS_LEFT] = squash(left / STEPS)
    sides = np.divide(simulator.city.size_m, _REGION_M)
    rows[:, Uav.REGION_WIDTH : Uav.REGION_DEPTH + 1] = squash(sides)
    if network.shows_network(config):
        rows[:, Uav.ROUTED :] = network.uav_rows(simulator, state)
    rows[simulator.out] = 0
    return rows.clip(-1, 1, out=rows)


def _loads(simulator: Simulator, sensed: Bools) -> Floats:
    return network.loads(simulator, sensed)[: simulator.config.uavs.count] * ~simulator.out


def _stations_shape(config: Config) -> tuple[int, int]:
    """Without stations there is one masked row, since many libraries fail on an empty array."""
    return max(config.stations.count, 1), len(Station)


def _stations(simulator: Simulator, sensed: Bools) -> Singles:
    rows = np.zeros(_stations_shape(simulator.config), np.float32)
    if simulator.network:
        rows[:, Station.MASK] = 1
        rows[:, Station.EAST :] = network.station_rows(simulator, sensed).clip(-1, 1)
    return rows


def _map(simulator: Simulator) -> Singles:
    config, city = simulator.config, simulator.city
    heights = np.minimum(mean_heights(city, MAP_SIDE) / config.uavs.altitude_m[1], 1)
    return np.array([heights, zone_pixels(config, city, MAP_SIDE)], np.float32)
