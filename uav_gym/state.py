"""What a controller can know of a world at one moment."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from uav_gym.geometry.city import City


@dataclass(frozen=True, eq=False)
class State:
    """A read-only snapshot: later steps leave it as it is."""

    city: City
    step: int  # macro slots completed
    slot: int  # slots completed of the macro slot under way
    uav_xyz: NDArray[np.float64]  # (M, 3) m
    capacity: NDArray[np.int64]  # (M,) n_m, or 0 once the battery is out
    charge: NDArray[np.float64]  # (M,) share of the battery left; 1 without batteries
    user_xy: NDArray[np.float64]  # (K, 2) m; meaningless for an absent user
    user_speed: NDArray[np.float64]  # (K,) m/s
    user_velocity: NDArray[np.float64]  # (K, 2) m/s over the last slot; 0 at reset
    present: NDArray[np.bool_]  # (K,) false while a trace has the user away
    priority: NDArray[np.float64]  # (K,) equation (16)
    deadline_s: NDArray[np.float64]  # (K,) t_k
    wait_s: NDArray[np.float64]  # (K,) since the user was last served
    delay_s: NDArray[np.float64]  # (K,) unserved in all
    delivered_bits: NDArray[np.float64]  # (K,) in all
    serving: NDArray[np.int64]  # (K,) the UAV that served the user in the last slot, or -1

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                value = value.copy()
                value.flags.writeable = False
                object.__setattr__(self, field.name, value)
