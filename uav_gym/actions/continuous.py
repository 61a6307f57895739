"""The action `continuous`: a vector for each UAV, as `uav_gym.navigation.steering` defines it.

Under `uavs.power_action` a fourth value follows: from -1 at the least dBm to 1 at the most.
"""

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from uav_gym.actions.interface import ActionKind, Flight, World
from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.config import Config
from uav_gym.navigation.steering import action_toward, asks_to_land, targets_of

_LIFT = 1e-4  # The up of an action that takes off, and flies next to nowhere.


class Continuous(ActionKind):
    def space(self, config: Config, uavs: int) -> gym.Space[Any]:
        return gym.spaces.Box(-1, 1, ((3 + config.uavs.power_action) * uavs,), np.float32)

    def flight(self, world: World, action: NDArray[Any]) -> Flight:
        simulator, power_dbm = world.simulator, None
        if (uavs := simulator.config.uavs).power_action and action.size == 4 * uavs.count:
            power_dbm = np.interp(action[3::4], (-1, 1), uavs.power_range_dbm)
            action = action.reshape(-1, 4)[:, :3].ravel()
        targets = targets_of(action, simulator.fleet.xyz, simulator.airframe.reach_m)
        return Flight(targets, asks_to_land(action) if simulator.depot else None, power_dbm)

    def toward(self, world: World, targets: Floats, landing: Bools, leaving: Bools) -> NDArray[Any]:
        action = action_toward(world.simulator, targets, landing)
        rows = action.reshape(-1, 3)  # A zero would keep a UAV on its pad.
        rows[leaving & (np.abs(rows).max(axis=1) < _LIFT), 2] = _LIFT
        return with_usual_power(world.simulator.config, action)

    def misfit(self, trained: Config, here: Config, shared: bool) -> str:
        range_dbm = trained.uavs.power_range_dbm
        offered = here.uavs.power_action and here.uavs.power_range_dbm == range_dbm
        if trained.uavs.power_action and not offered:
            return f"with uavs.power_action over {range_dbm} dBm, which this environment lacks"
        return ""

    def as_continuous(self, world: World, action: NDArray[Any]) -> NDArray[Any]:
        return action


def with_usual_power(config: Config, moves: NDArray[Any]) -> NDArray[np.float32]:
    """A (3M,) action with the power nearest to `radio.uav_power_dbm`, if power is part of it."""
    if not config.uavs.power_action:
        return moves.astype(np.float32, copy=False)
    power = np.interp(config.radio.uav_power_dbm, config.uavs.power_range_dbm, (-1, 1))
    return np.insert(moves.reshape(-1, 3), 3, power, axis=1).ravel().astype(np.float32)
