"""The numbers of a raster file: ESRI ASCII grid, NumPy array or CSV."""

import math
import re
from array import array
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from uav_gym.config import MAX_CELLS
from uav_gym.errors import InputError
from uav_gym.io.lines import HEAD_LINES, head, open_lines, rows, split
from uav_gym.io.numerals import Numerals
from uav_gym.io.text import StrPath, open_bytes

_NO_CHANCE = 8  # Real heights do not count up from 0 or 1 for this long.
_HEADER_LINE = re.compile(
    r"\s*(ncols|nrows|[xy]llcorner|[xy]llcent(?:er|re)|cellsize|d[xy]|nodata(?:_value)?)"
    r"[\s:=;,]+([^\s;]+?)[\s;,]*",
    re.IGNORECASE,
)


class Raster(NamedTuple):
    values: NDArray[Any]  # First row north.
    cell: float | None = None  # Like the corner, in the units of the file's coordinates.
    corner: tuple[float, float] | None = None
    nodata: float | None = None
    notes: tuple[str, ...] = ()


def _check_cells(count: float) -> None:
    if count > MAX_CELLS:
        raise InputError(f"it has more than the limit of {MAX_CELLS:,} cells. Crop it.")


def read_npy(path: StrPath) -> Raster:
    """The header is checked before any data is read, and nothing is ever unpickled."""
    with open_bytes(path) as stream:
        try:
            old = npy.read_magic(stream) == (1, 0)
            read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
            shape, by_column, dtype = read_header(stream)
        except Exception as error:  # NumPy lets the errors of Python's own parser through.
            raise InputError(f"its header is damaged: {error!s:.100}") from None
        sides = [side for side in shape if side != 1] if len(shape) == 3 else shape
        if len(sides) != 2 or min(sides) < 1 or dtype.kind not in "iuf":
            raise InputError(
                f"it has shape {shape} and type {dtype}, and should be a 2-D array of numbers."
            )
        _check_cells(math.prod(sides))
        data = stream.read(size := math.prod(sides) * dtype.itemsize)
    if len(data) < size:
        raise InputError(f"it is cut short, with {len(data):,} of {size:,} bytes of data.")
    return Raster(np.frombuffer(data, dtype).reshape(sides, order="F" if by_column else "C"))


def read_esri(path: StrPath) -> Raster:
    header: dict[str, float] = {}
    values, numerals = array("f"), Numerals()
    with open_lines(path) as lines:
        line = ""
        for line in lines:
            if found := _HEADER_LINE.fullmatch(line):
                header[found[1].lower().replace("centre", "center")] = Numerals().read(found[2])
            elif header and line.strip():
                break
        else:
            line = ""
        shape = _esri_shape(header)
        for row in chain([line], lines):  # A row may be wrapped over several lines.
            cells = row.replace(";", " ").split()
            values.extend(map(numerals.read, cells))
            _check_cells(len(values))
    numerals.check()
    if len(values) != math.prod(shape):
        raise InputError(
            f"it has {len(values):,} values, and its header says {shape[0]} rows of {shape[1]}."
        )
    cell = header.get("cellsize", header.get("dx", math.nan))
    if not (0 < cell < math.inf and math.isclose(header.get("dy", cell), cell, rel_tol=1e-3)):
        raise InputError("its header should give square cells, with a cellsize above 0.")
    x, y = (
        header.get(f"{axis}llcorner", header.get(f"{axis}llcenter", cell / 2) - cell / 2)
        for axis in "xy"
    )
    if not math.isfinite(x + y):
        raise InputError(f"its corner is ({x}, {y}), and should be two numbers.")
    nodata = header.get("nodata_value", header.get("nodata"))
    return Raster(np.asarray(values).reshape(shape), cell, (x, y), nodata)


def _esri_shape(header: dict[str, float]) -> tuple[int, int]:
    height, width = header.get("nrows", 0.0), header.get("ncols", 0.0)
    if not all(side >= 1 and side.is_integer() for side in (height, width)):
        raise InputError("the header should give ncols and nrows as whole numbers above 0.")
    _check_cells(height * width)
    return int(height), int(width)


def read_csv_grid(path: StrPath) -> Raster:
    """Rows of numbers. Titles above them and the row and column numbers of pandas are left out."""
    start = head(path)
    delimiter, skip = _layout(start)
    values, numerals, width = array("f"), Numerals(delimiter), 0
    with open_lines(path) as lines:
        for cells in rows(lines, delimiter, skip):
            width = width or len(cells)
            if len(cells) != width:
                raise InputError(f"it has {len(cells)} values, and the first row has {width}.")
            values.extend(map(numerals.read, cells))
            _check_cells(len(values))
    numerals.check()
    grid = np.asarray(values).reshape(-1, width)
    titles = [line for line in start[:skip] if line.strip(" \t,;")]
    notes = [f"lines above the numbers that were left out: {len(titles)}"] if titles else []
    if titles and _names_a_position(split(titles[-1], delimiter)):
        raise InputError("it is a list of points or a trace, and should be a grid of heights.")
    while grid.shape[1] > 1 and np.isnan(grid[:, -1]).all():  # Delimiters at the ends of lines.
        grid = grid[:, :-1]
    if np.isnan(grid[:, 0]).all():
        grid = grid[:, 1:]
    if grid.shape[1] < width:
        notes.append(f"empty columns at the edges that were left out: {width - grid.shape[1]}")
    indexed = grid.shape[1] > 1 and np.isnan(grid[0, 0]) and _counts(grid[0, 1:], 2)
    if indexed or _counts(grid[0], _NO_CHANCE):
        grid = grid[1:]
        notes.append("the first row numbers the columns, and was left out")
    if grid.size and _counts(grid[:, 0], 2 if indexed else _NO_CHANCE):
        grid = grid[:, 1:]
        notes.append("the first column numbers the rows, and was left out")
    if min(grid.shape) < 2:
        raise InputError("it should have at least two rows and two columns of heights.")
    return Raster(grid, notes=tuple(notes))


def _names_a_position(cells: list[str]) -> bool:
    names = {cell.strip().lower() for cell in cells}
    return {"x", "y"} <= names or bool(names & {"lat", "latitude", "northing"})


def _counts(values: NDArray[Any], at_least: int) -> bool:
    """Whether the values are 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(values) >= at_least and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _layout(start: list[str]) -> tuple[str, int]:
    """The delimiter, and the number of lines above the first row of numbers."""
    for number, line in enumerate(start):
        # A space between digits is the delimiter even beside commas, which are then decimal.
        spaced = re.search(r"\d +[-\d]", line) and not re.search(r'"|,[^ ,]*,', line)
        for delimiter in ";\t|" + (" " if spaced else ","):
            cells = split(line, delimiter)
            try:
                numbers = [Numerals().read(cell) for cell in cells]
            except InputError:
                if sum(map(_is_number, cells)) * 2 > len(cells) > 2:
                    return delimiter, number  # A row with a bad cell, which is then reported.
            else:
                if len(cells) > 1 and not np.isnan(numbers).all():
                    return delimiter, number
    raise InputError(
        f"its first {HEAD_LINES} lines have no row of numbers. A map is GeoJSON, OpenStreetMap "
        "XML, an ESRI ASCII grid, a .npy array or a CSV grid."
    )


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"\s*[-+]?[\d.,]+\s*", cell))
