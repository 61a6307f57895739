"""The UAV as the sender: its power, split evenly over its channels."""

from typing import Any

import numpy as np

from uav_gym.compiled.arrays import Singles
from uav_gym.config import Config, Radio


def watts(power_dbm: Any) -> Any:
    return 10 ** (power_dbm / 10 - 3)


def radio_power_w(radio: Radio) -> float:
    """What a UAV in the air spends on sending, whether or not its channels are in use."""
    return watts(radio.uav_power_dbm) if radio.downlink else 0.0


def mean_channels(config: Config) -> float:
    """Of the UAVs that have any. The channel's tables are for a UAV with this many."""
    return float(np.mean([count for count in config.uavs.capacities if count]))


def split_factors(config: Config) -> Singles | None:
    """(M,) factors on the loss for each UAV's own split, or None if all of them are 1."""
    if not config.radio.downlink:
        return None
    mean = mean_channels(config)
    factors = np.array([count / mean or 1 for count in config.uavs.capacities], np.float32)
    return factors if (factors != 1).any() else None
