"""The radio link (5)-(8): path loss, fading and rate."""

import math
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uav_gym.compiled.arrays import Floats, Singles
from uav_gym.compiled.jit import inline
from uav_gym.compiled.simd import (
    ALL,
    Lanes,
    interpolate,
    interpolate_one,
    select,
    splat,
    table_points,
)
from uav_gym.config import PathLoss, Radio
from uav_gym.models.radio import presets
from uav_gym.models.radio.link_detail import (
    ANTENNA_LOSS,
    BODY_SHARE,
    Detail,
    Modem,
    make_detail,
    make_modem,
    squared_slope,
)
from uav_gym.models.radio.loss_table import (
    LOS,
    NLOS,
    REFERENCE_ALTITUDE_M,
    REFERENCE_DISTANCE_M,
    Extent,
    LossTable,
    PathLossLaw,
    loss_by_law_db,
    reference_loss_db,
    relative_loss,
    relative_losses,
    tabulate,
)
from uav_gym.models.radio.presets import PRESETS, Link

# The paper's, for those who call the functions below without a world.
USER_HEIGHT_M, CHANNELS = 1.5, 62


def path_loss_model(radio: Radio, los: bool = True) -> PathLoss:
    """The constants in force. A law of another form is matched at 100 m and 1 km, 50 m up."""
    at_100_m, at_1_km = path_loss_db(np.array([100.0, 1000.0]), radio, los)
    return PathLoss.model_construct(
        intercept_db=round(float(3 * at_100_m - 2 * at_1_km), 9),
        exponent=round(float(at_1_km - at_100_m) / 10, 9),
        shadowing_db=float(presets.shadowing_db(radio, REFERENCE_ALTITUDE_M, los) or 0),
    )


def path_loss_db(
    distance_m: ArrayLike,
    radio: Radio,
    los: bool = True,
    altitude_m: ArrayLike = REFERENCE_ALTITUDE_M,
    user_height_m: float = USER_HEIGHT_M,
) -> Any:
    """Equation (7) with the constants set in the config, or else the preset's law."""
    if own := radio.los_path_loss if los else radio.nlos_path_loss:
        return presets.log_distance_db(own.intercept_db, own.exponent, distance_m)
    return PRESETS[radio.preset].loss_db(_link(radio, distance_m, altitude_m, user_height_m), los)


def _link(radio: Radio, distance_m: ArrayLike, altitude_m: ArrayLike, user_height_m: float) -> Link:
    carrier_hz = presets.carrier_hz(radio)
    return Link(np.asarray(distance_m), np.asarray(altitude_m), user_height_m, carrier_hz)


def configured_law(radio: Radio, user_height_m: float = USER_HEIGHT_M) -> PathLossLaw:
    """`path_loss_db` in the form that the argument `path_loss` has."""
    return partial(_configured_loss_db, radio, user_height_m)


def _configured_loss_db(
    radio: Radio, user_height_m: float, distance_m: Floats, altitude_m: Floats, los: bool
) -> Any:
    return path_loss_db(distance_m, radio, los, altitude_m, user_height_m)


def law_in_force(law: PathLossLaw, radio: Radio, user_height_m: float) -> PathLossLaw:
    """The law itself or, if line of sight goes by probability, its mean over the two states."""
    return law if radio.los == "map" else partial(_mean_loss_db, law, radio, user_height_m)


def _mean_loss_db(
    law: PathLossLaw,
    radio: Radio,
    user_height_m: float,
    distance_m: Floats,
    altitude_m: Floats,
    los: bool,
) -> Any:
    probability = PRESETS[radio.preset].los_probability
    assert probability, "check_preset refuses a preset without one."
    lit = probability(_link(radio, distance_m, altitude_m, user_height_m))
    los_db, nlos_db = (loss_by_law_db(law, distance_m, altitude_m, state) for state in (LOS, NLOS))
    return lit * los_db + np.where(lit < 1, (1 - lit) * nlos_db, 0)


