"""The energy of a rotary-wing UAV, after Zeng, Xu and Zhang (2019)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uav_gym.config import Config, Rotor
from uav_gym.errors import InputError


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

    hover_w: float
    cruise_j_per_m: float
    climb_j_per_m: float
    reach_m: float
    floor_m: float
    ceiling_m: float
    clearance_m: float


def make_airframe(config: Config) -> Airframe:
    rotor, uavs = config.rotor, config.uavs
    power = paper_power if rotor.cruise_formula == "paper" else propulsion_power
    return Airframe(
        hover_w=float(propulsion_power(0.0, rotor)),
        cruise_j_per_m=float(power(uavs.cruise_speed_mps, rotor)) / uavs.cruise_speed_mps,
        climb_j_per_m=rotor.weight_n,
        reach_m=uavs.reach_m,
        floor_m=uavs.altitude_m[0],
        ceiling_m=uavs.altitude_m[1],
        clearance_m=uavs.clearance_m,
    )


def flight_energy(airframe: Airframe, move: NDArray[np.float64]) -> NDArray[np.float64]:
    """Joules for each (..., 3) straight move: P(V) d / V, plus weight times height gained."""
    length = np.sqrt((move * move).sum(axis=-1))
    return airframe.cruise_j_per_m * length + airframe.climb_j_per_m * np.maximum(move[..., 2], 0)
