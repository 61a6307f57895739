"""Whether an action belongs to its space."""

import math
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete, MultiDiscrete, Space
from numpy.typing import NDArray

from uav_gym.compiled.jit import brief_kernel
from uav_gym.errors import InputError


def checked_action(action: Any, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """The action clipped to [-1, 1], or an error if it has another shape or is not finite."""
    values = _as_array(action)
    if values.dtype.kind not in "fiub":
        raise InputError(f"The action is {action!r:.80}: it should be numbers of shape {shape}.")
    if values.shape != shape:
        raise InputError(f"The action has shape {values.shape}: it should be {shape}.")
    clipped = values.astype(np.float64, order="C")
    if not _clip(clipped.reshape(-1)):
        raise InputError(f"The action holds NaN or infinity: {values}")
    return clipped


def checked_choices(action: Any, shape: tuple[int, ...], count: int) -> NDArray[np.int64]:
    """The action, or an error unless it has this shape and whole numbers below `count`."""
    values = _as_array(action)
    if values.dtype.kind not in "fiu" or values.shape != shape:
        wanted = f"whole numbers of shape {shape}" if shape else "one whole number"
        raise InputError(f"The action is {action!r:.80}: it should be {wanted}.")
    if not ((values >= 0) & (values < count) & (values == np.floor(values))).all():
        raise InputError(f"The action is {values}: each choice should be one of 0 to {count - 1}.")
    return values.astype(np.int64)


def checked_for(space: Space[Any], action: Any, *batch: int) -> NDArray[Any]:
    """An action of one of our action spaces, or a batch of them with these leading axes."""
    shape = (*batch, *(space.shape or ()))
    if isinstance(space, Discrete | MultiDiscrete):
        count = space.n if isinstance(space, Discrete) else space.nvec[0]
        return checked_choices(action, shape, int(count))
    return checked_action(action, shape)


def _as_array(action: Any) -> NDArray[Any]:
    try:
        return np.asarray(action)
    except ValueError:  # It is ragged.
        return np.asarray(None)


@brief_kernel
def _clip(values: NDArray[np.float64]) -> bool:
    """Clip in place. Returns whether all were finite."""
    finite = True
    for i in range(len(values)):
        finite &= math.isfinite(values[i])
        values[i] = min(max(values[i], -1.0), 1.0)
    return finite
