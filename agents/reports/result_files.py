"""The files of each kind of result: their names, and what makes their contents."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from agents.reports import benchmark_csv, benchmark_text, csv_tables
from agents.reports.latex import latex_table
from uav_gym.atomic_files import replacing

Outputs = dict[str, Callable[[Any], str | bytes]]


# Matplotlib is slow to import, and only these three need it.
def _report(result: Any) -> str:
    from agents.reports.html_page import page

    return page(result)


def _benchmark_report(result: Any) -> str:
    from agents.reports.benchmark_page import page

    return page(result)


def _plot(name: str, kind: str, result: Any) -> bytes:
    from agents.reports import figures

    return figures.picture(getattr(figures, name), result, kind)


_DATA: Outputs = {
    "episodes.csv": lambda result: csv_tables.as_csv(result.rows()),
    "summary.json": lambda result: json.dumps(result.summary(), indent=2) + "\n",
}
COMPARISON: Outputs = {**_DATA, "table.tex": latex_table, "report.html": _report}
CHOSEN: Outputs = {"metrics.csv": lambda result: csv_tables.as_csv(csv_tables.chosen_rows(result))}
BY_SLOT: Outputs = {
    **COMPARISON,
    "slots.csv": lambda result: csv_tables.as_csv(csv_tables.slot_rows(result)),
}
FIGURE_2: Outputs = {
    **BY_SLOT,
    "figure2.csv": lambda result: csv_tables.as_csv(csv_tables.curve_rows(result)),
    "figure2.png": partial(_plot, "figure_2", "png"),
    "figure2.pdf": partial(_plot, "figure_2", "pdf"),
}
SWEEP: Outputs = {
    **_DATA,
    "sweep.csv": lambda result: csv_tables.as_csv(csv_tables.sweep_rows(result)),
    "sweep.png": partial(_plot, "sweep_lines", "png"),
    "sweep.pdf": partial(_plot, "sweep_lines", "pdf"),
}
BENCHMARK: Outputs = {
    "summary.json": _DATA["summary.json"],
    "episodes.csv": lambda result: benchmark_csv.versioned_csv(result.rows()),
    "scores.csv": lambda result: benchmark_csv.versioned_csv(benchmark_csv.score_rows(result)),
    "matrix.csv": lambda result: benchmark_csv.versioned_csv(benchmark_csv.matrix_rows(result)),
    "table.tex": benchmark_text.score_latex,
    "metrics.tex": benchmark_text.metric_latex,
    "report.html": _benchmark_report,
}
TRANSFER: Outputs = {
    "transfer-scores.csv": lambda result: benchmark_csv.by_variant(
        result, benchmark_csv.score_rows
    ),
    "transfer-episodes.csv": lambda result: benchmark_csv.by_variant(result, type(result).rows),
}


def write(outputs: Outputs, result: Any, folder: Path) -> None:
    for name, make in outputs.items():
        content = make(result)
        with replacing(folder / name) as scratch:
            scratch.write_bytes(content.encode() if isinstance(content, str) else content)
