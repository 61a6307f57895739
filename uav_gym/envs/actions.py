"""Between actions and moves.

A UAV's action a is a vector in [-1, 1]³. It moves along a by reach · |a|², and by the reach once
|a| > 1. The square gives fine control near zero, so that exploration noise costs little flight.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from uav_gym.errors import InputError


def checked_action(action: Any, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """The action clipped to [-1, 1], or an error if it has another shape or is not finite."""
    try:
        values = np.asarray(action)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "fiub":
        raise InputError(f"The action is {action!r:.80}: it should be numbers of shape {shape}.")
    if values.shape != shape:
        raise InputError(f"The action has shape {values.shape}: it should be {shape}.")
    if not np.isfinite(values).all():
        raise InputError(f"The action holds NaN or infinity: {values}")
    return np.minimum(np.maximum(values, -1.0, dtype=np.float64), 1.0)


def moves_of(action: NDArray[np.float64], reach_m: float) -> NDArray[np.float64]:
    """(3M,) action to (M, 3) moves in metres."""
    vectors = action.reshape(-1, 3)
    squared = (vectors * vectors).sum(axis=1, keepdims=True)
    return vectors * (reach_m * np.sqrt(squared) / np.maximum(squared, 1))


def action_of(moves: NDArray[np.float64], reach_m: float) -> NDArray[np.float32]:
    """(M, 3) moves to the (3M,) action that makes them, or as much of them as is in reach."""
    length = np.linalg.norm(moves, axis=1, keepdims=True)
    scale = np.sqrt(length * np.maximum(length, reach_m))
    vectors = np.divide(moves, scale, out=np.zeros_like(moves), where=scale > 0)
    return vectors.astype(np.float32).ravel()
