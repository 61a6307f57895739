"""Traces in CSV: a header, then a row for each position."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from uav_gym.errors import InputError, unknown
from uav_gym.io.coordinates import LON_LAT
from uav_gym.io.lines import DELIMITERS, head, open_lines, rows, split
from uav_gym.io.numerals import MISSING, Numerals
from uav_gym.io.options import METRES, PLAIN, SECONDS, TraceOptions
from uav_gym.io.summary import warn
from uav_gym.io.text import StrPath
from uav_gym.io.traces import time_columns
from uav_gym.io.traces.records import Records

# Names in order of preference, in lower case and with only their letters and digits.
_WHO = "user ue node vehicle person pedestrian ped agent device taxi car track trajectory traj trip"
NAMES = {
    "time": "time timestamp datetime t ts timestep timesteptime simtime gpstime utc epoch "
    "unixtime seconds date",
    "id": " ".join(f"{who}id" for who in _WHO.split()) + f" uid id {_WHO} name",
    "x": "x posx xpos positionx xcoord easting vehiclex",
    "y": "y posy ypos positiony ycoord northing vehicley",
    "lon": "lon lng long longitude locationlong",
    "lat": "lat latitude locationlat",
}
_UNIT_WORDS = {
    **dict.fromkeys(("sec", "secs", "seconds"), "s"),
    **dict.fromkeys(("millis", "msec", "milliseconds"), "ms"),
    **dict.fromkeys(("metres", "meters"), "m"),
    **{"µs": "us", "minutes": "min", "hours": "h", "days": "day", "feet": "ft"},
    **{unit: unit for unit in (*SECONDS, *METRES, "deg", "degrees", "utc")},
}


class Column(NamedTuple):
    at: int
    name: str
    unit: str | None


class Header(NamedTuple):
    lines: int  # Down to and including the header's own.
    delimiter: str
    cells: list[str]
    time: Column
    x: Column
    y: Column
    id: Column | None
    date: Column | None  # Beside a column of times of day.
    in_degrees: bool


def _column(at: int, cell: str) -> tuple[str, Column]:
    """The comparable name of a column such as `Time (ms)` or `pos_x_m`, and the column."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell) if len(cell) > 3 else cell
    words = re.findall(r"[^\W_]+", spaced.lower())
    unit = _UNIT_WORDS[words.pop()] if len(words) > 1 and words[-1] in _UNIT_WORDS else None
    return "".join(words), Column(at, cell.strip(), unit)


def _find(cells: list[str], role: str, given: str | None) -> Column | None:
    columns = [_column(at, cell) for at, cell in enumerate(cells)]
    if given is not None:
        wanted = given.strip().lower()
        return next((column for _, column in columns if column.name.lower() == wanted), None)
    for name in NAMES[role].split():
        found = [column for key, column in columns if key == name]
        if len(found) > 1:
            raise InputError(f"it has two columns for {role}: {found[0].name}, {found[1].name}.")
        if found:
            return found[0]
    return None


def _as_header(line: str, number: int, delimiter: str, options: TraceOptions) -> Header | None:
    cells = split(line.lstrip("#% ") if delimiter != "\t" else line.lstrip("#%"), delimiter)
    if not 3 <= len(cells) <= 1000 or (delimiter == " " and re.search("[,;]", line)):
        return None
    time = _find(cells, "time", options.time_column)
    x, y = _find(cells, "lon", options.x_column), _find(cells, "lat", options.y_column)
    in_degrees = x is not None and _column(0, x.name)[0] in NAMES["lon"].split()
    if not (x and y):
        x, y = _find(cells, "x", options.x_column), _find(cells, "y", options.y_column)
        in_degrees = False
    if not (time and x and y):
        return None
    user = None if options.id_column == "" else _find(cells, "id", options.id_column)
    if options.id_column and user is None:
        raise unknown("column", options.id_column, cells)
    date = _find(cells, "", "date")
    return Header(
        number, delimiter, cells, time, x, y, user, None if date == time else date, in_degrees
    )


def find_header(path: StrPath, options: TraceOptions) -> Header | None:
    """The first line that names a time and a position, unless the next one is a better header."""
    found = None
    for number, line in enumerate(head(path), 1):
        headers = (_as_header(line, number, delimiter, options) for delimiter in DELIMITERS)
        header = next(filter(None, headers), None)
        if header and (found is None or header.cells != found.cells):
            found = header  # A title may name the columns too.
        elif found and re.search(r"\d.*\d.*\d", line):
            break
    return found


