"""Playing every policy's episodes, with the same results wherever each is played."""

import pickle
import random
import sys
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from itertools import product
from typing import Any, TypeVar

import cloudpickle
import numpy as np
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, track

from agents.evaluation.env_setup import Env, EnvSetup
from agents.evaluation.episode import play, warm_up
from agents.evaluation.fingerprint import digest, policy_fingerprint, versions
from agents.evaluation.interfaces import observation_name
from agents.evaluation.journal import Journal
from agents.evaluation.own_metrics import NO_METRICS, OwnMetrics
from agents.evaluation.pairing import Pair, paired
from agents.evaluation.world_checks import FlightLog, changed_config
from agents.policies.base import Policy, Predictor, worlds_of
from agents.policies.wrappers import wrappers_by_world
from agents.scores.metrics import EpisodeMetrics
from agents.scores.paired import Access
from agents.workers import run_tasks
from uav_gym.errors import InputError
from uav_gym.trajectory import Recorder, Trajectory

SET_UP_SEED = 1_000_000  # Not an evaluation seed.

Item = TypeVar("Item")

_one_at_a_time = threading.RLock()  # The global random streams are shared by a worker's threads.
_warm: set[str] = set()


class Entry:
    """One policy in one world. Every episode starts from a fresh copy of the two.

    A policy that changes the world's config is refused. If the entry is `replayed`, its record has
    a `departure` instead, as it has wherever a user's code earns what its flights do not.

    Attributes:
        access: What the policy sees and does.
        track: What it learned from, and acts on.
        key: Names its episodes in the journal. No two entries of one run share it.
        provable: Whether an equal key proves that the policy and the world are the same.
    """

    def __init__(
        self, label: str, policy: Any, place: str, world: EnvSetup, replayed: bool = False
    ) -> None:
        self.label, self._token, self._replayed = label, uuid.uuid4().hex, replayed
        self._source = versions()["source"]
        self._make_env = world.make_env
        with _naming(label), _isolated(SET_UP_SEED):
            env = world.make_env()
            known, (given,) = policy_fingerprint(policy, env), worlds_of(env)
            self._wrapped = bool(wrappers_by_world(env)[0][1])  # A wrapper may set a curriculum.
            pair = self._set_up_either_way(policy)
            if policy_fingerprint(policy, env) != known:
                raise InputError("Its files changed while they were read. Try again.")
            _warm.add(self._token)
        seen = observation_name(worlds_of(pair.env)[0])
        if seen == observation_name(given):
            seen = world.setting["parts"].get("observation", seen)
        sees_all = pair.config.uavs.sensing_range_m is not None and _is_baseline(pair.policy)
        self.access = Access(seen, pair.config.action, sees_all)
        self.track = pair.track
        self._other_action = pair.config.action != given.config.action
        self.key = digest([versions(), label, place, known, world.fingerprint, self.access])
        self.provable = known.complete and world.fingerprint.complete

    def _set_up_either_way(self, policy: Any) -> Pair:
        """Only a trial tells a policy of the fleet from one that takes dicts by agent."""
        try:
            return self._set_up(policy, by_agent=False)
        except Exception as error:
            try:
                return self._set_up(policy, by_agent=True)
            except Exception as second:
                if not isinstance(error, InputError) and repr(second) != repr(error):
                    error.add_note(f"Tried with observations by agent, it gave {second!r:.300}.")
            raise

    def _set_up(self, policy: Any, by_agent: bool) -> Pair:
        self._fresh: Callable[[], Pair] = partial(paired, policy, self._make_env, by_agent)
        pair = self._fresh()
        self._config = pair.config
        self._check_config(pair.env)
        # Copying spares each episode the set-up, and workers need none of the files.
        with suppress(Exception):
            thaw = partial(pickle.loads, cloudpickle.dumps(pair))
            thaw()
            self._fresh = thaw
        # Shows a broken policy before any work is done, and compiles once for all workers.
        warm_up(pair.env, pair.policy, SET_UP_SEED)
        return pair

    def play(
        self, seed: int, by_slot: bool, paths: bool = False, own: OwnMetrics = NO_METRICS
    ) -> EpisodeMetrics:
        """The episode's metrics. With `paths`, also what the report draws of it."""
        with self._episode(seed) as (env, policy):
            world: Any = worlds_of(env)[0]
            recorder = Recorder(world, all_users=False) if paths else None
            doubtful = self._other_action or not self.provable
            flights = FlightLog(world) if self._replayed and doubtful else None
            if flights:
                world.step_listeners.append(flights)
            record = play(env, policy, seed, by_slot, recorder, own)
            if flights and record["association"] == "paper":
                fresh: Any = self._make_env().unwrapped
                departure = flights.departure(fresh, seed, record)
                if departure := changed_config(self._config, world) or departure:
                    record["departure"] = departure
            return record | ({"paths": recorder.paths().as_text()} if recorder else {})

    def trajectory(self, seed: int) -> Trajectory:
        with self._episode(seed) as (env, policy):
            recorder = Recorder(worlds_of(env)[0])
            play(env, policy, seed, recorder=recorder)
            return recorder.trajectory(self.label)

    @contextmanager
    def _episode(self, seed: int) -> Iterator[tuple[Env, Predictor]]:
        if versions()["source"] != self._source:
            raise InputError("A worker has another version of uav-gym. Install the same on all.")
        with _one_at_a_time, _naming(self.label):
            if self._token not in _warm:
                warm_up(*self.pair(), SET_UP_SEED)
                _warm.add(self._token)
            env, policy = self.pair()
            with _isolated(seed), closing(env):
                env.action_space.seed(seed)
                yield env, policy
                if not self._wrapped:
                    self._check_config(env)

    def _check_config(self, env: Env) -> None:
        if not self._replayed and (change := changed_config(self._config, worlds_of(env)[0])):
            raise InputError(
                f"It {change}, so it would not play the world that the others do. Give settings "
                "as config, and sweep them to compare their values."
            )

    def pair(self) -> tuple[Env, Predictor]:
        """A fresh environment, and the policy that plays it."""
        with _isolated(SET_UP_SEED):
            return self._fresh()[:2]


