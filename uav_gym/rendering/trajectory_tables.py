"""Trajectories as CSV tables, with a row for each UAV or user in each slot, or each station."""

import csv
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uav_gym.atomic_files import replacing
from uav_gym.compiled.arrays import Ints
from uav_gym.models.network.backhaul import on_route
from uav_gym.simulation.state import RecordedEpisode

MOMENT = ("policy", "slot", "time_s")
HOP = ("next_uav", "next_station", "hop_capacity_bps", "hop_flow_bps", "backhaul_bps")


def as_text_cell(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def statuses(episode: RecordedEpisode) -> NDArray[np.str_]:
    """(n + 1, M)."""
    return np.select([episode.landed, episode.lost], ["landed", "lost"], "flying")


def uav_and_station(nodes: Ints, uavs: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Nodes as in `serving`, each by its number among its own kind. The other one is None."""
    numbers = nodes.astype(object)
    is_uav, none = (nodes >= 0) & (nodes < uavs), np.array(None)
    return np.where(is_uav, numbers, none), np.where(nodes >= uavs, numbers - uavs, none)


def hop_cells(episode: RecordedEpisode, slot: int) -> list[tuple[Any, ...]]:
    """For each UAV, the values of `HOP`. They are None at the start, and without a backhaul."""
    uavs = episode.uav_xyz.shape[1]
    by_slot = episode.backhaul_parent, episode.backhaul_capacity_bps, episode.backhaul_bps
    if slot == 0 or episode.backhaul_parent is None:
        return [(None,) * len(HOP)] * uavs
    parent, capacity_bps, own_bps = (np.asarray(one)[slot - 1] for one in by_slot)
    columns = *uav_and_station(parent, uavs), capacity_bps, own_bps @ on_route(parent), own_bps
    return list(zip(*(column.tolist() for column in columns), strict=True))


def class_names(episode: RecordedEpisode) -> NDArray[Any]:
    """(K,), of None without classes."""
    if episode.user_class is None:
        return np.full(episode.users.serving.shape[1], None)
    return np.array([one.name for one in episode.config.users.classes])[episode.user_class]


def station_cells(episode: RecordedEpisode) -> list[tuple[Any, ...]]:
    """For each station: x, y, height, whether it works, and whether it has fibre."""
    if episode.station_xyz is None:
        return []
    columns: Any = *episode.station_xyz.T, episode.station_up, episode.station_fibre
    return list(zip(*(column.tolist() for column in columns), strict=True))


def write_uavs(trajectories: Mapping[str, RecordedEpisode], path: Path) -> None:
    routed = any(one.backhaul_parent is not None for one in trajectories.values())
    with _table(path, *MOMENT, "uav", "x_m", "y_m", "altitude_m", "status", *HOP * routed) as table:
        for label, one in trajectories.items():
            status = statuses(one)
            for slot, places in enumerate(one.uav_xyz):
                moment, hops = _moment(label, one, slot), hop_cells(one, slot)
                for uav, xyz in enumerate(places.tolist()):
                    table.writerow((*moment, uav, *xyz, status[slot, uav], *hops[uav] * routed))


def write_users(trajectories: Mapping[str, RecordedEpisode], path: Path) -> None:
    stations = any(one.station_xyz is not None for one in trajectories.values())
    classes = any(one.user_class is not None for one in trajectories.values())
    names = ["user", "x_m", "y_m", "serving_uav", "sinr_db", "rate_bps"]
    names += ["serving_station"] * stations + ["class"] * classes
    with _table(path, *MOMENT, *names) as table:
        for label, one in trajectories.items():
            slots, user_class = zip(*one.users, strict=True), class_names(one)
            for slot, (xy, present, serving, sinr_db, rate_bps) in enumerate(slots, 1):
                moment = _moment(label, one, slot)
                uav, station = uav_and_station(serving, one.uav_xyz.shape[1])
                sinr_cells = np.where(np.isfinite(sinr_db), sinr_db.astype(object), "")
                columns = [np.arange(len(xy)), *xy.T, uav, sinr_cells, rate_bps]
                columns += [station] * stations + [user_class] * classes
                rows = zip(*(column[present].tolist() for column in columns), strict=True)
                table.writerows((*moment, *row) for row in rows)


def write_stations(trajectories: Mapping[str, RecordedEpisode], path: Path) -> None:
    with _table(path, "policy", "station", "x_m", "y_m", "height_m", "up", "fibre") as table:
        for label, one in trajectories.items():
            for station, cells in enumerate(station_cells(one)):
                table.writerow((as_text_cell(label), station, *cells))


def _moment(label: str, trajectory: RecordedEpisode, slot: int) -> tuple[str, int, str]:
    return as_text_cell(label), slot, f"{trajectory.time_s[slot]:.12g}"


@contextmanager
def _table(path: Path, *columns: str) -> Iterator[Any]:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(columns)
        yield table
