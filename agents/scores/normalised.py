"""One task of the benchmark: each method's runs, scored between the task's two anchors."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from agents.scores.bootstrap import Estimate, resampled_means, with_interval
from agents.scores.metrics import METRICS, RATES, EpisodeMetrics, Metric, known_metric
from agents.scores.over_runs import with_runs_redrawn
from agents.scores.paired import Access
from agents.scores.suites import suite_of
from agents.scores.tracks import Track, widest
from uav_gym.compiled.arrays import Floats
from uav_gym.errors import InputError, unknown

BEST = "best baseline"  # The anchor that scores 1, as a method.
TASK_MARK = "{task}"  # In a method's name, it stands for the name of each task.
DECIMALS = 12  # Of a score, so that rounding never lifts the best baseline itself above 1.


class Run(NamedTuple):
    """The episodes of one policy: a training seed of a method, or all there is of a baseline."""

    policy: str
    records: list[EpisodeMetrics]
    access: Access
    stored: bool = False  # Whether the episodes were read from the anchors' file.
    track: Track = Track()


@dataclass(frozen=True, repr=False, eq=False)
class TaskScores:
    """The runs of each method that plays the task, `BEST` and the `floor` among them.

    Attributes:
        setting: The `env`, `scenario`, `config` and `versions`, as JSON values.
        anchors: The `sha256` of the anchors' file, and the origin of each baseline read from it.
            On a real map, also the digest of the `map`.
        table: Its metrics by name. Stored runs have NaN for any that their file lacks.
        chosen: The metrics that were asked for, which every report shows.
    """

    name: str
    runs: dict[str, list[Run]]
    setting: dict[str, Any]
    anchors: dict[str, Any]
    table: dict[str, Metric] = field(default_factory=METRICS.copy)
    chosen: tuple[str, ...] = ()
    _means: dict[str, dict[str, Estimate]] = field(default_factory=dict, init=False)
    _scores: dict[str, tuple[Floats, Floats]] = field(default_factory=dict, init=False)

    @property
    def floor(self) -> str:
        return suite_of(self.name).floor

    @property
    def best_baseline(self) -> str:
        return self.runs[BEST][0].policy

    @property
    def measured(self) -> tuple[str, ...]:
        return tuple(self.table)

    def track(self, method: str) -> Track:
        return widest(run.track for run in self._runs_of(method))

    def rates(self, method: str) -> list[list[float]]:
        """The `RATES` of each episode of the method's runs. Stored ones have none."""
        return [one.get(RATES, []) for run in self.runs.get(method, ()) for one in run.records]

    def values(self, method: str, metric: str = "reward") -> Floats:
        """(runs, episodes) values."""
        known_metric(metric, self.measured)
        runs = self._runs_of(method)
        return np.array([[one.get(metric, np.nan) for one in run.records] for run in runs], float)

    def mean(self, method: str, metric: str = "reward") -> Estimate:
        known_metric(metric, self.measured)
        if method not in self._means:
            table = np.array([self.values(method, name) for name in self.measured]).T
            resamples = self.redrawn(resampled_means(table)).mean(axis=1)
            estimates = map(with_interval, table.mean(axis=(0, 1)), resamples.T)
            self._means[method] = dict(zip(self.measured, estimates, strict=True))
        return self._means[method][metric]

    def score(self, method: str) -> Estimate:
        scores, resamples = self.scores(method)
        return with_interval(scores.mean(), self.redrawn(resamples).mean(axis=1))

    def run_scores(self, method: str) -> list[Estimate]:
        scores, resamples = self.scores(method)
        return list(map(with_interval, scores, resamples.T))

    def scores(self, method: str) -> tuple[Floats, Floats]:
        """Each run's score, and its (resamples, runs) values over resampled episodes.

        All are NaN unless the best baseline is ahead of the floor in every resample.
        """
        if method not in self._scores:
            rewards = np.vstack([self.values(BEST), self.values(method)])
            gains = (rewards - self.values(self.floor)).T
            means = np.vstack([gains.mean(axis=0), resampled_means(gains)])
            scale = np.nan if (means[:, 0] <= 0).any() else means[:, :1]
            scores = np.round(means[:, 1:] / scale, DECIMALS)
            self._scores[method] = scores[0], scores[1:]
        return self._scores[method]

    def redrawn(self, resamples: Floats) -> Floats:
        """With the runs drawn anew in each resample. Each task is a stratum."""
        return with_runs_redrawn(resamples, list(suite_of(self.name).tasks).index(self.name))

    def _runs_of(self, method: str) -> list[Run]:
        if method not in self.runs:
            raise InputError(f"On the task {self.name}: {unknown('method', method, self.runs)}")
        return self.runs[method]
