"""The default observation: one row of features for each UAV."""

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from uav_gym.config import Config
from uav_gym.simulator import Simulator

ROW = 8


class Features:
    """M rows of `ROW` values in [-1, 1], flattened. A row is all that its UAV needs to act."""

    def space(self, config: Config) -> gym.spaces.Box:
        return gym.spaces.Box(-1, 1, (config.uavs.count * ROW,), np.float32)

    def __call__(self, simulator: Simulator) -> NDArray[np.float32]:
        xyz, serving = simulator.fleet.xyz, simulator.ledger.serving
        rows = np.zeros((len(xyz), ROW), np.float32)
        rows[:, :3] = 2 * xyz / (*simulator.city.size_m, simulator.airframe.ceiling_m) - 1
        rows[:, 3] = np.bincount(serving + 1, minlength=len(xyz) + 1)[1:] / np.maximum(
            simulator.fleet.capacity, 1
        )
        rows[:, 4] = simulator.charge
        rows[:, 5] = simulator.step / simulator.config.episode_steps
        return rows.ravel()
