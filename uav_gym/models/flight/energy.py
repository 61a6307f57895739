"""The energy of a rotary-wing UAV, after Zeng, Xu and Zhang (2019)."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uav_gym.compiled.arrays import Floats
from uav_gym.compiled.jit import inline
from uav_gym.config import Config, Rotor
from uav_gym.errors import InputError
from uav_gym.models.own_laws import values_of
from uav_gym.models.radio.downlink import radio_power_w

PowerLaw = Callable[[Floats], ArrayLike]  # From speeds in level flight to watts
_SPEEDS = 1025  # from hover to cruise, at which a law is tabulated
GRAVITY_MPS2 = 9.81


def propulsion_power(speed: ArrayLike, rotor: Rotor | None = None) -> Any:
    """Watts in level flight at `speed` m/s, a number or an array. Finite at hover, unlike (3)."""
    rotor, speed = rotor or Rotor(), np.asarray(speed, float)
    if not (speed >= 0).all():
        raise InputError(f"speed is {speed}: it should be at least 0 m/s.")
    ratio = speed**2 / (2 * rotor.induced_speed_mps**2)
    # Equal to sqrt(sqrt(1 + ratio²) - ratio), without the cancellation.
    induced = rotor.induced_power_w / np.sqrt(np.hypot(1, ratio) + ratio)
    return induced + _blade_and_body_power(speed, rotor)


def paper_power(speed: float, rotor: Rotor) -> float:
    """Equation (3): the approximation of `propulsion_power` for fast flight."""
    induced = rotor.induced_power_w * rotor.induced_speed_mps / speed
    return float(induced + _blade_and_body_power(speed, rotor))


def _blade_and_body_power(speed: Any, rotor: Rotor) -> Any:
    drag = rotor.drag_ratio * rotor.air_density_kg_m3 * rotor.solidity * rotor.disc_area_m2
    return rotor.blade_power_w * (1 + 3 * (speed / rotor.tip_speed_mps) ** 2) + drag * speed**3 / 2


class Airframe(NamedTuple):
    """What a UAV may do, and what that costs."""

    hover_w: float  # with the radio's power on the downlink, as is `power_w`
    cruise_j_per_m: float
    climb_j_per_m: float
    reach_m: float  # of one step; in timed flight, of its level part
    floor_m: float
    ceiling_m: float
    clearance_m: float
    timed: bool  # The rest is for timed flight.
    step_s: float
    rise_m: float  # the most in one step
    drop_m: float  # likewise
    mass_kg: float
    power_w: Floats  # at even steps of speed, from hover to cruise


def make_airframe(config: Config, power: PowerLaw | None = None) -> Airframe:
    """Under the rotor of the config, or under a `power` of one's own."""
    uavs = config.uavs
    # In timed flight, a UAV that takes discrete moves is never faster than one a step.
    most_m = uavs.move_m if uavs.timed_flight and config.action == "moves" else math.inf
    cruise_mps = min(uavs.cruise_speed_mps, most_m / config.step_s)
    speeds = np.linspace(0, cruise_mps, _SPEEDS)
    watts = values_of(power or partial(_rotor_power, config.rotor), "power", "(speed_mps)", speeds)
    if not (usable := np.isfinite(watts) & (watts > 0)).all():
        raise InputError(
            f"power is {watts[usable.argmin()]} at speed_mps={speeds[usable.argmin()]:.4g}: it "
            "should be a finite number of watts above 0, from hover to uavs.cruise_speed_mps."
        )
    sending_w = radio_power_w(config.radio)  # It is paid by the second, and not by the metre.
    return Airframe(
        hover_w=float(watts[0]) + sending_w,
        cruise_j_per_m=float(watts[-1]) / cruise_mps,
        climb_j_per_m=config.rotor.weight_n,
        reach_m=cruise_mps * config.step_s if uavs.timed_flight else uavs.reach_m,
        floor_m=uavs.altitude_m[0],
        ceiling_m=uavs.altitude_m[1],
        clearance_m=uavs.clearance_m,
        timed=uavs.timed_flight,
        step_s=config.step_s,
        rise_m=min(uavs.climb_mps * config.step_s, most_m),
        drop_m=min(uavs.descent_mps * config.step_s, most_m),
        mass_kg=config.rotor.weight_n / GRAVITY_MPS2,
        power_w=watts + sending_w,
    )


def _rotor_power(rotor: Rotor, speeds: Floats) -> Floats:
    """The last of the speeds is that of cruise."""
    watts = propulsion_power(speeds, rotor)
    if rotor.cruise_formula == "paper":
        watts[-1] = paper_power(speeds[-1], rotor)
    return watts


@inline
def flight_energy(airframe: Airframe, length_m: Any, rise_m: Any) -> Any:
    """Joules for straight moves: P(V) d / V, plus weight times height gained."""
    return airframe.cruise_j_per_m * length_m + _climb_energy(airframe, rise_m)


@inline
def timed_energy(airframe: Airframe, level_m: float, rise_m: float) -> float:
    """Joules for a whole step of steady flight: P(level speed) N δt, and the climb."""
    last = len(airframe.power_w) - 1
    place = min(level_m / airframe.reach_m, 1.0) * last
    i = min(int(place), last - 1)
    watts = airframe.power_w[i] + (place - i) * (airframe.power_w[i + 1] - airframe.power_w[i])
    return watts * airframe.step_s + _climb_energy(airframe, rise_m)


@inline
def turning_energy(airframe: Airframe, change_mps: tuple[float, float, float]) -> float:
    """Joules for a change of velocity. Without them, jittering would save energy."""
    east, north, up = change_mps
    return airframe.mass_kg / 2 * (east * east + north * north + up * up)


@inline
def _climb_energy(airframe: Airframe, rise_m: Any) -> Any:
    return airframe.climb_j_per_m * rise_m * (rise_m > 0)


@inline
def can_hover(charge_j: Any, slot_j: float) -> Any:
    """Whether a battery pays for one more slot. A UAV whose battery does not is out."""
    return charge_j >= slot_j
