"""A map from a Shapefile, a GeoPackage or KML, through GDAL.

GDAL gets a copy under a fixed name in an empty folder. It would take some names for addresses,
and look for further files beside the original.
"""

import re
import shutil
import sqlite3
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import pyogrio
import shapely

from uav_gym.errors import InputError, unknown
from uav_gym.io import formats
from uav_gym.io.maps import side_files
from uav_gym.io.maps.footprints import Layer
from uav_gym.io.maps.geojson import add_features
from uav_gym.io.maps.options import LayerOptions
from uav_gym.io.text import MAX_FILE_BYTES, StrPath, check_size, read_text
from uav_gym.io.xml_stream import read_elements

_INDEX = re.compile(r'(?i)CREATE VIRTUAL TABLE ("[^"]+"|\w+) USING (rtree|fts\d)\s*\(')
_SURFACES = (7, 15, 16, 17)  # The WKB types that are or may hold 3D faces, which GEOS cannot read.
_DAMAGED = (
    pyogrio.errors.DataSourceError,
    pyogrio.errors.DataLayerError,
    shapely.errors.ShapelyError,
    sqlite3.Error,
    zipfile.BadZipFile,
    RuntimeError,  # Of a zip archive with a password or an unknown compression.
)
_NO_CRS = "layers with no coordinate system, read as longitude and latitude"

Row = tuple[Any, dict[str, Any]]  # A shapely geometry or None, and its properties.


def read_layer(path: StrPath, form: str, options: LayerOptions) -> Layer:
    copy = {
        formats.SHAPEFILE: _copy_shapefile,
        formats.ZIPPED_SHAPEFILE: _unzip_shapefile,
        formats.GEOPACKAGE: _copy_geopackage,
    }
    layer = Layer()
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # Of ring directions and the like.
        try:
            if form == formats.KML:
                rows = list(_kml_rows(path, Path(folder), options.layer, layer))
            else:
                rows, crs = _rows(*copy[form](Path(path), Path(folder), options.layer))
                if crs and "undefined" not in crs.lower():
                    layer.crs = crs
                elif not options.crs:
                    layer.notes[_NO_CRS] += 1
        except _DAMAGED as error:
            reason = str(error).replace(folder, "")
            raise InputError(f"it cannot be read as a {form}: {reason:.200}") from None
    features = [
        {"geometry": shape and shape.__geo_interface__, "properties": properties}
        for shape, properties in rows
    ]
    add_features(layer, features, options)
    return layer


def _rows(source: str, name: str | None, force_2d: bool = True) -> tuple[list[Row], str | None]:
    """A layer's features and its coordinate system."""
    meta, _, geometries, columns = pyogrio.raw.read(source, layer=name, force_2d=force_2d)
    shapes = shapely.from_wkb(geometries, on_invalid="fix")
    if any(wkb and wkb[1] in _SURFACES for wkb in geometries[shapely.is_missing(shapes)]):
        raise InputError(f"it is a multipatch or another model of 3D faces, {formats.FROM_3D}")
    values = dict(zip(meta["fields"], (column.tolist() for column in columns), strict=True))
    return [
        (shape, {name: column[row] for name, column in values.items()})
        for row, shape in enumerate(shapes)
    ], meta["crs"]


def _kml_rows(path: StrPath, folder: Path, chosen: str | None, layer: Layer) -> Iterator[Row]:
    """Those of all its folders. Polygons drawn above the ground give a row for each height."""
    if "LIBKML" not in pyogrio.list_drivers():  # GDAL's other KML driver drops the heights.
        raise InputError("reading KML needs GDAL's LIBKML driver. Upgrade pyogrio.")

    def count_link(name: str, *_: Any) -> None:
        if name == "NetworkLink":
            layer.skipped["links to other files"] += 1

    read_elements(path, count_link)
    copy = folder / "map.kml"  # In UTF-8, whatever encoding it declares.
    copy.write_text(re.sub(r"\A\s*<\?xml.*?\?>", "", read_text(path, MAX_FILE_BYTES)), "utf-8")
    names = [name for name, _ in pyogrio.list_layers(copy)]
    for name in [_choose(names, names, chosen)] if chosen else names:
        for shape, properties in _rows(str(copy), name, force_2d=False)[0]:
            roofs = defaultdict(list)
            if properties.get("altitudeMode") == "relativeToGround":
                for part in shapely.get_parts(shape):
                    if part.geom_type == "Polygon" and part.has_z:
                        roofs[max(z for *_, z in part.exterior.coords)].append(part)
            raised = [
                (shapely.MultiPolygon(parts), properties | {"render_height": f"{top} m"})
                for top, parts in roofs.items()
                if top > 0
            ]
            yield from raised or [(shape, properties)]


