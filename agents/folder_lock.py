"""One writer to a folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from uav_gym.errors import InputError


@contextmanager
def locked(lock_file: Path, refusal: str) -> Iterator[None]:
    """Hold the lock, or refuse if another holds it. It is freed however the process ends."""
    lock_file.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(lock_file)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(refusal) from None
    except (NotImplementedError, OSError):  # Some network file systems have no locks.
        pass
    try:
        yield
    finally:
        lock.release()
