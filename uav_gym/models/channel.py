"""The radio link (5)-(8): path loss, fading and rate."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uav_gym.config import PathLoss, Radio
from uav_gym.jit import inline, single
from uav_gym.lanes import ALL, Lanes, interpolate, splat, table_points

LOS, NLOS = 0, 1
REFERENCE_DISTANCE_M = 100.0  # The mean LoS rate at this distance is the unit of efficiency.
# (α, β, σ) for LoS and NLoS, from Akdeniz et al. (2014).
PRESETS = {
    "73ghz": ((69.8, 2.0, 5.8), (86.6, 2.45, 8.0)),
    "28ghz": ((61.4, 2.0, 5.8), (72.0, 2.92, 8.7)),
}


def path_loss_model(radio: Radio, los: bool = True) -> PathLoss:
    """The constants in force: those set in the config, or else the preset's."""
    alpha, beta, sigma = PRESETS[radio.preset][LOS if los else NLOS]
    chosen = radio.los_path_loss if los else radio.nlos_path_loss
    return chosen or PathLoss(intercept_db=alpha, exponent=beta, shadowing_db=sigma)


def path_loss_db(distance_m: ArrayLike, radio: Radio, los: bool = True) -> Any:
    """Equation (7)."""
    model = path_loss_model(radio, los)
    return model.intercept_db + 10 * model.exponent * np.log10(distance_m)


def snr_db(distance_m: ArrayLike, radio: Radio, los: bool = True) -> Any:
    """Received power (6) over the noise of one channel, before fading."""
    noise_dbm = radio.noise_dbm_per_hz + 10 * math.log10(radio.bandwidth_hz) + radio.noise_figure_db
    sent_dbm = radio.tx_power_dbm + radio.user_gain_dbi + radio.uav_gain_dbi
    return sent_dbm - path_loss_db(distance_m, radio, los) - noise_dbm


def fading_means(snr: ArrayLike, rician_factor: float, outage_snr: float = 0.0) -> tuple[Any, Any]:
    """The means, over Rician fading g of unit power, of log2(1 + snr g) and of service itself.

    Both count as 0 where snr g is under `outage_snr`. Ratios are linear; factor 0 is Rayleigh.
    """
    from scipy.special import i0e

    snr = np.asarray(snr, float)[..., None]
    steady, variance = math.sqrt(rician_factor / (rician_factor + 1)), 0.5 / (rician_factor + 1)
    low, high = max(0, steady - 9 * variance**0.5), steady + 9 * variance**0.5
    start = np.clip(np.sqrt(outage_snr / snr), low, high) if outage_snr else low
    nodes, weights = np.polynomial.legendre.leggauss(96)
    amplitude = start + (high - start) * (nodes + 1) / 2
    density = amplitude / variance * np.exp(-((amplitude - steady) ** 2) / (2 * variance))
    mass = density * i0e(amplitude * steady / variance) * weights * (high - start) / 2
    efficiency = (mass * np.log1p(snr * amplitude**2)).sum(axis=-1) / math.log(2)
    return efficiency, mass.sum(axis=-1) * np.ones_like(efficiency)


def mean_rate_bps(distance_m: ArrayLike, radio: Radio, los: bool = True) -> Any:
    """The mean of rate (8) over the fading, with no outage threshold."""
    snr = 10 ** (snr_db(distance_m, radio, los) / 10)
    return radio.bandwidth_hz * fading_means(snr, radio.rician_factor if los else 0.0)[0]


class Channel(NamedTuple):
    """The radio in the form that the kernels take. The first axis is LOS or NLOS."""

    rate_bps: NDArray[np.float32]  # (2, n) mean rate by squared distance, for `interpolate`
    chance: NDArray[np.float32]  # (2, n) the chance of clearing the outage threshold, likewise
    snr_at_1m: tuple[float, float]
    half_exponent: tuple[float, float]
    steady: float  # the amplitude of the direct path, and
    scatter: float  # that of each scattered component, in LoS
    bandwidth_hz: float
    outage_snr: float  # 0 without a threshold
    nlos: bool


