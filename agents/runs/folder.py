"""Whose a folder is: a run takes an empty one, and holds it while it writes."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from agents.runs.record import RECORD
from uav_gym import InputError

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


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Be the folder's only writer. The system frees the lock however the process ends."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"Another process is training in {folder}.") from None
    try:
        yield
    finally:
        lock.release()
