"""The files that a world reads, by their content."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from uav_gym.config import Config
from uav_gym.io.maps.side_files import side_files
from uav_gym.io.text import StrPath, naming


def file_digest(file: StrPath) -> str:
    """Its SHA-256."""
    with naming(file), Path(file).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def files_of(path: StrPath, options: Mapping[str, Any]) -> list[Path]:
    """The file, the terrain model that its options name, and the side files of both."""
    files = [Path(path)]
    if isinstance(terrain := options.get("terrain"), str | os.PathLike) and terrain:
        files.append(Path(terrain).expanduser())
    return [one for file in files for one in (file, *side_files(file).values())]


def scene_digests(config: Config) -> dict[str, str]:
    """By path: of the map, of the trace, and of the files that are read with the map."""
    files = [file for file in (config.city.file, config.users.trace) if file]
    if config.city.file:
        files += map(str, files_of(config.city.file, config.city.file_options)[1:])
    return {file: file_digest(file) for file in files}
