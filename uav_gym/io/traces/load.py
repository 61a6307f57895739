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
from uav_gym.io.traces import arrays, gpx, plausibility, simulator_formats, tables
from uav_gym.io.traces.columns import find_header
from uav_gym.io.traces.records import Records
from uav_gym.models.users.trace_playback import Trace

MAX_GAP_S = 300.0  # Or five of the trace's usual intervals, if that is longer.
MAX_CLASH_SHARE = 0.05

_WAYPOINTS = (formats.NS2, formats.BONNMOTION)  # Their records are turns, not samples.
_TABLE_OPTIONS = set(TraceOptions.model_fields) - {"crs", "max_gap_s", "standing", "presence"}


def load_trace(path: StrPath, **options: Any) -> Trace:
    """The users in a table, GPX, SUMO, ns-2, BonnMotion or NumPy file, in metres.

    The trace's `source` tells what was understood. The options are those of `users.trace_options`
    that say how to read it.
    """
    file = str(Path(path).expanduser())
    with naming(file):
        chosen = check_options(TraceOptions, options)
        form = trace_format(file, chosen) or formats.detect(file)
        return _assemble(_read(file, form, chosen), chosen, file, form)


def trace_format(path: StrPath, options: TraceOptions) -> str | None:
    """The file's format, if it is that of a trace or of users who stand."""
    form = formats.detect(path)
    if form == formats.NPY:
        return form if arrays.has_two_columns(path) else None
    if form != formats.TABLE:
        return form if form in formats.TRACES else None
    header = find_header(path, options)
    if options.x_column or (header and header.time):
        return form
    if simulator_formats.looks_like_bonnmotion(path):
        return formats.BONNMOTION
    return form if header and (options.standing or not header.possible_times()) else None


def _read(file: str, form: str, options: TraceOptions) -> Records:
    if form not in (formats.TABLE, formats.NPY, *formats.TRACES):
        raise InputError(
            f"it is {form}, which is read only as a map (city.file). Export the points of a track "
            "as GPX, or as CSV with the columns time, x and y."
        )
    if form != formats.NS2:
        options.refuse(["presence"], f"is {form}, and not {formats.NS2}")
    if form == formats.TABLE:
        return tables.read_table(file, options)
    options.refuse(_TABLE_OPTIONS, f"is {form}, and not CSV")
    if form == formats.NPY:
        return arrays.read_places(file)
    if form == formats.GPX:
        return gpx.read_gpx(file, options.standing)
    options.refuse(["standing"], f"is {form}")
    if form == formats.NS2:
        return simulator_formats.read_ns2(file, options.presence)
    if form == formats.SUMO:
        return simulator_formats.read_sumo(file)
    return simulator_formats.read_bonnmotion(file)


def _assemble(records: Records, options: TraceOptions, file: str, form: str) -> Trace:
    if not records.ids:
        found = "".join(f" Skipped: {count:,} {what}." for what, count in records.skipped.items())
        raise InputError(f"it has no positions.{found}")
    table = records.table
    table[:, 1] -= table[:, 1].min()
    if form not in _WAYPOINTS:
        table[:, 1] = table[:, 1].round(6)  # A Unix time in a float is no finer.
    breaks = table[records.breaks, 0] + 1j * table[records.breaks, 1]  # User and time as one key.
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
    if not options.max_gap_s and breaks.size:
        joined &= ~np.isin(user + 1j * time_s, breaks)
    if gaps := int(np.isfinite(intervals).sum() - joined.sum()):
        records.notes.append(f"gaps in which a user is absent: {gaps:,}")
    if records.standing:
        records.notes.append("it has no times, so its users stand through the episode")
    crs = options.crs or records.crs
    if crs is None:
        plausibility.question_degrees(table, records.standing)
        plausibility.question_metres(file, table[:, 2:])
    xy, georeference = coordinates.flatten(table[:, 2:].copy(), crs or PLAIN)
    summary = TraceSummary(
        file, form, georeference, tuple((+records.skipped).items()), tuple(records.notes)
    )
    for values in (user, time_s, xy, joined):
        values.flags.writeable = False
    trace = Trace(tuple(records.ids), user, time_s, xy, joined, summary, records.standing)
    plausibility.warn_if_absurd(trace, sampled=form not in _WAYPOINTS)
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
