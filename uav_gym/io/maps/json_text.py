"""The JSON documents in a file: one, or one on each line."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from uav_gym.errors import InputError
from uav_gym.io.text import StrPath, open_bytes, read_text

MAX_BYTES = 250_000_000  # JSON is parsed whole, which takes several times its size.
MAX_DEPTH = 32

_BETWEEN = re.compile(r"[\s\x1e]*")
# In Shift JIS, GBK and Big5, the second byte of a letter can be that of a backslash.
_TWO_BYTE_PAGES = ("cp932", "gb18030", "cp950")


def read_documents(path: StrPath) -> list[Any]:
    try:
        return list(_parse(read_text(path, MAX_BYTES)))
    except json.JSONDecodeError as error:
        problem = f"its JSON is broken or cut short: {error}."
    with open_bytes(path, MAX_BYTES) as stream:
        data = stream.read()
    if b"\0" in data or data.decode(errors="ignore").encode() == data:  # UTF-16 or UTF-8
        raise InputError(problem)
    for encoding in _TWO_BYTE_PAGES:
        with suppress(UnicodeError, json.JSONDecodeError):
            return list(_parse(data.decode(encoding)))
    raise InputError(f"{problem} Its encoding may be the cause: save it as UTF-8.")


def _parse(text: str) -> Iterator[Any]:
    decoder = json.JSONDecoder(strict=False)
    at = 0
    while (gap := _BETWEEN.match(text, at)) and gap.end() < len(text):
        try:
            document, at = decoder.raw_decode(text, gap.end())
        except RecursionError:
            raise InputError(f"it is nested more than {MAX_DEPTH} deep.") from None
        except json.JSONDecodeError:
            raise
        except ValueError as error:
            raise InputError(f"its JSON is broken: {error}.") from None
        yield document
