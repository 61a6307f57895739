"""Whose association rule a step is played under. `docs/model/baselines.md` has the contract.

A policy announces its action with its rule. A step whose action equals that one in value is played
under that rule, and any other under the world's own.
"""

import warnings
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.algorithms.rules import Rule
from uav_gym.errors import InputError

_MOST_KEPT = 256  # A policy may be asked any number of times about a world that never steps.
_TOLERANCE = 1e-5  # Rescaling to other bounds and back rounds.
_FIX_THE_RULE = "To play every step under one rule, set association= in gym.make."
PERTURBS = "If the change is part of the problem, give the wrapper the attribute perturbs = True."


class Announcement(NamedTuple):
    """What `predict` tells one world."""

    action: NDArray[Any] | None  # As the world should receive it. None stands for any.
    rule: Rule | None
    wrappers: str = ""  # The names of those whose `step` may do anything.
    saw_other: bool = False  # Whether it rests on another observation than the world's latest.


class Announcements:
    """Those for a world's next step.

    Attributes:
        made: How many there ever were.
        strict: Whether the caller passes actions on as they are, so that any change is a wrapper's.
    """

    def __init__(self) -> None:
        self.made, self.strict = 0, False
        self._waiting: deque[Announcement] = deque(maxlen=_MOST_KEPT)
        self._played: Announcement | None = None  # if a wrapper may take more steps for it
        self._suggested: Rule | None = None

    def add(self, announcement: Announcement) -> None:
        self._waiting.append(announcement)
        self.made += 1

    def withdraw_since(self, made: int) -> list[Announcement]:
        """Remove those that came since `self.made` was `made`, and give them, the latest first."""
        return [self._waiting.pop() for _ in range(min(self.made - made, len(self._waiting)))]

    def suggest(self, rule: Rule) -> None:
        """Make this the world's own rule for one step, over those announced so far."""
        self._waiting = deque((one._replace(rule=None) for one in self._waiting), _MOST_KEPT)
        self._played, self._suggested = None, rule

    def clear(self) -> None:
        self._waiting.clear()
        self._played = self._suggested = None

    def rule_for(self, action: NDArray[Any], configured: Rule | None = None) -> Rule:
        """The rule of the step that plays this checked action. It uses up the announcements."""
        own = configured or self._suggested or "paper"
        asked, played = list(self._waiting), self._played
        self.clear()
        if not asked and played is None:
            return own
        if configured:
            asked = [one._replace(rule=None) for one in asked]
        if asked:
            found = [one for one in asked if _equal(one.action, action)]
            found = found or [one for one in asked if one.action is None]
        else:  # A wrapper that takes more steps for one action repeats it, or stays.
            assert played is not None
            asked = [played._replace(wrappers="")]
            found = [played] if _equal(played.action, action) or not action.any() else []
        if not found:
            self._report_unplayed(asked, own)
            return own
        last = found[-1]
        rule = last.rule or own
        if any((one.rule or own) != rule for one in found):
            warnings.warn(
                "Policies with different association rules gave this action. It is played under "
                f"{rule!r:.80}, the rule of the one asked last. {_FIX_THE_RULE}",
                stacklevel=3,
            )
        if all(one.saw_other for one in found):
            self._report(
                "A trained agent acted on another observation than the environment's. If "
                f"{last.wrappers or 'a wrapper'} changed it, make the agent for the outermost "
                f"wrapper, or remove that wrapper. {PERTURBS}"
            )
        if last.wrappers and rule != own:
            self._played = last._replace(action=action)
        return rule

    def _report_unplayed(self, asked: list[Announcement], own: Rule) -> None:
        if wrappers := asked[-1].wrappers:
            self._report(
                f"The action is not the one that a built-in policy or trained agent gave. If "
                f"{wrappers} changed the action, remove that wrapper. {PERTURBS}"
            )
        if dropped := [one.rule for one in asked if one.rule not in (None, own)]:
            warnings.warn(
                f"The action is not the one that came with the association rule "
                f"{dropped[-1]!r:.80}, so it is played under {own!r:.80}. {_FIX_THE_RULE}",
                stacklevel=4,
            )

    def _report(self, message: str) -> None:
        if self.strict:
            raise InputError(message)
        warnings.warn(message, stacklevel=5)


def _equal(announced: NDArray[Any] | None, action: NDArray[Any]) -> bool:
    if announced is None or announced.shape != action.shape:
        return False
    if action.dtype.kind == "f":  # The world has clipped it.
        announced = announced.clip(-1, 1)
    return bool(np.abs(announced - action).max() <= _TOLERANCE)
