"""What was understood of a map or trace file."""

import warnings
from dataclasses import dataclass

from uav_gym.config import MAX_CELLS, MAX_SIDE_M
from uav_gym.errors import InputError
from uav_gym.io.coordinates import Georeference

MIN_SIDE_M = 10
TALLEST_BUILDING_M = 830


@dataclass(frozen=True)
class MapSummary:
    """The `source` of a city that was read from a file. It describes the whole map.

    A raster has no separate buildings, so its counts of them are None.
    """

    file: str
    format: str
    georeference: Georeference
    built_share: float
    tallest_stated_m: float | None
    buildings: int | None = None
    with_courtyard: int | None = None
    parts: int | None = None
    heights_stated: int | None = None
    heights_derived: int | None = None
    heights_assumed: int | None = None
    skipped: tuple[tuple[str, int], ...] = ()  # (what and why, how many)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class TraceSummary:
    """The `source` of a trace that was read from a file."""

    file: str
    format: str
    georeference: Georeference
    skipped: tuple[tuple[str, int], ...] = ()
    notes: tuple[str, ...] = ()


def warn(file: object, message: str) -> None:
    warnings.warn(f"{file}: {message}", stacklevel=2)


def check_grid(rows: float, columns: float, cell_m: float, advice: str) -> None:
    """Refuse a map that is too large, before its cells are allocated."""
    if rows * columns > MAX_CELLS or max(rows, columns) * cell_m > MAX_SIDE_M:
        raise InputError(
            f"the map is {columns * cell_m:,.0f} x {rows * cell_m:,.0f} m in "
            f"{rows * columns:,.0f} cells, and the limit is {MAX_SIDE_M:,} m a side and "
            f"{MAX_CELLS:,} cells. {advice}"
        )


def question_size(file: object, size_m: tuple[float, float], advice: str) -> None:
    """Warn of a map that is too small to be a city."""
    if min(size_m) < MIN_SIDE_M:
        warn(file, f"the map is only {size_m[0]:.3g} x {size_m[1]:.3g} m. Is that right? {advice}")


def question_unit(file: object, evidence: str) -> None:
    warn(
        file,
        f"its heights are read as metres, and may be in feet: {evidence}. Set the option "
        "height_unit to 'ft' or 'm'.",
    )
