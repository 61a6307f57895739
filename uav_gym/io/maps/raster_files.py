"""The numbers of a raster file: ESRI ASCII grid, NumPy array or CSV."""

import math
import re
from array import array
from collections.abc import Iterator
from itertools import chain
from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from uav_gym.config import MAX_CELLS
from uav_gym.errors import InputError
from uav_gym.io.lines import HEAD_LINES, head, open_lines, rows, split
from uav_gym.io.numerals import Numerals
from uav_gym.io.text import StrPath, open_bytes

_BAND_CELLS = 1_000_000
_NO_CHANCE = 8  # Real heights do not count up from 0 or 1 for this long.
_WHAT_TABLES_HOLD = (
    "A grid of heights has no header. A table of boxes has the columns xmin, ymin, xmax, ymax and "
    "height, or x, y, width, depth and height."
)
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
    crs: int | str | None = None
    unit_m: float | None = None  # Of the values, if the file names it.

    def cell_centres(self) -> Iterator[tuple[slice, NDArray[np.float64]]]:
        """Bands of rows, to bound memory, each with the (n, 2) coordinates of its cells."""
        assert self.cell and self.corner
        height, width = self.values.shape
        x = self.corner[0] + (np.arange(width) + 0.5) * self.cell
        y = self.corner[1] + (np.arange(height)[::-1] + 0.5) * self.cell
        step = max(_BAND_CELLS // width, 1)
        for top in range(0, height, step):
            band = slice(top, top + step)
            yield band, np.stack(np.meshgrid(x, y[band]), axis=-1).reshape(-1, 2)


def check_cells(count: float) -> None:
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
        check_cells(math.prod(sides))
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
            check_cells(len(values))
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
    check_cells(height * width)
    return int(height), int(width)


def read_csv_grid(path: StrPath) -> Raster:
    """Rows of numbers. Titles above them and the row and column numbers of pandas are left out."""
    start = head(path)
    delimiter, skip = _layout(start)
    _refuse_named_columns(start[:skip], delimiter, split(start[skip], delimiter))
    values, numerals, width = array("f"), Numerals(delimiter), 0
    with open_lines(path) as lines:
        for cells in rows(lines, delimiter, skip):
            width = width or len(cells)
            if len(cells) != width:
                raise InputError(f"it has {len(cells)} values, and the first row has {width}.")
            values.extend(map(numerals.read, cells))
            check_cells(len(values))
    numerals.check()
    grid = np.asarray(values).reshape(-1, width)
    titles = [line for line in start[:skip] if line.strip(" \t,;")]
    notes = [f"lines above the numbers that were left out: {len(titles)}"] if titles else []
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


def _refuse_named_columns(titles: list[str], delimiter: str, first_row: list[str]) -> None:
    width = len(delimiter.join(first_row).rstrip(delimiter).split(delimiter))
    lines = [[cell.strip() for cell in split(line.lstrip("# "), delimiter)] for line in titles]
    lines = [names for cells in lines if (names := list(filter(None, cells)))]
    if lines and _names_a_position(lines[-1]):
        raise InputError(f"it is a list of points or a trace. {_WHAT_TABLES_HOLD}")
    for names in lines:
        # The words of a title are as many as the columns only by chance.
        fits = len(names) == width or (len(names) == width - 1 and delimiter != " ")
        if fits and len(names) > 1 and not _only_count(names):
            raise InputError(
                f"it has named columns ({', '.join(names):.80}), so it is no grid. "
                f"{_WHAT_TABLES_HOLD}"
            )


def _only_count(names: list[str]) -> bool:
    """Whether they are like V1, V2, V3 or A, B, C, perhaps after the name of an index."""
    names = names[1:] if len(names) > 3 else names
    letters = ascii_uppercase.startswith("".join(names[:20])) or names[:2] == ["B", "C"]
    return letters or len({re.sub(r"[\d.]+", "0", name) for name in names}) == 1


def _names_a_position(cells: list[str]) -> bool:
    names = {cell.lower() for cell in cells}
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
        "data, a Shapefile, GeoPackage, GeoTIFF, ESRI ASCII grid, .npy array or CSV file."
    )


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"\s*[-+]?[\d.,]+\s*", cell))
