"""What the observations with one row for each UAV share."""

from abc import ABC, abstractmethod

import gymnasium as gym
import numpy as np

from uav_gym.compiled.arrays import Singles
from uav_gym.config import Config


class RowPerUAV(ABC):
    """M rows of values in [-1, 1], flattened. Each UAV's own view is its row."""

    @abstractmethod
    def row_size(self, config: Config) -> int:
        """The number of values in a row."""

    def space(self, config: Config) -> gym.spaces.Box:
        return gym.spaces.Box(-1, 1, (config.uavs.count * self.row_size(config),), np.float32)

    def local_space(self, config: Config) -> gym.spaces.Box:
        size = self.space(config).shape[0] // config.uavs.count
        return gym.spaces.Box(-1, 1, (size,), np.float32)

    def local(self, observation: Singles, uavs: int) -> list[Singles]:
        return list(observation.reshape(uavs, -1))
