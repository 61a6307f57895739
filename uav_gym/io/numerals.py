"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata

from uav_gym.errors import InputError

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?"})

TOTAL = re.compile(r"(?i)((grand|sub) ?)?(totals?|sum|average|mean):?")  # It names a row of sums.
_TIDY = str.maketrans({"−": "-", "–": "-", "\u200b": "", "\ufeff": ""})
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ '’,.])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# Three decimals are common, so a point is doubted only where thousands of metres would fit a map.
_DOUBTFUL_POINT = re.compile(r"[-+]?([1-9]|1\d)\.\d{3}")


class Numerals:
    """Reads the numbers of one file, and checks that they agree on the decimal mark."""

    def __init__(self, delimiter: str = " ") -> None:
        self._delimiter = delimiter
        self._point = ""  # A number seen with a decimal point,
        self._comma = ""  # one with a decimal comma,
        self._doubt = ""  # one like 1,234, read as if the comma were decimal,
        self._point_doubt = ""  # and one like 1.234, where decimal commas are usual.

    def read(self, text: str) -> float:
        """The number, or NaN for a cell that is empty or marked as missing."""
        try:
            value = float(text)
        except ValueError:
            return self._read_unusual(text)
        if not self._point and "." in text:
            self._note_point(text.strip())
        return value

    def _note_point(self, text: str) -> None:
        if self._delimiter in ";\t" and _DOUBTFUL_POINT.fullmatch(text):
            self._point_doubt = text
        else:
            self._point = text

    def _read_unusual(self, original: str) -> float:
        text = unicodedata.normalize("NFKC", original).translate(_TIDY).strip().strip("'\"")
        if text.lower() in MISSING:
            return math.nan
        doubtful = _EITHER.fullmatch(text)
        grouped = None if doubtful else _GROUPED.fullmatch(text)
        thousands = grouped[1] if grouped else ""
        text = text.replace(thousands, "")
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            raise InputError(f"{original!r:.60} is not a number.") from None
        if thousands == ",":  # One mark for thousands leaves the other for decimals.
            self._point = original
        elif "." in text:
            self._note_point(text)
        elif doubtful:
            self._doubt = original
        elif "," in text or thousands == ".":
            self._comma = original
        return value

    def check(self) -> None:
        """Refuse the file if a mark in it could be for either decimals or thousands."""
        point, comma = self._point or self._point_doubt, self._comma or self._doubt
        if point and comma:
            found = f"it has both {point!r} and {comma!r}"
        elif point and not self._point:
            found = f"the point in {point!r} may mark decimals or thousands (if decimals, add a 0)"
        elif self._doubt and not self._comma and self._delimiter in ",\t":
            found = f"the comma in {self._doubt!r} may mark decimals or thousands"
        else:
            return
        raise InputError(f"{found}. Use one decimal mark throughout, and no thousands mark.")
