"""The ground's altitude under each cell of a surface model, from a terrain model."""

import numpy as np
from scipy import ndimage

from uav_gym.errors import InputError
from uav_gym.io import coordinates
from uav_gym.io.maps.levelling import MIN_HEIGHT_M, Grid, from_nearest
from uav_gym.io.maps.raster_files import Raster

MAX_UNCOVERED = 0.02
MAX_OFFSET_M = 2.0  # Between the two models, on the surface's open ground.


def heights_above(surface: Raster, terrain: Raster) -> Grid:
    """Both hold metres, with NaN for missing data. The result's first row is north, like theirs."""
    if np.isnan(terrain.values).all():
        raise InputError("none of its cells holds an altitude.")
    heights = surface.values - _under(surface, terrain)
    lowest_m, usual_m = np.nanquantile(heights, [0.05, 0.25])
    if lowest_m > MAX_OFFSET_M or usual_m < -MAX_OFFSET_M:
        raise InputError(
            f"the map's lowest ground lies {lowest_m:+.1f} m from this terrain, and should lie on "
            "it. Both should hold altitudes, in one unit and above one datum."
        )
    return np.where(heights >= MIN_HEIGHT_M, heights, 0).astype(np.float32)


def _under(surface: Raster, terrain: Raster) -> Grid:
    """Linear between the terrain's cells, whose holes are filled from their edges."""
    missing = np.isnan(terrain.values)
    filled = from_nearest(terrain.values, missing)
    if not (surface.cell and surface.corner and terrain.cell and terrain.corner):
        if terrain.values.shape != surface.values.shape:
            raise InputError(
                f"it has shape {terrain.values.shape} and the map {surface.values.shape}. They "
                "should be equal, unless both files say where they lie."
            )
        _check_cover(_beyond_data(missing) & ~np.isnan(surface.values))
        return filled
    source, target = (coordinates.system_of(one.crs or None) for one in (surface, terrain))
    ground = np.empty(surface.values.shape, np.float32)
    uncovered, beyond = np.empty(ground.shape, bool), _beyond_data(missing)
    for band, points in surface.cell_centres():
        if source and target and source != target:
            points = coordinates.transform(points, source, target)
        column, row = np.nan_to_num((points - terrain.corner) / terrain.cell).T
        at = np.stack([len(filled) - row, column]).reshape(2, *ground[band].shape) - 0.5
        ground[band] = ndimage.map_coordinates(filled, at, order=1, mode="nearest")
        uncovered[band] = ndimage.map_coordinates(beyond, at, order=0, mode="grid-constant", cval=1)
    _check_cover(uncovered & ~np.isnan(surface.values))
    return ground


def _beyond_data(missing: np.ndarray) -> np.ndarray:
    """The missing cells that reach the edge, unlike the holes that buildings leave."""
    return ~ndimage.binary_fill_holes(~missing)


def _check_cover(uncovered: np.ndarray) -> None:
    if uncovered.mean() > MAX_UNCOVERED:
        raise InputError(
            f"it has no data under {uncovered.mean():.0%} of the map, and should cover it. Crop "
            "the map, or leave out the option terrain."
        )
