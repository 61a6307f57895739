"""What `agents.compare` and `agents.sweep` return: scores that print as tables."""

from agents.reports import terminal
from agents.scores.paired import PairedScores, SweepScores


class Comparison(PairedScores):
    """The scores of some policies on the same episodes. `print` shows its table."""

    def __repr__(self) -> str:
        return terminal.comparison_text(self)


class Sweep(SweepScores):
    """A comparison for each value of one config key. `print` shows its tables."""

    comparisons: list[Comparison]

    def __repr__(self) -> str:
        return terminal.sweep_text(self)
