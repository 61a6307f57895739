"""The times in a table: numbers, dates or times of day."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime

from uav_gym.errors import InputError
from uav_gym.io.numerals import Numerals

NUMBER, TIME_OF_DAY = "a number", "a time of day"

_CLOCK = re.compile(
    r"(\d+):([0-5]\d)(?::([0-6]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?", re.IGNORECASE
)
_DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:,? |T)(.+)")


def parse_duration(text: str) -> float | None:
    """Seconds from `7:45`, `07:45:50.5` or `7:45:50 PM`."""
    found = _CLOCK.fullmatch(text)
    if not found:
        return None
    hours = int(found[1])
    if found[4]:
        hours = hours % 12 + 12 * (found[4].lower() == "p")
    return 3600 * hours + 60 * int(found[2]) + float((found[3] or "0").replace(",", "."))


class Clock:
    """Reads the times of one file, and checks that they are all of one kind."""

    def __init__(self, numerals: Numerals, time_format: str | None, month_first: bool) -> None:
        self._numerals, self._format, self._month_first = numerals, time_format, month_first
        self.kind = ""
        self._example = ""

    def read(self, text: str) -> float:
        text = " ".join(text.split()).strip("'")
        if self._format or ":" in text or "T" in text:
            kind, seconds = self._read_written(text)
        else:
            try:
                kind, seconds = NUMBER, self._numerals.read(text)
            except InputError:
                raise self._refusal(text) from None
        if kind != self.kind:
            if self.kind:
                raise InputError(
                    f"the time {text!r:.60} is {kind}, but the first, {self._example!r:.60}, is "
                    f"{self.kind}. Write all times in one way."
                )
            self.kind, self._example = kind, text
        return seconds

    def _read_written(self, text: str) -> tuple[str, float]:
        try:
            if self._format:
                return _since_epoch(datetime.strptime(text, self._format))
            if (seconds := parse_duration(text)) is not None:
                return TIME_OF_DAY, seconds
            date = _DATE.fullmatch(text)
            if date and (seconds := parse_duration(date[5])) is not None:
                return "a date with no time zone", self._midnight(date) + seconds
            if re.search(r"[T _]\d\d(:?\d\d)?[.,]\d", text):
                raise self._refusal(text)  # Python would read 13.40 as 13:00 and 0.4 s.
            iso = re.sub(r" ?(UTC|GMT|z)$", "Z", text.replace("/", "-"))
            return _since_epoch(datetime.fromisoformat(iso))
        except (ValueError, OverflowError, re.error):
            raise self._refusal(text) from None

    def _refusal(self, text: str) -> InputError:
        usual = "be a number or like 2024-02-18T07:45:50Z"
        expected = f"match {self._format!r}" if self._format else usual
        return InputError(
            f"the time {text!r:.60} should {expected}. The option time_format takes a strptime "
            "format, such as '%d %b %Y %H:%M:%S'."
        )

    def _midnight(self, date: re.Match[str]) -> float:
        first, second, third = int(date[1]), int(date[3]), int(date[4])
        if len(date[1]) == 4:
            return _since_epoch(datetime(first, second, third))[1]
        month, day = (first, second) if self._month_first else (second, first)
        return _since_epoch(datetime(third + 2000 * (third < 100), month, day))[1]


def _since_epoch(moment: datetime) -> tuple[str, float]:
    if moment.tzinfo is None:  # Not `timestamp()`, which would depend on this machine's zone.
        return "a date with no time zone", moment.replace(tzinfo=UTC).timestamp()
    return "a date with a time zone", moment.timestamp()


def is_month_first(times: Iterable[str]) -> bool:
    """Whether dates like 01/02/2024 start with the month. Within one day it does not matter."""
    dates = set()
    for text in filter(None, times):
        if (found := _DATE.fullmatch(text.strip())) and len(found[1]) < 4:
            first, second = int(found[1]), int(found[3])
            if max(first, second) > 12 or found[2] == ".":
                return second > 12
            dates.add((first, second, found[4]))
        elif not dates:  # The first time is no such date.
            break
    if len(dates) > 1:
        raise InputError(
            "its dates may start with the day or with the month. Set the option time_format, "
            "such as '%d/%m/%Y %H:%M:%S'."
        )
    return False
