"""How a station divides its band, and on the downlink its power, among its users.

A station's band is its capacity times `radio.bandwidth_hz`. A function of one's own takes each
user's station or -1, its expected rate on one channel, and its priority. It gives each user's share
of its station's band, and of the power: the station's on the downlink, and its own on the uplink.
"""

from typing import Any, NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.config import Radio
from uav_gym.errors import InputError

_ROUNDING = 1e-6


class Allotment(NamedTuple):
    """Of each user in a slot, in units of what it has on one fixed channel."""

    band: Floats  # (K,)
    power: Floats  # (K,)


def equal_shares(assigned: Ints, downlink: bool) -> tuple[Floats, Floats]:
    band = 1 / np.bincount(assigned + 1)[assigned + 1]
    return band, band if downlink else np.ones(len(band))


def checked_shares(answer: Any, assigned: Ints, downlink: bool) -> tuple[Floats, Floats]:
    """What a function of one's own gave, or an error that says why it is not feasible."""
    try:
        shares = np.array([np.broadcast_to(one, assigned.shape) for one in answer], float)
        band, power = np.where(assigned >= 0, shares, 0)
    except (TypeError, ValueError):
        raise InputError(
            f"radio.band_sharing gave {answer!r:.80}: it should give two arrays of {len(assigned)} "
            "numbers, the users' shares of band and of power."
        ) from None
    for name, share in (("band", band), ("power", power)):
        if not (fits := (share >= 0) & (share <= 1 + _ROUNDING)).all():
            raise InputError(
                f"radio.band_sharing gave user {fits.argmin()} a share of {name} of "
                f"{share[fits.argmin()]}: it should be from 0 to 1."
            )
        sums = np.bincount(assigned + 1, share)
        if (name == "band" or downlink) and sums.max() > 1 + _ROUNDING:
            raise InputError(
                f"radio.band_sharing gave the users of station {sums.argmax() - 1} shares of "
                f"{name} that add up to {sums.max():.6g}: it should be at most 1."
            )
    return band, power


def allot(
    radio: Radio, capacity: Ints, assigned: Ints, link_bps: Floats, priority: Floats, out: Allotment
) -> None:
    """Fill `out` by `radio.band_sharing`. A user with no band is sent no power."""
    linked = assigned >= 0
    if callable(radio.band_sharing):
        rate_bps = np.where(linked, link_bps, 0).astype(float)
        answer = radio.band_sharing(assigned.copy(), rate_bps, priority.copy())
        band, power = checked_shares(answer, assigned, radio.downlink)
    else:
        band, power = equal_shares(assigned, radio.downlink)
    channels = capacity[assigned] * linked
    out.band[:] = band * channels
    out.power[:] = power * (channels if radio.downlink else 1) * (out.band > 0)
