"""`run.json`: what a run is, and how far it has come."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from agents.runs.env_profiles import PROFILES
from agents.runs.hyperparameters import ALGORITHMS, MAX_STEPS, OWN, checked_hyper
from agents.runs.migration import from_format_1, from_format_2
from agents.runs.networks import POLICIES, STOCK
from agents.runs.seeds import MAX_SEED
from uav_gym import Config, InputError, make_config
from uav_gym.atomic_files import write_text
from uav_gym.errors import unknown

RECORD = "run.json"
FORMAT = 3
MAX_RECORD_BYTES = 1_000_000


class StartPoint(BaseModel):
    """The agent that a fine-tuned run began with. Its weights are copied into the run's folder."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)

    name: str  # As it was given. It is never opened again.
    sha256: str  # of its weights file
    critic_steps: int = Field(
        ge=0, le=MAX_STEPS
    )  # the first steps, in which only the critic learns


class RunRecord(BaseModel):
    """All that decides a run's agent, then where the run came from, then its progress."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    format: int = FORMAT
    env: str
    algo: str
    policy: str
    seed: int = Field(ge=0, le=MAX_SEED)
    steps: int = Field(ge=1, le=MAX_STEPS)
    hyper: dict[str, Any]
    scenarios: dict[str, dict[str, Any]] = Field(min_length=1, max_length=100)  # full configs
    # Argument of `gym.make` -> a description of the user's own part. It is never imported.
    parts: dict[str, str] = {}
    start_from: StartPoint | None = None

    commands: list[str]  # the one that began the run, then any that changed its steps
    versions: dict[str, str]

    steps_done: int = Field(0, ge=0)
    best_steps: int | None = None
    best_validation_reward: float | None = None

    @model_validator(mode="after")
    def _known(self) -> Self:
        check_names(self.env, self.algo, self.policy)
        checked_hyper(self.algo, self.hyper)
        if missing := {*OWN, "learning_rate"} - self.hyper.keys():
            raise InputError(f"hyper lacks {min(missing)}.")
        self.configs()
        for name, config in self.scenarios.items():  # These decide how the agent acts.
            if missing := {"association", "observation"} - config.keys():
                raise InputError(f"scenarios.{name}.{min(missing)} is missing.")
        return self

    @property
    def shares(self) -> bool:
        """Whether its network is shared by the rows of the observation."""
        return self.policy not in STOCK

    @property
    def config(self) -> Config:
        """That of the first scenario, whose spaces all have."""
        return make_config("paper", next(iter(self.scenarios.values())))

    def configs(self) -> dict[str, Config]:
        """The config of each scenario. No file that they name is opened."""
        return {name: make_config("paper", config) for name, config in self.scenarios.items()}


def check_names(env: str, algo: str, policy: str | None) -> None:
    if env not in PROFILES:
        raise unknown("environment", env, PROFILES)
    if algo not in ALGORITHMS:
        raise unknown("algorithm", algo, ALGORITHMS)
    if policy is not None and policy not in POLICIES:
        raise unknown("policy", policy, POLICIES)


def check_parts(folder: Path, record: RunRecord, names: Mapping[str, str]) -> None:
    """Refuse to go on with other parts of the user's than those that the run began with."""
    for argument in {**record.parts, **names}:
        begun, given = record.parts.get(argument), names.get(argument)
        if begun is None:
            raise InputError(
                f"{folder} was begun with the built-in {argument}, not {given!r}. Only the steps "
                "can change on resuming: --from (start_from=) starts a new run from its agent."
            )
        if begun != given:
            flag = "" if argument == "city" else f"--{argument.replace('_', '-')} or "
            raise InputError(
                f"{folder} was begun with the {argument:.80} {begun!r:.200}"
                f"{f', not {given!r}' if given else ''}. A run folder holds no code, so give it "
                f"again under that name, with {flag:.80}{argument:.80}=."
            )


def checked_record(fields: Any) -> RunRecord:
    try:
        return RunRecord.model_validate(fields)
    except ValidationError as error:
        fault = error.errors()[0]
        key, reason = ".".join(map(str, fault["loc"])), fault["msg"]
        if fault["type"] == "missing":
            raise InputError(f"{key} is missing.") from None
        if fault["type"] == "value_error":
            raise InputError(reason.removeprefix("Value error, ")) from None
        reason = reason.replace("Input ", "it ")
        raise InputError(f"{key} is {fault['input']!r:.80}: {reason}.") from None


def read_record(folder: Path) -> RunRecord:
    path = folder / RECORD
    if not path.is_file():
        inner = sorted(folder.glob(f"*/{RECORD}"))
        hint = f" Name one of the runs inside it, such as {inner[0].parent}." if inner else ""
        raise InputError(f"{folder} is not a run folder: it has no {RECORD}.{hint}")
    if path.stat().st_size > MAX_RECORD_BYTES:
        raise InputError(f"{path} is damaged: it is over the limit of {MAX_RECORD_BYTES:,} bytes.")
    try:
        fields = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: it is not JSON ({error}).") from None
    found = fields.get("format") if isinstance(fields, dict) else None
    if found == 1:
        fields = from_format_2(from_format_1(fields))
    elif found == 2:
        fields = from_format_2(fields)
    elif found != FORMAT:
        raise InputError(f"{path} has format {found!r:.80}, and this release reads 1 to {FORMAT}.")
    try:
        return checked_record(fields)
    except InputError as error:
        raise InputError(f"{path} is damaged: {error}") from None


def write_record(folder: Path, record: RunRecord) -> None:
    write_text(folder / RECORD, record.model_dump_json(indent=2) + "\n")
