"""`load_trace`: any trace file in, a `Trace` out."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.arrays import Floats
from uav_gym.errors import InputError
from uav_gym.io import coordinates, formats
from uav_gym.io.options import PLAIN, TraceOptions, check_options
from uav_gym.io.summary import TraceSummary, warn
from uav_gym.io.text import StrPath, naming
from uav_gym.io.traces import simulator_formats, tables
from uav_gym.io.traces.records import Records
from uav_gym.models.trace_playback import Trace

MAX_GAP_S = 300.0  # Or five of the trace's usual intervals, if that is longer.
MAX_CLASH_SHARE = 0.05
MAX_MEAN_SPEED_MPS = 100.0

_READERS = {
    formats.SUMO: simulator_formats.read_sumo,
    formats.NS2: simulator_formats.read_ns2,
    formats.BONNMOTION: simulator_formats.read_bonnmotion,
}
_WAYPOINTS = (formats.NS2, formats.BONNMOTION)  # Their records are turns, not samples.
_TABLE_OPTIONS = set(TraceOptions.model_fields) - {"crs", "max_gap_s"}


def load_trace(path: StrPath, **options: Any) -> Trace:
    """The movement in a CSV, SUMO floating car data, ns-2 or BonnMotion file, in metres.

    The trace's `source` tells what was understood. docs/traces.md lists the options.
    """
    file = str(Path(path).expanduser())
    with naming(file):
        chosen = check_options(TraceOptions, options)
        form = trace_format(file, chosen) or formats.detect(file)
        if form in formats.MAPS:
            raise InputError(f"it is a map ({form}), not a trace. Give it as city.file.")
        if form == formats.TABLE:
            return _assemble(tables.read_table(file, chosen), chosen, file, form)
        if stray := sorted(name for name in _TABLE_OPTIONS if getattr(chosen, name)):
            raise InputError(f"the option {stray[0]} is for CSV files, and this is {form}.")
        return _assemble(_READERS[form](file), chosen, file, form)


def trace_format(path: StrPath, options: TraceOptions) -> str | None:
    """The file's format, if it is that of a trace."""
    form = formats.detect(path)
    if form != formats.TABLE:
        return form if form in formats.TRACES else None
    if tables.find_header(path, options):
        return form
    return formats.BONNMOTION if simulator_formats.looks_like_bonnmotion(path) else None


def _assemble(records: Records, options: TraceOptions, file: str, form: str) -> Trace:
    if not records.ids:
        found = "".join(f" Skipped: {count:,} {what}." for what, count in records.skipped.items())
        raise InputError(f"it has no positions.{found}")
    table = np.asarray(records.values).reshape(-1, 4)
    table[:, 1] -= table[:, 1].min()
    if form not in _WAYPOINTS:
        table[:, 1] = table[:, 1].round(6)  # A Unix time in a float is no finer.
    table = table[np.lexsort((table[:, 1], table[:, 0]))]
    if form not in _WAYPOINTS:
        table = _one_per_instant(table, records, file)
    user, time_s = table[:, 0].astype(np.int64), table[:, 1].copy()
    if len(user) == len(records.ids) > 1 and time_s.any():
        raise InputError(
            "each id has one record, so nobody moves. If the id numbers the rows, set the option "
            "id_column to the users' column, or to '' for a single user."
        )

    intervals = np.where(user[1:] == user[:-1], np.diff(time_s), np.inf)
    joined = np.append(intervals <= _max_gap(intervals, user, options, form), False)
    if gaps := int(np.isfinite(intervals).sum() - joined.sum()):
        records.notes.append(f"gaps in which a user is absent: {gaps:,}")
    xy, georeference = coordinates.flatten(
        table[:, 2:].copy(), _crs(table[:, 2:], records, options)
    )
    summary = TraceSummary(
        file, form, georeference, tuple((+records.skipped).items()), tuple(records.notes)
    )
    for values in (user, time_s, xy, joined):
        values.flags.writeable = False
    trace = Trace(tuple(records.ids), user, time_s, xy, joined, summary)
    if trace.mean_speed_mps > MAX_MEAN_SPEED_MPS:
        warn(
            file,
            f"its users move at {trace.mean_speed_mps:,.0f} m/s on average. Several may have been "
            "read as one, or a unit may be wrong: see the options id_column, time_unit and crs.",
        )
    return trace


def _one_per_instant(table: Floats, records: Records, file: str) -> Floats:
    """Keep the first of a user's records at one time. Many that disagree mean a misread file."""
    same = table[1:] == table[:-1]
    repeated = same[:, :2].all(axis=1)
    clashes = int((repeated & ~same.all(axis=1)).sum())
    if clashes > MAX_CLASH_SHARE * len(table):
        raise InputError(
            f"in {clashes:,} of {len(table):,} records a user is in two places at once. Either "
            "the users' column was not found (set the option id_column), or the times are cut to "
            "whole minutes or seconds."
        )
    if clashes:
        warn(file, f"of two places at one time the first was kept, in {clashes:,} records.")
    records.skipped["records that repeat a user's time"] += int(repeated.sum())
    return table[np.append(True, ~repeated)]


def _max_gap(
    intervals: Floats, user: NDArray[np.int64], options: TraceOptions, form: str
) -> float | Floats:
    """The longest time between two records through which the user stays present."""
    finite = intervals[np.isfinite(intervals)]
    if options.max_gap_s or not finite.size:
        return options.max_gap_s or 0.0
    if form == formats.SUMO:  # It records each at a fixed period, so a missed one is an absence.
        period = np.full(user[-1] + 1, finite.max())
        np.minimum.at(period, user[:-1], intervals)
        return 1.5 * period[user[:-1]]
    return finite.max() if form in _WAYPOINTS else max(MAX_GAP_S, 5 * float(np.median(finite)))


def _crs(points: Floats, records: Records, options: TraceOptions) -> int | str:
    declared = options.crs or records.crs
    if (
        declared is None
        and coordinates.in_degree_range(points)
        and 0 < np.ptp(points, axis=0).max() < 0.5
    ):
        raise InputError(
            f"its x and y vary by less than 0.5 around {points[0].tolist()}, so they may be "
            f"degrees. Set the option crs to {coordinates.LON_LAT!r} if so, or else to {PLAIN!r}."
        )
    return declared or PLAIN
