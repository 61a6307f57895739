"""What the simulator asks of a mobility model."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from uav_gym.config import Config
from uav_gym.errors import InputError
from uav_gym.geometry.city import City

# The goals of a crowd's members spread this much more than those who walk between them.
CROWD_GOAL_SPREAD = math.sqrt(4 / 3)


class Paths(NamedTuple):
    """Where the K users are now (row 0) and at the end of each of the next n slots."""

    xy: NDArray[np.float64]  #: (n + 1, K, 2) m; finite even for an absent user
    speed: NDArray[np.float64]  #: (n + 1, K) m/s; sets the radius of the uncertainty circle
    present: NDArray[np.bool_]  #: (n + 1, K)


class Walk(Protocol):
    """The users' movement during one episode."""

    def advance(self, slots: int) -> Paths:
        """Move on by `slots` slots. `advance(0)` tells where the users are now."""


# Called at each reset. It keeps no state itself, so that worlds can share it.
Mobility = Callable[[City, Config, np.random.Generator], Walk]


def checked_paths(paths: Paths, rows: int, users: int) -> Paths:
    """Fresh arrays of the types that the kernels take, or an error that says what is amiss."""
    try:
        xy, speed, present = paths
        checked = Paths(
            np.array(np.broadcast_to(xy, (rows, users, 2)), np.float64, order="C"),
            np.array(np.broadcast_to(speed, (rows, users)), np.float64, order="C"),
            np.array(np.broadcast_to(present, (rows, users)), np.bool_, order="C"),
        )
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The mobility should give Paths(xy, speed, present) of shapes ({rows}, {users}, 2), "
            f"({rows}, {users}) and ({rows}, {users}): {error}"
        ) from None
    if not (
        (np.abs(checked.xy) < 1e9).all() and ((checked.speed >= 0) & (checked.speed < 1e9)).all()
    ):
        raise InputError(
            "The mobility gave a position or speed that is not finite, or a speed below 0."
        )
    return checked