@lru_cache(maxsize=32)
def make_channel(radio: Radio) -> Channel:
    distance_m = np.sqrt(table_points())
    outage_snr = 0.0 if radio.outage_snr_db is None else 10 ** (radio.outage_snr_db / 10)
    rate_bps, chance = np.zeros((2, 2, len(distance_m)), np.float32)
    for state, factor in enumerate(
        [radio.rician_factor, 0.0] if radio.nlos else [radio.rician_factor]
    ):
        snr = 10 ** (snr_db(distance_m, radio, state == LOS) / 10)
        efficiency, chance[state] = fading_means(snr, factor, outage_snr)
        rate_bps[state] = radio.bandwidth_hz * efficiency
    return Channel(
        rate_bps=rate_bps,
        chance=chance,
        snr_at_1m=(10 ** float(snr_db(1, radio) / 10), 10 ** float(snr_db(1, radio, False) / 10)),
        half_exponent=(
            path_loss_model(radio).exponent / 2,
            path_loss_model(radio, False).exponent / 2,
        ),
        steady=math.sqrt(radio.rician_factor / (radio.rician_factor + 1)),
        scatter=math.sqrt(0.5 / (radio.rician_factor + 1)),
        bandwidth_hz=radio.bandwidth_hz,
        outage_snr=outage_snr,
        nlos=radio.nlos,
    )


@inline
def link_means(channel: Channel, lit: Lanes, los_m2: Lanes, nlos_m2: Lanes) -> tuple[Lanes, Lanes]:
    """Equation (11) for 16 links, each in sight with chance `lit`: mean rate, chance of service.

    The squared distances come one for each state, since shadowing stretches them differently.
    """
    rate, chance = splat(0), splat(0)
    if (lit <= 0) != ALL:
        rate, chance = _state_means(channel, LOS, lit, los_m2)
    if channel.nlos:
        more = _state_means(channel, NLOS, max(1 - lit, 0), nlos_m2)
        rate, chance = rate + more[0], chance + more[1]
    return rate, chance


@inline
def _state_means(channel: Channel, state: int, share: Lanes, m2: Lanes) -> tuple[Lanes, Lanes]:
    rate = share * interpolate(channel.rate_bps, (state, 0), m2)
    if channel.outage_snr > 0:
        return rate, share * interpolate(channel.chance, (state, 0), m2)
    return rate, share


@inline
def spectral_efficiency(sinr: float) -> float:
    """log2(1 + sinr) of (8), to 10 digits. Unlike `math.log2`, a loop over it is vectorised."""
    octave = np.float64((1 + sinr) * math.sqrt(2)).view(np.int64) >> 52
    power = np.int64(octave << 52).view(np.float64)  # of 2, the nearest to 1 + sinr
    s = (sinr + (1 - power)) / (sinr + (1 + power))
    q = s * s
    artanh = s * (1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * (1 / 11))))))
    return octave - 1023 + 2 / math.log(2) * artanh


@inline
def mean_snr(channel: Channel, state: int, distance_m2: float) -> float:
    """Equations (6) and (7) as a linear ratio to the noise."""
    power = channel.half_exponent[state]
    loss = distance_m2 if power == 1 else single(distance_m2) ** single(power)
    return channel.snr_at_1m[state] / loss


@inline
def fading_gain(channel: Channel, state: int, in_phase: float, quadrature: float) -> float:
    """|g|² of (5) from two standard normal draws: Rician in LoS, otherwise Rayleigh."""
    if state == LOS:
        real, imaginary = channel.steady + channel.scatter * in_phase, channel.scatter * quadrature
        return real * real + imaginary * imaginary
    return (in_phase * in_phase + quadrature * quadrature) / 2
