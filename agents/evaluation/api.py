"""`agents.compare`, `agents.reproduce` and `agents.sweep`."""

import json
import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Integral
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, Unpack

import numpy as np

from agents.evaluation.comparison import Comparison, Sweep
from agents.evaluation.env_setup import Env, EnvSetup, env_setup
from agents.evaluation.episode import rule_name
from agents.evaluation.fingerprint import digest
from agents.evaluation.journal import Journal, Manifest, open_journal
from agents.evaluation.own_metrics import (
    NO_METRICS,
    ChosenMetrics,
    Metrics,
    OwnMetrics,
    chosen_metrics,
)
from agents.evaluation.policy_list import Policies, default_policies, labelled
from agents.evaluation.runner import Entry, play_missing, set_up
from agents.parts import SETTING_OF, PartArguments, sort_parts
from agents.policies.task_lineup import REFERENCE
from agents.reports import result_files
from agents.reports.wording import text_of
from agents.scores.metrics import OPTION_OUTCOMES, PAPER_METRICS, check_columns
from agents.workers import check_workers
from uav_gym.config import ConfigLike
from uav_gym.config.scenarios import config_keys
from uav_gym.env_ids import DEFAULT_ENV, DEFAULT_SCENARIO
from uav_gym.errors import InputError, unknown

MAX_EPISODES = 100_000
MAX_SEED = 2**62
PAPER_SCHEMES = ("paper", "bt-kmeans", "balanced-kmeans")
SWEEP_METRICS = ("reward", *PAPER_METRICS)
NONE_CHOSEN = ChosenMetrics((), NO_METRICS)

Result = TypeVar("Result")


class AutoFolder(NamedTuple):
    """As `out`: the folder `prefix-DIGEST`, which the same call finds again and no other does."""

    prefix: str


Out = str | os.PathLike[str] | AutoFolder | None


def compare(
    policies: Policies = None,
    *,
    env: str | Env = DEFAULT_ENV,
    scenario: str = DEFAULT_SCENARIO,
    config: ConfigLike = None,
    episodes: int = 30,
    seed: int = 0,
    reference: str | None = None,
    metrics: Metrics = None,
    by_slot: bool = False,
    out: Out = None,
    resume: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **parts: Unpack[PartArguments],
) -> Comparison:
    """Score policies on the same episodes.

    Args:
        policies: A list of what `agents.make` takes, of objects with `predict` (an SB3 model is
            one), and of functions that make such an object from the environment. A dict, alone
            or in the list, gives labels. By default `ppo` or the task's agent, and the quick
            baselines.
        env: An id, or an environment with its own config, parts and wrappers, which is copied.
        scenario, config: As for `gym.make`, so an id may bring its own scenario. The key
            `association` overrides each policy's rule.
        episodes, seed: Episode i is reset with `seed` + i.
        reference: What differences and ratios are taken to: `paper`, or on a task `greedy`, or
            else the first policy.
        metrics: Further ones to show, with their differences: names of built-in metrics, and
            functions from an episode to a number, also as `module:name`. A dict names functions.
        by_slot: Keep the metrics of every slot too.
        out: A folder for the tables and the report. A run that was stopped goes on from there.
        resume: Take up the episodes in `out` even where your own code, object or environment
            takes part: you vouch that it has not changed. Otherwise those are played anew.
        workers: Local processes. By default one for each core.
        scheduler: The address of a dask.distributed scheduler, in place of `workers`.
        progress: Show a bar on standard error.
        **parts: `reward`, `mobility`, `association`, `observation`, `path_loss`, `power`, `city`
            and `action`, as for `gym.make` or as `module:name`.
    """
    run = ScoringRequest(episodes, seed, out, resume, workers, scheduler, progress)
    files = result_files.BY_SLOT if by_slot else result_files.COMPARISON
    worlds = {"": env_setup(env, scenario, config, sort_parts(parts))}
    chosen = chosen_metrics(metrics, [worlds[""].metrics])
    if chosen.names:
        check_columns(chosen.names)
        files = files | result_files.CHOSEN
    return _compared(run, policies, reference, worlds, files, itemgetter(0), chosen)


def reproduce(
    policies: Policies = PAPER_SCHEMES,
    *,
    env: str | Env = DEFAULT_ENV,
    scenario: str = DEFAULT_SCENARIO,
    config: ConfigLike = None,
    episodes: int = 30,
    seed: int = 0,
    reference: str | None = None,
    out: Out = None,
    resume: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **parts: Unpack[PartArguments],
) -> Comparison:
    """`compare` slot by slot, which also draws the three panels of the paper's Figure 2."""
    run = ScoringRequest(episodes, seed, out, resume, workers, scheduler, progress)
    worlds = {"": env_setup(env, scenario, config, sort_parts(parts))}
    return _compared(run, policies, reference, worlds, result_files.FIGURE_2, itemgetter(0))


