"""A user's Stable-Baselines3 callbacks, which see the rounds of a run as one `learn` call."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback, CallbackList, ConvertCallback
from stable_baselines3.common.logger import KVWriter

from agents.imports import imported_object
from uav_gym import InputError


def checked_callbacks(callback: Any) -> list[Any]:
    """As a list, with each `module:name` imported."""
    found = imported_object("callback", callback) if isinstance(callback, str) else callback
    if isinstance(found, list | tuple):
        return [one for item in found for one in checked_callbacks(item)]
    if not (isinstance(found, BaseCallback) or _takes(found, 1) or _takes(found, 2)):
        raise InputError(
            f"callback is {found!r:.80}: it should be a Stable-Baselines3 callback, a function "
            "that takes the run folder and returns one, a function of (locals, globals), or a list."
        )
    return [found]


def callback_for(folder: Path, callbacks: list[Any]) -> BaseCallback:
    """One callback for the run in `folder`, from what `checked_callbacks` returned."""
    made: list[BaseCallback] = []
    for one in callbacks:
        if isinstance(one, BaseCallback):
            made.append(one)
        elif _takes(one, 2):
            made.append(ConvertCallback(one))
        else:
            made.append(callback_for(folder, checked_callbacks(one(folder))))
    return CallbackList(made)


def _takes(function: Any, count: int) -> bool:
    """Whether it has just so many parameters without a default. `*args` counts as SB3's two."""
    if not callable(function) or isinstance(function, type):
        return False
    parameters = inspect.signature(function).parameters.values()
    if any(one.kind is one.VAR_POSITIONAL for one in parameters):
        return count == 2
    named = [one for one in parameters if one.kind is not one.VAR_KEYWORD]
    return sum(one.default is one.empty for one in named) == count


class AcrossRounds(BaseCallback):
    """Goes to each round's `learn`, and passes on all but the rounds' own starts and ends.

    Attributes:
        stopped: Whether the user's callback has asked to stop.
    """

    def __init__(
        self, inner: BaseCallback, last_step: int, each_step: Callable[[dict[str, Any]], None]
    ) -> None:
        super().__init__()
        self.stopped = False
        self._inner, self._last_step, self._each_step = inner, last_step, each_step
        self._started = False

    def finish(self) -> None:
        if self._started:
            self._inner.on_training_end()

    def update_child_locals(self, locals_: dict[str, Any]) -> None:
        self._inner.update_locals(locals_)

    def _on_training_start(self) -> None:
        if not self._started:
            self._started = True
            self._inner.init_callback(self.model)
            whole_run = self.locals | {"total_timesteps": self._last_step}
            self._inner.on_training_start(whole_run, self.globals)

    def _on_rollout_start(self) -> None:
        self._inner.on_rollout_start()

    def _on_step(self) -> bool:
        self._each_step(self.locals)
        self.stopped = not self._inner.on_step()
        return not self.stopped

    def _on_rollout_end(self) -> None:
        self._inner.on_rollout_end()


class DumpedValues(KVWriter):
    """Keeps what a callback dumps from the logger, as `EvalCallback` does, for the curve."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}

    def write(self, key_values: dict[str, Any], key_excluded: Any, step: int = 0) -> None:
        self.values |= key_values

    def close(self) -> None:
        self.values.clear()


class SavableSchedule:
    """A schedule that reads the model, and is pickled as its present value by `model.save`."""

    def __init__(self, schedule: Callable[[float], float]) -> None:
        self._schedule = schedule

    def __call__(self, progress_remaining: float) -> float:
        return self._schedule(progress_remaining)

    def __reduce__(self) -> tuple[Any, ...]:
        value = self(1)
        return SavableSchedule, (lambda _: value,)
