"""The one place where a user's file is opened: size limits, compression and encodings."""

import bz2
import codecs
import gzip
import io
import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TextIO

from uav_gym.errors import InputError

MAX_FILE_BYTES = 2_000_000_000

StrPath = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark is the start of this one.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows-1252, whose five gaps get private characters so that different names stay different.
_LEGACY = [bytes([byte]).decode("cp1252", "ignore") or chr(0xE000 + byte) for byte in range(256)]


def _as_legacy(error: Any) -> tuple[str, int]:
    return _LEGACY[error.object[error.start]], error.start + 1


codecs.register_error("uav_gym.legacy", _as_legacy)


@contextmanager
def naming(path: StrPath) -> Iterator[None]:
    """Put the file's name in front of whatever goes wrong while it is read."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: it cannot be read: {reason}.") from None


class TooLargeError(InputError):
    """A file over its limit, for a caller that knows a way round."""


def check_size(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise TooLargeError(f"it holds more than the limit of {max_bytes:,} bytes.")


class _Limited(io.RawIOBase):
    """Stops a compressed file that unpacks to more than it declares."""

    def __init__(self, stream: Any, max_bytes: int) -> None:
        self._stream, self._max_bytes = stream, max_bytes

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        check_size(self._stream.tell(), self._max_bytes)
        return int(self._stream.readinto(buffer))


@contextmanager
def open_bytes(path: StrPath, max_bytes: int = MAX_FILE_BYTES) -> Iterator[io.BufferedReader]:
    """The file's bytes, unpacked if it is gzip or bzip2."""
    file = Path(path)
    check_size(file.stat().st_size, max_bytes)
    if not file.is_file():
        raise InputError("it is a folder or a device, and should be a file.")
    with ExitStack() as stack:
        raw = stack.enter_context(file.open("rb"))
        magic = raw.peek(10)[:10]
        stream: Any = raw
        if magic.startswith(b"\x1f\x8b"):
            raw.seek(-4, os.SEEK_END)  # gzip ends with the unpacked size.
            check_size(int.from_bytes(raw.read(), "little"), max_bytes)
            raw.seek(0)
            stream = stack.enter_context(gzip.open(raw))
        elif magic.startswith(b"BZh") and magic.endswith(b"1AY&SY"):
            stream = stack.enter_context(bz2.open(raw))
        yield io.BufferedReader(_Limited(stream, max_bytes), 1 << 16)


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if b"\0" not in head:
        return "utf-8-sig"
    # Mostly ASCII text in UTF-16 has a zero in every other byte.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    raise InputError("it is a binary file, and should be text.")


@contextmanager
def open_text(
    path: StrPath, max_bytes: int = MAX_FILE_BYTES, *, legacy: bool = True
) -> Iterator[TextIO]:
    """The file's text, with every kind of line end read as a newline.

    With `legacy`, bytes that are not UTF-8 are read as Windows-1252. Digits and keywords are
    ASCII in every code page, so a wrong guess can only change how a name is spelt.
    """
    with open_bytes(path, max_bytes) as stream:
        encoding = _encoding(stream.peek(4096)[:4096])
        errors = "uav_gym.legacy" if legacy and encoding == "utf-8-sig" else "strict"
        yield io.TextIOWrapper(stream, encoding, errors)


def read_text(path: StrPath, max_bytes: int, *, legacy: bool = True) -> str:
    with open_text(path, max_bytes, legacy=legacy) as text:
        return text.read()
