"""Traces in CSV: a row for each position, or for each user who stands."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from uav_gym.errors import InputError, unknown
from uav_gym.io import coordinates
from uav_gym.io.lines import head, open_lines, rows
from uav_gym.io.numerals import MISSING, TOTAL, Numerals
from uav_gym.io.options import METRES, PLAIN, SECONDS, TraceOptions
from uav_gym.io.summary import warn
from uav_gym.io.text import StrPath, open_text
from uav_gym.io.traces import time_columns
from uav_gym.io.traces.columns import NAMES, Column, Header, Place, find_header
from uav_gym.io.traces.records import MAX_RECORDS, Records

_NO_POSITION = "rows with no position"
_ANY_CLOCK = re.compile(r"\d\d?(\D?\d\d){1,2}([.,]\d+)?")
_COUNTER = r"s?(id|no|nr|num|number|idx|index|count)?$"


def read_table(path: StrPath, options: TraceOptions) -> Records:
    header = _checked(find_header(path, options), path, options)
    _check_length(path, header)
    records, numerals = Records(), Numerals(header.delimiter)
    records.standing = header.time is None
    clock = _clock(path, header, numerals, options.time_format)
    user, x, y, _ = header.places[0]
    in_degrees = x.key in NAMES["lon"].split()
    with open_lines(path) as lines:
        for cells, place in _filled_places(_records(lines, header), header.places):
            xy = _position(cells, place, numerals)
            name = _name(cells, place, str(len(records.ids)) if records.standing else "0")
            if math.isnan(sum(xy)) or (in_degrees and xy == (0, 0)):
                records.skipped[_NO_POSITION] += 1
            elif not name or (header.time and cells[header.time.at].strip().lower() in MISSING):
                records.skipped["rows with no time or no id"] += 1
            elif header.time:
                records.add(name, clock.read(_time(cells, header, options.time_format)), *xy)
            elif TOTAL.fullmatch(name):
                records.skipped["rows of totals"] += 1
            else:
                records.add_standing(name, *xy)
    numerals.check()
    records.crs = coordinates.LON_LAT if in_degrees else _crs(x, y, records, options)
    if coordinates.is_geographic(options.crs or records.crs):
        records.drop((records.table[:, 2:] == 0).all(axis=1), _NO_POSITION)  # A lost fix.
    used = (header.date, header.time, *chain.from_iterable(place[:3] for place in header.places))
    names = ", ".join(column.name for column in used if column)
    if records.skipped and not records.ids:
        raise InputError(
            f"it has no positions, since no row has usable values in all of the columns {names}. "
            "Choose others with the options time_column, x_column, y_column and id_column, or "
            "read it with no ids by id_column=''."
        )
    records.notes.append(f"columns used: {names}")
    for what, count in records.skipped.items():
        warn(path, f"{what} were skipped: {count:,}.")
    if user:
        _warn_of_similar_ids(path, records.ids)
    if records.ids and header.time:
        _to_seconds(path, records, clock.kind, header.time, options)
    return records


def _checked(header: Header | None, path: StrPath, options: TraceOptions) -> Header:
    if header is None:
        first = next((line for line in head(path) if line.strip()), "")
        raise InputError(
            "no line names its columns: x and y or lat and lon, and optionally time and id. It "
            f"starts with {first!r:.100}. Add a header, or give the options time_column, "
            "id_column, x_column and y_column, as names or as numbers from 1."
        )
    if header.time is None and not options.standing:
        if options.time_column is not None:
            raise unknown("column", str(options.time_column), header.cells)
        if others := header.possible_times():
            raise InputError(
                f"no column is named time, and these are not used: {', '.join(others):.200}. Set "
                "the option time_column, or if each row is a user who stands, set standing to true."
            )
    if header.time is None:
        options.refuse(
            ("time_column", "time_unit", "time_format", "frame_s", "max_gap_s"), "has no times"
        )
    user, x, y, _ = header.places[0]
    numbers = [column.at + 1 for column in (header.time, user, x, y) if column]
    if isinstance(options.x_column, int) and len(set(numbers)) < len(numbers):
        raise InputError(f"one column is used twice among time, id, x and y: {numbers}.")
    return header


def _check_length(path: StrPath, header: Header) -> None:
    """Counting the rows takes seconds where parsing them takes minutes."""
    with open_text(path) as text:
        filled = (line for line in text if not line.isspace())
        if any(islice(filled, header.lines + MAX_RECORDS, None)):
            raise InputError(
                f"it has more than the limit of {MAX_RECORDS:,} rows. Keep a shorter time or a "
                "smaller area."
            )


def _filled_places(
    table: Iterable[list[str]], places: list[Place]
) -> Iterator[tuple[list[str], Place]]:
    """Each row with each place that it fills, or with the first if it fills none."""
    for cells in table:
        for place in [one for one in places if cells[one.x.at].strip()] or places[:1]:
            yield cells, place


def _position(cells: list[str], place: Place, numerals: Numerals) -> tuple[float, float]:
    return (
        numerals.read(cells[place.x.at]) * METRES.get(place.x.unit or "", 1.0),
        numerals.read(cells[place.y.at]) * METRES.get(place.y.unit or "", 1.0),
    )


def _name(cells: list[str], place: Place, default: str) -> str:
    if place.id is None:
        return default
    name = unicodedata.normalize("NFKC", cells[place.id.at]).strip()
    return name and place.id_prefix + name


def _crs(x: Column, y: Column, records: Records, options: TraceOptions) -> str | None:
    """What names such as `x_m` or `gps_lon` say of the columns' system."""
    if x.unit in METRES:
        return PLAIN
    longitude = re.compile("lon(?!g)|longitude|lng")  # Not `long`, which may be longitudinal.
    may_be_degrees = not options.crs or coordinates.is_geographic(options.crs)
    if may_be_degrees and coordinates.in_degree_range(records.table[:, 2:]):
        if "lat" in x.key and longitude.search(y.key):
            raise InputError(
                f"x_column is {x.name} and y_column is {y.name}, but x is the longitude. Swap them."
            )
        if (longitude.search(x.key) and "lat" in y.key) or x.unit in ("deg", "degrees"):
            return coordinates.LON_LAT
    return None


