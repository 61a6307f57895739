"""`load_city`: any map file in, a `City` out."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from uav_gym.errors import InputError, missing_extra
from uav_gym.geometry.city import City
from uav_gym.io import formats
from uav_gym.io.maps import box_columns
from uav_gym.io.maps.options import BoxOptions, FootprintOptions, LayerOptions, RasterOptions
from uav_gym.io.options import check_options
from uav_gym.io.text import StrPath, naming

BOXES = "table of boxes"

_LAYERED = (formats.SHAPEFILE, formats.ZIPPED_SHAPEFILE, formats.GEOPACKAGE, formats.KML)
_LIBRARIES = {formats.PBF: "osmium", **dict.fromkeys(_LAYERED, "pyogrio")}


def load_city(path: StrPath, **options: Any) -> City:
    """The whole map in a file of building outlines or in a raster of heights.

    The city's `source` tells what was understood. The options are those of `city.file_options`.
    """
    file = str(Path(path).expanduser())
    with naming(file):
        form = formats.detect(file)
        if form in formats.TRACES:
            raise InputError(f"it is a trace ({form}), not a map. Give it as users.trace.")
        if form in formats.OUTLINES:
            return _from_outlines(file, form, options)
        if form == formats.TABLE and (header := box_columns.find_header(file)):
            return _from_boxes(file, header, check_options(BoxOptions, options))
        from uav_gym.io.maps import rasters

        chosen = check_options(RasterOptions, options)
        return rasters.build_city(rasters.read_raster(file, form, chosen), chosen, file, form)


def _need_libraries(form: str) -> None:
    if not all(map(find_spec, ("shapely", "rasterio", _LIBRARIES.get(form, "shapely")))):
        raise missing_extra("geo", f"Reading {form}")


def _from_outlines(file: str, form: str, given: dict[str, Any]) -> City:
    options = check_options(LayerOptions if form in _LAYERED else FootprintOptions, given)
    _need_libraries(form)
    from uav_gym.io.maps import footprints, geojson, osm

    if isinstance(options, LayerOptions):
        from uav_gym.io.maps.gis_layers import read_layer

        layer = read_layer(file, form, options)
    elif form == formats.GEOJSON:
        layer = geojson.read_geojson(file, options)
    else:
        layer = osm.read_osm(file, form)
    return footprints.build_city(layer, options, file, form)


def _from_boxes(file: str, header: box_columns.Header, options: BoxOptions) -> City:
    _need_libraries(f"a {BOXES}")
    from uav_gym.io.maps import boxes, footprints

    return footprints.build_city(boxes.read_boxes(file, header, options), options, file, BOXES)
