"""Small files for the tests, and the ways in which people save them."""

import bz2
import gzip
import json
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples" / "data"
SHARED = ROOT.parent / "shared" / "data"
CITIES = sorted(
    file for file in SHARED.glob("*/*") if file.suffix in (".geojson", ".osm", ".npy", ".asc")
)
needs_samples = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/data is absent")

SAVES = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-no-mark": lambda text: text.encode("utf-16-le"),
    "legacy": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old-mac": lambda text: text.replace("\n", "\r").encode("mac-roman"),
    "blank-lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
}


def save(folder, text, name="file.txt", how="plain"):
    (folder / name).write_bytes(SAVES[how](text))
    return folder / name


def box(x, y, width, height):
    return [[x, y], [x + width, y], [x + width, y + height], [x, y + height], [x, y]]


def feature(*rings, kind="Polygon", **properties):
    geometry = {"type": kind, "coordinates": list(rings)}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, crs=None):
    declared = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    document = {"type": "FeatureCollection", **declared, "features": features}
    return json.dumps(document, ensure_ascii=False, indent=1)
