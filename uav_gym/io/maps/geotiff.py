"""The numbers of a GeoTIFF, through GDAL, on square cells with north up."""

import html
import math
import re
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import rasterio

from uav_gym.errors import InputError
from uav_gym.io import coordinates, formats
from uav_gym.io.maps.options import RasterOptions
from uav_gym.io.maps.raster_files import Raster, check_cells
from uav_gym.io.maps.resampling import on_square_cells
from uav_gym.io.maps.side_files import MAX_AUX_BYTES, copy_with_side_files, side_files
from uav_gym.io.options import FOOT_M
from uav_gym.io.text import StrPath, naming, read_text
from uav_gym.io.xml_stream import read_elements

_UNITS_M = {r"m|met(er|re)s?": 1.0, r".*(ft|foot|feet).*": FOOT_M, r"cm|centimet.*": 0.01}
_NO_PLACE = ("LOCAL_CS", "ENGCRS")
_SRS = re.compile(r"(?i)<SRS\b[^>]*>\s*([^<\s][^<]*)</SRS>")


def read_geotiff(path: StrPath, options: RasterOptions, smooth: bool = False) -> Raster:
    """GDAL gets a copy in an empty folder, since it would take some names for addresses."""
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        copy_with_side_files(path, copy := Path(folder) / "map.tif")
        _check_side_files(path, copy, options)
        try:
            with rasterio.open(copy, driver="GTiff") as tiff:
                if tiff.tags(ns="OVERVIEWS"):
                    raise InputError(
                        "it names another file for its overviews, which is never opened. Remove "
                        "OVERVIEW_FILE from its metadata or its .aux.xml file."
                    )
                values, unit_m = _values(tiff, options.nodata), _unit_m(tiff, options)
                place, crs = tiff.transform, tiff.crs.to_wkt() if tiff.crs else None
        except (rasterio.errors.RasterioError, rasterio.errors.CRSError) as error:
            reason = str(error.__cause__ or error).replace(folder, "")
            raise InputError(f"it cannot be read as a GeoTIFF: {reason:.200}") from None
        if crs is None and copy.with_suffix(".prj").is_file():
            crs = read_text(copy.with_suffix(".prj"), 100_000)
    if place.is_identity:
        return Raster(values, unit_m=unit_m)
    if crs and crs.startswith(_NO_PLACE):
        crs = None
    return _upright(values, place, options.crs or crs, smooth)._replace(unit_m=unit_m)


def _check_side_files(path: StrPath, copy: Path, options: RasterOptions) -> None:
    """GDAL passes over a broken one in silence, and would open the files that one names."""
    found = side_files(path)
    if mask := found.get(".tif.msk"):
        with naming(mask):
            if formats.detect(mask) != formats.GEOTIFF:
                raise InputError("a mask should be a TIFF.")
    if aux := found.get(".tif.aux.xml"):
        with naming(aux):
            read_elements(aux, lambda *_: None)
            text = read_text(aux, MAX_AUX_BYTES)
            if options.crs:
                text = _SRS.sub("", text)
            for crs in _SRS.findall(text):
                if not crs.startswith(_NO_PLACE):
                    coordinates.parse_crs(html.unescape(crs))
            if coordinates.names_a_file(html.unescape(text.replace("</", " "))):
                raise InputError("it names another file, which is never opened. Remove the name.")
        Path(f"{copy}.aux.xml").write_text(text, "utf-8")


def _values(tiff: Any, nodata: float | None) -> Any:
    colours = [colour.name for colour in tiff.colorinterp if colour.name != "alpha"]
    if len(colours) != 1 or colours == ["palette"] or "complex" in tiff.dtypes[0]:
        raise InputError(
            f"its bands are {', '.join(colours):.80}, and it should have one band of heights."
        )
    check_cells(tiff.width * tiff.height)
    values = tiff.read(1, masked=True, out_dtype="float32").filled(np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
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
    matrix, origin = np.array([[place.a, place.d], [place.b, place.e]]), (place.c, place.f)
    if not np.isfinite([*matrix.flat, *origin]).all() or place.is_degenerate:
        raise InputError("its cells have no size.")
    in_degrees = coordinates.is_geographic(crs)
    square = place.a > 0 and math.isclose(place.a, -place.e, rel_tol=1e-4)
    if square and place.b == place.d == 0 and not in_degrees:
        return Raster(values, place.a, (place.c, place.f + len(values) * place.e), crs=crs)
    return on_square_cells(Raster(values, crs=crs), matrix, origin, smooth)
