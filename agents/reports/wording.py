"""Scores and settings as the text that every kind of report shows."""

import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

from agents.scores.bootstrap import Estimate
from agents.scores.metrics import Metric
from agents.scores.paired import Access, PairedScores
from agents.scores.tracks import Track

Cells = list[tuple[str, str]]  # A value and its interval for each policy.
MAX_LIST_CHARACTERS = 80
_BUDGETS = {
    "none": "No training",
    "100k": "Up to 100,000 steps",
    "1M": "Up to 1,000,000 steps",
    "open": "Open budget",
    None: "Budget not stated",
}
_INPUTS = {
    "raw": "raw input",
    "engineered": "engineered input",
    "simulator": "reads the simulator",
    None: "input not stated",
}


def shown(result: PairedScores, kind: str, metric: str) -> Cells:
    """For each policy, a statistic and its interval as text, in the metric's shown unit."""
    means = [result.mean(policy, metric) for policy in result.policies]
    if kind == "mean":
        return metric_cells(means, metric, result.table)
    cells = []
    for policy, form in zip(result.policies, _forms(means, metric, result.table), strict=True):
        estimate = result.statistics()[kind](policy, metric=metric)
        if policy == result.reference:
            cells.append(("", ""))
        elif kind == "ratio":
            cells.append(cell(estimate, ".2f"))
        else:
            cells.append(cell(estimate, f"+{form}", result.table[metric].scale))
    return cells


def metric_cells(means: list[Estimate], metric: str, table: dict[str, Metric]) -> Cells:
    """A column of means, in the metric's shown unit."""
    pairs = zip(means, _forms(means, metric, table), strict=True)
    return [cell(mean, form, table[metric].scale) for mean, form in pairs]


def cell(estimate: Estimate, form: str, scale: float = 1) -> tuple[str, str]:
    """The value and its interval. What is undefined is empty."""
    mean, low, high = (x * scale for x in estimate)
    if math.isnan(mean):
        return "", ""
    return f"{mean:{form}}", "" if math.isnan(low) else f"[{low:{form}}, {high:{form}}]"


def _forms(means: list[Estimate], metric: str, table: dict[str, Metric]) -> Iterator[str]:
    """Three digits of the largest mean, and for times, which span decades, of each."""
    sizes = [0 if math.isnan(one.mean) else abs(one.mean) * table[metric].scale for one in means]
    for size in sizes if metric.endswith("_ms") else [max(sizes)] * len(sizes):
        places = min(6, max(0, 2 - math.floor(math.log10(size)))) if size else 0
        if metric == "reward":
            places = max(places, 3 if size < 10 else 0)
        yield "z.2e" if 0 < size < 1e-5 or size >= 1e9 else f"z.{places}f"


def track_title(track: Track) -> str:
    return f"{_BUDGETS[track.budget]}, {_INPUTS[track.input]}"


def steps_text(track: Track) -> str:
    return f"{track.steps:,}" if track.steps else ""


def seed_range(seeds: range) -> str:
    return f"seeds {seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else f"seed {seeds[0]}"


def describe(result: PairedScores, varied: str | None = None) -> str:
    """One sentence on what was played."""
    setting, seeds = result.setting, result.seeds
    scenario = f", scenario {setting['scenario']}" if setting["scenario"] else ""
    texts = {key: brief(value) for key, value in setting["changes"].items() if key != varied}
    if "users.classes" in texts:  # Their settings would fill several lines.
        texts["users.classes"] = f"[{', '.join(result.classes)}]"
    changes = ", ".join(f"{key}={text}" for key, text in texts.items())
    count = f"{len(seeds)} paired episodes" if len(seeds) > 1 else "1 episode"
    played = f"{count} ({seed_range(seeds)})"
    return f"{setting['env']}{scenario}{f' with {changes}' if changes else ''}: {played}."


def access_notes(played: Iterable[tuple[str, Access, dict[str, Any]]]) -> list[str]:
    """Of each label with its access and setting: what it brought, and whether it saw all."""
    notes, unlimited = [], []
    for label, access, setting in played:
        usual = setting.get("config", {}) | setting.get("parts", {})
        own = {"observation": access.observation, "action": access.action}
        if brought := [
            f"{key}={name}" for key, name in own.items() if name != usual.get(key, name)
        ]:
            notes.append(f"{label} has {' and '.join(brought)}.")
        if access.sees_all:
            unlimited.append(label)
    if unlimited:
        names = ", ".join(dict.fromkeys(unlimited))
        notes.append(f"Baselines see all users, beyond uavs.sensing_range_m too: {names}.")
    return list(dict.fromkeys(notes))


def policy_notes(*results: PairedScores) -> list[str]:
    return access_notes(
        (policy, access, result.setting)
        for result in results
        for policy, access in result.access.items()
    )


def text_of(value: Any) -> str:
    """A config value as it would be typed."""
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def brief(value: Any) -> str:
    """As `text_of`, but a long list is cut to its first item and its length."""
    text = text_of(value)
    if isinstance(value, list | tuple) and len(value) > 1 and len(text) > MAX_LIST_CHARACTERS:
        return f"[{brief(value[0])}, ... {len(value):,} in all]"
    return text
