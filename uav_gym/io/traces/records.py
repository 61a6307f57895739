"""What the reader of each trace format collects."""

from array import array
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.arrays import Floats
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
        self.standing = False  # Each user has one record, and stays there.
        self.breaks: list[int] = []  # The records after which the recording was interrupted.

    @property
    def table(self) -> Floats:
        """An (N, 4) view of the values."""
        return np.asarray(self.values).reshape(-1, 4)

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

    def add_standing(self, name: str, x: float, y: float) -> None:
        if name in self.ids:
            raise InputError(
                f"the user {name!r:.40} has a second row, and there are no times. Set the option "
                "time_column, or set id_column to '' if each row is a user who stands."
            )
        self.add(name, 0.0, x, y)

    def drop(self, unwanted: NDArray[np.bool_], what: str) -> None:
        """Remove these records, and the users who have no others."""
        if unwanted.any():
            self.skipped[what] += int(unwanted.sum())
            table, names = self.table[~unwanted], list(self.ids)
            users, table[:, 0] = np.unique(table[:, 0], return_inverse=True)
            self.ids = {names[int(user)]: at for at, user in enumerate(users)}
            self.values = array("d", table.tobytes())
