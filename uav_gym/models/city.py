"""A city as a grid of solid columns."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uav_gym.config import MAX_CELLS
from uav_gym.errors import InputError


class City:
    """Building heights on square cells: `heights[iy, ix]` in metres, x east and y north.

    The origin is the south-west corner. A cell of height 0 is open ground, as is everything
    outside the map. A city never changes, so worlds can share one.

    Attributes:
        source: What `load_city` understood of the file, and where the map lies on Earth.
        origin_m: Where a window's south-west corner lies in the map it was cut from.
    """

    def __init__(
        self,
        heights: ArrayLike,
        cell_m: float = 1.0,
        *,
        source: Any = None,
        origin_m: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        grid = np.asarray(heights)
        if grid.ndim != 2 or not 0 < grid.size <= MAX_CELLS or grid.dtype.kind not in "biuf":
            raise InputError(
                f"heights has shape {grid.shape} and type {grid.dtype}: it should be a 2-D array "
                f"of 1 to {MAX_CELLS:,} numbers."
            )
        self.heights: NDArray[np.float32] = np.array(grid, np.float32, order="C")
        self.heights.flags.writeable = False
        if not (self.heights.min() >= 0 and self.heights.max() < np.inf):
            raise InputError("heights should all be finite and at least 0.")
        if not 0 < cell_m < np.inf:
            raise InputError(f"cell_m is {cell_m}: it should be a length above 0.")
        self.cell_m = float(cell_m)
        self.source = source
        self.origin_m = origin_m

    @property
    def size_m(self) -> tuple[float, float]:
        """The extent west to east, and south to north."""
        rows, columns = self.heights.shape
        return columns * self.cell_m, rows * self.cell_m

    @cached_property
    def streets(self) -> NDArray[np.bool_]:
        """The cells of the largest connected open space: no courtyard, no building."""
        from scipy import ndimage

        labels, _ = ndimage.label(self.heights == 0)
        return labels == 1 + np.bincount(labels.ravel(), minlength=2)[1:].argmax()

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
        return City(part, self.cell_m, source=self.source, origin_m=origin_m)
