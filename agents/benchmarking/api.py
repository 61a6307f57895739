"""`agents.benchmark`."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from agents.benchmarking.anchors import OFFICIAL_SEEDS, read_anchors
from agents.benchmarking.lineup import TaskLineup, fill
from agents.benchmarking.methods import named_methods
from agents.benchmarking.result import Benchmark
from agents.benchmarking.task_worlds import task_names, task_world
from agents.benchmarking.transfer import Cities, Variant, play_kept, variants
from agents.evaluation.api import Out, ScoringRequest
from agents.evaluation.journal import Journal
from agents.evaluation.own_metrics import Metrics, chosen_metrics
from agents.evaluation.policy_list import Policies
from agents.reports import result_files
from agents.reports.wording import seed_range
from agents.scores.normalised import BEST, TaskScores
from agents.scores.suites import DEFAULT_SUITE, suite_of
from uav_gym.errors import InputError
from uav_gym.observations.interface import Observation


def benchmark(
    policies: Policies = None,
    *,
    suite: str | None = None,
    tasks: str | Iterable[str] | None = None,
    episodes: int = len(OFFICIAL_SEEDS),
    seed: int = OFFICIAL_SEEDS.start,
    observation: Observation | str | None = None,
    metrics: Metrics = None,
    play_baselines: bool = False,
    transfer: bool = False,
    cities: Cities = None,
    anchors: str | os.PathLike[str] | None = None,
    out: Out = None,
    resume: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Benchmark:
    """Score methods on the control tasks.

    Args:
        policies: As for `compare`, with `{task}` in a name or path standing for the task's name.
            A folder of `seed-N` runs holds the training seeds of one method. Under a label there
            may also be a list of runs, or a dict by task. By default `ppo-{task}` and baselines.
        suite: `v1` or `v0`. By default that of `tasks`, or else `v0`.
        tasks: Their names or ids. By default all.
        episodes, seed: Episode i is reset with `seed` + i. The official score takes the defaults.
        observation: What policies of your own see, in place of the task's observation.
        metrics: As for `compare`. A stored baseline has NaN for those that its file lacks.
        play_baselines: Play the baselines that are named, though their episodes are stored.
        transfer: Also score the methods with twice the UAVs.
        cities: Also score them on each of these maps. A TOML or YAML config file may stand for a
            map that needs options. The anchors of both are played, and kept in `results/anchors`.
        anchors: A folder of anchors in place of the packaged ones. The score is then not official.
        out, resume, workers, scheduler, progress: As for `compare`.
    """
    run = ScoringRequest(episodes, seed, out, resume, workers, scheduler, progress)
    if not isinstance(anchors, str | os.PathLike | None):
        raise InputError(f"anchors is {anchors!r:.80}: it should be a folder.")
    for name, flag in (("play_baselines", play_baselines), ("transfer", transfer)):
        if not isinstance(flag, bool):
            raise InputError(f"{name} is {flag!r:.80}: it should be True or False.")
    seeds, names = run.seeds, task_names(tasks, suite)
    scored = suite_of(names[0])
    methods = named_methods(policies, names)
    own_anchors = None if anchors is None else Path(anchors).expanduser()
    stored = [read_anchors(task, own_anchors) for task in names]

    def set_up(variant: Variant | None) -> dict[str, TaskLineup]:
        given = seeds, observation, play_baselines, variant
        lineups = {one.task: TaskLineup(one, *given) for one in stored}
        fill(lineups, methods, progress)
        return lineups

    chosen = chosen_metrics(metrics, [task_world(task).metrics for task in names])
    further = variants(transfer, cities)
    main, varied = set_up(None), {variant.name: set_up(variant) for variant in further}
    every = [lineup for lineups in (main, *varied.values()) for lineup in lineups.values()]

    def gathered(lineups: dict[str, TaskLineup], journal: Journal) -> Benchmark:
        scores = {}
        for task, lineup in lineups.items():
            table = chosen.beside(lineup.world.metrics)
            shown = tuple(name for name in chosen.names if name in table)
            scores[task] = replace(lineup.scores(journal), table=table, chosen=shown)
        departures = _departures(seeds, own_anchors) + _changed_tasks(scores.values())
        added = [one for one in scored.baselines if any(one in s.runs for s in scores.values())]
        rows = list(dict.fromkeys([*methods, *added, BEST, scored.floor]))
        return Benchmark(scores, rows, seeds, departures)

    def result(journal: Journal, folder: Path | None) -> Benchmark:
        for lineup in every:
            if kept := lineup.kept_entries():
                journal.records |= play_kept(kept, run).records
        return replace(
            gathered(main, journal),
            out=folder,
            suite_chosen=suite is not None or scored.name != DEFAULT_SUITE,
            transfer={name: gathered(lineups, journal) for name, lineups in varied.items()},
        )

    entries = [entry for lineup in every for entry in lineup.entries()]
    keys = {name: key for lineup in every for name, key in lineup.run_keys().items()}
    files = result_files.BENCHMARK | (result_files.TRANSFER if varied else {})
    return run.play(entries, keys, files, result, paths=False, own=chosen.own)


def _departures(seeds: range, own_anchors: Path | None) -> list[str]:
    found = []
    if seeds != OFFICIAL_SEEDS:
        found.append(f"{seed_range(seeds)} in place of {seed_range(OFFICIAL_SEEDS)}")
    if own_anchors is not None:
        found.append("anchors of your own")
    return found


def _changed_tasks(tasks: Iterable[TaskScores]) -> list[str]:
    """The association is part of a task, so a gain from another rule is no gain from control."""
    found = (
        f"{method} {record['departure']}"
        if "departure" in record
        else f"{method} under the association rule {record['association']}"
        for task in tasks
        for method, runs in task.runs.items()
        for run in runs
        for record in run.records
        if "departure" in record or record["association"] != "paper"
    )
    return list(dict.fromkeys(found))
