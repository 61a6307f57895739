"""Telling a file's format from its content, since names such as .xml and .txt say little."""

import re
import zipfile
from pathlib import Path

from uav_gym.errors import InputError
from uav_gym.io.lines import head
from uav_gym.io.text import StrPath, open_bytes, open_text

GEOJSON, OSM, ESRI, NPY = "GeoJSON", "OpenStreetMap XML", "ESRI ASCII grid", "NumPy array"
PBF, OVERPASS, GEOTIFF = "OpenStreetMap PBF", "Overpass JSON", "GeoTIFF"
SHAPEFILE, ZIPPED_SHAPEFILE, GEOPACKAGE = "Shapefile", "zipped Shapefile", "GeoPackage"
SUMO, NS2, BONNMOTION = "SUMO floating car data", "ns-2 movements", "BonnMotion"
GPX, KML = "GPX", "KML"
TABLE = "CSV"  # A raster, a table of boxes or a trace.
OUTLINES = (GEOJSON, OSM, PBF, OVERPASS, SHAPEFILE, ZIPPED_SHAPEFILE, GEOPACKAGE, KML)
TRACES = (SUMO, NS2, BONNMOTION, GPX)

_XML_ROOTS = {"osm": OSM, "fcd-export": SUMO, "gpx": GPX, "kml": KML}
_MAGIC = {
    rb"\x93NUMPY": NPY,
    rb"II[*+]\0|MM\0[*+]": GEOTIFF,
    rb"\0\0\x27\x0a": SHAPEFILE,
    rb"SQLite format 3\0": GEOPACKAGE,
    rb"\0\0\0.\n\tOSMHeader": PBF,
}
_JSON_KEY = re.compile(r'"(features|properties|coordinates|elements|CityObjects)"\s*:|"CityJSON')
FROM_3D = (
    "which is not read. Export the buildings' ground outlines with a height property as GeoJSON or "
    "GeoPackage, for example from QGIS."
)
CITYJSON_REFUSAL = f"it is a CityJSON model, {FROM_3D}"
_XML_REFUSALS = {
    "CityModel": f"it is a CityGML model, {FROM_3D}",
    "scene": "it is a Sionna or Mitsuba scene, whose meshes are not read. Load the OpenStreetMap "
    "export that it was made from, or cast rays straight down on it and save the heights as .npy.",
    "additional": "it is a SUMO file of polygons or other additions, which is not read. Load the "
    "OpenStreetMap export that polyconvert made it from, or write each building's shape as a "
    "GeoJSON polygon with a height property, and set the option crs to 'metres'.",
}
_MAGIC_REFUSALS = {
    rb"MATLAB \d\.\d MAT-file": "it is a MATLAB file, which is not read. Save the grid or table as "
    "CSV, with writematrix or writetable.",
    rb"PAR1\x15": "it is a Parquet file, which is not read. Save a table as CSV (pandas' to_csv), "
    "or outlines as GeoPackage (GeoPandas' to_file).",
    rb"\x89PNG|\xff\xd8\xff": "it is a picture, whose shades have no unit. For a map, turn them "
    "into heights in metres, save those as .npy, and set the option cell_m.",
    rb"version https://git-lfs": "it is a Git LFS pointer, and not the data. Run 'git lfs pull' "
    "in its repository.",
}


def detect(path: StrPath) -> str:
    """One of this module's formats."""
    with open_bytes(path) as stream:
        magic = stream.read(32)
    for pattern, form in _MAGIC.items():
        if re.match(pattern, magic, re.DOTALL):
            return form
    for pattern, refusal in _MAGIC_REFUSALS.items():
        if re.match(pattern, magic):
            raise InputError(refusal)
    if magic.startswith(b"PK\x03\x04"):
        return _zip_format(path)
    text = "\n".join(head(path)).strip()
    if not text:
        raise InputError("it is empty.")
    if text.startswith("<"):
        return _xml_format(path)
    if re.match(r'[\x1e\[\s]*\{\s*["}]', text) or ".geojson" in Path(path).name.lower():
        return _json_format(text)
    if re.search(r"(?im)^[ \t]*ncols\b", text):
        return ESRI
    if re.search(r"\$(node_?\(|ns_?\s+at\b)", text):
        return NS2
    return BONNMOTION if ".movements" in Path(path).name.lower() else TABLE


def _zip_format(path: StrPath) -> str:
    try:
        with zipfile.ZipFile(path) as archive:
            if any(name.lower().endswith(".shp") for name in archive.namelist()):
                return ZIPPED_SHAPEFILE
    except (zipfile.BadZipFile, NotImplementedError):
        raise InputError("it is a zip archive that is damaged or cut short.") from None
    raise InputError(
        "it is a workbook, or a zip archive with no Shapefile. Unpack it, or save the sheet as CSV."
    )


def _json_format(start: str) -> str:
    """By the first key that only one of the formats has."""
    found = _JSON_KEY.search(start)
    if found and found[0].startswith('"City'):
        raise InputError(CITYJSON_REFUSAL)
    return OVERPASS if found and found[1] == "elements" else GEOJSON


def _xml_format(path: StrPath) -> str:
    with open_text(path) as text:
        start = re.sub(r"(?s)<!--.*?(-->|\Z)", "", text.read(1 << 20))
    found = re.search(r"<(?:\w+:)?([A-Za-z][\w.-]*)", start)
    root = found[1] if found else ""
    if root in _XML_REFUSALS:
        raise InputError(_XML_REFUSALS[root])
    if root not in _XML_ROOTS:
        raise InputError(
            f"its root element is <{root:.40}>, and should be <osm> for an OpenStreetMap file, "
            "<kml>, <gpx> for GPS tracks or <fcd-export> for SUMO's --fcd-output."
        )
    return _XML_ROOTS[root]
