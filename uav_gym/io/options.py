"""The options of `load_trace`, and the checking of any reader's."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, ValidationError

from uav_gym.config import Positive, Section
from uav_gym.errors import InputError, unknown

FOOT_M = 0.3048
METRES = {"m": 1.0, "ft": FOOT_M, "cm": 0.01, "km": 1000.0}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "day": 86400.0}
MAX_HEIGHT_M = 1000.0
PLAIN = "metres"  # The `crs` of coordinates that belong to no place on Earth.


ColumnChoice = str | Annotated[int, Field(ge=1, strict=True)] | None  # A name, or a number.


class TraceOptions(Section):
    """How a trace is read.

    Attributes:
        crs: The system of x and y, as `"EPSG:32633"`, or `"metres"`.
        time_column, date_column, x_column, y_column: Its name or number.
        id_column: The same. `""` means one user, or with no times a user for each row.
        skip_lines: At the top of a table.
        time_unit: Of times that are numbers. Seconds if unset.
        frame_s: The length of a frame, if the times count those.
        time_format: For `strptime`. Detected if unset.
        standing: Each row, or GPX waypoint, is a user who stands.
        presence: `commands` has an ns-2 node present from its first `setdest` until its last is
            done, which suits files from SUMO.
        max_gap_s: A user is absent between records further apart. If unset, in a table 300 s or
            five usual intervals, whichever is longer.
    """

    crs: int | str | None = None
    time_column: ColumnChoice = None
    date_column: ColumnChoice = None
    id_column: ColumnChoice = None
    x_column: ColumnChoice = None
    y_column: ColumnChoice = None
    skip_lines: int = Field(0, ge=0)
    time_unit: Literal["s", "ms", "us", "ns", "min", "h", "day"] | None = None
    frame_s: Positive | None = None
    time_format: str | None = None
    standing: bool = False
    presence: Literal["throughout", "commands"] | None = None
    max_gap_s: Positive | None = None

    def refuse(self, names: Iterable[str], why: str) -> None:
        """Raise if one of these options is set. `why` says what the file is or has."""
        for name in sorted(names):
            if getattr(self, name):
                raise InputError(f"the option {name} does not apply, since the file {why}.")


Seconds = Annotated[float, Field(ge=0)]  # Since the trace's first record.
RANGES = ("training_range_s", "validation_range_s", "range_s")


class ReplayOptions(TraceOptions):
    """`users.trace_options`: how the file is read, and how it is played.

    Attributes:
        offset_m: East and north, added to the trace's metres.
        start_s: Of each episode, after the first record. If unset, when the first user enters the
            map.
        range_s: The times that are played, as if they were the whole trace.
        training_range_s: Those that `train` learns on, from random starts.
        validation_range_s: Those that it validates on. The three must not overlap.
        after_end: Past the trace's end, users are absent or it plays again.
        indoors: A user in a building stands in the nearest street, or is absent.
    """

    offset_m: tuple[float, float] | None = None
    start_s: Seconds | Literal["random"] | None = None
    range_s: tuple[Seconds, Seconds] | None = None
    training_range_s: tuple[Seconds, Seconds] | None = None
    validation_range_s: tuple[Seconds, Seconds] | None = None
    after_end: Literal["absent", "repeat"] = "absent"
    indoors: Literal["street", "absent"] = "street"


Options = TypeVar("Options", bound=Section)


def check_ranges(options: ReplayOptions, duration_s: float) -> None:
    """The time ranges must begin within the trace, and lie apart."""
    ranges = {name: times for name in RANGES if (times := getattr(options, name))}
    for name, (begin, end) in ranges.items():
        if not begin < min(end, duration_s):
            raise InputError(
                f"the option {name} is [{begin:g}, {end:g}]: it should be [from, to] in seconds "
                f"after the first record, rising, and the trace lasts {duration_s:g} s."
            )
    if ranges.keys() - {"range_s"} and (missing := [one for one in RANGES if one not in ranges]):
        raise InputError(
            f"the option {missing[0]} is missing: give training_range_s, validation_range_s and, "
            "for scoring, range_s."
        )
    for (name, one), (other_name, other) in combinations(ranges.items(), 2):
        if max(one[0], other[0]) < min(one[1], other[1]):
            raise InputError(
                f"the options {name} [{one[0]:g}, {one[1]:g}] and {other_name} [{other[0]:g}, "
                f"{other[1]:g}] overlap: one should end before the other begins."
            )


def check_options(kind: type[Options], given: Mapping[str, Any]) -> Options:
    for name in given:
        if name not in kind.model_fields:
            raise unknown("option", name, kind.model_fields)
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        name = str(error.errors()[0]["loc"][0])
        reasons = dict.fromkeys(
            f"should be a list of {4 if name == 'bounds' else 2} numbers"
            if problem["type"] in ("tuple_type", "missing", "too_long")
            else problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
            for problem in error.errors()
            if problem["loc"][0] == name
        )
        raise InputError(
            f"the option {name} is {given[name]!r:.80}: it {', or '.join(reasons)}."
        ) from None
