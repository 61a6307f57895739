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

    @model_validator(mode="after")
    def _places_fit(self) -> Self:
        if self.xy is not None and self.trace is not None:
            raise ValueError("users.xy and users.trace both say where the users are: set one")
        return self


class Traffic(Section):
    model: Literal["full", "files", "finite"] = "full"
    file_bits: float = Field(default=4e6, ge=1, le=1e15)
    files_per_s: float = Field(default=1.0, ge=1e-6, le=1e6)
    queue_files: int = Field(default=100, ge=1, le=100_000)
    volume_bits: float = Field(default=1e9, ge=1, le=1e15)
