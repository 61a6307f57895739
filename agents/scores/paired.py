"""The scores of some policies on the same episodes, and the statistics of them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.scores import bootstrap
from agents.scores.bootstrap import Estimate
from agents.scores.metrics import (
    ALL_METRICS,
    OPTION_METRICS,
    OPTION_OUTCOMES,
    OUTCOMES,
    RATES,
    EpisodeMetrics,
    Metric,
    columns_of,
    known_metric,
    slot_metrics,
    with_classes,
)
from uav_gym.errors import InputError, unknown

SUMMARY_VERSION = 1
UNMEASURED = Estimate(math.nan, math.nan, math.nan)


class Access(NamedTuple):
    """What a policy saw of the world, and how it acted."""

    observation: str
    action: str
    sees_all: bool = False  # It is a baseline, in a world with `uavs.sensing_range_m`.

    def columns(self) -> dict[str, str]:
        """For a CSV row. A sweep's own column may be headed `observation` or `action`."""
        return {"policy_observation": self.observation, "policy_action": self.action}


@dataclass(frozen=True, repr=False, eq=False)
class PairedScores:
    """The metrics of each policy on each seed.

    Attributes:
        records: For each policy, a dict of metrics for each seed.
        reference: The policy that differences and ratios are taken to by default.
        setting: The `env`, `scenario`, `config` and `versions`, as JSON values.
        out: The folder that its files are in, if any.
        table: Its metrics by name. By default the built-in ones that the records have.
        chosen: The metrics that were asked for, which every report shows with their differences.
        access: Each policy's observation and kind of action.
        stored_paths: For the report, each policy's `FlightPaths` on the first seed, as text.
        stored_rates: For the report, each policy's `RATES` on each seed.
    """

    records: dict[str, list[EpisodeMetrics]]
    seeds: range
    reference: str
    setting: dict[str, Any]
    out: Path | None = None
    table: dict[str, Metric] = field(default_factory=dict)
    chosen: tuple[str, ...] = ()
    access: dict[str, Access] = field(default_factory=dict, kw_only=True)
    _estimates: dict[tuple[str, ...], dict[str, Estimate]] = field(default_factory=dict, init=False)
    stored_paths: dict[str, str] = field(default_factory=dict, init=False)
    stored_rates: dict[str, list[list[float]]] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        """Take what is drawn out of the records, which then hold metrics alone."""
        if not self.table:
            first = self.records[self.reference][0]
            known = with_classes(ALL_METRICS, self.classes)
            self.table.update({name: one for name, one in known.items() if name in first})
        for policy, records in self.records.items():
            if any(rates := [record.pop(RATES, []) for record in records]):
                self.stored_rates[policy] = rates
            paths = [record.pop("paths", None) for record in records]
            if paths and paths[0]:
                self.stored_paths[policy] = paths[0]

    @property
    def policies(self) -> list[str]:
        return list(self.records)

    @property
    def classes(self) -> list[str]:
        """The names of its classes of users, whose metrics are named `metric/class`."""
        users = self.setting.get("config", {}).get("users", {})
        return [one["name"] for one in users.get("classes", ())]

    @property
    def by_slot(self) -> bool:
        """Whether it has per-slot metrics."""
        return "slots" in self.records[self.reference][0]

    @property
    def measured(self) -> tuple[str, ...]:
        """Its metrics: those of every world, of the options that are on, and of the user's own."""
        return tuple(self.table)

    @property
    def measured_by_slot(self) -> tuple[str, ...]:
        return slot_metrics(self.among(OPTION_METRICS), self.classes)

    @property
    def outcomes(self) -> tuple[str, ...]:
        """The metrics that reports put first."""
        return (*OUTCOMES, *self.among(OPTION_OUTCOMES))

    def among(self, metrics: Iterable[str]) -> tuple[str, ...]:
        """Those of the metrics that it has."""
        return tuple(filter(self.measured.__contains__, metrics))

    def values(self, policy: str, metric: str = "reward") -> NDArray[np.float64]:
        """One value for each seed. A benchmark's stored baseline has NaN for what it lacks."""
        known_metric(metric, self.measured)
        return np.array([record.get(metric, math.nan) for record in self._of(policy)], float)

    def mean(self, policy: str, metric: str = "reward") -> Estimate:
        """The mean over episodes, with its 95% bootstrap interval."""
        return self._estimate("mean", policy, policy, metric)

    def difference(self, policy: str, other: str | None = None, metric: str = "reward") -> Estimate:
        """The mean of `policy` less `other`, seed by seed."""
        return self._estimate("difference", policy, other or self.reference, metric)

    def ratio(self, policy: str, other: str | None = None, metric: str = "reward") -> Estimate:
        """The mean of `policy` over that of `other`. NaN unless the latter is clear of zero."""
        return self._estimate("ratio", policy, other or self.reference, metric)

    def association(self, policy: str) -> str:
        """The rule that was in force, or `action` where the policy itself associates."""
        return "+".join(dict.fromkeys(record["association"] for record in self._of(policy)))

    def access_of(self, policy: str) -> Access:
        config = self.setting.get("config", {})
        usual = Access(config.get("observation", ""), config.get("action", ""))
        return self.access.get(policy, usual)

    def slots(self, policy: str, metric: str) -> NDArray[np.float64]:
        """(episodes, slots) values, with NaN after an episode's end."""
        if not self.by_slot:
            raise InputError("There are no per-slot metrics: compare with by_slot=True.")
        known_metric(metric, self.measured_by_slot)
        series = [one["slots"][metric] for one in self._of(policy)]
        longest = max(map(len, series))
        return np.array([one + [math.nan] * (longest - len(one)) for one in series], float)

    def curve(self, policy: str, metric: str) -> list[Estimate]:
        """The mean at each slot that every episode reached."""
        table = self.slots(policy, metric)
        return bootstrap.means(table[:, ~np.isnan(table).any(axis=0)])

    def rows(self) -> list[dict[str, Any]]:
        """The rows of `episodes.csv`, which `pandas.DataFrame` takes."""
        names = (*self.measured, "association")
        return [
            {"policy": policy, "seed": seed}
            | {name: record.get(name, math.nan) for name in names}
            | self.access_of(policy).columns()
            for policy, records in self.records.items()
            for seed, record in zip(self.seeds, records, strict=True)
        ]

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`. What is undefined is None."""
        scores = {
            policy: {"association": self.association(policy)}
            | self.access_of(policy)._asdict()
            | {
                kind: {name: as_json(estimate(policy, metric=name)) for name in self.measured}
                for kind, estimate in self.statistics().items()
            }
            for policy in self.records
        }
        return {
            "format": "uav-gym comparison",
            "version": SUMMARY_VERSION,
            "first_seed": self.seeds.start,
            "episodes": len(self.seeds),
            "reference": self.reference,
            "interval": {
                "method": "percentile bootstrap",
                "confidence": bootstrap.CONFIDENCE,
                "resamples": bootstrap.RESAMPLES,
            },
            **self.setting,
            "policies": scores,
        }

    def statistics(self) -> dict[str, Any]:
        """`mean`, `difference` and `ratio` by name."""
        return {"mean": self.mean, "difference": self.difference, "ratio": self.ratio}

    def _of(self, policy: str) -> list[EpisodeMetrics]:
        if policy not in self.records:
            raise unknown("policy", policy, self.records)
        return self.records[policy]

    def _estimate(self, kind: str, policy: str, other: str, metric: str) -> Estimate:
        names = self.measured
        known_metric(metric, names)
        if (kind, policy, other) not in self._estimates:
            ours, theirs = (
                np.column_stack([self.values(one, name) for name in names])
                for one in (policy, other)
            )
            if kind == "ratio":
                found = bootstrap.ratios(ours, theirs)
            else:
                found = bootstrap.means(ours - theirs if kind == "difference" else ours)
            self._estimates[kind, policy, other] = dict(zip(names, found, strict=True))
        return self._estimates[kind, policy, other][metric]


@dataclass(frozen=True, repr=False, eq=False)
class SweepScores:
    """Paired scores for each value of one config key."""

    key: str
    values: list[Any]
    comparisons: Sequence[PairedScores]
    metrics: tuple[str, ...]  # Those that its table and plot show.
    out: Path | None = None

    @property
    def measured(self) -> tuple[str, ...]:
        """The metrics that it has at any value."""
        return tuple(self.table)

    @property
    def table(self) -> dict[str, Metric]:
        """In one order, whatever that of the values."""
        found = {name: one for each in self.comparisons for name, one in each.table.items()}
        return {name: found[name] for name in ALL_METRICS | found if name in found}

    @property
    def chosen(self) -> tuple[str, ...]:
        """The user's own metrics, whose differences it shows too."""
        return self.comparisons[0].chosen

    def means(self, policy: str, metric: str = "reward") -> list[Estimate]:
        """The mean at each value. It is NaN where the metric's option is off."""
        known_metric(metric, self.measured)
        return [
            comparison.mean(policy, metric) if metric in comparison.measured else UNMEASURED
            for comparison in self.comparisons
        ]

    def rows(self) -> list[dict[str, Any]]:
        """The rows of `episodes.csv`, which `pandas.DataFrame` takes. What one lacks is NaN."""
        names = ("policy", "seed", *self.measured, "association", *Access("", "").columns())
        return [
            {self.column: value} | {name: row.get(name, math.nan) for name in names}
            for value, comparison in zip(self.values, self.comparisons, strict=True)
            for row in comparison.rows()
        ]

    @property
    def column(self) -> str:
        """The heading of the values: the key, or `config.KEY` if another column has that name."""
        others = (
            *ALL_METRICS,
            *self.measured,
            "policy",
            "seed",
            "association",
            *Access("", "").columns(),
        )
        taken = any(self.key in columns_of(name) for name in others)
        return f"config.{self.key}" if taken else self.key

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        return {
            "format": "uav-gym sweep",
            "version": SUMMARY_VERSION,
            "key": self.key,
            "values": self.values,
            "comparisons": [comparison.summary() for comparison in self.comparisons],
        }


def as_json(estimate: Estimate) -> dict[str, float | None]:
    return {name: x if math.isfinite(x) else None for name, x in estimate._asdict().items()}
