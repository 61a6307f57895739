"""What the observations with one row for each UAV share, and how they state a row's layout."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from uav_gym.compiled.arrays import Singles
from uav_gym.config import Config


class RowParts(NamedTuple):
    """Views of (..., size) rows, in NumPy or torch. Each field joins up along its last axis."""

    header: tuple[Any, ...]  # (..., n), of the UAV
    probes: tuple[Any, ...]  # (..., probes, n), of each place that the row describes


def _all_header(rows: Any) -> RowParts:
    return RowParts((rows,), ())


class Layout(NamedTuple):
    """What a network must know of a row."""

    observation: str
    size: int
    probes: int = 0
    split: Callable[[Any], RowParts] = _all_header  # It passes over what follows a row's end.


class RowPerUAV(ABC):
    """M rows of values in [-1, 1], flattened. Each UAV's own view is its row.

    Attributes:
        layouts: All that its rows can have. No two built-in ones are of one size.
    """

    layouts: tuple[Layout, ...]

    def layout(self, config: Config) -> Layout:
        return self.layouts[0]

    @abstractmethod
    def __call__(self, simulator: Any) -> Singles:
        """A fresh observation."""

    def space(self, config: Config) -> gym.spaces.Box:
        return gym.spaces.Box(-1, 1, (config.uavs.count * self.layout(config).size,), np.float32)

    def local_space(self, config: Config) -> gym.spaces.Box:
        size = self.space(config).shape[0] // config.uavs.count
        return gym.spaces.Box(-1, 1, (size,), np.float32)

    def local(self, observation: Singles, uavs: int) -> list[Singles]:
        return list(observation.reshape(uavs, -1))
