"""The numbers of a GeoTIFF, through GDAL, on square cells with north up."""

import math
import re
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import rasterio
from scipy import ndimage

from uav_gym.errors import InputError
from uav_gym.io import coordinates
from uav_gym.io.maps.options import RasterOptions
from uav_gym.io.maps.raster_files import Raster, check_cells
from uav_gym.io.maps.side_files import copy_with_side_files
from uav_gym.io.options import FOOT_M
from uav_gym.io.text import StrPath, read_text

_UNITS_M = {r"m|met(er|re)s?": 1.0, r".*(ft|foot|feet).*": FOOT_M, r"cm|centimet.*": 0.01}


def read_geotiff(path: StrPath, options: RasterOptions, smooth: bool = False) -> Raster:
    """New cells take the nearest value, so that walls stay upright, or if `smooth` a linear one.

    GDAL gets a copy in an empty folder, since it would take some names for addresses.
    """
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        copy_with_side_files(path, copy := Path(folder) / "map.tif")
        try:
            with rasterio.open(copy, driver="GTiff") as tiff:
                values, unit_m = _values(tiff, options.nodata), _unit_m(tiff, options)
                place, crs = tiff.transform, tiff.crs.to_wkt() if tiff.crs else None
        except (rasterio.errors.RasterioError, rasterio.errors.CRSError) as error:
            reason = str(error.__cause__ or error).replace(folder, "")
            raise InputError(f"it cannot be read as a GeoTIFF: {reason:.200}") from None
        if crs is None and copy.with_suffix(".prj").is_file():
            crs = read_text(copy.with_suffix(".prj"), 100_000)
    if place.is_identity:
        return Raster(values, unit_m=unit_m)
    if crs and crs.startswith(("LOCAL_CS", "ENGCRS")):
        crs = None
    return _upright(values, place, options.crs or crs, smooth)._replace(unit_m=unit_m)


def _values(tiff: Any, nodata: float | None) -> Any:
    colours = [colour.name for colour in tiff.colorinterp if colour.name != "alpha"]
    if len(colours) != 1 or colours == ["palette"] or "complex" in tiff.dtypes[0]:
        raise InputError(
            f"its bands are {', '.join(colours):.80}, and it should have one band of heights."
        )
    check_cells(tiff.width * tiff.height)
    values = tiff.read(1, masked=True, out_dtype="float32").filled(np.nan)
    with np.errstate(over="ignore"):
        if nodata is not None:
            values[values == np.float32(nodata)] = np.nan
        return values * np.float32(tiff.scales[0]) + np.float32(tiff.offsets[0])


def _unit_m(tiff: Any, options: RasterOptions) -> float | None:
    """GDAL takes a band's unit from the vertical coordinate system, if it has none itself."""
    name = (tiff.units[0] or "").strip().lower()
    if options.height_unit or name in ("", "unknown", "unspecified"):
        return None
    for pattern, unit_m in _UNITS_M.items():
        if re.fullmatch(pattern, name):
            return unit_m
    raise InputError(f"its values are in {name!r:.40}. Set the option height_unit to m, ft or cm.")


def _upright(values: Any, place: Any, crs: int | str | None, smooth: bool) -> Raster:
    """`place` takes (column, row) to the file's coordinates."""
    rows, columns = values.shape
    matrix, origin = np.array([[place.a, place.d], [place.b, place.e]]), (place.c, place.f)
    if not np.isfinite([*matrix.flat, *origin]).all() or place.is_degenerate:
        raise InputError("its cells have no size.")
    system = None if crs is None or coordinates.is_plain(crs) else coordinates.parse_crs(crs)
    in_degrees = system is not None and system.is_geographic
    square = place.a > 0 and math.isclose(place.a, -place.e, rel_tol=1e-4)
    if square and place.b == place.d == 0 and not in_degrees:
        return Raster(values, place.a, (place.c, place.f + rows * place.e), crs=crs)

    corners = np.array([[0, 0], [columns, 0], [0, rows], [columns, rows]]) @ matrix + origin
    if crs and in_degrees:
        corners, plane = coordinates.flatten(corners, crs)
        crs = plane.crs
    cell = float(min(np.linalg.norm(corners[1:3] - corners[0], axis=1) / (columns, rows)))
    low = corners.min(axis=0)
    width, height = np.maximum(np.round((corners.max(axis=0) - low) / cell), 1)
    check_cells(width * height)
    note = "its cells are not square with north up, so they were resampled"
    grid = np.full((int(height), int(width)), np.nan, np.float32)
    raster = Raster(grid, cell, (float(low[0]), float(low[1])), notes=(note,), crs=crs)
    for band, points in raster.cell_centres():
        if in_degrees:
            points = coordinates.transform(points, crs, system)
        at = (points - origin) @ np.linalg.inv(matrix)
        inside = ((at >= 0) & (at < (columns, rows))).all(axis=1)
        grid[band].reshape(-1)[inside] = ndimage.map_coordinates(
            values, at[inside].T[::-1] - 0.5, order=int(smooth), mode="nearest"
        )
    return raster
