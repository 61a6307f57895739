"""Scores and settings as the text that every kind of report shows."""

import json
import math
from typing import Any

from agents.scores.metrics import ALL_METRICS
from agents.scores.paired import PairedScores

Cells = list[tuple[str, str]]  # A value and its interval for each policy.
MAX_LIST_CHARACTERS = 80


def shown(result: PairedScores, kind: str, metric: str) -> Cells:
    """For each policy, a statistic and its interval as text, in the metric's shown unit."""
    scale = 1 if kind == "ratio" else ALL_METRICS[metric].scale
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


def describe(result: PairedScores, varied: str | None = None) -> str:
    """One sentence on what was played."""
    setting, seeds = result.setting, result.seeds
    scenario = f", scenario {setting['scenario']}" if setting["scenario"] else ""
    changes = ", ".join(
        f"{key}={brief(value)}" for key, value in setting["changes"].items() if key != varied
    )
    played = f"1 episode (seed {seeds[0]})"
    if len(seeds) > 1:
        played = f"{len(seeds)} paired episodes (seeds {seeds[0]} to {seeds[-1]})"
    return f"{setting['env']}{scenario}{f' with {changes}' if changes else ''}: {played}."


def text_of(value: Any) -> str:
    """A config value as it would be typed."""
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def brief(value: Any) -> str:
    """As `text_of`, but a long list is cut to its first item and its length."""
    text = text_of(value)
    if isinstance(value, list | tuple) and len(value) > 1 and len(text) > MAX_LIST_CHARACTERS:
        return f"[{brief(value[0])}, ... {len(value):,} in all]"
    return text
