"""The stored episodes of a task's baselines, two of which set the 0 and the 1 of its score."""

import hashlib
import json
import math
from pathlib import Path
from statistics import fmean
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from agents.evaluation.env_setup import EnvSetup
from agents.evaluation.runner import Entry
from agents.policies.registry import BUILT_IN
from agents.scores.metrics import NOT_METRICS, EpisodeMetrics
from agents.scores.suites import suite_of
from uav_gym.atomic_files import write_text
from uav_gym.config.scenarios import flat_settings
from uav_gym.errors import InputError
from uav_gym.settings import make_config

PACKAGED = Path(__file__).parents[1] / "anchors"
FORMAT = "uav-gym anchors"
VERSION = 1
OFFICIAL_SEEDS = range(100)
# On another processor a near tie can fall the other way, which moves an episode's totals a little.
RELATIVE_TOLERANCE = 5e-3
ABSOLUTE_TOLERANCES = {"reward": 1e-3, "bits": 0.0, "energy_j": 0.0}
DIGITS = 7  # Of all metrics but the reward, which is stored in full.


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


class Baseline(_Stored):
    """One policy's episodes, and where they came from."""

    command: str
    versions: dict[str, str]
    processor: str
    association: list[str]
    metrics: dict[str, list[float]]  # A value for each seed.

    @classmethod
    def from_records(cls, records: list[EpisodeMetrics], **origin: Any) -> Self:
        metrics = {
            name: [
                float(record[name] if name == "reward" else f"{record[name]:.{DIGITS}g}")
                for record in records
            ]
            for name in records[0]
            if name not in NOT_METRICS
        }
        return cls(association=[one["association"] for one in records], metrics=metrics, **origin)

    @property
    def mean_reward(self) -> float:
        return fmean(self.metrics["reward"])


class Anchors(_Stored):
    """A task's baselines. `best` names the one with the highest mean reward."""

    task: str
    first_seed: int = Field(ge=0)
    episodes: int = Field(ge=1)
    best: str
    config: dict[str, Any]
    baselines: dict[str, Baseline]

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if missing := {*replayed(self.task), self.best} - self.baselines.keys():
            raise ValueError(f"it lacks the episodes of {min(missing)}")
        for name, baseline in self.baselines.items():
            lengths = {len(baseline.association), *map(len, baseline.metrics.values())}
            if lengths != {self.episodes} or ABSOLUTE_TOLERANCES.keys() - baseline.metrics.keys():
                raise ValueError(f"the episodes of {name} are incomplete")
        return self

    @property
    def seeds(self) -> range:
        return range(self.first_seed, self.first_seed + self.episodes)

    @property
    def sha256(self) -> str:
        return _checksum(self.model_dump())

    def covers(self, seeds: range) -> bool:
        return seeds[0] in self.seeds and seeds[-1] in self.seeds

    def record(self, policy: str, seed: int) -> EpisodeMetrics:
        baseline, index = self.baselines[policy], self.seeds.index(seed)
        metrics = {name: values[index] for name, values in baseline.metrics.items()}
        return {"association": baseline.association[index], **metrics}

    def replay_fault(self, policy: str, world: EnvSetup) -> str | None:
        """How the policy's first episode, played now, departs from the stored one, if it does."""
        seed = self.first_seed
        played = Entry(policy, BUILT_IN + policy, "", world).play(seed, by_slot=False)
        stored = self.record(policy, seed)
        for name, absolute in ABSOLUTE_TOLERANCES.items():
            now, then = played[name], stored[name]
            if not math.isclose(now, then, rel_tol=RELATIVE_TOLERANCE, abs_tol=absolute):
                return f"on seed {seed}, {policy} now has {name} {now:.5g}, and had {then:.5g}"
        return None

    def check_dynamics(self, world: EnvSetup) -> None:
        for policy in replayed(self.task):
            if fault := self.replay_fault(policy, world):
                raise InputError(
                    f"The simulator no longer gives the stored episodes of {self.task}: {fault}. "
                    f"{_remedy(self.task)}"
                )


def replayed(task: str) -> tuple[str, str]:
    """Every file has these, which are quick to replay. The floor would miss a change to flight."""
    return suite_of(task).floor, "random"


def path_of(task: str, folder: Path | None = None) -> Path:
    return (PACKAGED if folder is None else folder) / f"{task}.json"


def write_anchors(anchors: Anchors, folder: Path) -> None:
    head = {"format": FORMAT, "version": VERSION, "sha256": anchors.sha256}
    write_text(path_of(anchors.task, folder), _laid_out(head | anchors.model_dump()) + "\n")


def read_anchors(task: str, folder: Path | None = None) -> Anchors:
    """From the folder, or else the packaged ones. They must be whole, and of the task as it is."""
    path = path_of(task, folder)
    if not path.is_file():
        raise InputError(f"There are no anchors of {task} at {path}. {_remedy(task)}")
    try:
        anchors = _parsed(path.read_bytes())
        if anchors.task != task:
            raise InputError(f"they are those of {anchors.task!r:.80}")
        _check_config(anchors)
    except InputError as error:
        reason = str(error).rstrip(".")
        raise InputError(f"The anchors in {path} are refused: {reason}. {_remedy(task)}") from None
    return anchors


def _parsed(text: bytes) -> Anchors:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the file is damaged ({error})") from None
    if not isinstance(content, dict) or content.pop("format", None) != FORMAT:
        raise InputError(f"the file's format is not {FORMAT!r}")
    if (version := content.pop("version", None)) != VERSION:
        raise InputError(f"their version is {version!r:.80}, and this release reads {VERSION}")
    checksum = content.pop("sha256", None)
    try:
        anchors = Anchors.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        where, why = ".".join(map(str, first["loc"])), first["msg"].removeprefix("Value error, ")
        raise InputError(f"the file is damaged ({where and where + ': '}{why})") from None
    if checksum != anchors.sha256:
        raise InputError("the file was edited or damaged, since its sha256 does not match")
    return anchors


def _check_config(anchors: Anchors) -> None:
    """A setting that came later is taken at its default, which leaves the dynamics as they were."""
    stored = flat_settings(make_config("paper", anchors.config))
    for key, value in flat_settings(make_config(anchors.task)).items():
        if stored.get(key) != value:
            raise InputError(
                f"the task has changed: {key} is {value!r:.80}, and was {stored.get(key)!r:.80}"
            )


def _checksum(content: dict[str, Any]) -> str:
    """Of the values alone: 2.0 is 2, and layout, key order and line ends play no part."""
    plain = json.loads(json.dumps(content), parse_int=float)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def _laid_out(value: Any, indent: str = "") -> str:
    """JSON with a line for each key, and each list on one line."""
    if not (isinstance(value, dict) and value):
        return json.dumps(value, separators=(",", ":"))
    inner = indent + " "
    lines = (f"{inner}{json.dumps(key)}: {_laid_out(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def _remedy(task: str) -> str:
    return (
        "Install uav-gym as it was released, or make anchors of your own in a new folder with "
        f"`python -m benchmarks.anchors {task}`, and give that folder as --anchors (anchors=)."
    )
