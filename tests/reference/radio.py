"""Equations (5)-(8), and their mean over the fading."""

import numpy as np
from scipy import stats

# (α, β, σ) in LoS and out of it, from Akdeniz et al. (2014).
AKDENIZ = {
    "73ghz": {True: (69.8, 2.0, 5.8), False: (86.6, 2.45, 8.0)},
    "28ghz": {True: (61.4, 2.0, 5.8), False: (72.0, 2.92, 8.7)},
}


# (a, b, η in LoS, η out of it), from Al-Hourani et al. (2014).
AL_HOURANI = {
    "al-hourani-suburban": (4.88, 0.43, 0.1, 21),
    "al-hourani-urban": (9.61, 0.16, 1, 20),
    "al-hourani-dense": (12.08, 0.11, 1.6, 23),
    "al-hourani-high-rise": (27.23, 0.08, 2.3, 34),
}


def blocked_links_carry(radio):
    by_itself = radio.preset in AL_HOURANI or radio.preset == "3gpp-umi-av"
    return radio.nlos or radio.reflections or (by_itself and radio.preset_nlos)


def loss_db(radio, d, h, los):
    """(7), or the preset's law, in one state. A radio with the attribute `law` has that."""
    los = los or radio.reflections  # Their excess loss comes on top of the LoS law.
    if law := getattr(radio, "law", None):
        return law(d, h, los)
    if own := radio.los_path_loss if los else radio.nlos_path_loss:
        return own.intercept_db + 10 * own.exponent * np.log10(d)
    if radio.preset in AKDENIZ:
        alpha, beta, _ = AKDENIZ[radio.preset][los]
        return alpha + 10 * beta * np.log10(d)
    f = (radio.carrier_hz or 2e9) / 1e9
    free = 32.44778 + 20 * np.log10(d * f)
    if radio.preset == "free-space":
        return free
    if radio.preset in AL_HOURANI:
        return free + AL_HOURANI[radio.preset][2 if los else 3]
    clear = np.maximum(free, 30.9 + (22.25 - 0.5 * np.log10(h)) * np.log10(d) + 20 * np.log10(f))
    blocked = 32.4 + (43.2 - 7.6 * np.log10(h)) * np.log10(d) + 20 * np.log10(f)
    return clear if los else np.maximum(clear, blocked)


def los_probability(radio, r, h, user_height_m):
    if radio.preset == "free-space":
        return 1.0
    if radio.preset in AL_HOURANI:
        a, b, *_ = AL_HOURANI[radio.preset]
        return 1 / (1 + a * np.exp(-b * (np.degrees(np.arctan2(h - user_height_m, r)) - a)))
    d1, p1 = np.maximum(294.05 * np.log10(h) - 432.94, 18), 233.98 * np.log10(h) - 0.95
    return np.where(r <= d1, 1, d1 / r + np.exp(-r / p1) * (1 - d1 / r))


def sigma_db(radio, h, los):
    if radio.shadowing_db:
        return radio.shadowing_db[not los]
    if own := radio.los_path_loss if los else radio.nlos_path_loss:
        return own.shadowing_db
    if radio.preset == "3gpp-umi-av":
        return np.maximum(5 * np.exp(-0.01 * h), 2) if los else 8
    return AKDENIZ[radio.preset][los][2] if radio.preset in AKDENIZ else 0


def over_noise(radio, loss, channels):
    """(6) over the noise, as a ratio."""
    watts = 10 ** ((radio.uav_power_dbm if radio.downlink else radio.tx_power_dbm) / 10) / 1000
    watts = watts / channels if radio.downlink else watts
    noise_dbm = radio.noise_dbm_per_hz + 10 * np.log10(radio.bandwidth_hz) + radio.noise_figure_db
    gain_db = radio.user_gain_dbi + radio.uav_gain_dbi - loss
    return watts * 10 ** ((30 + gain_db - noise_dbm) / 10)


def snr(radio, distance_m, los):
    """Of a plain link to a UAV 50 m up, with 62 channels."""
    return over_noise(radio, loss_db(radio, distance_m, 50.0, los), 62)


def link_snr(config, rays, los, shadow, channels):
    """With no body in the way, on (..., 3) rays from users to UAVs. `shadow` is in units of σ."""
    radio, d = config.radio, np.linalg.norm(rays, axis=-1)
    r, h = np.hypot(rays[..., 0], rays[..., 1]), rays[..., 2] + config.users.height_m
    lit = los if radio.los == "map" else los_probability(radio, r, h, config.users.height_m)
    loss = lit * loss_db(radio, d, h, True) + (1 - lit) * loss_db(radio, d, h, False)
    loss = loss + shadow * np.where(los, sigma_db(radio, h, True), sigma_db(radio, h, False))
    if radio.antenna:
        psi = np.degrees(np.arctan2(r, rays[..., 2]))
        loss -= radio.antenna_peak_dbi - np.minimum(12 * (psi / radio.antenna_width_deg) ** 2, 30)
    return over_noise(radio, loss, channels)


