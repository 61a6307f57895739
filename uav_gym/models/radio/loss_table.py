"""Any law of path loss as a table, so that kernels read it with no compilation of their own.

The table holds the *relative loss*: a linear ratio, scaled to be 100² on the reference link of
100 m. Under an inverse-square law it is therefore the squared distance itself.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uav_gym.compiled.arrays import Floats, Singles
from uav_gym.compiled.jit import inline, unsigned
from uav_gym.compiled.simd import Lanes, interpolate, interpolate_one, splat, table_points
from uav_gym.errors import InputError
from uav_gym.models.own_laws import values_of

# Takes arrays of the link's length and the UAV's altitude, and whether it is in sight. Gives dB.
PathLossLaw = Callable[[Floats, Floats, bool], ArrayLike]

LOS, NLOS = 0, 1
REFERENCE_DISTANCE_M, REFERENCE_ALTITUDE_M = 100.0, 50.0
TOLERANCE_DB = 0.1
_AIM_DB = 0.005  # Altitudes are added until the table is this close, or they run out.
_ALTITUDES = (17, 33, 65, 129, 257)
_RANGE_DB = 300  # either side of the reference, which float32 holds


class Extent(NamedTuple):
    """The links that a world can have."""

    user_height_m: float
    altitude_m: tuple[float, float]
    ground_m: float  # the longest distance over the ground


class LossTable(NamedTuple):
    """By squared length or, for a law that depends on altitude, by squared ground distance."""

    values: Singles  # (states, altitudes, n), for `interpolate`
    inverse_square: bool  # in LoS, so that no look-up is needed there
    by_altitude: bool
    first_rise_m: float  # of the lowest altitude over the users. The rises grow by a fixed factor.
    levels_per_log: float


def reference_loss_db(law: PathLossLaw) -> float:
    """The loss of the link whose rate is the unit of efficiency."""
    link = np.array([REFERENCE_DISTANCE_M]), np.array([REFERENCE_ALTITUDE_M])
    return float(_finite_loss_db(law, *link, LOS)[0])


def tabulate(law: PathLossLaw, extent: Extent, states: int) -> LossTable:
    """The table of LoS, or with two `states` of NLoS too. Refuses a law that it cannot hold."""
    by_altitude = _depends_on_altitude(law, extent, states)
    varies = by_altitude and extent.altitude_m[0] < extent.altitude_m[1]
    low, high = np.subtract(extent.altitude_m, extent.user_height_m).tolist()
    unit_db = reference_loss_db(law) - 20 * math.log10(REFERENCE_DISTANCE_M)
    for count in _ALTITUDES if varies else [1]:
        links = _links(extent, np.geomspace(low, high, count), table_points(), by_altitude)
        loss_db = np.array([loss_by_law_db(law, *links, state) for state in range(states)])
        # Beyond the world's extent, where nothing is checked, a link with no value has no signal.
        values = _relative(np.where(np.isfinite(loss_db), loss_db, np.inf) - unit_db)
        error_db, where = _worst_error(law, extent, values, unit_db, by_altitude)
        if error_db <= _AIM_DB:
            break
    if error_db > TOLERANCE_DB:
        raise InputError(
            f"path_loss is too sharp to tabulate: near {where} the table is off by "
            f"{error_db:.2f} dB, and should be within {TOLERANCE_DB} dB. Spread each jump over "
            "some 5% of the distance or altitude."
        )
    inverse_square = not by_altitude and np.allclose(values[LOS, 0], table_points(), 1e-9, 0)
    per_log = (count - 1) / math.log(high / low) if varies else 0.0
    return LossTable(values.astype(np.float32), bool(inverse_square), by_altitude, low, per_log)


def _relative(loss_db: Floats) -> Floats:
    return 10 ** (loss_db.clip(-_RANGE_DB, _RANGE_DB) / 10)


def _links(extent: Extent, rises_m: Floats, m2: Floats, by_altitude: bool) -> tuple[Floats, Floats]:
    """The (altitudes, n) lengths and altitudes of the links at these places of a table."""
    altitude_m = (rises_m + extent.user_height_m).clip(*extent.altitude_m)[:, None]
    distance_m = np.sqrt(m2 + by_altitude * (altitude_m - extent.user_height_m) ** 2)
    return distance_m, np.broadcast_to(altitude_m, distance_m.shape)


def loss_by_law_db(law: PathLossLaw, distance_m: Floats, altitude_m: Floats, state: int) -> Floats:
    """What the law gives, or an error that says how it is called."""
    called = "(distance_m, altitude_m, los)"
    return values_of(law, "path_loss", called, distance_m, altitude_m, state == LOS)


def _finite_loss_db(law: PathLossLaw, distance_m: Floats, altitude_m: Floats, state: int) -> Floats:
    loss_db = loss_by_law_db(law, distance_m, altitude_m, state)
    if not np.isfinite(loss_db).all():
        at = np.isfinite(loss_db).argmin()
        raise InputError(
            f"path_loss is {loss_db.flat[at]} at {_link(distance_m, altitude_m, state, at)}: it "
            "should be finite. A link can be shorter than the altitude, by users.height_m."
        )
    return loss_db


def _link(distance_m: Floats, altitude_m: Floats, state: int, at: np.intp) -> str:
    return (
        f"distance_m={distance_m.flat[at]:.4g}, altitude_m={altitude_m.flat[at]:.4g}, "
        f"los={state == LOS}"
    )


def _depends_on_altitude(law: PathLossLaw, extent: Extent, states: int) -> bool:
    """It is tried beyond the UAVs' range too, since `expected_rates` may be asked about there."""
    low, high = extent.altitude_m
    altitudes = [extent.user_height_m + 0.5, *np.geomspace(low, high, 33), 4 * high]
    distances = np.geomspace(1, math.hypot(extent.ground_m, high), 200)
    for state in range(states):
        loss_db = loss_by_law_db(law, *np.meshgrid(distances, altitudes), state)
        if not np.array_equal(loss_db, np.broadcast_to(loss_db[0], loss_db.shape), equal_nan=True):
            return True
    return False


