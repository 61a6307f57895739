"""Interference between the links that different UAVs put on the same channel."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.jit import inline
from uav_gym.config import Config

Vector = tuple[float, float, float]


class Antennas(NamedTuple):
    """Flat-top beams: the configured gain inside a cone about the link, a side lobe outside."""

    interfere: bool
    downlink: bool
    sender_cos: float  # of half the beamwidth
    receiver_cos: float
    side_lobe: float  # linear, relative to the main lobe


def make_antennas(config: Config) -> Antennas:
    radio = config.radio
    user_cos = math.cos(math.radians(radio.user_beamwidth_deg / 2))
    uav_cos = math.cos(math.radians(radio.uav_beamwidth_deg / 2))
    return Antennas(
        radio.interference,
        radio.downlink,
        uav_cos if radio.downlink else user_cos,
        user_cos if radio.downlink else uav_cos,
        10 ** (radio.side_lobe_db / 10),
    )


@inline
def allot_channels(assigned: NDArray[np.int64], on_channel: NDArray[np.int64]) -> None:
    """Fill (C + 1, M) `on_channel` with the user of each UAV on each channel, or -1.

    UAV m hands out channels in the order of its users' indices, starting at channel m C // M and
    wrapping round, so lightly loaded UAVs keep out of each other's way. The last row is scratch.
    """
    channels, uavs = len(on_channel) - 1, on_channel.shape[1]
    for m in range(uavs):
        for channel in range(channels):
            on_channel[channel, m] = -1
        on_channel[channels, m] = m * channels // uavs
    for k in range(len(assigned)):
        m = assigned[k]
        if m >= 0:
            channel = on_channel[channels, m]
            on_channel[channel, m] = k
            on_channel[channels, m] = channel + 1 if channel + 1 < channels else 0


@inline
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def _lobe(boresight: Vector, toward: Vector, cos_half_width: float, side_lobe: float) -> float:
    lengths = math.sqrt(dot(boresight, boresight) * dot(toward, toward))
    return 1.0 if dot(boresight, toward) >= (cos_half_width - 1e-12) * lengths else side_lobe


@inline
def coupling(antennas: Antennas, wanted: Vector, stray: Vector, its_own: Vector) -> float:
    """The gain of both antennas on the `stray` link, relative to two aligned beams.

    All three vectors point from a user to a UAV: the link that the receiver listens to, the link
    between it and the interferer, and the link that the interferer's beam follows.
    """
    heard = _lobe(wanted, stray, antennas.receiver_cos, antennas.side_lobe)
    return heard * _lobe(its_own, stray, antennas.sender_cos, antennas.side_lobe)
