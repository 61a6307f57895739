"""A benchmark as plain text and as LaTeX."""

import textwrap

from agents.reports import latex, terminal
from agents.reports.benchmark_tables import (
    Column,
    Table,
    main_metrics,
    metric_table,
    notes,
    run_table,
    score_column,
    score_table,
    transfer_tables,
    warning,
)
from agents.scores.across_tasks import BenchmarkScores
from agents.scores.metrics import ALL_METRICS
from agents.scores.suites import NEWEST_SUITE

HEADING_WIDTH = 12  # characters in a line of a LaTeX heading
_BRIEF = {
    ALL_METRICS[name].title: brief
    for name, brief in {
        "reward": "Reward",
        "bits_per_joule": "Efficiency",
        "unserved_fraction": "Unserved",
        "backlog_bits": "Backlog",
        "dropped_bits": "Dropped",
        "cost": "Cost",
        "observation_ms": "Observe",
        "decision_ms": "Decide",
    }.items()
}
_NEWER_SUITE = (
    "These are the tasks of version 0. There is a newer suite: "
    f"--suite {NEWEST_SUITE} (suite={NEWEST_SUITE!r})."
)
_LATEX_HEAD = [r"% Needs \usepackage{booktabs}.", latex.SMALL]


def benchmark_text(result: BenchmarkScores) -> str:
    """Each task, and last the scores, which then stay on the screen. Files hold all intervals."""
    parts = []
    for task in result.by_task.values():
        names, metrics, _ = metric_table(
            task, (*main_metrics(task), "observation_ms", "decision_ms")
        )
        runs = run_table(task)
        parts.append(_text(names, [score_column(task)], metrics, corner=task.name))
        if task.chosen:
            parts.append(_text(*metric_table(task, task.chosen)[:2], [], corner=task.name))
        if runs.names:
            parts.append(_text(runs.names, runs.columns, [], corner=f"Runs on {task.name}"))
    for title, table, note in transfer_tables(result):
        parts += [_score_text(table, title), _filled(note)]
    parts.append(_score_text(score_table(result), "Scores"))
    newer = None if result.suite_chosen else _NEWER_SUITE
    parts += map(_filled, filter(None, [" ".join(notes(result)), newer, warning(result)]))
    return "\n\n".join(parts)


def score_latex(result: BenchmarkScores) -> str:
    """The scores, with their notes under them."""
    lines = [*_tabular(score_table(result), "Method"), r"\par\smallskip", *_warning(result)]
    lines.append(latex.escaped(" ".join(notes(result))))
    for title, table, note in transfer_tables(result):
        lines += [r"\par\medskip", *_tabular(table, title), r"\par\smallskip", latex.escaped(note)]
    return "\n".join([*_LATEX_HEAD, *lines, r"\par\endgroup", ""])


def metric_latex(result: BenchmarkScores) -> str:
    """A table of physical metrics for each task."""
    lines = []
    for task in result.by_task.values():
        for metrics in filter(None, [(*main_metrics(task), "control_ms"), task.chosen]):
            lines += [*_tabular(metric_table(task, metrics), task.name), r"\par\medskip"]
    return "\n".join([*_LATEX_HEAD, *lines, *_warning(result), r"\par\endgroup", ""])


def _filled(note: str) -> str:
    return textwrap.fill(note, terminal.WIDTH, break_on_hyphens=False)


def _score_text(table: Table, corner: str) -> str:
    *plain, iqm = table.columns
    names = [f"  {name}" for name in table.names] if table.headings else table.names
    blocks = []
    for block in _text(names, [iqm], plain, corner).split("\n\n"):
        lines = block.split("\n")
        for row in sorted(table.headings):
            lines.insert(row - len(names), table.headings[row])
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def _text(names: list[str], spanned: list[Column], plain: list[Column], corner: str) -> str:
    """The `spanned` columns show their intervals, and the `plain` ones do not."""
    columns = []
    for title, unit, cells in spanned:
        width = max(len(span) for _, span in cells)
        heading = [title, unit] if unit else ["", title]
        columns.append([*heading, *(f"{x or '-'} {span:>{width}}" for x, span in cells)])
    for title, unit, cells in plain:
        title = _BRIEF.get(title, title)
        columns.append([*([title, unit] if unit else ["", title]), *(x or "-" for x, _ in cells)])
    return "\n\n".join(terminal.blocks(["", corner, *names], columns))


def _tabular(table: Table, corner: str) -> list[str]:
    columns = [
        ([*textwrap.wrap(title, HEADING_WIDTH), unit and f"({unit})"], cells)
        for title, unit, cells in table.columns
    ]
    return latex.tabular(corner, table.names, columns, table.headings)


def _warning(result: BenchmarkScores) -> list[str]:
    text = warning(result)
    return [rf"\textbf{{{latex.escaped(text)}}}"] if text else []
