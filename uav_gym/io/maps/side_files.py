"""The files that a format keeps beside its main file, under the same name."""

import re
import shutil
from pathlib import Path

from uav_gym.io.text import StrPath, naming, open_bytes, read_text

SHAPEFILE = (".shx", ".dbf", ".prj", ".cpg")
WORLD_FILES = (".tfw", ".tifw", ".wld")  # Where a plain TIFF lies.
MAX_AUX_BYTES = 100_000_000


def beside(path: StrPath, suffix: str) -> Path | None:
    """The file with this suffix instead, in lower or upper case, if there is one."""
    candidates = (Path(path).with_suffix(one) for one in (suffix, suffix.upper()))
    return next((file for file in candidates if file.is_file()), None)


def aux_file(path: StrPath, elements: str) -> Path | None:
    """GDAL's .aux.xml file, if it has an element whose name matches `elements`."""
    if not (file := Path(f"{path}.aux.xml")).is_file():
        return None
    with naming(file):
        return file if re.search(rf"(?i)<({elements})\b", read_text(file, MAX_AUX_BYTES)) else None


def side_files(path: StrPath) -> dict[str, Path]:
    """Those that are read with this file, by the suffix that their copy gets.

    A GIS that only views a map leaves statistics in an .aux.xml file, or an empty -wal file.
    These are left out, so that they change no digest.
    """
    suffix = Path(path).suffix.lower()
    if suffix == ".shp":
        return {one: file for one in SHAPEFILE if (file := beside(path, one))}
    found = {".prj": beside(path, ".prj")}
    if suffix in (".tif", ".tiff"):
        found |= {one: beside(path, one) for one in WORLD_FILES}
    if suffix != ".asc":  # Its .aux.xml file is not applied. A TIFF may have any other name.
        elements = "SRS|GeoTransform|GeodataXform|NoDataValue|Scale|Offset|UnitType"
        found[".tif.aux.xml"] = aux_file(path, elements)
    for one, file in {".tif.msk": Path(f"{path}.msk"), ".gpkg-wal": log_file(path, "wal")}.items():
        found[one] = file if file.is_file() and file.stat().st_size else None
    return {one: file for one, file in found.items() if file}


def log_file(path: StrPath, kind: str) -> Path:
    """Where SQLite keeps a database's "wal" or "journal": beside the target, if it is a link."""
    return Path(f"{Path(path).resolve() if Path(path).is_symlink() else path}-{kind}")


def copy_with_side_files(path: StrPath, target: Path) -> None:
    """Copy them, unpacked, to `target` and to its name with their suffixes."""
    for suffix, file in ({target.suffix: path} | side_files(path)).items():
        with open_bytes(file) as original, target.with_suffix(suffix).open("wb") as copy:
            shutil.copyfileobj(original, copy)
