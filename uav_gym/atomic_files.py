"""Writing a file so that it is either whole or untouched."""

import errno
import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Windows refuses to replace a file while a viewer, a virus scanner or another run has it open.
RETRY_AFTER_S = (0.01, 0.03, 0.1, 0.3, 1, 2)
_NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds.

    An error in writing names `path`.
    """
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{uuid.uuid4().hex[:8]}.{target.name}")
    try:
        with naming_full_disk(target):
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
        _replace(scratch, target)
    except OSError as error:
        if str(error.filename) == str(scratch):
            raise OSError(error.errno, error.strerror, str(target)) from error
        raise
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def naming_full_disk(path: Path) -> Iterator[None]:
    """A full disk fails a write to a file that is already open, so its error has no name."""
    try:
        yield
    except OSError as error:
        if not error.filename and error.errno in _NO_ROOM:
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise


def _replace(scratch: Path, target: Path) -> None:
    for wait_s in RETRY_AFTER_S:
        with suppress(PermissionError):
            scratch.replace(target)
            return
        time.sleep(wait_s)
    try:
        scratch.replace(target)
    except PermissionError as error:
        error.strerror = f"{error.strerror} (if another program has the file open, close it)"
        raise


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text atomically, with its line ends as given."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())
