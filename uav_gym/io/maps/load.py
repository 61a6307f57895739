"""`load_city`: any map file in, a `City` out."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from uav_gym.errors import InputError, missing_extra
from uav_gym.geometry.city import City
from uav_gym.io import formats
from uav_gym.io.options import FootprintOptions, RasterOptions, check_options
from uav_gym.io.text import StrPath, naming


def load_city(path: StrPath, **options: Any) -> City:
    """The whole map in a GeoJSON, OpenStreetMap XML, ESRI ASCII grid, `.npy` or CSV file.

    The city's `source` tells what was understood. docs/cities.md lists the options, of which the
    usual ones are `cell_m`, `crs`, `height_property`, `height_unit` and `default_height_m`.
    """
    file = str(Path(path).expanduser())
    with naming(file):
        form = formats.detect(file)
        if form in formats.TRACES:
            raise InputError(f"it is a trace ({form}), not a map. Give it as users.trace.")
        if form in (formats.GEOJSON, formats.OSM):
            return _from_footprints(file, form, check_options(FootprintOptions, options))
        return _from_raster(file, form, check_options(RasterOptions, options))


def _from_footprints(file: str, form: str, options: FootprintOptions) -> City:
    if not find_spec("shapely"):
        raise missing_extra("geo", f"Reading {form}")
    from uav_gym.io.maps import footprints, geojson, osm

    layer = osm.read_osm(file) if form == formats.OSM else geojson.read_geojson(file, options)
    return footprints.build_city(layer, options, file, form)


def _from_raster(file: str, form: str, options: RasterOptions) -> City:
    from uav_gym.io.maps import raster_files, rasters

    read = {formats.ESRI: raster_files.read_esri, formats.NPY: raster_files.read_npy}.get(
        form, raster_files.read_csv_grid
    )
    return rasters.build_city(read(file), options, file, form)