def _as_in_sight(law: PathLossLaw, distance_m: Floats, altitude_m: Floats, los: bool) -> Any:
    """The loss of a reflection is an excess over this, which each link brings as a factor."""
    return law(distance_m, altitude_m, True)


def snr_db(distance_m: ArrayLike, radio: Radio, los: bool = True) -> Any:
    """The SNR of a link of this length, before fading, the UAV's antenna pattern and bodies."""
    return snr_after_loss_db(path_loss_db(distance_m, radio, los), radio)


def snr_after_loss_db(loss_db: Any, radio: Radio, channels: float = CHANNELS) -> Any:
    """Received power (6) over the noise of one channel. A UAV splits its power over `channels`."""
    noise_dbm = radio.noise_dbm_per_hz + 10 * math.log10(radio.bandwidth_hz) + radio.noise_figure_db
    power_dbm = radio.tx_power_dbm
    if radio.downlink:
        power_dbm = radio.uav_power_dbm - 10 * math.log10(channels)
    return power_dbm + radio.user_gain_dbi + radio.uav_gain_dbi - loss_db - noise_dbm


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
    """The mean of rate (8), or of the modem's, at `snr_db`, with no outage threshold or floor."""
    return _link_means(10 ** (snr_db(distance_m, radio, los) / 10), radio, los)[0]


def _link_means(snr: Any, radio: Radio, los: bool, outage_snr: float = 0.0) -> tuple[Any, Any]:
    """The mean rate in bit/s, and the chance of service."""
    modem, rician_factor = make_modem(radio), radio.rician_factor if los else 0.0
    efficiency, chance = fading_means(snr, rician_factor, outage_snr)
    if radio.modem:  # The draws over the cap count as the cap.
        uncapped, share = fading_means(snr, rician_factor, max(modem.cap, outage_snr))
        efficiency = modem.factor * (efficiency - uncapped + share * math.log2(1 + modem.cap))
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
    outage_snr: float  # 0 without a threshold or a modem
    nlos: bool
    blocked_factor: float  # on a blocked link's loss, for forecasts: inf under reflections, or 1
    detail: Detail | None


@lru_cache(maxsize=32)
def make_channel(radio: Radio, extent: Extent, channels: float = CHANNELS) -> Channel:
    """The channel that the config describes. Worlds share it."""
    return channel_under(None, radio, extent, channels)


def channel_under(
    own: PathLossLaw | None, radio: Radio, extent: Extent, channels: float = CHANNELS
) -> Channel:
    """The channel with a law of path loss of one's own, or with the config's."""
    presets.check_preset(radio, extent.altitude_m, own is not None)
    by_state = own or configured_law(radio, extent.user_height_m)
    law, nlos = law_in_force(by_state, radio, extent.user_height_m), presets.carries_nlos(radio)
    loss = tabulate(partial(_as_in_sight, law) if radio.reflections else law, extent, 1 + nlos)
    reference_snr, in_sight_snr = (
        10 ** (snr_after_loss_db(reference_loss_db(one), radio, channels) / 10)
        for one in (law, by_state)
    )
    unit_snr = reference_snr * REFERENCE_DISTANCE_M**2
    outage_snr = 0.0 if radio.outage_snr_db is None else 10 ** (radio.outage_snr_db / 10)
    outage_snr = max(outage_snr, make_modem(radio).floor)
    snr = unit_snr / table_points()
    rate_bps, chance = np.zeros((2, 2, len(snr)), np.float32)
    for state in range(1 + nlos):
        rate_bps[state], chance[state] = _link_means(snr, radio, state == LOS, outage_snr)
    return Channel(
        loss=loss,
        rate_bps=rate_bps,
        chance=chance,
        unit_snr=unit_snr,
        reference_bps=float(_link_means(in_sight_snr, radio, True)[0]),
        steady=math.sqrt(radio.rician_factor / (radio.rician_factor + 1)),
        scatter=math.sqrt(0.5 / (radio.rician_factor + 1)),
        bandwidth_hz=radio.bandwidth_hz,
        outage_snr=outage_snr,
        nlos=nlos,
        blocked_factor=math.inf if radio.reflections else 1.0,
        detail=make_detail(radio, extent.user_height_m),
    )