def _worst_error(
    law: PathLossLaw, extent: Extent, values: Floats, unit_db: float, by_altitude: bool
) -> tuple[float, str]:
    """How far the table is from the law, at its points and between them, and on which link."""
    low, high = np.subtract(extent.altitude_m, extent.user_height_m)
    shortest, longest = (1e-4, 0) if by_altitude else (low**2, high**2)
    first, last = np.searchsorted(table_points(), [shortest, extent.ground_m**2 + longest])
    used = slice(first - 1, last + 1)
    rises_m = np.geomspace(low, high, 2 * values.shape[1] - 1)
    links = _links(extent, rises_m, _subdivided(table_points()[used], 4), by_altitude)
    worst = 0.0, ""
    for state, table in enumerate(values):
        read = _subdivided(_subdivided(table[:, used], 4).T, 2).T
        true = _relative(_finite_loss_db(law, *links, state) - unit_db)
        error_db = (
            10 * np.abs(np.log10(read / true)) * (np.minimum(read, true) < table_points()[-1])
        )
        worst = max(worst, (float(error_db.max()), _link(*links, state, error_db.argmax())))
    return worst


def _subdivided(values: Floats, parts: int) -> Floats:
    """With `parts` - 1 more values between neighbours along the last axis, on straight lines."""
    between = values[..., :-1, None] + np.diff(values)[..., None] * np.arange(parts) / parts
    return np.concatenate([between.reshape(*values.shape[:-1], -1), values[..., -1:]], axis=-1)


@inline
def _level(table: LossTable, rise_m: float) -> tuple[int, float]:
    """The altitude of the table that is next below a UAV, and the UAV's share of the way on."""
    if table.levels_per_log == 0:
        return 0, 0.0
    place = max(math.log(rise_m / table.first_rise_m) * table.levels_per_log, 0.0)
    level = min(int(place), table.values.shape[1] - 2)
    return level, place - level


@inline
def relative_losses(table: LossTable, state: int, m2: Lanes, rise_m: float) -> Lanes:
    """Of 16 links with these squared lengths, to a UAV that is `rise_m` above the users."""
    if table.inverse_square and state == LOS:
        return m2
    if not table.by_altitude:
        return interpolate(table.values, (state, 0, 0), m2)
    level, share = _level(table, rise_m)
    at, loss = max(m2 - rise_m * rise_m, 0), splat(0)
    for i in range(1 + (share > 0)):
        loss += (share if i else 1 - share) * interpolate(table.values, (state, level + i, 0), at)
    return loss


@inline
def relative_loss(table: LossTable, state: int, m2: float, rise_m: float) -> float:
    """The same for one link."""
    if table.inverse_square and state == LOS:
        return m2
    level, share = _level(table, rise_m)
    at, loss = m2 - table.by_altitude * rise_m * rise_m, 0.0
    for i in range(1 + (share > 0)):
        row = table.values[unsigned(state), unsigned(level + i)]
        loss += (share if i else 1 - share) * interpolate_one(row, at)
    return loss
