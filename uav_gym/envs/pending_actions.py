"""The actions that policies have given for a world's next step, each with its association rule."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.algorithms.rules import Rule
from uav_gym.envs.wrapper_chain import StepCall, library_name, named, perturbs, step_call
from uav_gym.errors import InputError

_MOST_KEPT = 256  # A policy may be asked any number of times about a world that never steps.
_TOLERANCE = 1e-5  # Rescaling to other bounds and back rounds.
_PERTURBS = "If the change is part of the problem, give the wrapper the attribute perturbs = True."


class PendingAction(NamedTuple):
    """One world's part of an answer of `predict`."""

    answer: Any  # The very object that was returned, which for several worlds is a batch.
    given: NDArray[Any]  # A copy of this world's part of it.
    meant: NDArray[Any] | None  # What should reach the world. None if that is up to the wrappers.
    rule: Rule | None
    misinformed: bool = False  # It rests on an observation other than the world's latest.


def marked(action: NDArray[Any]) -> NDArray[Any]:
    """The action, with -0.0 if it is all zeros, to tell it from the zeros that anyone may play."""
    return -np.abs(action) if action.dtype.kind == "f" and not action.any() else action


class PendingActions:
    """Finds whose action a step plays, and refuses one that a wrapper has spoilt.

    Attributes:
        count: How many were ever added.
    """

    def __init__(self) -> None:
        self.count = 0
        self._actions: deque[PendingAction] = deque(maxlen=_MOST_KEPT)
        self._played: PendingAction | None = None

    def add(self, action: PendingAction) -> None:
        self._actions.append(action)
        self.count += 1

    def withdraw_since(self, count: int) -> list[PendingAction]:
        """Remove those added since `self.count` was `count`, and give them, the latest first."""
        return [self._actions.pop() for _ in range(min(self.count - count, len(self._actions)))]

    def drop_rules(self) -> None:
        """Keep the actions, and have none of them bring a rule."""
        self._actions = deque((one._replace(rule=None) for one in self._actions), _MOST_KEPT)
        self._played = None

    def clear(self) -> None:
        self._actions.clear()
        self._played = None

    def take(self, world: Any, action: Any, default: Rule) -> Rule:
        """The rule of the policy whose action `world.step` was given, or else `default`."""
        played = self._find(world, action, default)
        self.clear()
        if played is None or played.rule in (None, default):
            return default
        self._played = played
        return played.rule or default

    def _find(self, world: Any, action: Any, default: Rule) -> PendingAction | None:
        if not self._actions:
            # A wrapper that takes several steps for one action does so under that action's rule.
            if self._played is None or (call := step_call(world)) is None:
                return None
            return self._played if call.wrappers and call.argument is self._played.answer else None

        intact = [one for one in self._actions if _arrived(one, action)]
        if len(self._actions) == len(intact) == 1 and not intact[0].misinformed:
            return intact[0]
        call = step_call(world) or StepCall([], action, action)
        found = (
            [one for one in self._actions if one.answer is call.argument]
            or intact
            or [
                one for one in self._actions if call.action is None or _same(one.given, call.action)
            ]
        )
        if not call.wrappers or (call.action is not None and all(map(library_name, call.wrappers))):
            # Only the caller can have changed the argument, which makes the action theirs.
            found = [one for one in found if _arrived(one, action) or _same(one.given, call.action)]
        if not found:
            return None
        rule, *others = (world.config.association or one.rule or default for one in found)
        if any(other != rule for other in others):
            raise InputError(
                "Policies with different association rules were asked in this step, and the action "
                "could be that of either. Pass step the very array that predict returned, or call "
                "env.unwrapped.suggest_association(rule) just before it."
            )
        played = min(found, key=lambda one: one.misinformed)
        if call.wrappers and not any(map(perturbs, call.wrappers)):
            _check_unspoilt(played, action, call.wrappers)
        return played


def _check_unspoilt(played: PendingAction, action: Any, wrappers: list[Any]) -> None:
    if played.misinformed:
        raise InputError(
            f"A trained agent acted on an observation that {named(wrappers)} had changed. Make the "
            f"agent for the outermost wrapper, or remove that wrapper. {_PERTURBS}"
        )
    if played.meant is not None and not _close(played.meant, action):
        raise InputError(
            f"{named(wrappers)} changed the action of a built-in policy or trained agent. Under "
            "RescaleAction, make the policy for the outermost wrapper. Remove any other wrapper "
            f"that changes actions. {_PERTURBS}"
        )


def _arrived(pending: PendingAction, action: Any) -> bool:
    return pending.meant is not None and _same(pending.meant, action)


def _same(ours: NDArray[Any], action: Any) -> bool:
    """Close, and with the mark of `marked` if `ours` has it."""
    if not _close(ours, action):
        return False
    return bool(ours.any() or not np.signbit(ours).all() or np.signbit(action).all())


def _close(ours: NDArray[Any], action: Any) -> bool:
    theirs = np.asarray(action)
    if theirs.shape != ours.shape or not {ours.dtype.kind, theirs.dtype.kind} <= set("fiub"):
        return False
    return bool(np.abs(np.subtract(ours, theirs, dtype=float)).max() <= _TOLERANCE)
