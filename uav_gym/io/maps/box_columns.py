"""The header of a table that has a box building on each row."""

import re
from typing import NamedTuple

from uav_gym.errors import InputError
from uav_gym.io.lines import DELIMITERS, head, split
from uav_gym.io.text import StrPath

CORNERS = ("xmin", "ymin", "xmax", "ymax")
CENTRED = ("cx", "cy", "width", "depth")
SIZED = ("x", "y", "width", "depth")
NUMBERED = (("x0", "y0", "x1", "y1"), ("x1", "y1", "x2", "y2"))
FROM_CORNER = ("xmin", "ymin", "width", "depth")
HALVED = (("cx", "cy", "halfx", "halfy"), ("x", "y", "halfx", "halfy"))
FOUR_CORNERS = tuple(tuple(a + n for n in numbers for a in "xy") for numbers in ("0123", "1234"))
_LAYOUTS = (*FOUR_CORNERS, CORNERS, *NUMBERED, CENTRED, FROM_CORNER, SIZED, *HALVED)

_AXES = {"x": "x|lon|lng|longitude", "y": "y|lat|latitude"}
# Names are compared in lower case, without their unit and with only letters and digits.
_SYNONYMS = {
    **{f"{a}{end}": f"({s}){end}|{end}({s})" for a, s in _AXES.items() for end in ("min", "max")},
    **{f"c{a}": f"{a}c|{a}cent(er|re)|cent(er|re){a}" for a in "xyz"},
    **{a: f"pos(ition)?{a}|{a}pos" for a in "xyz"},
    **{f"half{a}": f"half(size|extents?){a}" for a in "xyz"},
    "width": "w|dx|sizex|xsize|lengthx|lx",
    "depth": "d|dy|sizey|ysize|lengthy|ly",
    "height": "h|zmax|maxz|dz|sizez",
    "zmin": "minz",
    "time": "t|timestamp|frame|frameid|timestep",
    "angle": "rot(ation)?[xyz]?|yaw|heading|orientation|theta|azimuth",
}
_UNIT = re.compile(r"(?:[\s_]+|\s*[(\[]\s*)(m|met(?:er|re)s|ft|feet|cm|km|deg|degrees|s)[)\]]?$")
_UNIT_WORDS = {"meters": "m", "metres": "m", "feet": "ft"}


class Header(NamedTuple):
    line: int  # From 0.
    delimiter: str
    written: list[str]
    names: list[str]  # With each synonym replaced.
    units: list[str | None]
    layout: tuple[str, ...]  # The names that place a box.


def find_header(path: StrPath) -> Header | None:
    """None unless the columns describe boxes. With a time, they are a trace's vehicles."""
    for number, line in enumerate(head(path)):
        for delimiter in DELIMITERS:
            written = [cell.strip() for cell in split(line[:2000].lstrip("# "), delimiter)]
            parsed = [_name_and_unit(cell) for cell in written]
            names = [name for name, _ in parsed]
            corners = {name for name in names if re.fullmatch(r"x\d+", name) and "x3" in names}
            for layout in _LAYOUTS:
                if corners <= set(layout) <= set(names) and "time" not in names:
                    if twice := [n for n in (*layout, "height") if names.count(n) > 1]:
                        raise InputError(f"two of its columns give the {twice[0]}. Keep one.")
                    units = [unit for _, unit in parsed]
                    return Header(number, delimiter, written, names, units, layout)
    return None


def _name_and_unit(cell: str) -> tuple[str, str | None]:
    unit = _UNIT.search(cell := cell.lower())
    name = re.sub(r"[\W_]", "", cell[: unit.start()] if unit else cell)
    name = next((own for own, other in _SYNONYMS.items() if re.fullmatch(other, name)), name)
    return name, _UNIT_WORDS.get(unit[1], unit[1]) if unit else None
