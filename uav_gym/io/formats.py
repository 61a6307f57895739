"""Telling a file's format from its content, since names such as .xml and .txt say little."""

import re
from pathlib import Path

from uav_gym.errors import InputError
from uav_gym.io.lines import head
from uav_gym.io.text import StrPath, open_bytes, open_text

GEOJSON, OSM, ESRI, NPY = "GeoJSON", "OpenStreetMap XML", "ESRI ASCII grid", "NumPy array"
SUMO, NS2, BONNMOTION = "SUMO floating car data", "ns-2 movements", "BonnMotion"
GPX = "GPX"
TABLE = "CSV"  # A raster or a trace.
MAPS = (GEOJSON, OSM, ESRI, NPY)
TRACES = (SUMO, NS2, BONNMOTION, GPX)

_XML_ROOTS = {"osm": OSM, "fcd-export": SUMO, "gpx": GPX}
_FOREIGN = {
    rb"II[*+]\0|MM\0[*+]": "a GeoTIFF. Convert it: gdal_translate -of AAIGrid in.tif out.asc",
    rb"\0\0\x27\x0a|SQLite format": "a GIS layer. Convert it: ogr2ogr out.geojson FILE",
    rb"\0\0\0.\n\tOSMHeader": "an OSM PBF file. Convert it: osmium cat in.osm.pbf -o out.osm",
    rb"PK\x03\x04": "a zip archive or a workbook. Unpack it, or save the sheet as CSV.",
}


def detect(path: StrPath) -> str:
    """One of this module's formats."""
    with open_bytes(path) as stream:
        magic = stream.read(16)
    if magic.startswith(b"\x93NUMPY"):
        return NPY
    for pattern, what in _FOREIGN.items():
        if re.match(pattern, magic, re.DOTALL):
            raise InputError(f"it is {what}")
    text = "\n".join(head(path)).strip()
    if not text:
        raise InputError("it is empty.")
    if text.startswith("<"):
        return _xml_format(path)
    if re.match(r'[\x1e\[\s]*\{\s*["}]', text) or ".geojson" in Path(path).name.lower():
        return GEOJSON
    if re.search(r"(?im)^[ \t]*ncols\b", text):
        return ESRI
    if re.search(r"\$(node_?\(|ns_?\s+at\b)", text):
        return NS2
    return BONNMOTION if ".movements" in Path(path).name.lower() else TABLE


def _xml_format(path: StrPath) -> str:
    with open_text(path) as text:
        start = re.sub(r"(?s)<!--.*?(-->|\Z)", "", text.read(1 << 20))
    found = re.search(r"<(?:\w+:)?([A-Za-z][\w.-]*)", start)
    root = found[1] if found else ""
    if root not in _XML_ROOTS:
        raise InputError(
            f"its root element is <{root:.40}>, and should be <osm> for an OpenStreetMap file, "
            "<gpx> for GPS tracks or <fcd-export> for SUMO's --fcd-output."
        )
    return _XML_ROOTS[root]