class LinkState(NamedTuple):
    """16 links, should they be in one of the two states."""

    m2: Lanes  # the squared lengths
    shadow: Lanes  # the factor that shadowing and reflections put on the loss


@inline
def with_path(factors: Lanes) -> int:
    """The mask of the links whose loss is finite, from the factors on it."""
    return ~(splat(math.inf) <= factors) & ALL


@inline
def link_means(
    channel: Channel, lit: Lanes, los: LinkState, nlos: LinkState, rise_m: float
) -> tuple[Lanes, Lanes]:
    """Equation (11) for 16 links to a UAV `rise_m` above the users: mean rate, chance of service.

    Each is in sight with chance `lit`.
    """
    rate, chance = splat(0), splat(0)
    if (lit <= 0) != ALL:
        rate, chance = _state_means(channel, channel.detail, LOS, lit, los, rise_m)
    if channel.nlos:
        share = select(with_path(nlos.shadow), max(1 - lit, 0), 0)
        if (share <= 0) != ALL:
            more = _state_means(channel, channel.detail, NLOS, share, nlos, rise_m)
            rate, chance = rate + more[0], chance + more[1]
    return rate, chance


@inline
def _state_means(
    channel: Channel,
    detail: Detail | None,
    state: int,
    share: Lanes,
    links: LinkState,
    rise_m: float,
) -> tuple[Lanes, Lanes]:
    loss = relative_losses(channel.loss, state, links.m2, rise_m) * links.shadow
    if detail is not None:
        slope2 = squared_slope(links.m2, rise_m)
        loss *= interpolate(detail.by_slope, (ANTENNA_LOSS, 0), slope2)
    chance = share
    if channel.outage_snr > 0:  # It comes first, or the compiler splits the rate's look-up in two.
        chance *= interpolate(channel.chance, (state, 0), loss)
    rate = interpolate(channel.rate_bps, (state, 0), loss)
    if detail is not None and state == LOS:
        behind = interpolate(channel.rate_bps, (state, 0), loss * detail.body_loss)
        rate += interpolate(detail.by_slope, (BODY_SHARE, 0), slope2) * (behind - rate)
    return share * rate, chance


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
def modem_efficiency(modem: Modem, sinr: float, outage_snr: float) -> float:
    """bit/s/Hz. `outage_snr` includes the modem's floor."""
    return modem.factor * spectral_efficiency(min(sinr, modem.cap)) * (sinr >= outage_snr)


@inline
def mean_snr(
    channel: Channel, detail: Detail | None, state: int, distance_m2: float, rise_m: float
) -> float:
    """Of one link with no body in the way, as a ratio, from the tables of `link_means`."""
    loss = relative_loss(channel.loss, state, distance_m2, rise_m)
    if detail is not None:
        loss *= interpolate_one(detail.by_slope[ANTENNA_LOSS], squared_slope(distance_m2, rise_m))
    return channel.unit_snr / loss


@inline
def share_behind_bodies(detail: Detail, state: int, distance_m2: float, rise_m: float) -> float:
    """Of a slot. A blocked link has no direct ray for a body to stand in."""
    slope2 = squared_slope(distance_m2, rise_m)
    return interpolate_one(detail.by_slope[BODY_SHARE], slope2) * (state == LOS)


@inline
def fading_gain(channel: Channel, state: int, in_phase: float, quadrature: float) -> float:
    """|g|² of (5) from two standard normal draws: Rician in LoS, otherwise Rayleigh."""
    if state == LOS:
        real, imaginary = channel.steady + channel.scatter * in_phase, channel.scatter * quadrature
        return real * real + imaginary * imaginary
    return (in_phase * in_phase + quadrature * quadrature) / 2
