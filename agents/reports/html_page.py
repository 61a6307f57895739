"""A comparison as one HTML page that needs no other file, script or network."""

import base64
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from html import escape
from importlib import resources
from typing import Any

from agents.reports import figures
from agents.reports.wording import describe, policy_notes, shown
from agents.scores.bootstrap import RESAMPLES
from agents.scores.metrics import CLASS_METRICS, CLASS_OUTCOMES, LINK_METRICS
from agents.scores.paired import PairedScores

RATES_NOTE = (
    "A user's rate is its data over the time in which it had some to send. The curves pool the "
    "episodes. A curve starts at the share of users who got next to nothing."
)


def page(result: PairedScores) -> str:
    reference, paired = escape(result.reference), len(result.policies) > 1
    headline = {"Reward per step": _cells(result, "mean", "reward")}
    if paired:
        for kind in ("difference", "ratio"):
            headline[f"{kind.title()} to {result.reference}"] = _cells(result, kind, "reward")
    rules = map(result.association, result.policies)
    headline["Association"] = [f"<td>{escape(rule)}</td>" for rule in rules]
    body = [
        "<h1>Policy comparison</h1>",
        f"<p>{escape(' '.join([describe(result), *policy_notes(result)]))} "
        "Every policy met the same cities, users and fading. "
        f"Brackets and black bars are 95% percentile bootstrap intervals over episodes, from "
        f"{RESAMPLES:,} resamples, with no correction for the number of comparisons.</p>",
        table_of("Policy", result.policies, headline.items()),
        f"<h2>Outcomes</h2><p>Each dot is an episode, up to the first {figures.MAX_DOTS}.</p>",
        image(figures.spreads, result, "Each policy's outcomes, episode by episode"),
        *_in_rows(result, "mean", result.outcomes),
    ]
    if paired:
        body += [
            f"<h2>Paired differences to {reference}</h2><p>Each dot is a policy less {reference} "
            "on one seed. A cell is marked where its interval is clear of zero.</p>",
            image(figures.differences, result, "Paired differences, episode by episode"),
            *_in_rows(result, "difference", result.outcomes),
        ]
    if result.chosen:
        body += ["<h2>Chosen metrics</h2>", *_with_differences(result, result.chosen)]
    body.append("<h2>User rates and outage</h2>")
    if result.stored_rates:
        body.append(f"<p>{RATES_NOTE}</p>")
        body.append(image(figures.rates, result, "The distribution of each policy's user rates"))
    body += _with_differences(result, result.among(LINK_METRICS))
    by_class: list[str] = []
    for one in result.classes:
        own = result.among(
            f"{name}/{one}" for name in dict.fromkeys(CLASS_OUTCOMES + CLASS_METRICS)
        )
        body += [f"<h2>Users of the class {escape(one)}</h2>", *_in_rows(result, "mean", own)]
        by_class += own
    if result.stored_paths:
        body += [
            f"<h2>Paths</h2><p>The episode of seed {result.seeds[0]}, as it was scored. The users "
            "are those of its last slot.</p>",
            image(
                figures.paths, result, "Each UAV's path over the map, and its altitude against time"
            ),
        ]
    if result.by_slot:
        body += ["<h2>Slot by slot</h2>", image(figures.figure_2, result, "Metrics at each slot")]
    above = (*result.outcomes, *result.chosen, *LINK_METRICS, *by_class)
    rest = [name for name in result.measured if name not in above]
    middle = len(rest) // 2
    body += [
        "<h2>Energy and computing time</h2><p>A learned agent needs the observation, so its cost "
        "is the sum of the two times. The built-in baselines read the world directly.</p>",
        image(figures.costs, result, "Hover and flight energy, and time per step"),
        "<h2>Other metrics</h2><p>Times are per step, and amounts per episode.</p>",
        *(_metrics(result, "mean", half) for half in (rest[:middle], rest[middle:]) if half),
        "<h2>Setting</h2>",
        f"<p>{escape(', '.join(map(' '.join, result.setting['versions'].items())))}</p>",
        "<details><summary>The whole config</summary>"
        f"<pre>{escape(json.dumps(result.setting['config'], indent=2))}</pre></details>",
    ]
    return document("uav-gym comparison", body)


def document(title: str, body: list[str]) -> str:
    style = resources.files(__package__).joinpath("html_page.css").read_text("utf-8")
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>\n{style}</style>"
    )
    return "\n".join(
        [f'<!doctype html>\n<html lang="en"><head>{head}</head><body>', *body, "</body></html>\n"]
    )


def _with_differences(result: PairedScores, metrics: Sequence[str]) -> Iterator[str]:
    """A table for each two metrics."""
    for first in range(0, len(metrics), 2):
        columns = []
        for name in metrics[first : first + 2]:
            columns.append((result.table[name].heading, _cells(result, "mean", name)))
            if len(result.policies) > 1:
                title = f"Difference to {result.reference}"
                columns.append((title, _cells(result, "difference", name)))
        yield table_of("Policy", result.policies, columns)


def _cells(result: PairedScores, kind: str, metric: str) -> list[str]:
    cells = []
    for policy, (mean, interval) in zip(result.policies, shown(result, kind, metric), strict=True):
        _, low, high = result.difference(policy, metric=metric)
        verdict = (
            result.table[metric].better * ((low > 0) - (high < 0)) if kind == "difference" else 0
        )
        mark = {1: ' class="better"', 0: "", -1: ' class="worse"'}[verdict]
        cells.append(data_cell(mean, interval, mark))
    return cells


def data_cell(mean: str, interval: str, attributes: str = "") -> str:
    return f"<td{attributes}>{mean or '–'}<small>{interval}</small></td>"


def _in_rows(result: PairedScores, kind: str, names: Sequence[str]) -> list[str]:
    """A table for each row of panels. More columns would not fit the page."""
    across = figures.ACROSS
    return [_metrics(result, kind, names[i : i + across]) for i in range(0, len(names), across)]


def _metrics(result: PairedScores, kind: str, metrics: Sequence[str]) -> str:
    columns = [(result.table[name].heading, _cells(result, kind, name)) for name in metrics]
    return table_of("Policy", result.policies, columns)


def table_of(
    corner: str,
    names: list[str],
    columns: Iterable[tuple[str, list[str]]],
    kind: str = "",
    headings: Mapping[int, str] | None = None,
) -> str:
    """`columns` holds the cells under each title, and `kind` is a class of the style sheet.

    Each of `headings` stands above the row of its number.
    """
    titles, by_column = zip(*columns, strict=True)
    head = "".join(f'<th scope="col">{escape(title)}</th>' for title in (corner, *titles))
    above = {
        row: f'<tr class="track"><th colspan="{len(titles) + 1}">{escape(title)}</th></tr>'
        for row, title in (headings or {}).items()
    }
    rows = "\n".join(
        f'{above.get(row, "")}<tr><th scope="row">{escape(name)}</th>{"".join(cells)}</tr>'
        for row, (name, *cells) in enumerate(zip(names, *by_column, strict=True))
    )
    table = f"<table><thead><tr>{head}</tr></thead><tbody>\n{rows}\n</tbody></table>"
    return f'<div class="{f"scroll {kind}".strip()}">{table}</div>'


def image(draw: Callable[[Any], Any], result: Any, text: str) -> str:
    data = base64.b64encode(figures.picture(draw, result, "svg")).decode()
    return f'<img alt="{escape(text)}" src="data:image/svg+xml;base64,{data}">'
