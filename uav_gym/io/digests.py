"""The files that a world reads, by their content."""

import hashlib
from pathlib import Path

from uav_gym.config import Config
from uav_gym.io.text import StrPath, naming


def file_digest(file: StrPath) -> str:
    """Its SHA-256."""
    with naming(file), Path(file).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def scene_digests(config: Config) -> dict[str, str]:
    """By path: of the map, of the side files that are read with it, and of the trace."""
    files = [file for file in (config.city.file, config.users.trace) if file]
    if config.city.file and (beside := Path(config.city.file).with_suffix(".prj")).is_file():
        files.append(str(beside))
    return {file: file_digest(file) for file in files}
