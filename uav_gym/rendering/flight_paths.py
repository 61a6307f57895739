"""The little of a trajectory that its figure needs, in a form that can be stored as text."""

import base64
import io
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.arrays import Bools, Floats, Ints
from uav_gym.simulation.state import RecordedEpisode

MAX_CELLS_ACROSS = 600  # about what a panel shows in print


class FlightPaths(NamedTuple):
    """The UAVs at the n moments at which one of them turns, stops, lands or is lost."""

    time_s: Floats  # (n,)
    uav_xyz: Floats  # (n, M, 3) m
    landed: Bools  # (n, M)
    lost: Bools  # (n, M)
    timed: Bools  # () whether flights take time
    user_xy: Floats  # (k, 2) m, of those present in the last slot
    linked: Bools  # (k,) in that slot
    heights_m: NDArray[np.float32]  # (rows, columns), evenly spread over `size_m`
    size_m: Floats  # (2,)
    no_fly: Floats  # (zones, 4) m: west, south, east, north
    depot: Floats  # (0 or 1, 3) m: x, y and radius
    # Paths that were stored without these have none.
    station_xy: Floats = np.empty((0, 2))  # (S, 2) m
    station_up: Bools = np.empty(0, np.bool_)  # (S,)
    station_fibre: Bools = np.empty(0, np.bool_)  # (S,)
    backhaul_parent: Ints = np.empty(0, np.int64)  # (0 or M,) in the last slot

    def as_text(self) -> str:
        file = io.BytesIO()
        np.savez_compressed(file, **self._asdict())
        return base64.b64encode(file.getvalue()).decode()

    @classmethod
    def from_text(cls, text: str) -> "FlightPaths":
        with np.load(io.BytesIO(base64.b64decode(text)), allow_pickle=False) as arrays:
            return cls(**arrays)


def flight_paths(trajectory: RecordedEpisode) -> FlightPaths:
    config, city, users = trajectory.config, trajectory.city, trajectory.users
    xyz, landed, lost = trajectory.uav_xyz, trajectory.landed, trajectory.lost
    keep = np.ones(len(xyz), bool)
    keep[1:-1] = (np.abs(np.diff(xyz, 2, axis=0)) > 1e-9).any(axis=(1, 2))
    changed = (np.diff(landed, axis=0) | np.diff(lost, axis=0)).any(axis=1)
    if not config.uavs.timed_flight:  # Equal jumps in a row are no straight flight in time.
        changed |= np.diff(xyz, axis=0).any(axis=(1, 2))
    keep[1:] |= changed
    keep[:-1] |= changed
    stride = math.ceil(max(city.heights.shape) / MAX_CELLS_ACROSS)
    rows, columns = (_evenly(count, math.ceil(count / stride)) for count in city.heights.shape)
    present, depot = users.present[-1], trajectory.depot_xyz
    network: dict[str, Any] = {}
    if trajectory.station_xyz is not None:
        network["station_xy"] = trajectory.station_xyz[:, :2]
        network |= {"station_up": trajectory.station_up, "station_fibre": trajectory.station_fibre}
    if trajectory.backhaul_parent is not None:
        network["backhaul_parent"] = trajectory.backhaul_parent[-1]
    return FlightPaths(
        time_s=trajectory.time_s[keep],
        uav_xyz=xyz[keep],
        landed=landed[keep],
        lost=lost[keep],
        timed=np.array(config.uavs.timed_flight),
        user_xy=users.xy[-1, present],
        linked=users.serving[-1, present] >= 0,
        heights_m=city.heights[np.ix_(rows, columns)],
        size_m=np.array(city.size_m),
        no_fly=np.array(config.city.no_fly, float).reshape(-1, 4),
        depot=np.array([] if depot is None else [*depot[:2], config.depot.radius_m]).reshape(-1, 3),
        **network,
    )


def _evenly(cells: int, count: int) -> NDArray[np.int64]:
    """The cell at the middle of each of `count` equal parts."""
    return ((np.arange(count) + 0.5) * cells / count).astype(np.int64)
