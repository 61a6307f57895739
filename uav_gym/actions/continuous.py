"""The action `continuous`: a vector for each UAV, as `uav_gym.navigation.steering` defines it."""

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
        return gym.spaces.Box(-1, 1, (3 * uavs,), np.float32)

    def flight(self, world: World, action: NDArray[Any]) -> Flight:
        simulator = world.simulator
        targets = targets_of(action, simulator.fleet.xyz, simulator.airframe.reach_m)
        return Flight(targets, asks_to_land(action) if simulator.depot else None)

    def toward(self, world: World, targets: Floats, landing: Bools, leaving: Bools) -> NDArray[Any]:
        action = action_toward(world.simulator, targets, landing)
        rows = action.reshape(-1, 3)  # A zero would keep a UAV on its pad.
        rows[leaving & (np.abs(rows).max(axis=1) < _LIFT), 2] = _LIFT
        return action

    def as_continuous(self, world: World, action: NDArray[Any]) -> NDArray[Any]:
        return action
