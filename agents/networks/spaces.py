"""What an environment's spaces tell the shared network about its rows and choices."""

import math
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete, Space
from numpy.typing import ArrayLike, NDArray

from uav_gym.errors import InputError
from uav_gym.forecasts import flight_probes
from uav_gym.observations.engineered import probes
from uav_gym.observations.engineered.control_rows import CONTROL_ROW
from uav_gym.observations.engineered.flights import FLIGHT_ROW

_MOVE_COUNTS = range(5, 13)
_PROBES_OF = {
    probes.ROW: probes.PROBES,
    CONTROL_ROW: probes.PROBES + 1,
    FLIGHT_ROW: flight_probes.PROBES,
}


def choices_of(actions: Space[Any]) -> list[int]:
    """The number of each UAV's choices. Empty unless the actions are discrete."""
    if isinstance(actions, Discrete):
        return [int(actions.n)]
    return actions.nvec.ravel().tolist() if isinstance(actions, MultiDiscrete) else []


def uav_rows(observations: Space[Any], actions: Space[Any]) -> tuple[int, int]:
    """The number of UAVs, and the size of the default observation without any masks."""
    counts = choices_of(actions)
    uavs = len(counts) or math.prod(actions.shape or ()) // 3
    masks = sum(counts) if counts and counts[0] in _MOVE_COUNTS else 0
    for row, probe_count in _PROBES_OF.items():
        shapes = (uavs * row,), (uavs * row + masks,)
        acts = masks or set(counts) <= {probe_count}
        if isinstance(observations, Box) and observations.shape in shapes and acts:
            return uavs, uavs * row
    raise InputError(
        f"The observations are {observations!s:.80} and the actions {actions!s:.80}. The shared "
        "network takes those of UAVmmWave-v0 with observation='features' or 'flights', under no "
        "wrapper that reshapes them."
    )


def append_masks(observations: NDArray[Any], masks: ArrayLike, uavs: int) -> NDArray[np.float32]:
    """A batch of flat observations, with each UAV's part of the flat masks at its row's end."""
    parts = [np.reshape(part, (len(observations), uavs, -1)) for part in (observations, masks)]
    return np.concatenate(parts, axis=2, dtype=np.float32).reshape(len(observations), -1)
