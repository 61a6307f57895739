"""A city as a grid of solid columns."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uav_gym.compiled.jit import inline, unsigned
from uav_gym.config import MAX_CELLS
from uav_gym.errors import InputError
from uav_gym.geometry import height_grid
from uav_gym.geometry.inner_heights import InnerHeights, inner_heights
from uav_gym.geometry.ray_casting import Found, Skyline, build_skyline, clear_between, new_found
from uav_gym.geometry.single_rays import clear_rays

WALL_GAP_M = 0.02  # What walkers keep. Well above the rounding of float32 at the largest map.

Spot = tuple[float, float]


class Ground(NamedTuple):
    """A city in the form that the kernels take, with working space for one thread."""

    sky: Skyline
    inner: InnerHeights
    streets: NDArray[np.bool_]
    cell_m: float
    size_m: tuple[float, float]
    found: Found


@inline
def in_street(ground: Ground, spot: Spot) -> bool:
    rows, columns = ground.streets.shape
    ix, iy = int(spot[0] / ground.cell_m), int(spot[1] / ground.cell_m)
    inside = (spot[0] >= 0) & (spot[1] >= 0) & (ix < columns) & (iy < rows)
    return inside & ground.streets[unsigned(iy * inside), unsigned(ix * inside)]


class City:
    """Building heights on square cells: `heights[iy, ix]` in metres, x east and y north.

    The origin is the south-west corner. A cell of height 0 is open ground, as is everything
    outside the map. A city never changes, so worlds can share one.

    Attributes:
        heights, cell_m: The grid, and the side of a cell.
        walkways: Which cells are footways, roads or bridges, if the map tells. Shaped as `heights`.
        water: Which cells are water, likewise. A cell that is both is a bridge.
        source: What `load_city` understood of the file, and where the map lies on Earth.
        origin_m: Where a window's south-west corner lies in the map it was cut from.
    """

    def __init__(
        self,
        heights: ArrayLike,
        cell_m: float = 1.0,
        walkways: ArrayLike | None = None,
        water: ArrayLike | None = None,
        *,
        source: Any = None,
        origin_m: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        cells = np.asarray(heights)
        if cells.ndim != 2 or not 0 < cells.size <= MAX_CELLS or cells.dtype.kind not in "biuf":
            raise InputError(
                f"heights has shape {cells.shape} and type {cells.dtype}: it should be a 2-D array "
                f"of 1 to {MAX_CELLS:,} numbers."
            )
        self.heights: NDArray[np.float32] = _frozen(np.array(cells, np.float32, order="C"))
        if not (self.heights.min() >= 0 and self.heights.max() < np.inf):
            raise InputError("heights should all be finite and at least 0.")
        if not 0 < cell_m < np.inf:
            raise InputError(f"cell_m is {cell_m}: it should be a length above 0.")
        self.cell_m = float(cell_m)
        self.walkways = _layer(walkways, "walkways", cells.shape)
        self.water = _layer(water, "water", cells.shape)
        self.source = source
        self.origin_m = origin_m

    @property
    def size_m(self) -> tuple[float, float]:
        """The extent west to east, and south to north."""
        rows, columns = self.heights.shape
        return columns * self.cell_m, rows * self.cell_m

    @cached_property
    def skyline(self) -> Skyline:
        """The buildings in the form that the kernels take."""
        return build_skyline(self._boxes)

    @cached_property
    def _boxes(self) -> NDArray[np.float32]:
        return height_grid.merge_boxes(*self._runs, self.cell_m).copy()  # Frees the spare rows.

    @cached_property
    def _inner(self) -> InnerHeights:
        return inner_heights(self.heights, self.cell_m, self._boxes)

    @cached_property
    def streets(self) -> NDArray[np.bool_]:
        """The cells of the map's largest connected open space: no courtyard, no building."""
        return _frozen(height_grid.largest_open_space(*self._runs, self.heights.shape))

    @cached_property
    def _runs(self) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
        return height_grid.find_runs(self.heights)

    def new_ground(self) -> Ground:
        sky = self.skyline
        return Ground(sky, self._inner, self.streets, self.cell_m, self.size_m, new_found(sky))

    def line_of_sight(self, a: ArrayLike, b: ArrayLike, margin_m: float = 0.0) -> NDArray[np.bool_]:
        """Equation (9): whether the segment from each of the (n, 3) points a to its b is free.

        `margin_m` makes every building that much wider on each side, and that much taller.
        """
        starts, ends = as_points(a, "a"), as_points(b, "b")
        if len(starts) != len(ends) and 1 not in (len(starts), len(ends)):
            raise InputError(f"a has {len(starts)} points and b {len(ends)}: they should pair up.")
        if margin_m:
            return clear_between(self.skyline, starts, ends, margin_m)
        clear = np.empty(len(ends) if len(starts) == 1 else len(starts), bool)
        clear_rays(self.skyline, self._inner, starts, ends, new_found(self.skyline), clear)
        return clear

    def height_at(self, xy: ArrayLike) -> NDArray[np.float32]:
        """The height under each of the (..., 2) points."""
        cell = np.floor(np.asarray(xy, float)[..., :2] / self.cell_m)
        last = np.array(self.heights.shape[::-1]) - 1
        inside = ((cell >= 0) & (cell <= last)).all(axis=-1)
        ix, iy = np.moveaxis(np.where(inside[..., None], cell, 0).astype(int), -1, 0)
        return np.where(inside, self.heights[iy, ix], np.float32(0))

    def window(self, corner_m: tuple[float, float], size_m: tuple[float, float]) -> "City":
        """The part with this south-west corner and extent, to the nearest cell."""
        ix, iy = (round(length / self.cell_m) for length in corner_m)
        columns, rows = (max(1, round(length / self.cell_m)) for length in size_m)
        part = self.heights[max(iy, 0) : iy + rows, max(ix, 0) : ix + columns]
        if part.shape != (rows, columns) or min(ix, iy) < 0:
            raise InputError(
                f"A window of {size_m[0]:g} x {size_m[1]:g} m at {tuple(corner_m)} does not fit "
                f"in a map of {self.size_m[0]:g} x {self.size_m[1]:g} m."
            )
        origin_m = (self.origin_m[0] + ix * self.cell_m, self.origin_m[1] + iy * self.cell_m)
        cut = np.s_[iy : iy + rows, ix : ix + columns]
        walkways, water = (
            None if grid is None else grid[cut] for grid in (self.walkways, self.water)
        )
        city = City(part, self.cell_m, walkways, water, source=self.source, origin_m=origin_m)
        # The whole map says what is a street: a courtyard that the window cuts open is still none.
        city.streets = _frozen(self.streets[cut].copy())
        return city

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Copies of arrays come back writable."""
        self.walkways = self.water = None  # A city that an earlier release pickled has neither.
        for name, value in state.items():
            setattr(self, name, _frozen(value) if isinstance(value, np.ndarray) else value)


def as_points(points: ArrayLike, name: str) -> NDArray[np.float64]:
    """A fresh (n, 3) array of finite coordinates, or an error that names the argument."""
    try:
        array = np.array(points, float, order="C", ndmin=2)
    except (TypeError, ValueError):
        raise InputError(f"{name} should be an (n, 3) array of numbers.") from None
    if array.ndim != 2 or array.shape[1] != 3:
        raise InputError(f"{name} has shape {np.shape(points)}: it should be (n, 3).")
    if not (array.min(initial=0) > -1e9 and array.max(initial=0) < 1e9):
        raise InputError(f"{name} holds NaN or a coordinate beyond 1e9 m.")
    return array


def _layer(grid: ArrayLike | None, name: str, shape: tuple[int, ...]) -> NDArray[np.bool_] | None:
    if grid is None:
        return None
    cells = np.array(grid, order="C")
    if cells.shape != shape or cells.dtype != bool:
        raise InputError(
            f"{name} has shape {cells.shape} and type {cells.dtype}: it should be an array of "
            f"true and false in the shape of heights, {shape}."
        )
    return _frozen(cells)


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
