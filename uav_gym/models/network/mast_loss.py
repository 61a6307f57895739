"""The path loss between a ground station and a user, after 3GPP TR 38.901."""

from typing import Any, NamedTuple

import numpy as np

from uav_gym.models.radio.presets import LIGHT_MPS, Link


class MastLaw(NamedTuple):
    """Constants in dB, and slopes in dB for each decade."""

    los_db: float
    los_slope: float  # in distance, up to the breakpoint; beyond it, it is 40
    breakpoint_slope: float
    blocked_db: float
    blocked_slope: float
    blocked_carrier_slope: float
    per_user_height_m: float


MAST_LAWS = {
    "umi": MastLaw(32.4, 21, 9.5, 22.4, 35.3, 21.3, 0.3),  # street canyon
    "uma": MastLaw(28, 22, 9, 13.54, 39.08, 20, 0.6),
}


def mast_loss_db(preset: str, link: Link, los: bool) -> Any:
    """`link.altitude_m` is the station's height. A blocked link loses at least as one in sight."""
    law, user_m = MAST_LAWS[preset], link.user_height_m
    lg_d, lg_f = np.log10(link.distance_m), np.log10(link.carrier_hz / 1e9)
    breakpoint_m = 4 * (link.altitude_m - 1) * max(user_m - 1, 0) * link.carrier_hz / LIGHT_MPS
    near_db = law.los_slope * lg_d
    far_db = 40 * lg_d - law.breakpoint_slope * np.log10(breakpoint_m**2 + link.rise_m**2)
    los_db = law.los_db + 20 * lg_f + np.where(link.ground_m <= breakpoint_m, near_db, far_db)
    if los:
        return los_db
    blocked_db = law.blocked_db + law.blocked_slope * lg_d + law.blocked_carrier_slope * lg_f
    return np.maximum(los_db, blocked_db - law.per_user_height_m * (user_m - 1.5))