def read_table(path: StrPath, options: TraceOptions) -> Records:
    header = find_header(path, options)
    if header is None:
        first = next((line for line in head(path) if line.strip()), "")
        raise InputError(
            "no line names its columns: time, with x and y or with lat and lon, and optionally "
            f"id. It starts with {first!r:.100}. Add a header, or name its columns with the "
            "options time_column, id_column, x_column and y_column."
        )
    records, numerals = Records(), Numerals(header.delimiter)
    times = time_columns.Clock(
        numerals, options.time_format, _is_month_first(path, header, options)
    )
    x_m, y_m = (METRES.get(column.unit or "", 1.0) for column in (header.x, header.y))
    with open_lines(path) as lines:
        for cells in _records(lines, header):
            name = unicodedata.normalize("NFKC", cells[header.id.at]).strip() if header.id else "0"
            x, y = numerals.read(cells[header.x.at]), numerals.read(cells[header.y.at])
            if math.isnan(x + y) or (header.in_degrees and x == y == 0):
                records.skipped["rows with no position"] += 1
            elif not name or cells[header.time.at].strip().lower() in MISSING:
                records.skipped["rows with no time or no id"] += 1
            else:
                records.add(name, times.read(_time(cells, header)), x * x_m, y * y_m)
    numerals.check()
    for what, count in records.skipped.items():
        warn(path, f"{what} were skipped: {count:,}.")
    _warn_of_similar_ids(path, records.ids)
    records.crs = LON_LAT if header.in_degrees else PLAIN if header.x.unit in METRES else None
    used = filter(None, (header.date, header.time, header.id, header.x, header.y))
    records.notes.append(f"columns used: {', '.join(column.name for column in used)}")
    if records.ids:
        _to_seconds(records, times.kind, options.time_unit or header.time.unit)
    return records


def _warn_of_similar_ids(path: StrPath, names: Iterable[str]) -> None:
    spellings: dict[str, str] = {}
    for name in names:
        other = spellings.setdefault(re.sub(r"\.0*$|\s", "", name.casefold()).lstrip("0"), name)
        if other != name:
            warn(path, f"the ids {other!r:.40} and {name!r:.40} are read as two users.")
            return


def _records(lines: Iterator[str], header: Header) -> Iterator[list[str]]:
    width = len(header.cells)
    for cells in rows(lines, header.delimiter, header.lines):
        if cells == header.cells:  # Joined files repeat it.
            continue
        if "".join(cells[width:]).strip():
            raise InputError(
                f"it has {len(cells)} cells, and the header has {width}. A cell that holds "
                f"{header.delimiter!r} should be in quotes."
            )
        if len(cells) <= max(header.time.at, header.x.at, header.y.at):
            raise InputError(f"it has {len(cells)} cells, and the header has {width}.")
        yield cells + [""] * (width - len(cells))


def _time(cells: list[str], header: Header) -> str:
    text = cells[header.time.at].strip()
    if header.date and time_columns.parse_duration(text.rstrip("Z")) is not None:
        return f"{cells[header.date.at].strip()} {text}"
    return text


def _is_month_first(path: StrPath, header: Header, options: TraceOptions) -> bool:
    with open_lines(path) as lines:
        times = (_time(cells, header) for cells in _records(lines, header))
        first = next(filter(None, times), "")
        if options.time_format or not time_columns.year_is_last(first):
            return False
        return time_columns.is_month_first(chain([first], times))


def _to_seconds(records: Records, kind: str, unit: str | None) -> None:
    times = np.asarray(records.values)[1::4]
    if (
        kind == time_columns.TIME_OF_DAY
        and np.ptp(times) > 23 * 3600
        and (np.diff(times) < -82800).any()
    ):
        raise InputError("its times of day pass midnight. Add a column named date.")
    if kind != time_columns.NUMBER:
        return
    if unit not in SECONDS:
        unit = _guess_unit(times)
    if unit != "s":
        records.notes.append(f"its times are in {unit}")
        times[:] = (times - times.min()) * SECONDS[unit]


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
