"""Buildings from a table of boxes."""

import math
import re

import shapely

from uav_gym.errors import InputError
from uav_gym.io import coordinates
from uav_gym.io.lines import open_lines, rows
from uav_gym.io.maps import tags
from uav_gym.io.maps.box_columns import CENTRED, FOUR_CORNERS, HALVED, SIZED, Header
from uav_gym.io.maps.footprints import Layer
from uav_gym.io.maps.options import BoxOptions
from uav_gym.io.numerals import TOTAL, Numerals
from uav_gym.io.options import METRES, PLAIN
from uav_gym.io.text import StrPath

_SIZES = {"width", "depth", "halfx", "halfy", "halfz"}


def read_boxes(path: StrPath, header: Header, options: BoxOptions) -> Layer:
    if header.layout == SIZED and options.anchor is None:
        raise InputError(
            "it is a table of boxes, and does not say which point x and y are. Set the option "
            "anchor to 'corner' (the south-west one) or 'centre'."
        )
    layer, numerals = Layer(crs=_crs(header, options)), Numerals(header.delimiter)
    centred = header.layout == CENTRED or (header.layout == SIZED and options.anchor == "centre")
    with open_lines(path) as lines:
        for cells in rows(lines, header.delimiter, header.line + 1):
            if [cell.strip() for cell in cells] == header.written:  # Joined files.
                continue
            if re.fullmatch(r"[-:\s]+", "".join(cells)):  # A rule under the header.
                continue
            if TOTAL.fullmatch(cells[0].strip()):
                layer.skipped["rows of totals"] += 1
                continue
            if "".join(cells[len(header.names) :] + header.names[len(cells) :]).strip():
                raise InputError(f"it has {len(cells)} values for {len(header.names)} columns.")
            layer.add(_box(cells, header, centred, numerals), _tags(cells, header, numerals))
    numerals.check()
    return layer


def _crs(header: Header, options: BoxOptions) -> int | str:
    placing = [header.written[header.names.index(name)] for name in header.layout]
    in_degrees = any(re.search("lon|lng|lat|deg", name.lower()) for name in placing)
    crs = options.crs or (coordinates.LON_LAT if in_degrees else PLAIN)
    if system := coordinates.system_of(crs):
        if _SIZES & set(header.layout) and system.is_geographic:
            raise InputError("boxes in degrees need the columns xmin, ymin, xmax and ymax.")
        if any(header.units[header.names.index(n)] in ("ft", "cm", "km") for n in header.layout):
            raise InputError("the option crs gives the unit of x and y. Name none in the header.")
    return crs


def _metres(name: str, cells: list[str], header: Header, numerals: Numerals) -> float:
    column = header.names.index(name)
    value = numerals.read(cells[column])
    if not math.isfinite(value) or (name in _SIZES and value < 0):
        wanted = "a length" if name in _SIZES else "a number"
        raise InputError(f"its {name} is {cells[column]!r:.40}, and should be {wanted}.")
    return value * METRES.get(header.units[column] or "m", 1.0)


def _box(cells: list[str], header: Header, centred: bool, numerals: Numerals) -> object:
    row = list(zip(header.names, cells, strict=False))
    if any(name == "zmin" and abs(numerals.read(cell)) > 0 for name, cell in row):
        raise InputError("its box does not stand at 0. Give heights above the ground, and no zmin.")
    values = [_metres(name, cells, header, numerals) for name in header.layout]
    if header.layout in FOUR_CORNERS:
        outline = shapely.Polygon(zip(values[::2], values[1::2], strict=True))
        return outline if outline.is_valid else outline.convex_hull.buffer(0)  # In any order.
    if any(name == "angle" and abs(numerals.read(cell)) > 0 for name, cell in row):
        raise InputError("its box is turned. Give its four corners as x1, y1 to x4, y4.")
    if header.layout in HALVED:
        x, y, half_x, half_y = values
        return shapely.box(x - half_x, y - half_y, x + half_x, y + half_y)
    if "width" not in header.layout:
        return shapely.box(*values)
    x, y, width, depth = values
    if centred:
        x, y = x - width / 2, y - depth / 2
    return shapely.box(x, y, x + width, y + depth)


def _tags(cells: list[str], header: Header, numerals: Numerals) -> tags.Tags:
    """The row under its own column names, and its height under the usual one."""
    found = tags.tidy(dict(zip(header.written, cells, strict=False)))
    if "height" in header.names:
        column = header.names.index("height")
        text, unit = cells[column], header.units[column] or ""
        # A height may carry its own unit, as in "40 ft".
        height = text if re.search(r"\d\s*[mcf'′]", text) else numerals.read(text)
        if isinstance(height, str) or not math.isnan(height):
            written = height if isinstance(height, str) else f"{height} {unit}"
            found["height"] = found[tags.key(header.written[column])] = written
    elif "halfz" in header.names:
        half_m = _metres("halfz", cells, header, numerals)
        for name in {"z", "cz"} & set(header.names):
            if not math.isclose(_metres(name, cells, header, numerals), half_m, abs_tol=0.1):
                raise InputError(f"its box does not stand at 0: {name} should be half its height.")
        has_unit = header.units[header.names.index("halfz")]
        found["height"] = f"{2 * half_m} m" if has_unit else 2 * half_m
    return found
