"""What `agents.compare` and `agents.sweep` return: scores that print as tables."""

from agents.reports import terminal
from agents.reports.saving import SavesFigures
from agents.scores.paired import PairedScores, SweepScores


class Comparison(PairedScores, SavesFigures):
    """The scores of some policies on the same episodes. `print` shows its table."""

    def __repr__(self) -> str:
        return terminal.comparison_text(self)

    @property
    def figures(self) -> tuple[str, ...]:
        has = {
            "outcomes": True,
            "differences": len(self.policies) > 1,
            "rates": self.stored_rates,
            "paths": self.stored_paths,
            "slots": self.by_slot,
            "costs": True,
        }
        return tuple(name for name in has if has[name])


class Sweep(SweepScores, SavesFigures):
    """A comparison for each value of one config key. `print` shows its tables."""

    comparisons: list[Comparison]  #: One for each value.

    def __repr__(self) -> str:
        return terminal.sweep_text(self)

    @property
    def figures(self) -> tuple[str, ...]:
        return ("sweep",)
