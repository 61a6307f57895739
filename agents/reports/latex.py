"""A comparison as a LaTeX table."""

from collections.abc import Iterable, Mapping
from itertools import zip_longest

from agents.reports.wording import Cells, describe, policy_notes, shown
from agents.scores.metrics import (
    CLASS_OUTCOMES,
    DELAYS,
    FLEET_OUTCOMES,
    NETWORK_OUTCOMES,
    PAPER_METRICS,
    QUEUE_OUTCOMES,
    Metric,
)
from agents.scores.paired import PairedScores

CHOSEN_ACROSS = 3  # metrics in a table, each with its difference
SMALL = r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}"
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


def latex_table(result: PairedScores) -> str:
    """A booktabs table. Options, classes and chosen metrics go in others under it, to fit."""
    shows = [("mean", "reward"), ("difference", "reward"), ("ratio", "reward")]
    shows = shows[: 3 if len(result.policies) > 1 else 1]
    shows += [("mean", name) for name in (*PAPER_METRICS, *DELAYS, "fairness", "decision_ms")]
    lines = [
        f"% {' '.join(describe(result).split())}",
        r"% Means with 95% bootstrap intervals. Needs \usepackage{booktabs}.",
        SMALL,
        *_tabular(result, shows),
    ]
    for group in ((*QUEUE_OUTCOMES, *FLEET_OUTCOMES), NETWORK_OUTCOMES):
        if further := [("mean", name) for name in result.among(group)]:
            lines += [r"\par\medskip", *_tabular(result, further)]
    for one in result.classes:
        columns = [
            (_heading(result.table[name]), shown(result, "mean", f"{name}/{one}"))
            for name in CLASS_OUTCOMES
        ]
        lines += [r"\par\medskip", *tabular(f"Class {one}", result.policies, columns)]
    kinds = ("mean", "difference") if len(result.policies) > 1 else ("mean",)
    for first in range(0, len(result.chosen), CHOSEN_ACROSS):
        names = result.chosen[first : first + CHOSEN_ACROSS]
        lines += [
            r"\par\medskip",
            *_tabular(result, [(kind, name) for name in names for kind in kinds]),
        ]
    if notes := policy_notes(result):
        lines += [r"\par\smallskip", escaped(" ".join(notes)), r"\par"]
    return "\n".join([*lines, r"\endgroup", ""])


def _tabular(result: PairedScores, shows: list[tuple[str, str]]) -> list[str]:
    """A column for each statistic and metric."""
    columns = []
    for kind, name in shows:
        versus = [kind.title(), f"to {result.reference}"]
        lines = _heading(result.table[name]) if kind == "mean" else versus
        columns.append((lines, shown(result, kind, name)))
    return tabular("Policy", result.policies, columns)


def tabular(
    corner: str,
    names: list[str],
    columns: list[tuple[list[str], Cells]],
    headings: Mapping[int, str] | None = None,
) -> list[str]:
    """Each interval stands under its value, and each of `headings` above the row of its number."""
    heading_rows = zip_longest([corner], *(lines for lines, _ in columns), fillvalue="")

    def row(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    lines = [
        rf"\begin{{tabular}}{{l{'c' * len(columns)}}}",
        r"\toprule",
        *(row(map(escaped, cells)) for cells in heading_rows if any(cells)),
        r"\midrule",
    ]
    rows = zip(names, *(cells for _, cells in columns), strict=True)
    for number, (name, *cells) in enumerate(rows):
        if headings and number in headings:
            title = rf"\emph{{{escaped(headings[number])}}}"
            lines.append(row([rf"\multicolumn{{{len(columns) + 1}}}{{l}}{{{title}}}"]))
        means = (f"${mean.replace(',', '{,}')}$" if mean else "--" for mean, _ in cells)
        lines.append(row([escaped(name), *means]))
        if any(span for _, span in cells):
            lines.append(row(["", *(span and rf"{{\scriptsize ${span}$}}" for _, span in cells)]))
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def _heading(metric: Metric) -> list[str]:
    return [*metric.title.split(" ", 1), metric.unit and f"({metric.unit})"]


def escaped(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in text).replace("--", "-{}-")
