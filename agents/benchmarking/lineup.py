"""Where each run's episodes come from: the anchors' file, or an entry that plays them."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from agents.benchmarking.anchors import Anchors
from agents.benchmarking.methods import Player, players
from agents.benchmarking.task_worlds import task_world
from agents.benchmarking.transfer import Variant
from agents.evaluation.env_setup import EnvSetup
from agents.evaluation.journal import Journal
from agents.evaluation.runner import Entry, tracked
from agents.policies.registry import BUILT_IN
from agents.scores.normalised import BEST, Run, TaskScores
from agents.scores.paired import Access
from agents.scores.suites import suite_of
from agents.scores.tracks import BASELINE
from uav_gym.errors import InputError
from uav_gym.settings import make_config


class PlannedRun(NamedTuple):
    policy: str
    access: Access
    entry: Entry | None  # None if it is stored.


@dataclass
class TaskLineup:
    """The runs of one task, before any is played.

    Attributes:
        observation: Of the user's own policies. None is the task's.
        play_baselines: Whether a baseline that was named is played though it is stored.
        variant: Of the task, in which no stored episode counts.
    """

    anchors: Anchors
    seeds: range
    observation: Any
    play_baselines: bool
    variant: Variant | None = None
    runs: dict[str, list[PlannedRun]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.task = self.anchors.task
        self.place = f"{self.task} ({self.variant.name})" if self.variant else self.task
        self._changes = self.variant.changes(make_config(self.task)) if self.variant else {}
        self.world = task_world(self.task, None, self._changes)
        self._env = self.world.make_env()
        self._own_world = task_world(self.task, self.observation, self._changes)

    def add(self, method: str, given: Any) -> None:
        """Set the method's runs up, which shows any that cannot play the task."""
        found = players(given, self.task, self._env)
        labels = [method] if len(found) == 1 else [f"{method} #{n}" for n in range(len(found))]
        self.runs[method] = [
            self._planned(player, label, may_be_stored=not self.play_baselines)
            for player, label in zip(found, labels, strict=True)
        ]

    def add_anchors(self) -> None:
        """The two that set the scale, after the suite's baselines that are stored and unnamed."""
        suite = suite_of(self.task)
        rows = {one: one for one in suite.baselines if self._holds(one) and one not in self.runs}
        for method, name in (rows | {BEST: self.anchors.best, suite.floor: suite.floor}).items():
            (player,) = players(BUILT_IN + name, self.task, self._env)
            self.runs[method] = [self._planned(player, method, may_be_stored=True)]
        if self._holds(suite.floor):
            self.anchors.check_dynamics(self.world)

    def entries(self) -> list[Entry]:
        """Those to play for this result alone."""
        kept = {entry.key for entry in self.kept_entries()}
        entries = (run.entry for runs in self.runs.values() for run in runs)
        return [entry for entry in entries if entry and entry.key not in kept]

    def kept_entries(self) -> list[Entry]:
        """A variant's two anchors, which are played once for all results."""
        anchors = (self.runs[method][0] for method in (BEST, suite_of(self.task).floor))
        return [run.entry for run in anchors if self.variant and run.entry]

    def run_keys(self) -> dict[str, str]:
        """For the manifest: what each run's episodes are known by."""
        checksum = self.anchors.sha256
        return {
            f"{method}{f' #{n}' if n else ''} on {self.place}": (
                run.entry.key if run.entry else f"{run.policy} in {checksum}"
            )
            for method, runs in self.runs.items()
            for n, run in enumerate(runs)
        }

    def scores(self, journal: Journal) -> TaskScores:
        runs = {
            method: [self._run(run, journal) for run in planned]
            for method, planned in self.runs.items()
        }
        origin = {"command", "versions", "processor"}
        stored = {
            run.policy: self.anchors.baselines[run.policy].model_dump(include=origin)
            for each in runs.values()
            for run in each
            if run.stored
        }
        anchors = {"sha256": self.anchors.sha256, "stored": stored}
        if self.variant and self.variant.map_digest:
            anchors["map"] = self.variant.map_digest
        return TaskScores(self.task, runs, self.world.setting, anchors)

    def _holds(self, baseline: str) -> bool:
        stored = baseline in self.anchors.baselines and self.anchors.covers(self.seeds)
        return stored and self.variant is None

    def _planned(self, player: Player, label: str, may_be_stored: bool) -> PlannedRun:
        world, name = self._world_of(player), player.name
        if player.is_built_in:
            if may_be_stored and self._holds(name):
                config = world.setting["config"]
                return PlannedRun(name, Access(config["observation"], config["action"]), None)
            label = name  # Then a baseline that is also an anchor is played once.
        entry = Entry(label, player.policy, self.task, world, replayed=True)
        return PlannedRun(name, entry.access, entry)

    def _world_of(self, player: Player) -> EnvSetup:
        """A trained agent gets the observation that it was trained on."""
        if record := player.source and player.source.run_record():
            trained = {"observation": record.config.observation}
            own = self.observation if "observation" in record.parts else None
            return task_world(self.task, own, self._changes | trained)
        return self.world if player.is_built_in else self._own_world

    def _run(self, run: PlannedRun, journal: Journal) -> Run:
        if run.entry:
            records = [journal.get(run.entry.key, seed, by_slot=False) for seed in self.seeds]
        else:
            records = [self.anchors.record(run.policy, seed) for seed in self.seeds]
        track = run.entry.track if run.entry else BASELINE
        return Run(run.policy, records, run.access, run.entry is None, track)


def fill(
    lineups: dict[str, TaskLineup], methods: dict[str, dict[str, Any]], progress: bool
) -> None:
    """Add each method to its tasks, and then the anchors."""
    for method, by_task in tracked(list(methods.items()), "Setting up", progress):
        faults = {}
        for task, given in by_task.items():
            try:
                lineups[task].add(method, given)
            except InputError as error:
                faults[task] = error
        if faults:
            task, fault = next(iter(faults.items()))
            reason = f"{method!r} cannot play {lineups[task].place}. {fault}"
            raise _refusal(method, reason, [task for task in by_task if task not in faults])
    for lineup in tracked(list(lineups.values()), "Checking the anchors", progress):
        lineup.add_anchors()


def _refusal(method: str, reason: str, playable: list[str]) -> InputError:
    if not playable:
        return InputError(reason)
    return InputError(
        f"{reason}\nScore it on the tasks that it can play, with --tasks {','.join(playable)} "
        f"(tasks=). Or in Python give it by task: {{{method!r}: {{{playable[0]!r}: policy}}}}."
    )