def _warn_of_similar_ids(path: StrPath, names: Iterable[str]) -> None:
    spellings: dict[str, str] = {}
    for name in names:
        other = spellings.setdefault(re.sub(r"\.0*$|\s", "", name.casefold()).lstrip("0"), name)
        if other != name:
            warn(path, f"the ids {other!r:.40} and {name!r:.40} are read as two users.")
            return


def _records(lines: Iterator[str], header: Header) -> Iterator[list[str]]:
    width = len(header.cells)
    needed = max(column.at for column in (header.time, *header.places[0][1:3]) if column)
    for cells in rows(lines, header.delimiter, header.lines):
        if cells == header.cells:  # Joined files repeat it.
            continue
        if "".join(cells[width:]).strip():
            raise InputError(
                f"it has {len(cells)} cells, and the first line has {width}. A cell that holds "
                f"{header.delimiter!r} should be in quotes."
            )
        if len(cells) <= needed:
            raise InputError(f"it has {len(cells)} cells, and the first line has {width}.")
        yield cells + [""] * (width - len(cells))


def _time(cells: list[str], header: Header, time_format: str | None = None) -> str:
    """The time, after its date if that has a column of its own."""
    text = cells[header.time.at].strip() if header.time else ""
    written = "%d" in (time_format or "") and _ANY_CLOCK.fullmatch(text)
    if header.date and (written or time_columns.parse_duration(text.rstrip("Z")) is not None):
        return f"{cells[header.date.at].strip()} {text}"
    return text


def _clock(
    path: StrPath, header: Header, numerals: Numerals, time_format: str | None
) -> time_columns.Clock:
    """What reads the times, after a look ahead at the dates."""
    with open_lines(path) as lines:
        table = _records(lines, header)
        if header.date and time_format and not re.search("%[djcx]", time_format):
            days = {cells[header.date.at].strip() for cells in table} - {""}
            if len(days) > 1:
                raise InputError(
                    f"time_format should cover the column {header.date.name} too, before the "
                    "time, as in '%Y-%m-%d %H.%M.%S'."
                )
        times = (_time(cells, header) for cells in table)
        month_first = not time_format and time_columns.is_month_first(times)
    return time_columns.Clock(numerals, time_format, month_first)


def _to_seconds(
    path: StrPath, records: Records, kind: str, column: Column, options: TraceOptions
) -> None:
    times = records.table[:, 1]
    if (
        kind == time_columns.TIME_OF_DAY
        and np.ptp(times) > 23 * 3600
        and (np.diff(times) < -82800).any()
    ):
        raise InputError("its times of day pass midnight. Add a column named date.")
    if kind != time_columns.NUMBER:
        options.refuse(("frame_s",), f"gives each time as {kind}")
        return
    if options.frame_s:
        options.refuse(("time_unit",), "is read in frames, by frame_s")
        records.notes.append(f"its times are frames of {options.frame_s:g} s")
        times[:] = (times - times.min()) * options.frame_s
        return
    unit = options.time_unit or column.unit
    if unit not in SECONDS:
        _question_counts(path, times, column, isinstance(options.time_column, int))
        unit = _guess_unit(times)
    if unit != "s":
        records.notes.append(f"its times are in {unit}")
        times[:] = (times - times.min()) * SECONDS[unit]


def _question_counts(path: StrPath, times: np.ndarray, column: Column, by_number: bool) -> None:
    """Whole numbers that are too small for Unix times may count frames, and not seconds."""
    if (times % 1).any() or times.min() > 1e8:
        return
    advice = "Set the option frame_s to the length of one in seconds, or set time_unit."
    named_time = column.key in NAMES["time"].split()
    if re.search("frame" + _COUNTER, column.key) or (by_number and not named_time):
        raise InputError(f"the times in {column.name!r} may count frames. {advice}")
    if not named_time and re.search("(step|tick|slot|sample|iteration)" + _COUNTER, column.key):
        warn(path, f"the times in {column.name!r} may count steps, and are read as 1 s. {advice}")


def _guess_unit(times: np.ndarray) -> str:
    """Seconds, unless the numbers can only be Unix times in a smaller unit."""
    low, high = times.min(), times.max()
    steps = np.diff(np.unique(times))
    if low > 32_000 and high < 55_000 and steps.size and np.median(steps) < 0.005:
        raise InputError(
            f"times such as {low:.10g} may be a spreadsheet's dates. Set the option time_unit to "
            "'day' if they are, or else to 's'."
        )
    if low > 1.97e13 and high < 2.1e13:
        raise InputError(
            f"times such as {low:.0f} look like dates. Set the option time_format to "
            "'%Y%m%d%H%M%S' if they are, or else set time_unit."
        )
    return "ns" if low > 1e17 else "us" if low > 1e14 else "ms" if low > 1e11 else "s"
