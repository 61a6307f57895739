"""The published laws of path loss that `radio.preset` names."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Floats, Singles
from uav_gym.config import Radio
from uav_gym.errors import InputError
from uav_gym.models.radio.loss_table import REFERENCE_ALTITUDE_M

LIGHT_MPS = 299_792_458.0
_NO_SIGNAL_DB = 100.0  # It only ranks a blocked link behind every link in sight.


class Link(NamedTuple):
    """What a law may depend on. The first two are numbers or arrays."""

    distance_m: Any  # d
    altitude_m: Any  # h, of the UAV
    user_height_m: float
    carrier_hz: float

    @property
    def rise_m(self) -> Any:
        return self.altitude_m - self.user_height_m

    @property
    def ground_m(self) -> Any:
        """r."""
        return np.sqrt(np.maximum(np.square(self.distance_m) - np.square(self.rise_m), 0))

    @property
    def elevation_deg(self) -> Any:
        """θ."""
        return np.degrees(np.arctan2(self.rise_m, self.ground_m))


def log_distance_db(intercept_db: float, exponent: float, distance_m: Any) -> Any:
    """Equation (7)."""
    return intercept_db + 10 * exponent * np.log10(distance_m)


def free_space_db(link: Link) -> Any:
    return 20 * np.log10(4 * np.pi * link.distance_m * link.carrier_hz / LIGHT_MPS)


def free_space_plus_db(excess_db: tuple[float, float], link: Link, los: bool) -> Any:
    """The mean excess loss η is for LoS, then NLoS."""
    return free_space_db(link) + excess_db[0 if los else 1]


def al_hourani_los_probability(a: float, b: float, link: Link) -> Any:
    return 1 / (1 + a * np.exp(-b * (link.elevation_deg - a)))


def umi_av_db(link: Link, los: bool) -> Any:
    lg_h, lg_d = np.log10(link.altitude_m), np.log10(link.distance_m)
    carrier_db = 20 * math.log10(link.carrier_hz / 1e9)
    los_db = np.maximum(free_space_db(link), 30.9 + (22.25 - 0.5 * lg_h) * lg_d + carrier_db)
    return los_db if los else np.maximum(los_db, 32.4 + (43.2 - 7.6 * lg_h) * lg_d + carrier_db)


def umi_av_los_probability(link: Link) -> Any:
    lg_h = np.log10(link.altitude_m)
    d1 = np.maximum(294.05 * lg_h - 432.94, 18)
    p1 = np.maximum(233.98 * lg_h - 0.95, 1)  # The floor matters only about 1 m above the ground.
    r = np.maximum(link.ground_m, d1)
    return d1 / r + np.exp(-r / p1) * (1 - d1 / r)


def umi_av_shadowing_db(altitude_m: Any, los: bool) -> Any:
    return np.maximum(5 * np.exp(-0.01 * altitude_m), 2) if los else 8.0


class Preset(NamedTuple):
    """A model, and where it holds. A law that its source does not give is None."""

    loss_db: Callable[[Link, bool], Any]
    los_probability: Callable[[Link], Any] | None = None
    shadowing_db: Callable[[Any, bool], Any] | None = None  # σ by altitude and LoS
    has_nlos: bool = True  # a law for blocked links
    carries_nlos: bool = False  # whether they carry data without `radio.nlos`
    carrier_hz: float = 2e9  # unless one is set
    any_carrier: bool = True
    carriers_hz: tuple[float, float] = (0, math.inf)
    altitudes_m: tuple[float, float] = (0, math.inf)


def _akdeniz(carrier_hz: float, in_sight: tuple[float, ...], blocked: tuple[float, ...]) -> Preset:
    """From the (α, β, σ) of each state in Akdeniz et al. (2014)."""

    def loss_db(link: Link, los: bool) -> Any:
        alpha, beta, _ = in_sight if los else blocked
        return log_distance_db(alpha, beta, link.distance_m)

    def shadowing_db(altitude_m: Any, los: bool) -> float:
        return (in_sight if los else blocked)[2]

    return Preset(loss_db, shadowing_db=shadowing_db, carrier_hz=carrier_hz, any_carrier=False)


def _al_hourani(a: float, b: float, excess_db: tuple[float, float]) -> Preset:
    """Al-Hourani, Kandeepan and Lardner (2014)."""
    return Preset(
        partial(free_space_plus_db, excess_db),
        partial(al_hourani_los_probability, a, b),
        carries_nlos=True,
        carriers_hz=(1e9, 3e9),
    )


PRESETS = {
    "73ghz": _akdeniz(73e9, (69.8, 2.0, 5.8), (86.6, 2.45, 8.0)),
    "28ghz": _akdeniz(28e9, (61.4, 2.0, 5.8), (72.0, 2.92, 8.7)),
    "free-space": Preset(
        partial(free_space_plus_db, (0, _NO_SIGNAL_DB)), lambda link: 1.0, has_nlos=False
    ),
    "al-hourani-suburban": _al_hourani(4.88, 0.43, (0.1, 21)),
    "al-hourani-urban": _al_hourani(9.61, 0.16, (1, 20)),
    "al-hourani-dense": _al_hourani(12.08, 0.11, (1.6, 23)),
    "al-hourani-high-rise": _al_hourani(27.23, 0.08, (2.3, 34)),
    "3gpp-umi-av": Preset(  # TR 36.777
        umi_av_db,
        umi_av_los_probability,
        umi_av_shadowing_db,
        carries_nlos=True,
        carriers_hz=(0.7e9, 6e9),
        altitudes_m=(22.5, 300),
    ),
}


def carrier_hz(radio: Radio) -> float:
    """The carrier in force."""
    return radio.carrier_hz or PRESETS[radio.preset].carrier_hz


def carries_nlos(radio: Radio) -> bool:
    """Whether links can be blocked and still carry data."""
    by_preset = radio.preset_nlos and PRESETS[radio.preset].carries_nlos
    return radio.los == "map" and (radio.nlos or radio.reflections or by_preset)


def shadowing_db(radio: Radio, altitude_m: Any, los: bool) -> Any:
    """The σ in force, or None if nothing gives one."""
    if radio.shadowing_db is not None:
        return radio.shadowing_db[0 if los else 1]
    if own := radio.los_path_loss if los else radio.nlos_path_loss:
        return own.shadowing_db
    law = PRESETS[radio.preset].shadowing_db
    return law(altitude_m, los) if law else None


def scale_shadowing(factors: Singles, radio: Radio, altitude_m: Floats) -> None:
    """Give (2, rows, K, M) factors, made with the σ of 50 m, the σ of the (rows, M) altitudes."""
    for plane, los in zip(factors, (True, False), strict=True):
        sigma_db = shadowing_db(radio, altitude_m, los)
        if np.ndim(sigma_db):
            power = sigma_db / shadowing_db(radio, REFERENCE_ALTITUDE_M, los)
            plane **= power[:, None].astype(np.float32)


def check_preset(radio: Radio, altitude_m: tuple[float, float], own_law: bool) -> None:
    """Refuse what the preset has no law for, and warn where its laws are extrapolated."""
    preset, name = PRESETS[radio.preset], f"radio.preset {radio.preset!r}"
    if radio.carrier_hz is not None and own_law:
        raise InputError(
            f"radio.carrier_hz is {radio.carrier_hz:g}, but path_loss is a law of your own, which "
            "is not told the carrier: leave radio.carrier_hz out."
        )
    if not preset.any_carrier and carrier_hz(radio) != preset.carrier_hz:
        raise InputError(
            f"radio.carrier_hz is {radio.carrier_hz:g}, but {name} was measured at "
            f"{preset.carrier_hz:g} Hz alone: leave it out, or choose a preset such as "
            "'free-space'."
        )
    if radio.los == "probability" and preset.los_probability is None:
        able = ", ".join(key for key, other in PRESETS.items() if other.los_probability)
        raise InputError(
            f"radio.los is 'probability', but {name} has no such law. These have one: {able}."
        )
    has_nlos = preset.has_nlos or radio.nlos_path_loss or radio.reflections or own_law
    if radio.los == "map" and radio.nlos and not has_nlos:
        raise InputError(
            f"radio.nlos is on, but {name} has no law for blocked links: give one as "
            "radio.nlos_path_loss."
        )
    states = (True, False)[: 1 + carries_nlos(radio)]
    if radio.shadowing and any(shadowing_db(radio, altitude_m[0], los) is None for los in states):
        raise InputError(f"radio.shadowing is on, but {name} has no σ: set radio.shadowing_db.")
    if not own_law or radio.los == "probability":
        _warn_outside(name, "radio.carrier_hz", (carrier_hz(radio),), preset.carriers_hz)
        _warn_outside(name, "uavs.altitude_m", altitude_m, preset.altitudes_m)


def _warn_outside(name: str, key: str, used: tuple[float, ...], held: tuple[float, float]) -> None:
    if beyond := [value for value in used if not held[0] <= value <= held[1]]:
        warnings.warn(
            f"{key} reaches {beyond[0]:g}, and {name} is meant for {held[0]:g} to {held[1]:g}. "
            "Beyond that its formulas are extrapolated.",
            stacklevel=2,
        )
