"""The radio link (5)-(8): path loss, fading and rate."""

import math
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uav_gym.compiled.arrays import Floats, Singles
from uav_gym.compiled.jit import inline
from uav_gym.compiled.simd import ALL, Lanes, interpolate, splat, table_points
from uav_gym.config import PathLoss, Radio
from uav_gym.models.loss_table import (
    LOS,
    NLOS,
    REFERENCE_DISTANCE_M,
    Extent,
    LossTable,
    PathLossLaw,
    reference_loss_db,
    relative_loss,
    relative_losses,
    tabulate,
)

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


def configured_law(radio: Radio) -> PathLossLaw:
    """`path_loss_db` in the form that the argument `path_loss` has."""
    return partial(_configured_loss_db, radio)


def _configured_loss_db(radio: Radio, distance_m: Floats, altitude_m: Floats, los: bool) -> Any:
    return path_loss_db(distance_m, radio, los)


def snr_db(distance_m: ArrayLike, radio: Radio, los: bool = True) -> Any:
    """The SNR of a link of this length, before fading."""
    return snr_after_loss_db(path_loss_db(distance_m, radio, los), radio)


def snr_after_loss_db(loss_db: Any, radio: Radio) -> Any:
    """Received power (6) over the noise of one channel."""
    noise_dbm = radio.noise_dbm_per_hz + 10 * math.log10(radio.bandwidth_hz) + radio.noise_figure_db
    sent_dbm = radio.tx_power_dbm + radio.user_gain_dbi + radio.uav_gain_dbi
    return sent_dbm - loss_db - noise_dbm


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
    return _link_means(10 ** (snr_db(distance_m, radio, los) / 10), radio, los)[0]


def _link_means(snr: Any, radio: Radio, los: bool, outage_snr: float = 0.0) -> tuple[Any, Any]:
    """The mean rate in bit/s, and the chance of service."""
    efficiency, chance = fading_means(snr, radio.rician_factor if los else 0.0, outage_snr)
    return radio.bandwidth_hz * efficiency, chance


class Channel(NamedTuple):
    """The radio in the form that the kernels take. The first axis is LOS or NLOS."""

    loss: LossTable
    rate_bps: Singles  # (2, n) the mean rate by relative loss, for `interpolate`
    chance: Singles  # (2, n) the chance of clearing the outage threshold, likewise
    unit_snr: float  # at a relative loss of 1
    reference_bps: float  # the mean LoS rate at 100 m, which is the unit of efficiency
    steady: float  # the amplitude of the direct path, and
    scatter: float  # that of each scattered component, in LoS
    bandwidth_hz: float
    outage_snr: float  # 0 without a threshold
    nlos: bool


@lru_cache(maxsize=32)
def make_channel(radio: Radio, extent: Extent) -> Channel:
    """The channel that the config describes. Worlds share it."""
    return channel_under(configured_law(radio), radio, extent)


def channel_under(law: PathLossLaw, radio: Radio, extent: Extent) -> Channel:
    """The channel with any law of path loss."""
    loss = tabulate(law, extent, states=1 + radio.nlos)
    reference_snr = 10 ** (snr_after_loss_db(reference_loss_db(law), radio) / 10)
    unit_snr = reference_snr * REFERENCE_DISTANCE_M**2
    outage_snr = 0.0 if radio.outage_snr_db is None else 10 ** (radio.outage_snr_db / 10)
    snr = unit_snr / table_points()
    rate_bps, chance = np.zeros((2, 2, len(snr)), np.float32)
    for state in range(1 + radio.nlos):
        rate_bps[state], chance[state] = _link_means(snr, radio, state == LOS, outage_snr)
    return Channel(
        loss=loss,
        rate_bps=rate_bps,
        chance=chance,
        unit_snr=unit_snr,
        reference_bps=float(_link_means(reference_snr, radio, True)[0]),
        steady=math.sqrt(radio.rician_factor / (radio.rician_factor + 1)),
        scatter=math.sqrt(0.5 / (radio.rician_factor + 1)),
        bandwidth_hz=radio.bandwidth_hz,
        outage_snr=outage_snr,
        nlos=radio.nlos,
    )


class LinkState(NamedTuple):
    """16 links, should they be in one of the two states."""

    m2: Lanes  # the squared lengths
    shadow: Lanes  # the factor that shadowing puts on the loss


@inline
def link_means(
    channel: Channel, lit: Lanes, los: LinkState, nlos: LinkState, rise_m: float
) -> tuple[Lanes, Lanes]:
    """Equation (11) for 16 links to a UAV `rise_m` above the users: mean rate, chance of service.

    Each is in sight with chance `lit`.
    """
    rate, chance = splat(0), splat(0)
    if (lit <= 0) != ALL:
        rate, chance = _state_means(channel, LOS, lit, los, rise_m)
    if channel.nlos and (1 - lit <= 0) != ALL:
        more = _state_means(channel, NLOS, max(1 - lit, 0), nlos, rise_m)
        rate, chance = rate + more[0], chance + more[1]
    return rate, chance


@inline
def _state_means(
    channel: Channel, state: int, share: Lanes, links: LinkState, rise_m: float
) -> tuple[Lanes, Lanes]:
    loss = relative_losses(channel.loss, state, links.m2, rise_m) * links.shadow
    chance = share
    if channel.outage_snr > 0:  # It comes first, or the compiler splits the rate's look-up in two.
        chance *= interpolate(channel.chance, (state, 0), loss)
    return share * interpolate(channel.rate_bps, (state, 0), loss), chance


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
def mean_snr(channel: Channel, state: int, distance_m2: float, rise_m: float) -> float:
    """Of one link, as a linear ratio, from the table that `link_means` reads too."""
    return channel.unit_snr / relative_loss(channel.loss, state, distance_m2, rise_m)


@inline
def fading_gain(channel: Channel, state: int, in_phase: float, quadrature: float) -> float:
    """|g|² of (5) from two standard normal draws: Rician in LoS, otherwise Rayleigh."""
    if state == LOS:
        real, imaginary = channel.steady + channel.scatter * in_phase, channel.scatter * quadrature
        return real * real + imaginary * imaginary
    return (in_phase * in_phase + quadrature * quadrature) / 2
