"""A comparison as a LaTeX table."""

from collections.abc import Iterable
from itertools import zip_longest

from agents.reports.wording import describe, shown
from agents.scores.metrics import DELAYS, METRICS, PAPER_METRICS
from agents.scores.paired import PairedScores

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
