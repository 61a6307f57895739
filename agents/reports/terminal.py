"""Results as text: for a terminal, a spreadsheet and LaTeX."""

import csv
import io
import json
import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, zip_longest
from typing import Any

from rich.cells import cell_len

from agents.evaluation.comparison import Comparison, Sweep
from agents.scores.bootstrap import Estimate
from agents.scores.metrics import DELAYS, METRICS, PAPER_METRICS, SLOT_METRICS

WIDTH = 80
Column = list[str]  # Two lines of heading, then the cells.
Cells = list[tuple[str, str]]  # A value and its interval for each policy.

_BRIEF = {
    "deadline_miss_fraction": "Late",
    "fairness": "Jain's",
    "throughput_bps": "Rate",
    "hover_energy_j": "Hover",
    "flight_energy_j": "Flight",
    "decision_ms": "Decide",
    "observation_ms": "Observe",
}
_LATEX = {char: rf"\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # After a row's end, these two would be read as its options.
    "*": "{*}",
}


def shown(result: Comparison, kind: str, metric: str) -> Cells:
    """For each policy, a statistic and its interval as text, in the metric's shown unit."""
    scale = 1 if kind == "ratio" else METRICS[metric].scale
    means = [abs(result.mean(policy, metric).mean) * scale for policy in result.policies]
    # Three digits of the largest mean, and for times, which span decades, of each.
    sizes = means if metric.endswith("_ms") else [max(means)] * len(means)
    cells = []
    for policy, size in zip(result.policies, sizes, strict=True):
        places = min(6, max(0, 2 - math.floor(math.log10(size)))) if size else 0
        if metric == "reward":
            places = max(places, 3 if size < 10 else 0)
        form = ".2f" if kind == "ratio" else f"{'+' * (kind == 'difference')}z.{places}f"
        mean, low, high = (x * scale for x in result.statistics()[kind](policy, metric=metric))
        if math.isnan(mean) or (kind != "mean" and policy == result.reference):
            cells.append(("", ""))
        else:
            cells.append(
                (f"{mean:{form}}", "" if math.isnan(low) else f"[{low:{form}}, {high:{form}}]")
            )
    return cells


def describe(result: Comparison, varied: str | None = None) -> str:
    """One sentence on what was played."""
    setting, seeds = result.setting, result.seeds
    scenario = f", scenario {setting['scenario']}" if setting["scenario"] else ""
    changes = ", ".join(
        f"{key}={text_of(value)}" for key, value in setting["changes"].items() if key != varied
    )
    played = f"1 episode (seed {seeds[0]})"
    if len(seeds) > 1:
        played = f"{len(seeds)} paired episodes (seeds {seeds[0]} to {seeds[-1]})"
    return f"{setting['env']}{scenario}{f' with {changes}' if changes else ''}: {played}."


def text_of(value: Any) -> str:
    """A config value as it would be typed."""
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def terminal(result: Comparison) -> str:
    reward = [("Reward", "per step", shown(result, "mean", "reward"))]
    if len(result.policies) > 1:
        versus = f"to {result.reference:.20}"
        for kind in ("difference", "ratio"):
            reward.append((kind.title(), versus, shown(result, kind, "reward")))
    paper, delays = (
        [(METRICS[name].title, METRICS[name].unit, shown(result, "mean", name)) for name in names]
        for names in (PAPER_METRICS, DELAYS)
    )
    rest = [
        [title, METRICS[name].unit or "index", *(mean for mean, _ in shown(result, "mean", name))]
        for name, title in _BRIEF.items()
    ]
    tables = [_with_intervals(result.policies, columns) for columns in (reward, paper, delays)]
    return "\n\n".join(
        [_caption(result), *tables, *_blocks(["", "Policy", *result.policies], rest)]
    )


def sweep_terminal(sweep: Sweep) -> str:
    first = sweep.comparisons[0]
    parts = [_caption(first, varied=sweep.key)]
    for metric in sweep.metrics:
        columns = [
            (sweep.key, text_of(value), shown(result, "mean", metric))
            for value, result in zip(sweep.values, sweep.comparisons, strict=True)
        ]
        parts.append(f"{METRICS[metric].heading}\n{_with_intervals(first.policies, columns)}")
    return "\n\n".join(parts)


def _caption(result: Comparison, varied: str | None = None) -> str:
    note = " Brackets hold 95% bootstrap intervals." if len(result.seeds) > 1 else ""
    return textwrap.fill(describe(result, varied) + note, WIDTH, break_on_hyphens=False)


