"""A benchmark as one HTML page that needs no other file, script or network."""

import json
from html import escape

from agents.reports import figures
from agents.reports.benchmark_tables import (
    Table,
    metric_table,
    notes,
    run_table,
    score_table,
    transfer_tables,
    warning,
)
from agents.reports.html_page import RATES_NOTE, data_cell, document, image, table_of
from agents.scores.across_tasks import BenchmarkScores
from agents.scores.metrics import LINK_METRICS, OPTION_OUTCOMES, OUTCOMES, TIMINGS, Metric
from agents.scores.normalised import TaskScores

ACROSS = 6  # metrics in a table, at most


def page(result: BenchmarkScores) -> str:
    body = ["<h1>Benchmark</h1>"]
    if text := warning(result):
        body.append(f'<p class="warning">{escape(text)}</p>')
    body += [
        _table(score_table(result)),
        f"<p>{escape(' '.join(notes(result)))}</p>",
        image(figures.task_scores, result, "Each method's score on each task, and its IQM"),
        "<p>Black bars are the intervals, and dots the runs of a method that has several. The grey "
        "lines are the two anchors.</p>",
    ]
    for title, table, note in transfer_tables(result):
        body += [f"<h2>{escape(title)}</h2>", _table(table), f"<p>{escape(note)}</p>"]
    if result.has_rates:
        body += [
            f"<h2>User rates</h2><p>{RATES_NOTE} Stored rows have none.</p>",
            image(figures.task_rates, result, "The distribution of user rates on each task"),
        ]
    for task in result.by_task.values():
        body += _section(task)
    versions = result.by_task[result.tasks[0]].setting["versions"]
    body += ["<h2>Versions</h2>", f"<p>{escape(', '.join(map(' '.join, versions.items())))}</p>"]
    return document("uav-gym benchmark", body)


def _section(task: TaskScores) -> list[str]:
    shown = dict.fromkeys((*OUTCOMES, *OPTION_OUTCOMES, *LINK_METRICS, *TIMINGS, *task.chosen))
    metrics = [name for name in shown if name in task.measured]
    tables = -(-len(metrics) // ACROSS)
    size = -(-len(metrics) // tables)
    parts = [f"<h2>{escape(task.name)} ({escape(task.setting['env'])})</h2>"]
    parts += [
        _table(metric_table(task, metrics[i : i + size])) for i in range(0, len(metrics), size)
    ]
    if (runs := run_table(task)).names:
        parts.append(_table(runs, "Run"))
    for title, value in (("The anchors' origin", task.anchors), ("Config", task.setting["config"])):
        text = escape(json.dumps(value, indent=2))
        parts.append(f"<details><summary>{title}</summary><pre>{text}</pre></details>")
    return parts


def _table(table: Table, corner: str = "Method") -> str:
    columns = [
        (Metric(title, unit).heading, [data_cell(*one) for one in cells])
        for title, unit, cells in table.columns
    ]
    return table_of(corner, table.names, columns, "methods", table.headings)
