"""The files that a format keeps beside its main file, under the same name."""

import shutil
from pathlib import Path

from uav_gym.io.text import StrPath, open_bytes

SHAPEFILE = (".shx", ".dbf", ".prj", ".cpg")
WORLD_FILES = (".tfw", ".tifw", ".wld")  # Where a plain TIFF lies.


def beside(path: StrPath, suffix: str) -> Path | None:
    """The file with this suffix instead, in lower or upper case, if there is one."""
    candidates = (Path(path).with_suffix(one) for one in (suffix, suffix.upper()))
    return next((file for file in candidates if file.is_file()), None)


def side_files(path: StrPath) -> dict[str, Path]:
    """By suffix, those that are read with this file."""
    tiff = (".prj", *WORLD_FILES)
    by_suffix = {".shp": SHAPEFILE, ".tif": tiff, ".tiff": tiff}
    suffixes = by_suffix.get(Path(path).suffix.lower(), (".prj",))
    return {suffix: file for suffix in suffixes if (file := beside(path, suffix))}


def copy_with_side_files(path: StrPath, target: Path) -> None:
    """Copy them, unpacked, to `target` and to its name with their suffixes."""
    for suffix, file in ({target.suffix: path} | side_files(path)).items():
        with open_bytes(file) as original, target.with_suffix(suffix).open("wb") as copy:
            shutil.copyfileobj(original, copy)
