"""What `agents.benchmark` returns: scores that print as tables."""

from agents.evaluation.comparison import Comparison
from agents.reports.benchmark_text import benchmark_text
from agents.reports.saving import SavesFigures
from agents.scores.across_tasks import BenchmarkScores
from agents.scores.normalised import BEST


class Benchmark(BenchmarkScores, SavesFigures):
    """The scores of some methods on the benchmark's tasks. `print` shows its tables.

    Attributes:
        methods: Their labels.
        transfer: A `Benchmark` for each variant of the tasks, by its name.
    """

    def __repr__(self) -> str:
        return benchmark_text(self)

    @property
    def figures(self) -> tuple[str, ...]:
        return ("scores", "task-rates") if self.has_rates else ("scores",)

    def comparison(self, task: str) -> Comparison:
        """The task's runs as `compare` gives them. One of several is named `METHOD #N`."""
        scores = self._task(task)
        named = {
            f"{method} #{number}" if len(runs) > 1 else method: run
            for method, runs in scores.runs.items()
            for number, run in enumerate(runs)
        }
        records = {name: list(map(dict, run.records)) for name, run in named.items()}
        access = {name: run.access for name, run in named.items()}
        return Comparison(
            records,
            self.seeds,
            BEST,
            scores.setting,
            None,
            scores.table,
            scores.chosen,
            access=access,
        )
