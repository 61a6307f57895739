"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata

from uav_gym.errors import InputError

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?"})

_TIDY = str.maketrans({"−": "-", "–": "-", "\u200b": "", "\ufeff": ""})
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ '’,.])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class Numerals:
    """Reads the numbers of one file, and checks that they agree on the decimal mark."""

    def __init__(self, delimiter: str = " ") -> None:
        self._delimiter = delimiter
        self._point = ""  # A number seen with a decimal point,
        self._comma = ""  # one with a decimal comma,
        self._doubt = ""  # and one like 1,234, read as if the comma were decimal.

    def read(self, text: str) -> float:
        """The number, or NaN for a cell that is empty or marked as missing."""
        try:
            value = float(text)
        except ValueError:
            return self._read_unusual(text)
        if not self._point and "." in text:
            self._point = text
        return value

    def _read_unusual(self, original: str) -> float:
        text = unicodedata.normalize("NFKC", original).translate(_TIDY).strip().strip("'\"")
        if text.lower() in MISSING:
            return math.nan
        doubtful = _EITHER.fullmatch(text)
        if not doubtful and (grouped := _GROUPED.fullmatch(text)):
            text = text.replace(grouped[1], "")
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            raise InputError(f"{original!r:.60} is not a number.") from None
        if "." in text:
            self._point = original
        elif doubtful:
            self._doubt = original
        elif "," in text:
            self._comma = original
        return value

    def check(self) -> None:
        """Refuse the file if a comma in it could be either a decimal or a thousands mark."""
        if self._point and (self._comma or self._doubt):
            found = f"it has both {self._point!r} and {self._comma or self._doubt!r}"
        elif self._doubt and not self._comma and self._delimiter in ",\t":
            found = f"the comma in {self._doubt!r} may mark decimals or thousands"
        else:
            return
        raise InputError(f"{found}. Use one decimal mark throughout, and no thousands mark.")
