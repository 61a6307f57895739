"""Whose a folder is: a run takes an empty one, and holds it while it writes."""

import itertools
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from agents.folder_lock import locked
from agents.runs.record import RECORD
from uav_gym import InputError

WEIGHTS = {"best": "best.safetensors", "last": "last.safetensors"}
START = "start.safetensors"  # The weights that a fine-tuned run began with.
LOCK = ".lock"
SCRATCH = "." + "[0-9a-f]" * 8 + ".*"  # What a killed atomic write leaves.


def fresh_folder(name: str) -> Path:
    """Create `runs/NAME-1`, or the first one after it that does not exist."""
    for number in itertools.count(1):
        folder = Path("runs", f"{name}-{number}")
        folder.parent.mkdir(exist_ok=True)
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def runs_in(folder: Path) -> list[Path]:
    """The folder if it is a run, or else the runs of its several seeds."""
    if (folder / RECORD).exists():
        return [folder]
    return sorted(path.parent for path in folder.glob(f"seed-*/{RECORD}"))


def require_empty(folder: Path) -> None:
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is a file: it should be a new or empty folder.")
    if runs_in(folder):
        raise InputError(f"{folder} already holds a run. Add --resume, or choose another folder.")
    if any(path.name != LOCK and not path.match(SCRATCH) for path in folder.iterdir()):
        raise InputError(f"{folder} holds other files: it should be a new or empty folder.")


def holding(folder: Path) -> AbstractContextManager[None]:
    """Be the folder's only writer."""
    return locked(folder / LOCK, f"Another process is training in {folder}.")
