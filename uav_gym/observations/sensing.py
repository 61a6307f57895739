"""Which users the UAVs know of under `uavs.sensing_range_m`."""

import numpy as np

from uav_gym.compiled.arrays import Bools
from uav_gym.config import Config
from uav_gym.errors import InputError
from uav_gym.simulation.simulator import Simulator

RAW_OBSERVATIONS = "a raw observation: 'local', 'entities', 'users' or 'maps'"


def sensed_by_each(simulator: Simulator) -> Bools:
    """(M, K): the users present that each UAV senses. Under a range, a lost one senses none."""
    (xy,), _, (present,) = simulator.now
    uav_xyz, range_m = simulator.fleet.xyz, simulator.config.uavs.sensing_range_m
    if range_m is None:
        return np.tile(present, (len(uav_xyz), 1))
    east, north = xy[:, 0] - uav_xyz[:, :1], xy[:, 1] - uav_xyz[:, 1:2]
    return (east**2 + north**2 <= range_m**2) & present & ~simulator.out[:, None]


def sensed_by_any(simulator: Simulator) -> Bools:
    """(K,): the users of a joint view."""
    if simulator.config.uavs.sensing_range_m is None:
        return simulator.now.present[0]
    return np.logical_or.reduce(sensed_by_each(simulator))


def refuse_sensing_range(config: Config, what: str, instead: str = RAW_OBSERVATIONS) -> None:
    """For the `space` of whatever is worked out from all users.

    Baselines call the engineered observations without asking for a space, and so see all.
    """
    if (range_m := config.uavs.sensing_range_m) is not None:
        raise InputError(
            f"uavs.sensing_range_m is {range_m:g}, but {what} is worked out from all users. "
            f"Leave the range unset, or choose {instead}."
        )
