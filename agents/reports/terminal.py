"""Scores as plain text of 80 columns."""

import textwrap
from collections.abc import Iterator
from itertools import chain, product

from rich.cells import cell_len

from agents.reports.wording import Cells, brief, describe, policy_notes, shown
from agents.scores.metrics import (
    CLASS_OUTCOMES,
    DELAYS,
    FLEET_OUTCOMES,
    LINK_METRICS,
    NETWORK_OUTCOMES,
    QUEUE_OUTCOMES,
)
from agents.scores.paired import PairedScores, SweepScores

WIDTH = 80
TextColumn = list[str]  # Two lines of heading, then the cells.

_GROUPS = (
    ("unserved_fraction", "bits_per_joule"),
    ("delay_std_s", *DELAYS),
    LINK_METRICS,
    QUEUE_OUTCOMES,
    FLEET_OUTCOMES,
    NETWORK_OUTCOMES,
)
_BRIEF = {
    "deadline_miss_fraction": "Late",
    "fairness": "Jain's",
    "throughput_bps": "Rate",
    "hover_energy_j": "Hover",
    "flight_energy_j": "Flight",
    "decision_ms": "Decide",
    "observation_ms": "Observe",
}
_BRIEF_BY_CLASS = _BRIEF | {
    "unserved_fraction": "Unserved",
    "delay_mean_s": "Delay",
    "outage_fraction": "Outage",
    "rate_p5_bps": "Rate p5",
}


def comparison_text(result: PairedScores) -> str:
    reward = [("Reward", "per step", shown(result, "mean", "reward"))]
    if len(result.policies) > 1:
        reward += [_versus(result, kind, "reward") for kind in ("difference", "ratio")]
    groups = [[_means(result, name) for name in result.among(names)] for names in _GROUPS]
    rest = [
        [
            title,
            result.table[name].unit or "index",
            *(mean for mean, _ in shown(result, "mean", name)),
        ]
        for name, title in _BRIEF.items()
    ]
    tables = [_with_intervals(result.policies, columns) for columns in (reward, *groups) if columns]
    tables += blocks(["", "Policy", *result.policies], rest)
    if result.classes:
        tables += _by_class(result)
    for name in result.chosen:
        paired = [_versus(result, "difference", name)] if len(result.policies) > 1 else []
        tables.append(_with_intervals(result.policies, [_means(result, name), *paired]))
    return "\n\n".join([_caption(result), *tables, *_notes(result)])


def sweep_text(sweep: SweepScores) -> str:
    first = sweep.comparisons[0]
    parts = [_caption(first, varied=sweep.key)]
    tables = [("mean", metric, "") for metric in sweep.metrics]
    if len(first.policies) > 1:
        tables += [
            ("difference", one, f": difference to {first.reference}") for one in sweep.chosen
        ]
    for kind, metric, note in tables:
        columns = [
            (sweep.key, brief(value), shown(result, kind, metric))
            for value, result in zip(sweep.values, sweep.comparisons, strict=True)
            if metric in result.measured
        ]
        title = sweep.table[metric].heading + note
        parts.append(f"{title}\n{_with_intervals(first.policies, columns)}")
    return "\n\n".join([*parts, *_notes(*sweep.comparisons)])


def _by_class(result: PairedScores) -> Iterator[str]:
    """The means, with a row for each class and policy."""
    rows = product(result.classes, result.policies)
    width = max(map(len, ["Class", *result.classes]))
    names = [f"{one:{width}}  {policy}" for one, policy in [("Class", "Policy"), *rows]]
    columns = []
    for name in CLASS_OUTCOMES:
        cells = (x for one in result.classes for x, _ in shown(result, "mean", f"{name}/{one}"))
        columns.append([_BRIEF_BY_CLASS[name], result.table[name].unit, *cells])
    return blocks(["", *names], columns)


def _notes(*results: PairedScores) -> list[str]:
    text = textwrap.fill(" ".join(policy_notes(*results)), WIDTH, break_on_hyphens=False)
    return [text] if text else []


def _means(result: PairedScores, name: str) -> tuple[str, str, Cells]:
    return result.table[name].title, result.table[name].unit, shown(result, "mean", name)


def _versus(result: PairedScores, kind: str, name: str) -> tuple[str, str, Cells]:
    return kind.title(), f"to {result.reference:.20}", shown(result, kind, name)


def _caption(result: PairedScores, varied: str | None = None) -> str:
    note = " Brackets hold 95% bootstrap intervals." if len(result.seeds) > 1 else ""
    return textwrap.fill(describe(result, varied) + note, WIDTH, break_on_hyphens=False)


def _with_intervals(policies: list[str], columns: list[tuple[str, str, Cells]]) -> str:
    """Each interval beside its value or, if that is too wide, under it."""
    beside, under = [], []
    for title, unit, cells in columns:
        width = max(len(interval) for _, interval in cells)
        heading = [title, unit] if any(unit for _, unit, _ in columns) else ["", title]
        beside.append([*heading, *(f"{x} {span:>{width}}".rstrip() for x, span in cells)])
        under.append([*heading, *chain(*cells)])
    tables = list(blocks(["", "Policy", *policies], beside))
    if len(tables) > 1:
        tables = list(blocks(["", "Policy", *chain(*((name, "") for name in policies))], under))
    return "\n\n".join(tables)


def blocks(names: TextColumn, columns: list[TextColumn]) -> Iterator[str]:
    """The columns beside the names, in as many tables as it takes to fit the width."""

    def padded(column: TextColumn, right: bool) -> TextColumn:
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
