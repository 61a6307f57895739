"""The end of training: the agents beside the baselines, and the spread across seeds."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import stdtrit

from agents.evaluation.api import AutoFolder, compare
from agents.evaluation.comparison import Comparison
from agents.evaluation.method import Method
from agents.evaluation.pairing import paired
from agents.parts import NO_PARTS, Parts
from agents.policies.registry import BUILT_IN, make
from agents.policies.task_lineup import BASELINES, REFERENCE, task_lineup
from agents.reports.csv_tables import as_csv
from agents.runs.curve import read_curve
from agents.runs.env_profiles import PROFILES, sole_task, tasks_among
from agents.runs.input_digests import check_inputs
from agents.runs.record import RunRecord, read_record
from agents.scores.bootstrap import CONFIDENCE, Estimate
from agents.scores.metrics import ALL_METRICS
from uav_gym import InputError
from uav_gym.atomic_files import replacing, write_text
from uav_gym.config.tasks import ALL_TASK_IDS
from uav_gym.errors import unknown

PLOT, SCORES, SEEDS = "curve.png", "scores", "seeds.csv"


@dataclass(frozen=True, repr=False)
class Training:
    """What `agents.train` returns. `print` shows its tables.

    Attributes:
        folder: The run folder, or the folder around those of several seeds.
        runs: Each run folder, under its label in the scores.
        scores: For each scenario, the agents and the baselines on the evaluation seeds.
    """

    folder: Path
    runs: dict[str, Path]
    scores: dict[str, Comparison]

    def across_seeds(self, metric: str = "reward", scenario: str | None = None) -> Estimate:
        """The mean of the runs' means, with Student's 95% interval over the training seeds."""
        means = self._means(metric, scenario)
        mean, count = float(means.mean()), len(means)
        if count < 2:
            return Estimate(mean, math.nan, math.nan)
        half = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * means.std(ddof=1) / count**0.5)
        return Estimate(mean, mean - half, mean + half)

    def seed_rows(self) -> list[dict[str, Any]]:
        """The rows of `seeds.csv`."""
        return [
            {"scenario": scenario, "metric": metric}
            | self.across_seeds(metric, scenario)._asdict()
            | dict(zip(self.runs, self._means(metric, scenario).tolist(), strict=True))
            for scenario, comparison in self.scores.items()
            for metric in comparison.measured
        ]

    def __repr__(self) -> str:
        parts = []
        for scenario, comparison in self.scores.items():
            parts.append(repr(comparison))
            if len(self.runs) > 1:
                parts.append(self._seeds_table(scenario))
        saved = [f"Agent: {run}" for run in self.runs.values()]
        saved.append(f"Learning curve: {self.folder / PLOT}")
        saved += [f"Report: {one.out / 'report.html'}" for one in self.scores.values() if one.out]
        return "\n\n".join([*parts, "\n".join(saved)])

    def _means(self, metric: str, scenario: str | None) -> np.ndarray:
        if not self.scores:
            raise InputError("The agents were not scored: eval_episodes should be at least 1.")
        scenario = scenario or next(iter(self.scores))
        if scenario not in self.scores:
            raise unknown("scenario", scenario, self.scores)
        return np.array([self.scores[scenario].values(run, metric).mean() for run in self.runs])

    def _seeds_table(self, scenario: str) -> str:
        comparison, count = self.scores[scenario], len(self.runs)
        head = f"{f'Across {count} training seeds':28}{'Mean':>8}{'95% interval':>22}"
        lines = [f"{head}{'Least':>9}{'Most':>9}"]
        lines.append("-" * len(lines[0]))
        for name in comparison.outcomes:
            metric, means = ALL_METRICS[name], self._means(name, scenario)
            values = (*self.across_seeds(name, scenario), means.min(), means.max())
            mean, low, high, least, most = (f"{value * metric.scale:.3f}" for value in values)
            lines.append(f"{metric.heading:28}{mean:>8}{f'[{low}, {high}]':>22}{least:>9}{most:>9}")
        wins = sum(comparison.difference(run).low > 0 for run in self.runs)
        lines.append(
            f"Above {comparison.reference} with an interval clear of zero: {wins} of {count}."
        )
        return "\n".join(lines)


def score_runs(
    folder: Path,
    runs: list[Path],
    episodes: int,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    progress: bool,
    parts: Parts = NO_PARTS,
) -> Training:
    """Draw the learning curve, and score the runs in each of their scenarios."""
    records = [read_record(run) for run in runs]
    first = records[0]
    for run, record in zip(runs, records, strict=True):
        check_inputs(run, record)
    labels = [f"{one.algo} seed {one.seed}" if len(runs) > 1 else one.algo for one in records]
    training = Training(folder, dict(zip(labels, runs, strict=True)), {})
    # The curve's policies all play the same worlds. In the table, each brings its interface.
    free = _without_cells(first)
    _draw(training, free, _baselines(free, parts, make), workers, parts)
    baselines = _baselines(free, parts, lambda name, world: paired(name, lambda: world))
    trained: dict[str, Any] = {label: run.absolute() for label, run in training.runs.items()}
    if parts.policy is not None:
        from agents.policies.trained import load_agent

        action = None if free == first else "cells"
        trained = {
            label: Method(partial(load_agent, run, policy=parts.policy), action=action)
            for label, run in trained.items()
        }
    for scenario, config in free.scenarios.items() if episodes else []:
        training.scores[scenario] = compare(
            [trained, *(BUILT_IN + name for name in baselines)],
            env=first.env,
            scenario=scenario,
            config=config,
            episodes=episodes,
            seed=seed,
            reference=REFERENCE if tasks_among(first.env, first.scenarios) else None,
            out=AutoFolder(str(folder / SCORES / scenario)),
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            **parts.given,
        )
    if episodes and len(runs) > 1:
        write_text(folder / SEEDS, as_csv(training.seed_rows()))
    return training


def _without_cells(record: RunRecord) -> RunRecord:
    """`cells` is the learner's choice, and no limit of the world. It would weaken the baselines."""
    worlds = {
        name: config | {"action": "continuous"} if config.get("action") == "cells" else config
        for name, config in record.scenarios.items()
    }
    return record.model_copy(update={"scenarios": worlds})


def _baselines(record: RunRecord, parts: Parts, load: Callable[[str, Any], Any]) -> Sequence[str]:
    if task := sole_task(record.env, record.scenarios):
        world = PROFILES[record.env].world(config=record.configs()[task], **parts.own)
        return task_lineup(task, world, load)
    if tasks_among(record.env, record.scenarios):
        return BASELINES
    return PROFILES[record.env].baselines


def _draw(
    training: Training, record: RunRecord, names: Sequence[str], threads: int | None, parts: Parts
) -> None:
    """The baselines play the validation episodes too, so that all lines are of the same worlds."""
    from agents.reports.figures import picture
    from agents.reports.learning_curve import learning_curve
    from agents.training.worlds import make_worlds, validate

    episodes = record.hyper["validation_episodes"]
    with closing(make_worlds(record, threads, "validation", parts)) as worlds:
        baselines = {
            name: validate(make(BUILT_IN + name, worlds), worlds, episodes) for name in names
        }
    curves = {label: read_curve(run) for label, run in training.runs.items()}
    task = sole_task(record.env, record.scenarios)
    world = ALL_TASK_IDS[task] if task else f"{record.env}, {' + '.join(record.scenarios)}"
    title = f"{world}: {episodes} validation episodes"
    with replacing(training.folder / PLOT) as scratch:
        scratch.write_bytes(
            picture(lambda _: learning_curve(curves, baselines, title), None, "png")
        )
