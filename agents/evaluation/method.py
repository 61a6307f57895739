"""`agents.Method`."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any

from agents.scores.tracks import INPUTS, Input
from uav_gym.errors import InputError, unknown
from uav_gym.observations.interface import Observation


@dataclass(frozen=True)
class Method:
    """A policy with the way in which it meets the world. It goes wherever a policy is scored.

    What is left out is the policy's own where that is known, and otherwise the environment's.

    Attributes:
        policy: Any that `compare` takes.
        observation: A built-in's name, `module:name` or an object.
        action: The name of a kind of action. The world's speed limits hold for all.
        wrappers: Each takes an environment and returns it wrapped, the innermost first. They
            replace the Gymnasium wrappers that a model is attached to, and change no reward.
        steps, input, imitation: Its track in a benchmark, where no run folder tells it: a run's
            steps of training, each of the whole fleet; `raw`, `engineered` or `simulator`; and
            whether it learned from another policy's choices.
    """

    policy: Any
    _: KW_ONLY
    observation: Observation | str | None = None
    action: str | None = None
    wrappers: Sequence[Callable[[Any], Any]] | None = None
    steps: int | None = None
    input: Input | None = None
    imitation: bool | None = None

    def __post_init__(self) -> None:
        steps: Any = 0 if self.steps is None else self.steps
        if isinstance(steps, bool) or not isinstance(steps, Integral) or int(steps) < 0:
            raise InputError(f"steps is {steps!r:.80}: it should be a whole number from 0.")
        if self.input not in INPUTS:
            raise unknown("input", self.input, filter(None, INPUTS))
        if not isinstance(self.imitation, bool | None):
            raise InputError(f"imitation is {self.imitation!r:.80}: it should be true or false.")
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
