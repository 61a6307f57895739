"""The field types and limits that the groups of settings share."""

import os
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

MAX_USERS = 100_000
MAX_SIDE_M = 20_000
MAX_DEPTH = 16
# For each group of settings, the key that gives places. Their number sets the group's count.
PLACES = {"users": "xy", "uavs": "start_xyz", "stations": "xyz"}


def is_too_deep(value: Any, depth: int = 0) -> bool:
    """Whether settings are nested past MAX_DEPTH. Each part of a dotted key is a level."""
    if depth > MAX_DEPTH:
        return True
    if isinstance(value, Mapping):
        return any(is_too_deep(value[key], depth + 1 + str(key).count(".")) for key in value)
    return isinstance(value, list | tuple) and any(is_too_deep(item, depth + 1) for item in value)


def _as_pair(value: Any) -> Any:
    pair = value if isinstance(value, list | tuple) else (value, value)
    if len(pair) != 2:
        raise ValueError("should be one number or two")
    return pair


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("should be [lowest, highest]")
    return pair


def _four(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, list | tuple) or len(value) != 4:
        raise ValueError("should be a list of rectangles, each [west, south, east, north]")
    return value


def _has_area(sides: tuple[float, ...]) -> tuple[float, ...]:
    if sides[0] >= sides[2] or sides[1] >= sides[3]:
        raise ValueError("should be [west, south, east, north], with west < east and south < north")
    return sides


def _rows_of(axes: str, value: Any) -> Any:
    try:
        places = np.asarray(value)
    except ValueError:
        places = np.asarray(None)
    if places.dtype.kind not in "fiu" or places.shape[1:] != (len(axes),) or not len(places):
        raise ValueError(f"should be a list of places, each [{', '.join(axes)}]")
    return places.tolist()


def _absolute(path: Any) -> Any:
    """A path that still holds in a worker process or a run folder."""
    return str(Path(path).expanduser().absolute()) if isinstance(path, str | os.PathLike) else path


T = TypeVar("T")
Pair = Annotated[tuple[T, T], BeforeValidator(_as_pair)]
Range = Annotated[tuple[T, T], BeforeValidator(_as_pair), AfterValidator(_ascending)]
FilePath = Annotated[str, BeforeValidator(_absolute)]
Positive = Annotated[float, Field(ge=1e-6, le=1e12)]
Rectangle = Annotated[
    tuple[Annotated[float, Field(ge=-1e6, le=1e6)], ...],
    BeforeValidator(_four),
    AfterValidator(_has_area),
]
GroundPlaces = Annotated[tuple[tuple[float, float], ...], BeforeValidator(partial(_rows_of, "xy"))]
AirPlaces = Annotated[
    tuple[tuple[float, float, float], ...], BeforeValidator(partial(_rows_of, "xyz"))
]
Decibels = Annotated[float, Field(ge=-200, le=200)]


class Section(BaseModel):
    """A frozen group of settings that refuses keys it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _plain(cls, value: Any, info: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        items = value if isinstance(value, list | tuple) else [value]
        switch = cls.model_fields[info.field_name].annotation is bool
        if not switch and any(isinstance(item, bool) for item in items):
            raise ValueError("should not be true or false")
        return value


class PlacedGroup(Section):
    """A group of `PLACES`, whose places stand for its count."""

    group: ClassVar[str]
    count: int

    @model_validator(mode="before")
    @classmethod
    def _count_places(cls, fields: Any) -> Any:
        with suppress(TypeError, KeyError):  # No places, or something that their own check refuses.
            return {"count": len(fields[PLACES[cls.group]]) or 1, **fields}
        return fields

    @model_validator(mode="after")
    def _count_fits(self) -> Self:
        group, key = self.group, PLACES[self.group]
        if (places := getattr(self, key)) is not None and len(places) != self.count:
            raise ValueError(
                f"{group}.count is {self.count}, but {group}.{key} has {len(places)} places. "
                "Their number sets the count, so leave that out"
            )
        return self