def _choose(names: Sequence[str], likely: Sequence[str], layer: str | None) -> str:
    if layer is not None:
        if layer not in names:
            raise unknown("layer", layer, names)
        return layer
    if len(likely) != 1:
        raise InputError(
            f"it has {len(likely)} layers that may hold buildings. Set the option layer to one of "
            f"its layers: {', '.join(names) or 'it has none':.500}."
        )
    return likely[0]


def _copy_shapefile(file: Path, folder: Path, layer: str | None) -> tuple[str, None]:
    _choose([file.stem], [file.stem], layer)
    if file.suffix.lower() != ".shp":
        raise InputError("it is a part of a Shapefile. Give the file whose name ends in .shp.")
    side_files.copy_with_side_files(file, folder / "map.shp")
    return _whole_shapefile(folder), None


def _unzip_shapefile(file: Path, folder: Path, layer: str | None) -> tuple[str, None]:
    with zipfile.ZipFile(file) as archive:
        members = {PurePosixPath(member.filename): member for member in archive.infolist()}
        # macOS adds a hidden twin of each file.
        mains = [one for one in members if one.suffix.lower() == ".shp" and one.name[:2] != "._"]
        unique = len({one.stem for one in mains}) == len(mains)
        by_name = {one.stem if unique else str(one.with_suffix("")): one for one in mains}
        main = by_name[_choose(list(by_name), list(by_name), layer)]
        for name, member in members.items():
            suffix = name.suffix.lower()
            if suffix in (".shp", *side_files.SHAPEFILE) and name.with_suffix(main.suffix) == main:
                check_size(member.file_size, MAX_FILE_BYTES)
                with archive.open(member) as packed, (folder / f"map{suffix}").open("wb") as copy:
                    shutil.copyfileobj(packed, copy)
    return _whole_shapefile(folder), None


def _whole_shapefile(folder: Path) -> str:
    """The first bytes and the suffix leave GDAL no other driver to choose."""
    for suffix in (".shx", ".dbf"):
        if not (folder / f"map{suffix}").is_file():
            raise InputError(f"its {suffix} file is missing, and should lie beside the .shp file.")
    with (folder / "map.shp").open("rb") as stream:
        header = stream.read(28)
    if not header.startswith(b"\0\0\x27\x0a"):
        raise InputError("its .shp file is not a Shapefile.")
    if (folder / "map.shp").stat().st_size < 2 * int.from_bytes(header[24:], "big"):
        raise InputError("its .shp file is cut short.")
    return str(folder / "map.shp")


def _copy_geopackage(file: Path, folder: Path, layer: str | None) -> tuple[str, str]:
    if (journal := side_files.log_file(file, "journal")).is_file():
        with journal.open("rb") as stream:
            if any(stream.read(8)):  # SQLite keeps these at 0 while the database is whole.
                raise InputError(
                    f"it is half written, as {journal} shows. Open it in a GIS, and close it."
                )
    copy = folder / "map.gpkg"
    side_files.copy_with_side_files(file, copy)
    with closing(sqlite3.connect(copy)) as database:
        schema: list[Any] = database.execute(
            "SELECT name, type, rootpage, sql FROM sqlite_master"
        ).fetchall()
    if not any(name == "gpkg_contents" for name, *_ in schema):
        raise InputError("it is an SQLite database, and should be a GeoPackage.")
    for name, kind, page, sql in schema:
        is_virtual = kind == "table" and not page
        if is_virtual and not _INDEX.match(sql):
            raise InputError(
                f"its table {name!r:.80} is virtual and may name another file, which is never "
                "opened. Export the buildings to a GeoPackage of their own."
            )
    source = f'GPKG:"{copy}"'  # The prefix pins the driver.
    kinds = {name: kind for name, kind in pyogrio.list_layers(source) if kind}
    areas = [name for name, kind in kinds.items() if "Point" not in kind and "Line" not in kind]
    return source, _choose(list(kinds), areas, layer)
