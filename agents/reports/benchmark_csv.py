"""The rows of a benchmark's CSV files. Each says whether it is official, and its format version."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from agents.reports.csv_tables import as_csv, with_bounds
from agents.scores.across_tasks import VERSION, BenchmarkScores
from agents.scores.paired import UNMEASURED


def versioned_csv(rows: Iterable[dict[str, Any]]) -> str:
    return as_csv(row | {"version": VERSION} for row in rows)


def by_variant(
    result: BenchmarkScores, rows_of: Callable[[BenchmarkScores], Iterable[dict[str, Any]]]
) -> str:
    return versioned_csv(
        {"variant": name} | row for name, one in result.transfer.items() for row in rows_of(one)
    )


def score_rows(result: BenchmarkScores) -> Iterator[dict[str, Any]]:
    """A row for each method and task, and one with `iqm` for a task where the method has one."""
    names = ("score", *result.measured)
    for method in result.methods:
        for task in result.by_task.values():
            if runs := task.runs.get(method):
                means = [
                    task.mean(method, name) if name in task.measured else UNMEASURED
                    for name in result.measured
                ]
                yield (
                    {"method": method, "task": task.name, "runs": len(runs)}
                    | with_bounds(names, [task.score(method), *means])
                    | {"stored": all(run.stored for run in runs), "official": result.official}
                    | task.track(method).columns()
                )
        if not result.why_no_aggregate(method):
            stored = all(
                run.stored for task in result.by_task.values() for run in task.runs[method]
            )
            yield (
                {"method": method, "task": "iqm", "runs": len(result.matrix(method))}
                | with_bounds(names, [result.iqm(method), *[UNMEASURED] * len(result.measured)])
                | {"stored": stored, "official": result.official and result.whole_suite}
                | result.track(method).columns()
            )


def matrix_rows(result: BenchmarkScores) -> Iterator[dict[str, Any]]:
    for method, matrix in result.matrices().items():
        for run, scores in enumerate(matrix.tolist()):
            by_task = dict(zip(result.tasks, scores, strict=True))
            yield {"method": method, "run": run} | by_task | {"official": result.official}