def _is_baseline(policy: Any) -> bool:
    """Whether it, or the policy inside a rule or an adapter, is one that reads the world."""
    inner = getattr(policy, "policy", None)
    return isinstance(policy, Policy) or (inner is not None and _is_baseline(inner))


def set_up(
    lineup: dict[str, Any], worlds: dict[str, EnvSetup], progress: bool
) -> dict[tuple[str, str], Entry]:
    """An entry for each policy's label and each world's name."""
    pairs = tracked(list(product(worlds, lineup)), "Setting up", progress)
    return {
        (label, place): Entry(label, lineup[label], place, worlds[place]) for place, label in pairs
    }


def tracked(items: list[Item], title: str, progress: bool) -> Iterable[Item]:
    """The items, under a bar that only a terminal shows and that leaves no trace."""
    console = Console(stderr=True)
    hidden = not (progress and console.is_terminal)
    return track(items, title, console=console, transient=True, disable=hidden)


def play_missing(
    entries: Iterable[Entry],
    seeds: range,
    by_slot: bool,
    journal: Journal,
    workers: int | None,
    scheduler: str | None,
    progress: bool,
    resume: bool,
    paths: bool = True,
    own: OwnMetrics = NO_METRICS,
) -> None:
    """Add to the journal each episode that it lacks, or that a user's code may have outdated.

    With `paths`, those of the first seed are kept for the report, which only a folder gets.
    """
    by_key = {entry.key: entry for entry in entries}
    console = Console(stderr=True, quiet=not progress, markup=False)
    proven = {key for key in by_key if by_key[key].provable} - journal.keys_with(own)
    doubtful = [key for key in journal.keys_played() if key in by_key and key not in proven]
    if doubtful and not resume:
        labels = ", ".join(dict.fromkeys(by_key[key].label for key in doubtful))
        console.print(
            f"Playing {labels} anew, since code of your own may have changed. If it has not, "
            "--resume (resume=True) takes up the stored episodes."
        )
        for key in doubtful:
            journal.start_anew(key)
    drawn_seed = seeds.start if paths and journal.on_disk else None
    # Policies take turns, so that a change in the machine's load slows them all alike.
    todo = [
        (key, seed)
        for seed in seeds
        for key in by_key
        if not journal.has(key, seed, by_slot, seed == drawn_seed, own)
    ]
    total = len(by_key) * len(seeds)
    if len(todo) < total:
        console.print(f"{total - len(todo)} of {total} episodes were already played.")
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    results = run_tasks(partial(_play, by_key, by_slot, drawn_seed, own), todo, workers, scheduler)
    # Redrawn only between episodes, to stay out of the timings.
    bar = Progress(*columns, console=console, auto_refresh=False, redirect_stdout=False)
    with closing(results), bar:
        task = bar.add_task("Episodes", total=total, completed=total - len(todo))
        for index, record in results:
            journal.add(*todo[index], record)
            bar.update(task, advance=1, refresh=True)


def _play(
    entries: dict[str, Entry],
    by_slot: bool,
    drawn_seed: int | None,
    own: OwnMetrics,
    task: tuple[str, int],
) -> EpisodeMetrics:
    key, seed = task
    return entries[key].play(seed, by_slot, seed == drawn_seed, own)


@contextmanager
def _naming(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if repr(label) in str(error):
            raise
        raise InputError(f"Policy {label!r}: {error}") from None
    except Exception as error:
        error.add_note(f"While playing the policy {label!r}.")
        raise


@contextmanager
def _isolated(seed: int) -> Iterator[None]:
    """Seed the global random streams and give torch one thread. Then put all back."""
    torch = sys.modules.get("torch")
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    if torch:
        threads, torch_state = torch.get_num_threads(), torch.get_rng_state()
        torch.set_num_threads(1)
        torch.default_generator.manual_seed(seed)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
        if torch:
            torch.set_num_threads(threads)
            torch.set_rng_state(torch_state)
