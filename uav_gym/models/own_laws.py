"""Calling a law of physics that a user wrote."""

from collections.abc import Callable
from typing import Any

import numpy as np

from uav_gym.compiled.arrays import Floats
from uav_gym.errors import InputError


def values_of(law: Callable[..., Any], name: str, called: str, *arguments: Any) -> Floats:
    """What the law gives, in the shape of its first argument. It gets flat arrays of its own."""
    shape = np.shape(arguments[0])
    flat = [np.array(one).ravel() if isinstance(one, np.ndarray) else one for one in arguments]
    try:
        with np.errstate(all="ignore"):  # The caller judges what is not finite.
            answer = np.asarray(law(*flat))
        values = answer.astype(float, casting="same_kind")
        return np.broadcast_to(values, flat[0].shape).reshape(shape)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} should take {called}, work on NumPy arrays, and give a number for each of "
            f"their values: {error}"
        ) from error
