"""`agents.Method`."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from uav_gym.errors import InputError
from uav_gym.observations.interface import Observation


@dataclass(frozen=True)
class Method:
    """A policy with the way in which it meets the world. It goes wherever a policy is scored.

    What is left out is the policy's own where that is known, and otherwise the environment's.

    Attributes:
        policy: Any that `compare` takes.
        observation: A built-in's name, `module:name` or an object.
        action: The name of a kind of action. The UAVs are no faster for it.
        wrappers: Each takes an environment and returns it wrapped, the innermost first. They
            replace the Gymnasium wrappers that a model is attached to, and change no reward.
    """

    policy: Any
    _: KW_ONLY
    observation: Observation | str | None = None
    action: str | None = None
    wrappers: Sequence[Callable[[Any], Any]] | None = None

    def __post_init__(self) -> None:
        wrappers = self.wrappers
        if wrappers is not None and not (
            isinstance(wrappers, Sequence) and all(map(callable, wrappers))
        ):
            raise InputError(
                f"wrappers is {wrappers!r:.80}: it should be a list of functions or classes, each "
                "of which takes an environment and returns it wrapped."
            )

    def around(self, policy: Any) -> "Method":
        """With another policy. If that is a method, it fills in what this one leaves out."""
        inner = Method(policy) if not isinstance(policy, Method) else policy.around(policy.policy)
        stated = {key: value for key, value in vars(self).items() if value is not None}
        return Method(**vars(inner) | stated | {"policy": inner.policy})
