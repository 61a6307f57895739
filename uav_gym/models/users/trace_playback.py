"""Recorded movement, and the mobility model that plays it back."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uav_gym.compiled.arrays import Floats
from uav_gym.config import Config
from uav_gym.geometry.city import City
from uav_gym.models.users.mobility import Paths

INSTANT_S = 1e-6  # Times closer than this are the same, so that 3 x 0.1 s meets a record at 0.3 s.


@dataclass(frozen=True, eq=False)
class Trace:
    """N records of K users, sorted by user and then by time.

    A user is present at its records, and between two joined ones, where it moves in a straight
    line at a steady speed.
    """

    ids: tuple[str, ...]  #: (K,) as in the file
    user: NDArray[np.int64]  # (N,)
    time_s: Floats  # (N,) since the trace's first record
    xy: Floats  # (N, 2) m
    joined: NDArray[np.bool_]  # (N,) whether the user stays present until the next record
    source: Any = None  # What `load_trace` understood of the file.
    standing: bool = False  # Whether each user has one record, and is there at all times.

    def __deepcopy__(self, memo: Any) -> "Trace":
        return self  # It never changes.

    @cached_property
    def duration_s(self) -> float:
        """From the first record to the last."""
        return float(self.time_s.max())

    @property
    def mean_speed_mps(self) -> float:
        """The distance that all users cover, over the time that they are present."""
        legs = np.flatnonzero(self.joined)
        seconds = (self.time_s[legs + 1] - self.time_s[legs]).sum()
        metres = np.linalg.norm(self.xy[legs + 1] - self.xy[legs], axis=1).sum()
        return float(metres / seconds) if seconds > 0 else 0.0

    @cached_property
    def _keys(self) -> NDArray[np.complex128]:
        # NumPy orders complex numbers by real and then imaginary part: one search for all users.
        return self.user + 1j * self.time_s

    def at(self, times_s: ArrayLike) -> tuple[Floats, NDArray[np.bool_]]:
        """The (n, K, 2) positions and (n, K) presence at n times."""
        times = np.asarray(times_s, float).reshape(-1, 1)
        if self.standing:
            return np.tile(self.xy, (len(times), 1, 1)), np.ones((len(times), len(self.ids)), bool)
        users = np.arange(len(self.ids))
        before = np.searchsorted(self._keys, users + 1j * (times + INSTANT_S), "right") - 1
        begun = (before >= 0) & (self.user[before] == users)
        before += ~begun
        moving = begun & self.joined[before]
        after = before + moving
        elapsed, leg = times - self.time_s[before], self.time_s[after] - self.time_s[before]
        share = np.divide(elapsed, leg, out=np.zeros_like(leg), where=leg > 0).clip(0, 1)
        xy = self.xy[before] + share[..., None] * (self.xy[after] - self.xy[before])
        return xy, moving | (begun & (elapsed <= INSTANT_S))

    def first_time_in(
        self, corner_m: ArrayLike, size_m: ArrayLike, since_s: float = 0.0
    ) -> float | None:
        """When a user is first inside this rectangle from `since_s` on, or None if no one is."""
        after = np.arange(len(self.joined)) + self.joined
        start, move = self.xy - np.asarray(corner_m), self.xy[after] - self.xy
        move[move == 0] = 1e-300  # Such a leg is then inside either always or never.
        with np.errstate(over="ignore"):
            crossings = np.stack([-start / move, (np.asarray(size_m) - start) / move])
        enter = crossings.min(axis=0).max(axis=1).clip(min=0)
        leave = crossings.max(axis=0).min(axis=1).clip(max=1)
        hit = enter < leave
        if self.standing:
            return since_s if hit.any() else None
        leg_s = (self.time_s[after] - self.time_s)[hit]
        enter_s, leave_s = (self.time_s[hit] + share[hit] * leg_s for share in (enter, leave))
        times = enter_s[leave_s >= since_s].clip(min=since_s)
        return float(times.min()) if times.size else None


class Streets:
    """Finds the nearest cell of a city's connected streets, in metres from that city's corner."""

    def __init__(self, city: City) -> None:
        self._city, self.origin_m = city, city.origin_m

    @cached_property
    def _kerbs(self) -> Any:
        from scipy.ndimage import binary_erosion
        from scipy.spatial import KDTree

        streets = self._city.streets
        iy, ix = np.nonzero(streets & ~binary_erosion(streets, border_value=1))
        return KDTree((np.column_stack([ix, iy]) + 0.5) * self._city.cell_m)

    def contain(self, xy: Floats) -> NDArray[np.bool_]:
        """Whether each of the (..., 2) points on the map is in a street."""
        streets = self._city.streets
        cell = np.floor(xy / self._city.cell_m).clip(0, np.array(streets.shape[::-1]) - 1)
        return streets[cell[..., 1].astype(int), cell[..., 0].astype(int)]

    def nearest(self, xy: Floats) -> Floats:
        """The centre of the nearest street cell, or the point itself if there is no street."""
        if not self._kerbs.n:
            return xy
        return self._kerbs.data[self._kerbs.query(xy)[1]]


@dataclass(frozen=True, eq=False)
class TraceMobility:
    """The `Mobility` that plays a trace whose metres are those of the whole map.

    Attributes:
        start_s: The trace's time at reset, or "random" for any in `first_s` and later that
            leaves room for the episode.
        first_s: When the first user enters the map.
        repeat: Whether the trace plays again from `first_s` after its end.
        indoors: Whether a user outside the streets moves to the nearest one, or is absent.
        streets: Those of the whole map, so that a window's edge moves nobody. By default they
            are those of the city given at reset.
        range_s: The times that are played, as if the trace had no others.
    """

    trace: Trace
    start_s: float | Literal["random"] = 0.0
    first_s: float = 0.0
    repeat: bool = False
    indoors: Literal["street", "absent"] = "street"
    streets: Streets | None = None
    range_s: tuple[float, float] = (-math.inf, math.inf)

    def __deepcopy__(self, memo: Any) -> "TraceMobility":
        return self  # It never changes.

    @property
    def end_s(self) -> float:
        return min(self.range_s[1], self.trace.duration_s)

    def at(self, times_s: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """As `Trace.at`, with everyone absent outside `range_s`."""
        within = times_s.clip(*self.range_s)
        xy, present = self.trace.at(within)
        return xy, present & (np.abs(times_s - within) <= INSTANT_S)[:, None]

    def __call__(self, city: City, config: Config, rng: np.random.Generator) -> "Playback":
        if self.start_s != "random":
            return Playback(self, city, self.start_s, config.slot_s)
        episode_s = config.episode_steps * config.slots_per_step * config.slot_s
        last_s = self.end_s - (0 if self.repeat else episode_s)
        slots = int(max(last_s - self.first_s, 0) / config.slot_s)
        start_s = self.first_s + int(rng.integers(slots + 1)) * config.slot_s
        return Playback(self, city, start_s, config.slot_s)


class Playback:
    """One episode of a `TraceMobility`."""

    def __init__(self, replay: TraceMobility, city: City, start_s: float, slot_s: float) -> None:
        self._replay, self._city = replay, city
        self._start_s, self._slot_s, self._slot = start_s, slot_s, 0
        self._streets = replay.streets or Streets(city)

    def advance(self, slots: int) -> Paths:
        replay = self._replay
        times = self._start_s + (self._slot + np.arange(slots + 1)) * self._slot_s
        self._slot += slots
        if replay.repeat:
            lap_slots = (replay.end_s - replay.first_s + INSTANT_S) // self._slot_s + 1
            lap_s = lap_slots * self._slot_s
            times -= lap_s * np.maximum((times - replay.first_s + INSTANT_S) // lap_s, 0)
        xy, present = replay.at(times)
        # A controller knows how far a user moved in the last slot, not in the next.
        earlier, was_present = replay.at(times - self._slot_s)
        speed = np.linalg.norm(xy - earlier, axis=-1) / self._slot_s * was_present
        xy, present = self._place(xy - self._city.origin_m, present)
        return Paths(xy, speed * present, present)

    def _place(self, xy: Floats, present: NDArray[np.bool_]) -> tuple[Floats, NDArray[np.bool_]]:
        """Apply the rules for users who are off the city or outside its streets."""
        size = np.array(self._city.size_m)
        shift = np.subtract(self._city.origin_m, self._streets.origin_m)
        present = present & ((xy >= 0) & (xy <= size)).all(axis=-1)
        indoors = present & ~self._streets.contain(xy + shift)
        if self._replay.indoors == "absent":
            present &= ~indoors
        elif indoors.any():
            xy[indoors] = self._streets.nearest(xy[indoors] + shift) - shift
            present &= ((xy >= 0) & (xy <= size)).all(axis=-1)
        xy = xy.clip(0, size - 1e-6)
        return xy, present & (self._city.height_at(xy) == 0)
