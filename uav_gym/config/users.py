"""Settings of the users, and of the data that they send."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from uav_gym.config.fields import (
    MAX_SIDE_M,
    MAX_USERS,
    FilePath,
    GroundPlaces,
    PlacedGroup,
    Positive,
    Range,
    Section,
)

MAX_CLASSES = 16
Bits = Annotated[float, Field(ge=1, le=1e15)]
FilesPerS = Annotated[float, Field(ge=1e-6, le=1e6)]


class ClassTraffic(Section):
    """What differs from the world's `traffic`, whose model and queue hold for all."""

    file_bits: Bits | None = None
    files_per_s: FilesPerS | None = None
    volume_bits: Bits | None = None


class UserClass(Section):
    name: str = Field(pattern=r"^[A-Za-z][A-Za-z0-9_-]{0,31}$")
    share: float = Field(gt=0, le=1)
    weight: float = Field(default=1.0, ge=1e-6, le=1e6)
    deadline_s: Range[Positive] | None = None
    least_rate_bps: float = Field(default=0.0, ge=0, le=1e15)
    traffic: ClassTraffic = Field(default_factory=ClassTraffic)


class Users(PlacedGroup):
    group = "users"
    count: int = Field(default=400, ge=1, le=MAX_USERS)
    height_m: float = Field(default=1.5, ge=0, le=100)
    mobility: Literal["waypoint", "streets"] | None = None
    speed_mps: Range[Annotated[float, Field(ge=0, le=100)]] = (0.5, 2.0)
    deadline_s: Range[Positive] = (2.0, 10.0)
    crowd_share: float = Field(default=0.0, ge=0, le=1)
    crowd_count: int = Field(default=3, ge=1, le=1000)
    crowd_spread_m: float = Field(default=20.0, ge=1, le=MAX_SIDE_M)
    crowd_speed_mps: float = Field(default=0.7, ge=0, le=100)
    crowd_stay_s: Range[Annotated[float, Field(ge=0, le=1e9)]] = (60.0, 240.0)
    search_rings: int = Field(default=2, ge=1, le=16)
    search_sectors: int = Field(default=8, ge=2, le=64)
    cumulative_priority: bool = False
    trace: FilePath | None = None
    trace_options: dict[str, Any] = Field(default_factory=dict)
    xy: GroundPlaces | None = None
    classes: tuple[UserClass, ...] = ()

    @model_validator(mode="after")
    def _places_fit(self) -> Self:
        if self.xy is not None and self.trace is not None:
            raise ValueError("users.xy and users.trace both say where the users are: set one")
        return self

    @model_validator(mode="after")
    def _classes_fit(self) -> Self:
        names, total = [one.name for one in self.classes], sum(one.share for one in self.classes)
        if len(names) > MAX_CLASSES:
            raise ValueError(f"users.classes has {len(names)}, over the limit of {MAX_CLASSES}")
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"users.classes has two of the name {twice[0]!r}: each needs its own")
        if names and abs(total - 1) > 1e-6:
            raise ValueError(f"The shares of users.classes add up to {total:g}: it should be 1")
        return self


class Traffic(Section):
    model: Literal["full", "files", "finite"] = "full"
    file_bits: Bits = 4e6
    files_per_s: FilesPerS = 1.0
    queue_files: int = Field(default=100, ge=1, le=100_000)
    volume_bits: Bits = 1e9
