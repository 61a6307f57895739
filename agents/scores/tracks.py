"""What a method had to learn from, and to act on. Scores compare fairly only within a track."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, get_args

Budget = Literal["none", "100k", "1M", "open"]
Input = Literal["raw", "engineered", "simulator"]

# From the narrowest to the widest. What is not stated may be anything, so it comes last.
BUDGETS: tuple[Budget | None, ...] = (*get_args(Budget), None)
INPUTS: tuple[Input | None, ...] = (*get_args(Input), None)
_MOST_STEPS: dict[Budget, int] = {"none": 0, "100k": 100_000, "1M": 1_000_000}


@dataclass(frozen=True)
class Track:
    """None is what nobody has stated.

    Attributes:
        steps: Of training, in which the whole fleet acts once. In `open` they may be unknown.
        imitation: Whether it learned from another policy's choices.
    """

    budget: Budget | None = None
    steps: int | None = None
    input: Input | None = None
    imitation: bool | None = None

    def columns(self) -> dict[str, Any]:
        """For a CSV row."""
        names = ("budget", "training_steps", "input", "imitation")
        values = ("" if value is None else value for value in vars(self).values())
        return dict(zip(names, values, strict=True))

    @property
    def order(self) -> tuple[bool, int, int]:
        """Its place in a table, where what has not learned comes last."""
        return self.budget == "none", BUDGETS.index(self.budget), INPUTS.index(self.input)


BASELINE = Track("none", 0, "simulator", imitation=False)


def budget_of(steps: int) -> Budget:
    return next((name for name, most in _MOST_STEPS.items() if steps <= most), "open")


def widest(tracks: Iterable[Track]) -> Track:
    """The track that holds all of several runs or tasks, with the most steps of any."""
    budgets, steps, inputs, imitations = zip(*(vars(one).values() for one in tracks), strict=True)
    return Track(
        max(budgets, key=BUDGETS.index),
        None if None in steps else max(steps),
        max(inputs, key=INPUTS.index),
        max(imitations, key=(False, None, True).index),
    )
