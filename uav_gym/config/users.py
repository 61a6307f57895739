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
    """One of `users.classes`.

    Attributes:
        name: A letter, then up to 31 letters, digits, `_` or `-`.
        share: Of the users. It must come to at least one.
        weight: Multiplies its users' weight in the service term.
        deadline_s: In place of `users.deadline_s`.
        least_rate_bps: On a slower link, after the backhaul's limit, a user delivers but is not
            served.
        traffic: Its own `file_bits` and `files_per_s`, or `volume_bits`.
    """

    name: str = Field(pattern=r"^[A-Za-z][A-Za-z0-9_-]{0,31}$")
    share: float = Field(gt=0, le=1)
    weight: float = Field(default=1.0, ge=1e-6, le=1e6)
    deadline_s: Range[Positive] | None = None
    least_rate_bps: float = Field(default=0.0, ge=0, le=1e15)
    traffic: ClassTraffic = Field(default_factory=ClassTraffic)


class Users(PlacedGroup):
    """The users.

    Attributes:
        count: K. A trace or `xy` sets it.
        height_m: Of the antenna.
        mobility: If unset, `streets` on a real map and `waypoint` elsewhere.
        speed_mps, deadline_s: The range that each user's is drawn from.
        crowd_share: Of the users, who follow a crowd.
        crowd_count: The number of crowds.
        crowd_spread_m: About the standard deviation of a crowd on each axis.
        crowd_speed_mps: Of a crowd's centre, or under `streets` of its members between places.
        crowd_stay_s: How long a crowd stays at a place, under `streets`.
        search_rings, search_sectors: Of the search points in the uncertainty circle.
        cumulative_priority: Service does not reset the priority.
        trace: A file of recorded movement.
        trace_options: How to read and play it.
        xy: Given places, in the open. Users walk on from them.
        classes: Up to 16, whose shares add up to 1. Members are drawn at each reset.
    """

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
    """What users have to send.

    Attributes:
        model: Always more, Poisson arrivals of files, or one volume at reset.
        file_bits: For `files`. The default is that of 3GPP's FTP model 3.
        files_per_s: For `files`, of each user.
        queue_files: The most that a user holds. Further ones are dropped.
        volume_bits: For `finite`, of each user.
    """

    model: Literal["full", "files", "finite"] = "full"
    file_bits: Bits = 4e6
    files_per_s: FilesPerS = 1.0
    queue_files: int = Field(default=100, ge=1, le=100_000)
    volume_bits: Bits = 1e9
