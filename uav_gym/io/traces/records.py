"""What the reader of each trace format collects."""

from array import array
from collections import Counter

from uav_gym.config import MAX_USERS
from uav_gym.errors import InputError

MAX_RECORDS = 20_000_000


class Records:
    """Positions in the order of the file, in its own clock (in seconds) and coordinates."""

    def __init__(self) -> None:
        self.ids: dict[str, int] = {}
        self.values = array("d")  # user, time, x, y, user, ...
        self.crs: str | None = None  # Set if the file says what its x and y are.
        self.skipped: Counter[str] = Counter()
        self.notes: list[str] = []

    def add(self, name: str, time_s: float, x: float, y: float) -> None:
        user = self.ids.setdefault(name, len(self.ids))
        if user >= MAX_USERS or len(self.values) >= 4 * MAX_RECORDS:
            raise InputError(
                f"it has more than the limit of {MAX_USERS:,} users or {MAX_RECORDS:,} records. "
                "Keep a shorter time or a smaller area."
            )
        if not (abs(time_s) < 1e20 and abs(x) < 1e9 and abs(y) < 1e9):
            raise InputError(f"time {time_s}, x {x} and y {y} should all be finite numbers.")
        self.values.extend((user, time_s, x, y))
