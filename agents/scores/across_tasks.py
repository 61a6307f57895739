"""The scores of some methods on the benchmark's tasks, and their aggregate."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from agents.scores import bootstrap
from agents.scores.bootstrap import Estimate, with_interval
from agents.scores.normalised import TaskScores
from agents.scores.over_runs import interquartile_mean
from agents.scores.paired import UNMEASURED, as_json
from agents.scores.suites import Suite, suite_of, task_in
from agents.scores.tracks import Track, widest
from uav_gym.compiled.arrays import Floats
from uav_gym.errors import InputError, unknown

FORMAT = "uav-gym benchmark"
VERSION = 1  # Of `summary.json` and the CSV files.


@dataclass(frozen=True, repr=False, eq=False)
class BenchmarkScores:
    """Each method's runs on each task that it plays.

    Attributes:
        methods: Their labels, and last `best baseline` and the floor.
        departures: Each way in which this is not the official score.
        out: The folder that its files are in, if any.
        suite_chosen: Whether the caller asked for this suite, and did not get it by default.
        transfer: The scores in each variant of the tasks, by its name.
    """

    by_task: dict[str, TaskScores]
    methods: list[str]
    seeds: range
    departures: list[str]
    out: Path | None = None
    suite_chosen: bool = True
    transfer: dict[str, Self] = field(default_factory=dict)

    @property
    def tasks(self) -> list[str]:
        return list(self.by_task)

    @property
    def suite(self) -> Suite:
        return suite_of(self.tasks[0])

    @property
    def official(self) -> bool:
        """Whether the tasks' scores are those of the official seeds and anchors."""
        return not self.departures

    @property
    def whole_suite(self) -> bool:
        return self.tasks == list(self.suite.tasks)

    @property
    def has_rates(self) -> bool:
        """Whether any run has the rates of its users."""
        return any(any(task.rates(one)) for task in self.by_task.values() for one in task.runs)

    def track(self, method: str, task: str | None = None) -> Track:
        """On one task, or else the widest of those that it plays."""
        if task is not None:
            return self._task(task).track(method)
        if method not in self.methods:
            raise unknown("method", method, self.methods)
        return widest(one.track(method) for one in self.by_task.values() if method in one.runs)

    def score(self, method: str, task: str) -> Estimate:
        """The mean of the runs' scores. Its interval resamples the runs and the episodes."""
        return self._task(task).score(method)

    def run_scores(self, method: str, task: str) -> list[Estimate]:
        """Each run's score. Its interval resamples the episodes."""
        return self._task(task).run_scores(method)

    def mean(self, method: str, task: str, metric: str = "reward") -> Estimate:
        """The mean over runs and episodes. Its interval resamples both."""
        return self._task(task).mean(method, metric)

    def values(self, method: str, task: str, metric: str = "reward") -> Floats:
        """(runs, episodes) values."""
        return self._task(task).values(method, metric)

    def matrix(self, method: str) -> Floats:
        """(runs, tasks) scores, with the columns in the order of `tasks`."""
        if reason := self.why_no_aggregate(method):
            raise InputError(f"There is no aggregate of {method!r}: {reason}.")
        return np.column_stack([task.scores(method)[0] for task in self.by_task.values()])

    def matrices(self) -> dict[str, Floats]:
        """The matrix of each method that has one, which is the score dict that rliable takes."""
        return {one: self.matrix(one) for one in self.methods if not self.why_no_aggregate(one)}

    def iqm(self, method: str, *, resample_episodes: bool = True) -> Estimate:
        """The interquartile mean of the method's matrix, with a stratified bootstrap interval.

        The runs are resampled within each task. Without `resample_episodes` nothing else is, as in
        rliable, and a single run has no interval.
        """
        matrix = self.matrix(method)
        value = interquartile_mean(matrix.ravel())
        if not resample_episodes and len(matrix) == 1:
            return UNMEASURED._replace(mean=float(value))
        strata = []
        for task in self.by_task.values():
            scores, resamples = task.scores(method)
            held = np.broadcast_to(scores, resamples.shape)
            strata.append(task.redrawn(resamples if resample_episodes else held))
        return with_interval(value, interquartile_mean(np.hstack(strata)))

    def why_no_aggregate(self, method: str) -> str | None:
        if method not in self.methods:
            raise unknown("method", method, self.methods)
        counts = {name: len(task.runs.get(method, ())) for name, task in self.by_task.items()}
        if lacking := [name for name, count in counts.items() if not count]:
            return f"it does not play {', '.join(lacking)}"
        if len(set(counts.values())) > 1:  # The tasks would not weigh alike.
            each = ", ".join(f"{count} on {name}" for name, count in counts.items())
            return f"its number of runs differs between the tasks ({each})"
        return None

    def rows(self) -> list[dict[str, Any]]:
        """The rows of `episodes.csv`, which `pandas.DataFrame` takes. What a task lacks is NaN."""
        names = (*self.measured, "association")
        return [
            {"method": method, "task": task.name, "run": number, "policy": run.policy, "seed": seed}
            | {name: record.get(name, np.nan) for name in names}
            | {"stored": run.stored, "official": self.official}
            | run.access.columns()
            | run.track.columns()
            for task in self.by_task.values()
            for method, runs in task.runs.items()
            for number, run in enumerate(runs)
            for seed, record in zip(self.seeds, run.records, strict=True)
        ]

    @property
    def measured(self) -> tuple[str, ...]:
        """The metrics that any task has."""
        names = (name for task in self.by_task.values() for name in task.measured)
        return tuple(dict.fromkeys(names))

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`. What is undefined is None."""
        return {
            "format": FORMAT,
            "version": VERSION,
            "official": self.official,
            "departures": self.departures,
            "whole_suite": self.whole_suite,
            "first_seed": self.seeds.start,
            "episodes": len(self.seeds),
            "interval": {
                "method": "percentile bootstrap of episodes, and of the runs within each task",
                "confidence": bootstrap.CONFIDENCE,
                "resamples": bootstrap.RESAMPLES,
            },
            "versions": self.by_task[self.tasks[0]].setting["versions"],
            "methods": {method: self._method_summary(method) for method in self.methods},
            "tasks": {
                name: {
                    "env": task.setting["env"],
                    "best_baseline": task.best_baseline,
                    "anchors": task.anchors,
                    "config": task.setting["config"],
                }
                for name, task in self.by_task.items()
            },
            "transfer": {name: scores.summary() for name, scores in self.transfer.items()},
        }

    def _method_summary(self, method: str) -> dict[str, Any]:
        aggregate: dict[str, Any] = dict.fromkeys(["iqm", "iqm_over_runs", "matrix"])
        if not self.why_no_aggregate(method):
            matrix: Any = self.matrix(method)
            aggregate["iqm"] = as_json(self.iqm(method))
            aggregate["iqm_over_runs"] = as_json(self.iqm(method, resample_episodes=False))
            aggregate["matrix"] = np.where(np.isnan(matrix), np.array(None), matrix).tolist()
        played = [task for task in self.by_task.values() if method in task.runs]
        aggregate["track"] = asdict(self.track(method))
        return aggregate | {"tasks": {task.name: _task_summary(task, method) for task in played}}

    def _task(self, name: str) -> TaskScores:
        if (task := task_in(self.suite, name)) in self.by_task:
            return self.by_task[task]
        raise unknown("task", name, self.by_task)


def _task_summary(task: TaskScores, method: str) -> dict[str, Any]:
    runs = [
        {
            "policy": run.policy,
            **run.access._asdict(),
            "association": "+".join(dict.fromkeys(one["association"] for one in run.records)),
            "stored": run.stored,
            "score": as_json(score),
        }
        for run, score in zip(task.runs[method], task.run_scores(method), strict=True)
    ]
    means = {name: as_json(task.mean(method, name)) for name in task.measured}
    track = asdict(task.track(method))
    return {"score": as_json(task.score(method)), "track": track, "runs": runs, "mean": means}
