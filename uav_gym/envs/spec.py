"""The episode's length in `env.spec`, where libraries look for it."""

import sys
from typing import Any

from gymnasium.envs.registration import EnvSpec

# The modules that make an environment from a spec, or copy its fields as `to_json` does.
_REMAKERS = (EnvSpec.__module__, "dataclasses")


class SpecWithLength(EnvSpec):
    """A spec whose `max_episode_steps` is the episode's length, unless a limit was asked for.

    Gymnasium has one field for both. `gym.make(env.spec, config=...)` would take the length for a
    limit and cut a longer episode, and only the caller tells that reading from a library's.
    """

    __slots__ = ("length",)  # Kept out of `vars`, which holds the fields.
    length: int

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        unlimited = name == "max_episode_steps" and value is None
        if unlimited and sys._getframe(1).f_globals.get("__name__") not in _REMAKERS:
            return getattr(self, "length", None)  # `dataclasses.replace` leaves it behind.
        return value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EnvSpec) and vars(self) == vars(other)


def with_length(spec: EnvSpec, length: int) -> EnvSpec:
    """A view of the spec: a field that is set on either is set on both."""
    view = SpecWithLength(spec.id)
    view.__dict__, view.length = vars(spec), length
    return view
