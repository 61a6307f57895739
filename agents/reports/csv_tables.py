"""Scores as CSV, for spreadsheets and data frames."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from agents.reports.wording import text_of
from agents.scores.bootstrap import Estimate
from agents.scores.metrics import PAPER_METRICS
from agents.scores.paired import PairedScores, SweepScores
from uav_gym.rendering.trajectory_tables import as_text_cell


def as_csv(rows: Iterable[dict[str, Any]]) -> str:
    """Numbers in full. Text that a spreadsheet would run as a formula gets an apostrophe."""

    def cell(value: Any) -> Any:
        if isinstance(value, int | float) and not isinstance(value, bool):
            return "" if math.isnan(value) else value
        return as_text_cell(text_of(value))

    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    for number, row in enumerate(rows):
        if number == 0:
            writer.writerow(map(cell, row))
        writer.writerow(map(cell, row.values()))
    return file.getvalue()


def slot_rows(result: PairedScores) -> Iterator[dict[str, Any]]:
    names = result.measured_by_slot
    for policy, records in result.records.items():
        for seed, record in zip(result.seeds, records, strict=True):
            series = zip(*(record["slots"][name] for name in names), strict=True)
            for slot, values in enumerate(series, 1):
                place = {"policy": policy, "seed": seed, "slot": slot}
                yield place | dict(zip(names, values, strict=True))


def curve_rows(result: PairedScores) -> Iterator[dict[str, Any]]:
    for policy in result.policies:
        curves = zip(*(result.curve(policy, name) for name in PAPER_METRICS), strict=True)
        for slot, estimates in enumerate(curves, 1):
            yield {"policy": policy, "slot": slot} | with_bounds(PAPER_METRICS, estimates)


def chosen_rows(result: PairedScores) -> Iterator[dict[str, Any]]:
    for policy in result.policies:
        means = [result.mean(policy, name) for name in result.chosen]
        yield {"policy": policy} | with_bounds(result.chosen, means) | _differences(result, policy)


def _differences(result: PairedScores, policy: str) -> dict[str, float]:
    estimates = [result.difference(policy, metric=name) for name in result.chosen]
    return with_bounds([f"{name}_difference" for name in result.chosen], estimates)


def sweep_rows(sweep: SweepScores) -> Iterator[dict[str, Any]]:
    metrics, policies = sweep.measured, sweep.comparisons[0].policies
    names = [*metrics, "reward_difference", "reward_ratio"]
    means = {policy: [sweep.means(policy, name) for name in metrics] for policy in policies}
    for index, (value, result) in enumerate(zip(sweep.values, sweep.comparisons, strict=True)):
        for policy in policies:
            estimates = [by_value[index] for by_value in means[policy]]
            estimates += [result.difference(policy), result.ratio(policy)]
            place = {sweep.column: value, "policy": policy}
            yield place | with_bounds(names, estimates) | _differences(result, policy)


def with_bounds(names: Sequence[str], estimates: Sequence[Estimate]) -> dict[str, float]:
    return {
        name + suffix: value
        for name, estimate in zip(names, estimates, strict=True)
        for suffix, value in zip(("", "_low", "_high"), estimate, strict=True)
    }