def sweep(
    key: str,
    values: Iterable[Any],
    policies: Policies = None,
    *,
    metrics: Metrics = SWEEP_METRICS,
    env: str = DEFAULT_ENV,
    scenario: str = DEFAULT_SCENARIO,
    config: ConfigLike = None,
    episodes: int = 30,
    seed: int = 0,
    reference: str | None = None,
    out: Out = None,
    resume: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **parts: Unpack[PartArguments],
) -> Sweep:
    """`compare` at each value of one config key, on the same seeds.

    Args:
        key: Dotted, as `users.count`. It is laid over `config`.
        metrics: Those to print and plot. By default the reward, the paper's three, and the
            outcomes of the options that are on at any value. The CSV files have all of them.
            Functions are given as for `compare`.
    """
    run = ScoringRequest(episodes, seed, out, resume, workers, scheduler, progress)
    if not isinstance(key, str) or not (key in config_keys() or "_options." in key):
        raise unknown("config key", key, config_keys())
    given = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    plain = json.loads(json.dumps(given, default=_as_json))
    names = [f" at {key}={text_of(value)}" for value in plain]
    if not given or len(set(names)) < len(names):
        raise InputError(f"values is {values!r:.80}: it should be a list of different values.")
    chosen = sort_parts(parts)
    for argument, name in chosen.names.items():
        if SETTING_OF.get(argument) == key:
            raise InputError(f"Sweeping {key} would change nothing: {argument} is {name!r}.")
    worlds = {
        name: env_setup(env, scenario, config, chosen, {key: value})
        for name, value in zip(names, given, strict=True)
    }
    tables = [world.metrics for world in worlds.values()]
    check_columns([name for table in tables for name in table])
    plotted, own = chosen_metrics(metrics, tables)
    if metrics is SWEEP_METRICS or not plotted:  # None were chosen.
        further = (name for name in OPTION_OUTCOMES if any(name in table for table in tables))
        plotted = (*SWEEP_METRICS, *further)

    def gather(each: list[Comparison]) -> Sweep:
        return Sweep(key, plain, each, plotted, each[0].out)

    differenced = ChosenMetrics(tuple(own), own)
    return _compared(run, policies, reference, worlds, result_files.SWEEP, gather, differenced)


@dataclass(frozen=True)
class ScoringRequest:
    """The episodes to play, where to play them, and where their results go."""

    episodes: int
    seed: int
    out: Out
    resume: bool
    workers: int | None
    scheduler: str | None
    progress: bool

    def __post_init__(self) -> None:
        check_workers(self.workers, self.scheduler)
        check_whole("episodes", self.episodes, 1, MAX_EPISODES)
        check_whole("seed", self.seed, 0, MAX_SEED)
        out = self.out
        if not isinstance(out, AutoFolder | None) and (
            not isinstance(out, str | os.PathLike) or Path(out).is_file()
        ):
            raise InputError(f"out is {str(out)!r:.80}: it should be a folder.")
        if not isinstance(self.resume, bool | np.bool_):
            raise InputError(f"resume is {self.resume!r:.80}: it should be True or False.")
        if self.resume and out is None:
            raise InputError("resume is True, and out is None: it should be the folder to resume.")

    @property
    def seeds(self) -> range:
        return range(self.seed, self.seed + self.episodes)

    def play(
        self,
        entries: Iterable[Entry],
        keys: dict[str, str],
        files: result_files.Outputs,
        gather: Callable[[Journal, Path | None], Result],
        paths: bool = True,
        own: OwnMetrics = NO_METRICS,
    ) -> Result:
        """Play the entries, and write the files of what `gather` makes of their episodes."""
        seeds, by_slot = self.seeds, "slots.csv" in files
        keys = keys | {f"the metric {name}": "" for name in own}  # A later run must not drop one.
        manifest = Manifest(keys, seeds.start, len(seeds), list(files))
        if isinstance(self.out, AutoFolder):
            folder: Path | None = Path(f"{self.out.prefix}-{digest(list(manifest))[:8]}")
        else:
            folder = None if self.out is None else Path(self.out).expanduser()

        with open_journal(folder, manifest) as journal:
            play_missing(
                entries,
                seeds,
                by_slot,
                journal,
                self.workers,
                self.scheduler,
                self.progress,
                self.resume,
                paths,
                own,
            )
            result = gather(journal, folder)
            if folder is not None:
                if (kept := journal.claim(manifest, folder)) and self.progress:
                    print(f"The earlier results are in {kept}.", file=sys.stderr)
                result_files.write(files, result, folder)
        return result


def check_whole(name: str, value: Any, low: int, high: int) -> None:
    if isinstance(value, bool) or not (isinstance(value, Integral) and low <= int(value) <= high):
        raise InputError(
            f"{name} is {value!r:.80}: it should be a whole number from {low} to {high:,}."
        )


def _compared(
    run: ScoringRequest,
    policies: Policies,
    reference: str | None,
    worlds: dict[str, EnvSetup],
    files: result_files.Outputs,
    gather: Callable[[list[Comparison]], Result],
    chosen: ChosenMetrics = NONE_CHOSEN,
) -> Result:
    """Compare the policies in each world, and write the files of the gathered results."""
    if policies is None:
        policies = min((default_policies(world.make_env()) for world in worlds.values()), key=len)
    lineup, by_slot = labelled(policies), "slots.csv" in files
    usual = REFERENCE if any(world.task for world in worlds.values()) else "paper"
    reference = reference or (usual if usual in lineup else next(iter(lineup)))
    if reference not in lineup:
        raise unknown("reference policy", reference, lineup)
    entries = set_up(lineup, worlds, run.progress)

    def result(journal: Journal, folder: Path | None) -> Result:
        comparisons = []
        for place, world in worlds.items():
            records = {
                label: [journal.get(entries[label, place].key, seed, by_slot) for seed in run.seeds]
                for label in lineup
            }
            access = {label: entries[label, place].access for label in lineup}
            shown = chosen.beside(world.metrics), chosen.names
            comparisons.append(
                Comparison(
                    records, run.seeds, reference, world.setting, folder, *shown, access=access
                )
            )
        return gather(comparisons)

    keys = {label + place: entry.key for (label, place), entry in entries.items()}
    return run.play(entries.values(), keys, files, result, own=chosen.own)


def _as_json(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return rule_name(value) if callable(value) else str(value)
