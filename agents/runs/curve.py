"""The learning curve: one row for each round of training, as CSV and for TensorBoard."""

import csv
import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from uav_gym.atomic_files import write_text

CURVE = "curve.csv"
CurveRow = dict[str, float]
# The columns of the paper's metrics, each with its name in the scores.
METRIC_COLUMNS = {
    f"validation_{name}": name for name in ("unserved_fraction", "delay_std_s", "bits_per_joule")
}


def write_curve(folder: Path, rows: list[CurveRow]) -> None:
    text = io.StringIO()
    columns = list(dict.fromkeys(key for row in rows for key in row))
    columns.sort(key=lambda column: column in METRIC_COLUMNS)
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(folder / CURVE, text.getvalue())


def read_curve(folder: Path) -> list[CurveRow]:
    rows = csv.DictReader((folder / CURVE).read_text(encoding="utf-8").splitlines())
    return [{key: float(value) for key, value in row.items() if value} for row in rows]


def best_row(rows: list[CurveRow]) -> CurveRow:
    """The first of the rows with the highest validation reward."""
    return max(rows, key=lambda row: row.get("validation_reward", -math.inf))


@contextmanager
def tensorboard(folder: Path) -> Iterator[Any]:
    """Yields a function that logs a row, if TensorBoard is installed."""
    if find_spec("tensorboard") is None:
        yield lambda row: None
        return
    from torch.utils.tensorboard import SummaryWriter

    def log(row: CurveRow) -> None:
        for name in row.keys() - {"steps"}:
            writer.add_scalar(name, row[name], row["steps"])
        writer.flush()

    with SummaryWriter(str(folder / "tensorboard")) as writer:
        yield log
