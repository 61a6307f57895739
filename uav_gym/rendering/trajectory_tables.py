"""Trajectories as CSV tables, with a row for each UAV or user in each slot."""

import csv
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uav_gym.atomic_files import replacing
from uav_gym.simulation.state import RecordedEpisode

MOMENT = ("policy", "slot", "time_s")


def as_text_cell(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def statuses(episode: RecordedEpisode) -> NDArray[np.str_]:
    """(n + 1, M)."""
    return np.select([episode.landed, episode.lost], ["landed", "lost"], "flying")


def write_uavs(trajectories: Mapping[str, RecordedEpisode], path: Path) -> None:
    with _table(path, "uav", "x_m", "y_m", "altitude_m", "status") as table:
        for label, one in trajectories.items():
            status = statuses(one)
            for slot, places in enumerate(one.uav_xyz):
                moment = _moment(label, one, slot)
                for uav, xyz in enumerate(places.tolist()):
                    table.writerow((*moment, uav, *xyz, status[slot, uav]))


def write_users(trajectories: Mapping[str, RecordedEpisode], path: Path) -> None:
    with _table(path, "user", "x_m", "y_m", "serving_uav", "sinr_db", "rate_bps") as table:
        for label, one in trajectories.items():
            slots = zip(*one.users, strict=True)
            for slot, (xy, present, serving, sinr_db, rate_bps) in enumerate(slots, 1):
                moment = _moment(label, one, slot)
                columns = (
                    np.arange(len(xy)),
                    *xy.T,
                    np.where(serving >= 0, serving.astype(object), ""),
                    np.where(np.isfinite(sinr_db), sinr_db.astype(object), ""),
                    rate_bps,
                )
                rows = zip(*(column[present].tolist() for column in columns), strict=True)
                table.writerows((*moment, *row) for row in rows)


def _moment(label: str, trajectory: RecordedEpisode, slot: int) -> tuple[str, int, str]:
    return as_text_cell(label), slot, f"{trajectory.time_s[slot]:.12g}"


@contextmanager
def _table(path: Path, *columns: str) -> Iterator[Any]:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow((*MOMENT, *columns))
        yield table
