"""The arguments of `gym.make` that replace a part of the model, as `agents` takes them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypedDict

from agents.imports import imported_object
from uav_gym.algorithms.rules import Rule
from uav_gym.envs.reward import Reward
from uav_gym.errors import InputError, UnknownArgumentError
from uav_gym.geometry.city import City
from uav_gym.models.flight.energy import PowerLaw
from uav_gym.models.radio.loss_table import PathLossLaw
from uav_gym.models.users.mobility import Mobility
from uav_gym.observations.interface import Observation

# The config key that takes a built-in part's name.
SETTING_OF = {
    "association": "association",
    "reward": "reward.name",
    "observation": "observation",
    "action": "action",
}


class PartArguments(TypedDict, total=False):
    """As for `gym.make`. A text is a built-in's name, or `module:name`."""

    city: City | None
    mobility: Mobility | str | None
    association: Rule | None
    reward: Reward | str | None
    observation: Observation | str | None
    path_loss: PathLossLaw | str | None
    power: PowerLaw | str | None
    action: str | None


@dataclass(frozen=True)
class Parts:
    """The arguments, sorted into what a config can hold and what it cannot.

    Attributes:
        settings: A layer of config, with the built-in parts that were named.
        own: The user's objects, by the argument of `gym.make`.
        names: A description of each of those, for records and reports.
        given: Each of those as it was given, which `sort_parts` reads as the same again.
        policy: In training, a policy class of the user's. It is among the `names` too.
    """

    settings: dict[str, str] = field(default_factory=dict)
    own: dict[str, Any] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    given: dict[str, Any] = field(default_factory=dict)
    policy: Any = None


NO_PARTS = Parts()


def sort_parts(arguments: Mapping[str, Any]) -> Parts:
    """Imports each `module:name`. The environment checks the objects when it is made."""
    parts, known = Parts(), PartArguments.__annotations__
    for argument, given in arguments.items():
        if argument not in known:
            raise UnknownArgumentError(f"Got an unexpected keyword argument {argument!r}.")
        if given is None:
            continue
        if is_built_in(argument, given):
            parts.settings[SETTING_OF[argument]] = given
        elif isinstance(given, str) and argument != "city":
            part = imported_object(argument, given)
            if not callable(part):
                raise InputError(
                    f"The {argument} {given!r} is {part!r:.80}: it should be callable."
                )
            parts.own[argument], parts.names[argument] = part, given
        else:
            parts.own[argument], parts.names[argument] = given, description(given)
    parts.given.update({argument: arguments[argument] for argument in parts.own})
    return parts


def is_built_in(argument: str, given: Any) -> bool:
    """Whether it goes into the config, which then checks it."""
    named = isinstance(given, str) and ":" not in given
    return argument == "action" or (named and argument in SETTING_OF)


def description(part: Any) -> str:
    """`module:name` of a function or of an object's class. A city is told by its content."""
    if isinstance(part, City):
        content = repr((part.heights.shape, float(part.cell_m))).encode() + part.heights.tobytes()
        return f"City {hashlib.sha256(content).hexdigest()[:12]}"
    if isinstance(part, partial):
        return description(part.func)
    named = part if hasattr(part, "__qualname__") else type(part)
    return f"{getattr(named, '__module__', None)}:{named.__qualname__}"
