"""The part of a benchmark's `summary.json` that a scoreboard needs, read back."""

import json
import math
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from agents.scores.across_tasks import FORMAT, VERSION
from agents.scores.bootstrap import Estimate
from agents.scores.suites import Suite, suite_of
from agents.scores.tracks import Track, budget_of
from uav_gym.config.tasks import ALL_TASK_IDS
from uav_gym.errors import InputError, unknown


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)


class Score(_Part):
    mean: float | None
    low: float | None
    high: float | None

    @property
    def estimate(self) -> Estimate:
        return Estimate(*(math.nan if value is None else value for _, value in self))


class _Run(_Part):
    score: Score


class _OnTask(_Part):
    score: Score
    runs: list[_Run] = Field(min_length=1)


class MethodSummary(_Part):
    iqm: Score | None
    track: Track = Track()  # Release 0.2.0 wrote none.
    tasks: dict[str, _OnTask] = Field(min_length=1)

    @model_validator(mode="after")
    def _in_its_budget(self) -> Self:
        budget, steps = self.track.budget, self.track.steps
        if steps is not None and (steps < 0 or budget != budget_of(steps)):
            raise ValueError(f"{steps:,} steps are not in the budget {budget!r}")
        return self


class _Anchors(_Part):
    sha256: str
    map: str | None = None


class _Task(_Part):
    anchors: _Anchors


class Summary(_Part):
    format: str
    version: int
    official: bool
    departures: list[str]
    first_seed: int
    episodes: int
    methods: dict[str, MethodSummary]
    tasks: dict[str, _Task] = Field(min_length=1)
    transfer: dict[str, "Summary"] = {}

    @model_validator(mode="after")
    def _of_one_suite(self) -> Self:
        for task in self.tasks:
            if task not in ALL_TASK_IDS or task not in self.suite.tasks:
                raise unknown(
                    "task", task, self.suite.tasks if task in ALL_TASK_IDS else ALL_TASK_IDS
                )
        return self

    @property
    def suite(self) -> Suite:
        return suite_of(next(iter(self.tasks)))


def read_summary(path: Path) -> Summary:
    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: it is not JSON ({error}).") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path} is not a summary that `uav-gym benchmark` wrote.")
    if (version := content.get("version")) != VERSION:
        raise InputError(f"{path} has version {version!r:.80}, and this release reads {VERSION}.")
    try:
        return Summary.model_validate_json(json.dumps(content))
    except ValidationError as error:
        first = error.errors()[0]
        where, why = ".".join(map(str, first["loc"])), first["msg"].removeprefix("Value error, ")
        raise InputError(f"{path} is damaged: {where and where + ': '}{why.rstrip('.')}.") from None
