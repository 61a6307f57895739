"""Signs that a trace was misread: degrees taken for metres, and absurd sizes or speeds."""

import numpy as np

from uav_gym.compiled.arrays import Floats
from uav_gym.errors import InputError
from uav_gym.io.coordinates import LON_LAT, in_degree_range
from uav_gym.io.options import PLAIN
from uav_gym.io.summary import MIN_SIDE_M, warn
from uav_gym.models.users.trace_playback import Trace

MAX_MEAN_SPEED_MPS = 100.0
MAX_SPAN_M = 100_000.0
MAX_JUMP_MPS, MIN_JUMP_M = 350.0, 1000.0
MAX_DURATION_YEARS = 10
FEW_RECORDS = 10  # Fewer may well lie close together.
CRAWL = 0.002  # A second. In metres nobody is so slow, and in degrees nobody is faster.


def question_degrees(table: Floats, standing: bool) -> None:
    """Refuse x and y that may be degrees. `table` has sorted rows of user, time, x and y."""
    fixes = table[table[:, 2:].any(axis=1)]  # A receiver with no fix writes (0, 0).
    points = fixes[:, 2:] if standing else table[:, 2:]
    if not fixes.size or not in_degree_range(np.median(fixes[:, 2:], axis=0)):
        return
    stray = 0.05 if standing else 0.0
    spread = np.ptp(np.quantile(points, [stray, 1 - stray], axis=0, method="nearest"), axis=0)
    if 0 < spread.max() < 0.5:
        sign = "vary by less than 0.5"
    elif _crawls(fixes):
        sign = f"mostly change by less than {CRAWL} a second"
    else:
        return
    raise InputError(
        f"its x and y {sign} around {fixes[0, 2:].tolist()}, so they may be degrees. Set the "
        f"option crs to {LON_LAT!r} if so, or else to {PLAIN!r}."
    )


def question_metres(file: str, xy: Floats) -> None:
    """Warn of x and y with no stated unit that cover less than the smallest map."""
    span = np.ptp(xy, axis=0)
    if len(xy) >= FEW_RECORDS and 0 < span.max() < MIN_SIDE_M:
        warn(
            file,
            f"its positions all lie within {span[0]:.3g} x {span[1]:.3g} m. If they are metres, "
            f"set the option crs to {PLAIN!r}. If not, convert them, or end the columns' names in "
            "their unit, as x_km.",
        )


def _crawls(table: Floats) -> bool:
    """Whether those who move mostly do so at less than CRAWL."""
    legs = np.diff(table, axis=0)
    legs = legs[(legs[:, 0] == 0) & (legs[:, 1] > 0) & legs[:, 2:].any(axis=1)]
    speeds = np.hypot(legs[:, 2], legs[:, 3]) / legs[:, 1]
    return bool(speeds.size and (speeds < CRAWL).mean() >= 0.5)


def warn_if_absurd(trace: Trace, sampled: bool) -> None:
    """`sampled` tells fixes from a simulator's waypoints, between which a node may be moved."""
    file, span_m = trace.source.file, np.ptp(trace.xy, axis=0)
    legs = np.flatnonzero(trace.joined)
    leg_m = np.linalg.norm(trace.xy[legs + 1] - trace.xy[legs], axis=1)
    jumps = legs[leg_m > np.maximum(MAX_JUMP_MPS * np.diff(trace.time_s)[legs], MIN_JUMP_M)]
    if trace.mean_speed_mps > MAX_MEAN_SPEED_MPS:
        warn(
            file,
            f"its users move at {trace.mean_speed_mps:,.0f} m/s on average. Several may have been "
            "read as one, or a unit may be wrong: see the options id_column, time_unit and crs.",
        )
    elif sampled and jumps.size:
        warn(
            file,
            f"users jump at over {MAX_JUMP_MPS:g} m/s in {jumps.size:,} places, such as "
            f"{trace.ids[trace.user[jumps[0]]]!r:.40} at {trace.time_s[jumps[0]]:g} s. These are "
            "played as they are, so remove the stray fixes.",
        )
    elif sampled and _crawls(np.column_stack([trace.user, trace.time_s, trace.xy])):
        warn(
            file,
            f"its users mostly move at under {CRAWL} m/s. A unit may be wrong: see the options "
            "time_unit, frame_s and crs.",
        )
    if span_m.max() > MAX_SPAN_M:
        warn(
            file,
            f"it spans {span_m[0] / 1000:,.0f} x {span_m[1] / 1000:,.0f} km. Look for stray "
            "positions, and check their unit and the option crs.",
        )
    if (years := trace.duration_s / (365.25 * 86400)) > MAX_DURATION_YEARS:
        warn(file, f"it lasts {years:,.0f} years. Look for stray times, and check time_unit.")
