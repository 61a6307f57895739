"""From a raster's numbers to a city."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from uav_gym.errors import InputError, missing_extra
from uav_gym.geometry.city import City
from uav_gym.io import coordinates, formats
from uav_gym.io.maps import raster_files, side_files
from uav_gym.io.maps.levelling import MIN_HEIGHT_M, Grid, is_surface, level
from uav_gym.io.maps.options import RasterOptions
from uav_gym.io.maps.raster_files import Raster
from uav_gym.io.maps.resampling import on_square_cells
from uav_gym.io.maps.terrain import heights_above
from uav_gym.io.options import MAX_HEIGHT_M, METRES
from uav_gym.io.summary import (
    TALLEST_BUILDING_M,
    MapSummary,
    check_grid,
    question_size,
    question_unit,
    warn,
)
from uav_gym.io.text import StrPath, naming, read_text

NOISE_M = 0.5  # Measured streets are seldom at exactly 0.
ON_EARTH_M = (-500, 9000)  # Beyond these, a value such as -9999 or 65535 marks missing data.


def read_raster(file: StrPath, form: str, options: RasterOptions, smooth: bool = False) -> Raster:
    if form == formats.GEOTIFF:
        if not find_spec("rasterio"):
            raise missing_extra("geo", f"Reading {form}")
        from uav_gym.io.maps.geotiff import read_geotiff

        return read_geotiff(file, options, smooth)
    readers = {
        formats.ESRI: raster_files.read_esri,
        formats.NPY: raster_files.read_npy,
        formats.TABLE: raster_files.read_csv_grid,
    }
    if form not in readers:
        raise InputError(f"it is {form}, and should be a raster such as a GeoTIFF.")
    if aux := side_files.aux_file(file, "Scale|Offset|UnitType"):
        warn(file, f"the scale or unit in {aux} is not applied. Save the map as a GeoTIFF.")
    return readers[form](file)


def build_city(raster: Raster, options: RasterOptions, file: str, form: str) -> City:
    raster = _placed(raster, options, file)
    georeference, cell_m = _locate(raster, options)
    if raster.cell and raster.corner and not coordinates.keeps_shapes(raster.crs, raster.corner):
        north_west = raster.corner[0], raster.corner[1] + len(raster.values) * raster.cell
        steps = np.diag([raster.cell, -raster.cell])
        raster = on_square_cells(raster, steps, north_west)
        georeference, cell_m = _locate(raster, options)
    rows, columns = raster.values.shape
    check_grid(rows, columns, cell_m, "Crop it.")
    grid = _metres(raster, options)[::-1]
    missing = int(np.isnan(grid).sum())
    if missing == grid.size:
        raise InputError("none of its cells holds a height.")
    tallest = round(float(np.nanmax(grid)), 3)
    notes = [*raster.notes, f"its values run from {np.nanmin(grid):g} to {tallest:g} m"]
    if missing:
        notes.append(f"{missing:,} cells without data are open ground")

    if options.terrain:
        terrain = Path(options.terrain).expanduser()
        grid = _above_terrain(raster._replace(values=grid[::-1]), terrain, options)[::-1]
        notes.append(
            f"the terrain {terrain} was subtracted: whatever stands {MIN_HEIGHT_M:g} m above it "
            "is solid, trees included"
        )
    elif options.values == "surface" or (not options.values and is_surface(grid, cell_m)):
        grid = level(grid, cell_m)
        notes.append(
            "its streets are not at 0, so it was levelled by a progressive morphological filter: "
            f"whatever stands {MIN_HEIGHT_M:g} m above the ground is solid, trees included"
        )
        if not grid.any():
            raise InputError(
                "its streets are not at 0, and nothing stands above its ground. It should hold "
                "buildings, not bare terrain."
            )
    else:
        if low := int(((grid < NOISE_M) & (grid != 0)).sum()):
            notes.append(f"{low:,} other cells below {NOISE_M:g} m are open ground")
        grid = np.where(grid >= NOISE_M, grid, np.float32(0))
    _check_heights(grid)

    if options.cell_m and options.cell_m != cell_m:
        notes.append(f"its cells of {cell_m:g} m were resampled to {options.cell_m:g} m")
        grid, cell_m = _resample(grid, cell_m, options.cell_m), options.cell_m
    if not (options.height_unit or raster.unit_m):
        if georeference.unit_m < 0.31:
            question_unit(file, "its cells are in feet")
        elif grid.max() > TALLEST_BUILDING_M:
            question_unit(file, f"the tallest is {grid.max():g}")
    built_share = float(np.mean(grid > 0))
    summary = MapSummary(file, form, georeference, built_share, tallest, notes=tuple(notes))
    city = City(grid, cell_m, source=summary)
    question_size(file, city.size_m, "It was read as a grid of heights, one number to a cell.")
    return city


def _placed(raster: Raster, options: RasterOptions, file: StrPath) -> Raster:
    """With the corner and system that the options, the file or its .prj give, in that order."""
    corner = options.corner or raster.corner
    crs = raster.crs or options.crs  # A GeoTIFF's reader has already heeded the option.
    if crs is None and corner and (projection := side_files.beside(file, ".prj")):
        crs = read_text(projection, 100_000)
    if options.corner and str(crs).endswith("+title=local") and crs != options.crs:
        raise InputError(
            "the option corner cannot move a GeoTIFF that must be projected anew. Leave it out."
        )
    return raster._replace(corner=corner, crs=crs)


def _above_terrain(surface: Raster, file: StrPath, options: RasterOptions) -> Grid:
    if options.values == "heights":
        raise InputError("the option values is 'heights', and a terrain needs a 'surface'.")
    with naming(f"its terrain {file}"):
        own = RasterOptions(nodata=options.nodata)
        terrain = _placed(read_raster(file, formats.detect(file), own, smooth=True), own, file)
        given_m = METRES[options.height_unit] if options.height_unit else surface.unit_m
        terrain = terrain._replace(unit_m=terrain.unit_m or given_m)
        heights = heights_above(surface, terrain._replace(values=_metres(terrain, own)))
        if not heights.any():
            raise InputError("nothing stands above it. It should hold the bare ground.")
    return heights


def _locate(raster: Raster, options: RasterOptions) -> tuple[coordinates.Georeference, float]:
    """Where the raster lies, and the side of its cells in metres."""
    if raster.cell is None and options.cell_m is None:
        raise InputError(
            "the file does not say how large its cells are. Give their side in metres as cell_m "
            "(--cell-m, or city.cell_m in a config)."
        )
    corner, system = raster.corner, coordinates.system_of(raster.crs)
    if system is not None and corner is None:
        raise InputError("the option crs needs the option corner: the south-west corner in it.")
    if (system is not None and system.is_geographic) or (raster.cell or 1) < 0.01:
        raise InputError(
            "its cells are in degrees, and so are not square on the ground. Project it first: "
            "gdalwarp -t_srs with the code of a local grid or UTM zone."
        )
    georeference = coordinates.Georeference(None, corner or (0.0, 0.0))
    if system is not None:
        unit_m = system.axis_info[0].unit_conversion_factor
        true_m = float(np.mean(coordinates.ground_scale(system, np.array(corner))))
        if abs(true_m / unit_m - 1) > coordinates.MAX_DISTORTION:
            unit_m = true_m
        georeference = coordinates.Georeference(system.to_string(), georeference.corner, unit_m)
    return georeference, raster.cell * georeference.unit_m if raster.cell else options.cell_m or 0


def _metres(raster: Raster, options: RasterOptions) -> Grid:
    with np.errstate(over="ignore", invalid="ignore"):
        grid = raster.values.astype(np.float32)
        grid[np.isnan(grid)] = np.nan  # NumPy would warn at each use of a signalling NaN.
        for mark in (raster.nodata, options.nodata):
            if mark is not None:
                grid[grid == np.float32(mark)] = np.nan
    unit_m = METRES[options.height_unit] if options.height_unit else raster.unit_m or 1.0
    grid[(grid < ON_EARTH_M[0]) | (grid > ON_EARTH_M[1] / unit_m)] = np.nan
    return grid * np.float32(unit_m)


def _check_heights(grid: Grid) -> None:
    if grid.all():
        raise InputError(
            "no cell is at 0, so it has no streets. Set the option values to 'surface'."
        )
    if grid.max() > MAX_HEIGHT_M:
        raise InputError(
            f"it has a height of {grid.max():g} m, over the limit of {MAX_HEIGHT_M:g} m. Set the "
            "option nodata if that marks missing data, or height_unit if it is not in metres."
        )


def _resample(grid: Grid, cell_m: float, new_cell_m: float) -> Grid:
    """The height at the centre of each new cell."""
    rows, columns = (max(1, int(side * cell_m / new_cell_m + 1e-6)) for side in grid.shape)
    check_grid(rows, columns, new_cell_m, "Raise cell_m.")
    iy, ix = (((np.arange(n) + 0.5) * new_cell_m / cell_m).astype(int) for n in (rows, columns))
    return grid.take(iy, axis=0, mode="clip").take(ix, axis=1, mode="clip")
