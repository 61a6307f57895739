"""The UAV's antenna, bodies in the way, and a real modem.

The first two depend on a link's slope alone: its ground distance over the UAV's height above the
user. So a table by slope serves every altitude, and any law of path loss.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uav_gym.compiled.arrays import Singles
from uav_gym.compiled.jit import inline
from uav_gym.compiled.simd import table_points
from uav_gym.config import Radio

ANTENNA_LOSS, BODY_SHARE = range(2)
_ANTENNA_FLOOR_DB = 30.0  # under the peak


def antenna_gain_dbi(off_nadir_deg: ArrayLike, radio: Radio) -> Any:
    """After the element of 3GPP TR 38.901, pointed straight down."""
    fall_db = 12 * (np.asarray(off_nadir_deg) / radio.antenna_width_deg) ** 2
    return radio.antenna_peak_dbi - np.minimum(fall_db, _ANTENNA_FLOOR_DB)


def body_share(slope: ArrayLike, user_height_m: float, radio: Radio) -> Any:
    """The share of the time for which a body stands in the way of a link of this slope."""
    below_heads_m = np.asarray(slope) * (radio.body_height_m - user_height_m)
    width_m = radio.body_width_m
    return -np.expm1(-radio.bodies_per_m2 * width_m * (below_heads_m + width_m / 2))


class Modem(NamedTuple):
    """It gives factor · log2(1 + min(SINR, cap)) bit/s/Hz, and 0 under the floor. All linear."""

    factor: float = 1.0
    cap: float = math.inf
    floor: float = 0.0


def make_modem(radio: Radio) -> Modem:
    """Shannon's, unless `radio.modem` is on."""
    if not radio.modem:
        return Modem()
    factor, cap_db = (0.6, 30.0) if radio.downlink else (0.4, 22.0)
    cap_db = cap_db if radio.modem_cap_db is None else radio.modem_cap_db
    floor = 10 ** (radio.modem_floor_db / 10)
    return Modem(radio.modem_factor or factor, 10 ** (cap_db / 10), floor)


class Detail(NamedTuple):
    """The three options in the form that the kernels take."""

    by_slope: Singles  # (2, n) ANTENNA_LOSS and BODY_SHARE by squared slope, for `interpolate`
    body_loss: float  # linear
    modem: Modem


def make_detail(radio: Radio, user_height_m: float) -> Detail | None:
    """None with all three off, so that their code is not compiled."""
    if not (radio.antenna or radio.bodies or radio.modem):
        return None
    slope = np.sqrt(table_points())
    gain_dbi = antenna_gain_dbi(np.degrees(np.arctan(slope)), radio) * radio.antenna
    behind = body_share(slope, user_height_m, radio) if radio.bodies else np.zeros_like(slope)
    by_slope = 10 ** (-gain_dbi / 10), behind
    return Detail(
        np.array(by_slope, np.float32), 10 ** (radio.body_loss_db / 10), make_modem(radio)
    )


@inline
def squared_slope(m2: Any, rise_m: float) -> Any:
    """Of one link or of 16, from the squared length."""
    return max(m2 * (1 / (rise_m * rise_m)) - 1, 0)
