"""Text files read by line or by row, with the line's number in every error."""

import csv
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from uav_gym.errors import InputError
from uav_gym.io.text import StrPath, open_text

HEAD_LINES = 100  # How far down a header is looked for.
DELIMITERS = ";\t|, "
_NO_ROW = ("# ", "##", "```")  # Comments, and the fence of a table copied from Markdown.


class Lines:
    """An iterator over a file's lines, whose `number` is that of the last one given out."""

    def __init__(self, text: Iterator[str]) -> None:
        self._text = text
        self.number = 0

    def __iter__(self) -> "Lines":
        return self

    def __next__(self) -> str:
        line = next(self._text)
        self.number += 1
        return line.lstrip("\ufeff").rstrip("\n\x1a")  # Joined files keep their inner marks.


@contextmanager
def open_lines(path: StrPath) -> Iterator[Lines]:
    with open_text(path) as text:
        lines = Lines(text)
        try:
            yield lines
        except (InputError, csv.Error) as error:
            raise InputError(f"line {lines.number}: {error}") from None


def head(path: StrPath) -> list[str]:
    """The first lines, or as much of them as fits in a million characters."""
    with open_text(path) as text:
        return text.read(1_000_000).split("\n", HEAD_LINES)[:HEAD_LINES]


def rows(lines: Iterator[str], delimiter: str, skip: int = 0) -> Iterator[list[str]]:
    """The cells of each line after the first `skip`, without comments and empty rows."""
    kept = (line for line in islice(lines, skip, None) if not line.startswith(_NO_ROW))
    if delimiter == " ":
        kept = (" ".join(line.split()) for line in kept)
    for cells in csv.reader(kept, delimiter=delimiter, skipinitialspace=True, strict=False):
        if "".join(cells).strip():
            yield cells


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line, or none if it is not a row."""
    try:
        return next(rows(iter([line]), delimiter), [])
    except csv.Error:
        return []