def _with_intervals(policies: list[str], columns: list[tuple[str, str, Cells]]) -> str:
    """Each interval beside its value or, if that is too wide, under it."""
    beside, under = [], []
    for title, unit, cells in columns:
        width = max(len(interval) for _, interval in cells)
        beside.append([title, unit, *(f"{x} {span:>{width}}".rstrip() for x, span in cells)])
        under.append([title, unit, *chain(*cells)])
    blocks = list(_blocks(["", "Policy", *policies], beside))
    if len(blocks) > 1:
        blocks = list(_blocks(["", "Policy", *chain(*((name, "") for name in policies))], under))
    return "\n\n".join(blocks)


def _blocks(names: Column, columns: list[Column]) -> Iterator[str]:
    """The columns beside the names, in as many tables as it takes to fit the width."""

    def padded(column: Column, right: bool) -> Column:
        gaps = [" " * (max(map(cell_len, column)) - cell_len(cell)) for cell in column]
        return [g + cell if right else cell + g for g, cell in zip(gaps, column, strict=True)]

    tables: list[list[str]] = []
    for column in (padded(column, right=True) for column in columns):
        if not tables or cell_len(tables[-1][0]) + 2 + cell_len(column[0]) > WIDTH:
            tables.append(padded(names, right=False))
        tables[-1] = [f"{line}  {cell}" for line, cell in zip(tables[-1], column, strict=True)]
    for lines in tables:
        lines.insert(2, "-" * cell_len(lines[0]))
        yield "\n".join(filter(None, map(str.rstrip, lines)))


def latex(result: Comparison) -> str:
    """A booktabs table, with each interval under its value."""
    shows = [("mean", "reward"), ("difference", "reward"), ("ratio", "reward")]
    shows = shows[: 3 if len(result.policies) > 1 else 1]
    shows += [("mean", name) for name in (*PAPER_METRICS, *DELAYS, "fairness", "decision_ms")]
    headings = [
        [*METRICS[name].title.split(" ", 1), METRICS[name].unit and f"({METRICS[name].unit})"]
        if kind == "mean"
        else [kind.title(), f"to {result.reference}"]
        for kind, name in shows
    ]
    heading_rows = zip_longest(["Policy"], *headings, fillvalue="")

    def row(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    lines = [
        f"% {' '.join(describe(result).split())}",
        r"% Means with 95% bootstrap intervals. Needs \usepackage{booktabs}.",
        r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\begin{{tabular}}{{l{'c' * len(shows)}}}",
        r"\toprule",
        *(row(map(_escaped, cells)) for cells in heading_rows),
        r"\midrule",
    ]
    columns = [shown(result, kind, name) for kind, name in shows]
    for policy, *cells in zip(result.policies, *columns, strict=True):
        lines.append(row([_escaped(policy), *(f"${mean}$" if mean else "--" for mean, _ in cells)]))
        if len(result.seeds) > 1:
            lines.append(row(["", *(span and rf"{{\scriptsize ${span}$}}" for _, span in cells)]))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\endgroup", ""])


def _escaped(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in text).replace("--", "-{}-")


def as_csv(rows: Iterable[dict[str, Any]]) -> str:
    """Numbers in full. Text that a spreadsheet would run as a formula gets an apostrophe."""

    def cell(value: Any) -> Any:
        if isinstance(value, int | float) and not isinstance(value, bool):
            return "" if math.isnan(value) else value
        text = text_of(value)
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text

    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    for number, row in enumerate(rows):
        if number == 0:
            writer.writerow(map(cell, row))
        writer.writerow(map(cell, row.values()))
    return file.getvalue()


def slot_rows(result: Comparison) -> Iterator[dict[str, Any]]:
    for policy, records in result.records.items():
        for seed, record in zip(result.seeds, records, strict=True):
            series = zip(*(record["slots"][name] for name in SLOT_METRICS), strict=True)
            for slot, values in enumerate(series, 1):
                place = {"policy": policy, "seed": seed, "slot": slot}
                yield place | dict(zip(SLOT_METRICS, values, strict=True))


def curve_rows(result: Comparison) -> Iterator[dict[str, Any]]:
    for policy in result.policies:
        curves = zip(*(result.curve(policy, name) for name in PAPER_METRICS), strict=True)
        for slot, estimates in enumerate(curves, 1):
            yield {"policy": policy, "slot": slot} | _with_bounds(PAPER_METRICS, estimates)


def sweep_rows(sweep: Sweep) -> Iterator[dict[str, Any]]:
    for value, result in zip(sweep.values, sweep.comparisons, strict=True):
        for policy in result.policies:
            names = [*METRICS, "reward_difference", "reward_ratio"]
            estimates = [result.mean(policy, name) for name in METRICS]
            estimates += [result.difference(policy), result.ratio(policy)]
            yield {sweep.column: value, "policy": policy} | _with_bounds(names, estimates)


def _with_bounds(names: Sequence[str], estimates: Sequence[Estimate]) -> dict[str, float]:
    return {
        name + suffix: value
        for name, estimate in zip(names, estimates, strict=True)
        for suffix, value in zip(("", "_low", "_high"), estimate, strict=True)
    }