def body_share(config, rays, los):
    """The share of a slot for which each ray has a body in its way."""
    radio, r = config.radio, np.hypot(rays[..., 0], rays[..., 1])
    length = r * (radio.body_height_m - config.users.height_m) / rays[..., 2]
    area = radio.body_width_m * (length + radio.body_width_m / 2)
    return (1 - np.exp(-radio.bodies_per_m2 * area)) * los * radio.bodies


def modem(radio):
    """The factor on Shannon's rate, and the cap on the SINR."""
    if not radio.modem:
        return 1.0, np.inf
    cap_db = (30 if radio.downlink else 22) if radio.modem_cap_db is None else radio.modem_cap_db
    return radio.modem_factor or (0.6 if radio.downlink else 0.4), 10 ** (cap_db / 10)


def threshold(radio):
    outage = 0.0 if radio.outage_snr_db is None else 10 ** (radio.outage_snr_db / 10)
    return max(outage, 10 ** (radio.modem_floor_db / 10) * radio.modem)


def efficiency(radio, sinr):
    """bit/s/Hz of one draw."""
    factor, cap = modem(radio)
    return factor * np.log2(1 + min(sinr, cap)) if sinr >= threshold(radio) else 0.0


def power_gain(rician_factor):
    """The law of |g|² with unit mean: a scaled noncentral chi-square. Factor 0 is Rayleigh."""
    return stats.ncx2(2, 2 * rician_factor, scale=0.5 / (rician_factor + 1))


def mean_efficiency(ratio, rician_factor, outage=0.0, cap=np.inf):
    """E[log2(1 + ratio g)], counting 0 under the outage threshold, by quadrature in sqrt(g)."""
    law = power_gain(rician_factor)
    ratio = np.asarray(ratio, float)[..., None]
    top = np.sqrt(law.isf(1e-12))
    bottom = np.minimum(np.sqrt(np.maximum(outage / ratio, law.ppf(1e-12))), top) if outage else 0
    nodes, weights = np.polynomial.legendre.leggauss(48)
    root = bottom + (top - bottom) * (nodes + 1) / 2
    density = law.pdf(root**2) * 2 * root
    return (
        np.log2(1 + np.minimum(ratio * root**2, cap)) * density * weights * (top - bottom) / 2
    ).sum(axis=-1)


def mean_rate(radio, ratio, los):
    """Equation (11) with the mean of (8), for arrays of SNR and of LoS."""
    rate, (factor, cap) = np.zeros(ratio.shape), modem(radio)
    rate[los] = mean_efficiency(ratio[los], radio.rician_factor, threshold(radio), cap)
    if blocked_links_carry(radio):
        heard = ~los & (ratio > 0)
        rate[heard] = mean_efficiency(ratio[heard], 0.0, threshold(radio), cap)
    return radio.bandwidth_hz * factor * rate


def link_rate(config, rays, los, shadow, channels, only_likely=False, reflected=0.0):
    """The mean rate over fading and bodies. With `only_likely`, 0 if it fails more than half.

    Under reflections, `reflected` is the factor on a blocked link's power.
    """
    radio, ratio = config.radio, link_snr(config, rays, los, shadow, channels)
    if radio.reflections:
        ratio = ratio * np.where(los, 1, reflected)
    rate = mean_rate(radio, ratio, los)
    if radio.bodies:
        behind = mean_rate(radio, ratio / 10 ** (radio.body_loss_db / 10), los)
        rate += body_share(config, rays, los) * (behind - rate)
    if only_likely:
        needed = threshold(radio) / np.where(ratio > 0, ratio, 1)
        rate *= power_gain(radio.rician_factor * los).sf(needed) > 0.5
    return rate


def unit_bps(radio, channels):
    """The mean rate in sight at 100 m, with no antenna pattern, bodies or threshold."""
    ratio, (factor, cap) = (
        over_noise(radio, loss_db(radio, 100, 50.0, True), channels),
        modem(radio),
    )
    return radio.bandwidth_hz * factor * mean_efficiency(ratio, radio.rician_factor, cap=cap)


def fading(rician_factor, in_phase, quadrature):
    """|g|² from two standard normal draws."""
    steady = np.sqrt(rician_factor / (rician_factor + 1))
    scatter = np.sqrt(0.5 / (rician_factor + 1))
    return abs(steady + scatter * (in_phase + 1j * quadrature)) ** 2
