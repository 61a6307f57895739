"""Which columns of a table hold the time, the user and the position: by name or by number."""

import math
import re
from typing import NamedTuple

from uav_gym.errors import InputError, unknown
from uav_gym.io.lines import DELIMITERS, head, split
from uav_gym.io.numerals import Numerals
from uav_gym.io.options import METRES, SECONDS, TraceOptions
from uav_gym.io.text import StrPath

# Names in order of preference, in lower case and with only their letters and digits.
_WHO = "user ue node vehicle person pedestrian ped agent device taxi car track trajectory traj trip"
NAMES = {
    "time": "time timestamp datetime t ts timestep timesteptime simtime gpstime utc epoch "
    "unixtime seconds date frame frameid framenumber",
    "id": " ".join(f"{who}id" for who in _WHO.split()) + f" uid id {_WHO} name",
    "x": "x posx xpos positionx xcoord easting vehiclex personx",
    "y": "y posy ypos positiony ycoord northing vehicley persony",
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
_NEVER_TIMES = ("z", "alt", "altitude", "ele", "elevation", *NAMES["id"].split())
_GEOLIFE_LINES = 6
_GEOLIFE_CELLS = ["latitude", "longitude", "zero", "altitude", "days", "date", "time"]


class Column(NamedTuple):
    at: int
    name: str
    key: str  # The name as in NAMES, without its unit.
    unit: str | None


class Place(NamedTuple):
    """The columns that say who is where."""

    id: Column | None
    x: Column
    y: Column
    id_prefix: str = ""


class Header(NamedTuple):
    lines: int  # How many lie above the first row.
    delimiter: str
    cells: list[str]
    time: Column | None
    date: Column | None  # Beside a column of times of day.
    places: list[Place]  # SUMO's tables have one for vehicles and one for persons.

    def possible_times(self) -> list[str]:
        """The names of the columns that are not used, and that could hold times."""
        used = {column.at for user, x, y, _ in self.places for column in (user, x, y) if column}
        return [
            column.name or "the first"
            for column in _columns(self.cells)
            if column.at not in used
            and column.key not in _NEVER_TIMES
            and (column.name or column.at == 0)
        ]


def _columns(cells: list[str]) -> list[Column]:
    """Names such as `Time (ms)` or `pos_x_m`, taken apart."""
    columns = []
    for at, cell in enumerate(cells):
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell) if len(cell) > 3 else cell
        words = re.findall(r"[^\W_]+", spaced.lower())
        unit = _UNIT_WORDS[words.pop()] if len(words) > 1 and words[-1] in _UNIT_WORDS else None
        columns.append(Column(at, cell.strip(), "".join(words), unit))
    return columns


def _find(columns: list[Column], role: str, given: str | int | None) -> Column | None:
    if isinstance(given, int):
        return columns[given - 1] if given <= len(columns) else None
    if given is not None:
        wanted = given.strip().lower()
        return next((column for column in columns if column.name.lower() == wanted), None)
    for name in NAMES[role].split():
        found = [column for column in columns if column.key == name]
        if len(found) > 1:
            raise InputError(f"it has two columns for {role}: {found[0].name}, {found[1].name}.")
        if found:
            return found[0]
    return None


def _as_header(
    cells: list[str], lines: int, delimiter: str, options: TraceOptions, timed: bool
) -> Header | None:
    if not 2 + timed <= len(cells) <= 1000:
        return None
    columns = _columns(cells)
    time = None if options.standing else _find(columns, "time", options.time_column)
    x, y = _find(columns, "lon", options.x_column), _find(columns, "lat", options.y_column)
    if not (x and y):
        x, y = _find(columns, "x", options.x_column), _find(columns, "y", options.y_column)
    if not (x and y) or (timed and not time):
        return None
    user = None if options.id_column == "" else _find(columns, "id", options.id_column)
    date = _find(columns, "", options.date_column or "date") if time else None
    for given, found in ((options.id_column, user), (options.date_column, date)):
        if given and found is None:
            raise unknown("column", str(given), cells)
    places = [Place(user, x, y)]
    who, east, north = (_find(columns, "", f"person_{part}") for part in ("id", "x", "y"))
    if x.key == "vehiclex" and options.x_column is None and who and east and north:
        places.append(Place(who, east, north, "person:"))
    return Header(lines, delimiter, cells, time, None if date == time else date, places)


def find_header(path: StrPath, options: TraceOptions) -> Header | None:
    """The table's columns, with a time if it has one."""
    lines = head(path)
    first = next((at for at, line in enumerate(lines) if line.strip()), 0)
    if lines[first].strip().lower().startswith("geolife trajectory"):
        return _as_header(_GEOLIFE_CELLS, first + _GEOLIFE_LINES, ",", options, False)
    lines[: options.skip_lines] = [""] * len(lines[: options.skip_lines])
    if isinstance(options.x_column, int) and isinstance(options.y_column, int):
        return _by_number(lines, options.x_column - 1, options.y_column - 1, options)
    return _by_name(lines, options, timed=True) or _by_name(lines, options, timed=False)


def _cells(line: str, delimiter: str) -> list[str]:
    return split(line.lstrip("#% ") if delimiter != "\t" else line.lstrip("#%"), delimiter)


def _by_name(lines: list[str], options: TraceOptions, timed: bool) -> Header | None:
    """The first line that names the columns, unless the next one is a better header."""
    found = None
    for number, line in enumerate(lines, 1):
        headers = (
            _as_header(_cells(line, delimiter), number, delimiter, options, timed)
            for delimiter in DELIMITERS
            if delimiter != " " or not re.search("[,;]", line)
        )
        header = next(filter(None, headers), None)
        if header and (found is None or header.cells != found.cells):
            found = header  # A title may name the columns too.
        elif found and re.search(r"\d.*\d.*\d", line):
            break
    return found


def _is_number(cell: str) -> bool:
    try:
        return not math.isnan(Numerals().read(cell))
    except InputError:
        return False


def _by_number(lines: list[str], x: int, y: int, options: TraceOptions) -> Header | None:
    """The rows begin where x or y is a number. A line of names above them is still heeded."""
    candidates = ((split(line, mark), mark) for line in lines for mark in DELIMITERS)
    for row, delimiter in candidates:
        if len(row) <= max(x, y, 1) or not (_is_number(row[x]) and _is_number(row[y])):
            continue
        names = [f"column {at + 1}" if cell else "" for at, cell in enumerate(row)]
        for above, line in enumerate(lines):
            cells = split(line, delimiter)
            if len(cells) > max(x, y) and (_is_number(cells[x]) or _is_number(cells[y])):
                return _as_header(names, above, delimiter, options, timed=False)
            cells = _cells(line, delimiter)
            if len(cells) == len(row) and not any(map(_is_number, cells)):
                names = cells if cells[x] and cells[y] else names
    return None
