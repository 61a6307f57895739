"""The discrete actions `moves` and `probes`: each UAV's choices, and which of them are open."""

from typing import Any

import gymnasium as gym
import numpy as np

from uav_gym.compiled.arrays import Bools, Singles
from uav_gym.config import Config
from uav_gym.envs.actions import asks_to_land, targets_of
from uav_gym.forecasts import flight_probes
from uav_gym.navigation.choices import Choices, flights
from uav_gym.navigation.moves import LEAST_M
from uav_gym.navigation.moves import move_directions as move_directions
from uav_gym.observations.engineered import probes
from uav_gym.simulation.simulator import Simulator


def choice_count(config: Config) -> int:
    """Of one UAV."""
    if config.action == "moves":
        return len(move_directions(config))
    if config.observation == "flights":
        return flight_probes.PROBES
    return probes.PROBES + config.has_control


def action_space(config: Config, uavs: int) -> gym.Space[Any]:
    """For this many of the config's UAVs."""
    if config.action == "continuous":
        return gym.spaces.Box(-1, 1, (3 * uavs,), np.float32)
    count = choice_count(config)
    return gym.spaces.Discrete(count) if uavs == 1 else gym.spaces.MultiDiscrete([count] * uavs)


def move_choices(simulator: Simulator) -> Choices:
    config, here = simulator.config, simulator.fleet.xyz
    directions = move_directions(config)
    moves = config.uavs.move_m * np.array(list(directions.values()))
    landing = np.array([[name == "land" for name in directions]] * len(here))
    return Choices(here[:, None] + moves, landing)


def open_moves(simulator: Simulator) -> Bools:
    """(M, n): staying, moves that get somewhere past all obstacles, and landing over the depot."""
    choices, here = move_choices(simulator), simulator.fleet.xyz
    ends, cut_short = flights(simulator, choices)
    is_open = ~cut_short & (np.linalg.norm(ends - here[:, None], axis=2) > LEAST_M)
    if simulator.depot:
        is_open[:, -1] = simulator.depot.is_under(here) & ~simulator.out
    is_open[:, 0] = True
    return is_open


def probes_in(features: Singles, config: Config) -> Singles:
    """The (M, n, ENTRIES) probes of the default observation. The way home is the last."""
    rows, count = features.reshape(config.uavs.count, -1), probes.PROBES + config.has_control
    found = rows[:, probes.HEADER : probes.HEADER + count * probes.ENTRIES]
    return found.reshape(len(rows), count, probes.ENTRIES)


def probe_choices(simulator: Simulator, found: Singles) -> Choices:
    """Each is what the probe's own continuous action does."""
    uavs, count, _ = found.shape
    actions = found[..., probes.ACTION : probes.X].astype(np.float64).ravel()
    starts = simulator.fleet.xyz.repeat(count, axis=0)
    targets = targets_of(actions, starts, simulator.airframe.reach_m).reshape(uavs, count, 3)
    landing = np.zeros((uavs, count), np.bool_)
    if simulator.depot:
        over_depot = simulator.depot.is_under(simulator.fleet.xyz)
        landing = asks_to_land(actions).reshape(uavs, count) & over_depot[:, None]
    return Choices(targets, landing)
