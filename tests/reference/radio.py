"""Equations (5)-(8), and their mean over the fading."""

import numpy as np
from scipy import stats

# (α, β, σ) in LoS and out of it, from Akdeniz et al. (2014).
AKDENIZ = {
    "73ghz": {True: (69.8, 2.0, 5.8), False: (86.6, 2.45, 8.0)},
    "28ghz": {True: (61.4, 2.0, 5.8), False: (72.0, 2.92, 8.7)},
}


def constants(radio, los):
    own = radio.los_path_loss if los else radio.nlos_path_loss
    return (own.intercept_db, own.exponent, own.shadowing_db) if own else AKDENIZ[radio.preset][los]


def snr(radio, distance_m, los, shadow=0.0, altitude_m=50.0):
    """(6) and (7) over the noise, as a ratio. `shadow` is the extra loss in units of σ.

    A radio with the attribute `law` has that in place of (7).
    """
    alpha, beta, sigma = (
        np.where(los, clear, blocked)
        for clear, blocked in zip(constants(radio, True), constants(radio, False), strict=True)
    )
    loss_db = alpha + 10 * beta * np.log10(distance_m)
    if law := getattr(radio, "law", None):
        loss_db = np.where(los, *(law(distance_m, altitude_m, state) for state in (True, False)))
    loss_db = loss_db + sigma * shadow
    received_dbm = radio.tx_power_dbm + radio.user_gain_dbi + radio.uav_gain_dbi - loss_db
    noise_dbm = radio.noise_dbm_per_hz + 10 * np.log10(radio.bandwidth_hz) + radio.noise_figure_db
    return 10 ** ((received_dbm - noise_dbm) / 10)


def threshold(radio):
    return 0.0 if radio.outage_snr_db is None else 10 ** (radio.outage_snr_db / 10)


def power_gain(rician_factor):
    """The law of |g|² with unit mean: a scaled noncentral chi-square. Factor 0 is Rayleigh."""
    return stats.ncx2(2, 2 * rician_factor, scale=0.5 / (rician_factor + 1))


def mean_efficiency(ratio, rician_factor, outage=0.0):
    """E[log2(1 + ratio g)], counting 0 under the outage threshold, by quadrature in sqrt(g)."""
    law = power_gain(rician_factor)
    ratio = np.asarray(ratio, float)[..., None]
    top = np.sqrt(law.isf(1e-12))
    bottom = np.minimum(np.sqrt(np.maximum(outage / ratio, law.ppf(1e-12))), top) if outage else 0
    nodes, weights = np.polynomial.legendre.leggauss(48)
    root = bottom + (top - bottom) * (nodes + 1) / 2
    density = law.pdf(root**2) * 2 * root
    return (np.log2(1 + ratio * root**2) * density * weights * (top - bottom) / 2).sum(axis=-1)


def mean_rate(radio, ratio, los):
    """Equation (11) with the mean of (8), for arrays of SNR and of LoS."""
    rate = np.zeros(ratio.shape)
    rate[los] = mean_efficiency(ratio[los], radio.rician_factor, threshold(radio))
    if radio.nlos:
        rate[~los] = mean_efficiency(ratio[~los], 0.0, threshold(radio))
    return radio.bandwidth_hz * rate


def fading(rician_factor, in_phase, quadrature):
    """|g|² from two standard normal draws."""
    steady = np.sqrt(rician_factor / (rician_factor + 1))
    scatter = np.sqrt(0.5 / (rician_factor + 1))
    return abs(steady + scatter * (in_phase + 1j * quadrature)) ** 2
