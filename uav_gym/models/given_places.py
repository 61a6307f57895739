"""Checking the places that UAVs and users are given."""

from typing import Any

import numpy as np

from uav_gym.compiled.arrays import Floats
from uav_gym.config import Config
from uav_gym.errors import InputError
from uav_gym.geometry.city import WALL_GAP_M, City, Ground, as_points
from uav_gym.geometry.ray_casting import clear_between

_TOUCH_M = 1e-3  # A UAV may start at just its clearance.


def uav_places(given: Any, name: str, config: Config, airspace: Ground, hint: str) -> Floats:
    """(M, 3) places at which the fleet may be. `hint` ends the error for one in an obstacle."""
    uavs = config.uavs
    xyz = _on_map(given, name, (uavs.count, 3), airspace.size_m)
    low, high = uavs.altitude_m
    outside = (xyz[:, 2] < low) | (xyz[:, 2] > high)
    _refuse(outside, xyz, name, f"outside uavs.altitude_m, {low:g} to {high:g} m.")
    clear = clear_between(airspace.sky, xyz, xyz, max(uavs.clearance_m - _TOUCH_M, 0))
    near = f"within uavs.clearance_m, {uavs.clearance_m:g} m, of one."
    _refuse(~clear, xyz, name, f"inside a building or a no-fly zone, or {near}{hint}")
    gaps_m = np.linalg.norm(xyz - xyz[:, None], axis=2) + np.diag(np.full(len(xyz), np.inf))
    crowded = gaps_m.min(axis=1) < uavs.separation_m
    _refuse(crowded, xyz, name, f"within uavs.separation_m, {uavs.separation_m:g} m, of another.")
    return xyz


def user_places(given: Any, name: str, config: Config, city: City, hint: str) -> Floats:
    """(K, 2) places in the open. One that touches a wall would never be in sight."""
    xy = _on_map(given, name, (config.users.count, 2), city.size_m)
    feet = np.column_stack([xy, np.zeros(len(xy))])
    clear = city.line_of_sight(feet, feet, WALL_GAP_M / 2)
    _refuse(~clear, xy, name, f"inside a building, or on its wall.{hint}")
    return xy


def station_places(given: Any, name: str, city: City, hint: str) -> Floats:
    """(S, 3) places on the map, in the open or above a roof."""
    xyz = _on_map(given, name, (len(given), 3), city.size_m)
    clear = city.line_of_sight(xyz, xyz, WALL_GAP_M / 2)
    _refuse(
        ~clear, xyz, name, f"inside a building, or on its wall or roof. Move or raise it.{hint}"
    )
    return xyz


def link_ends(given: Any, config: Config, by_altitude: bool) -> Floats:
    """(n, 3) places of UAVs for which the channel's laws hold."""
    xyz, radio = as_points(given, "uav_xyz"), config.radio
    altitudes, (low, high) = xyz[:, 2].tolist(), config.uavs.altitude_m
    lowest, highest = min(altitudes, default=np.inf), max(altitudes, default=0)
    if lowest <= config.users.height_m:
        raise InputError("uav_xyz has a UAV that is not above the users' height.")
    if radio.bodies and lowest < radio.body_height_m - 1e-6:
        raise InputError(f"uav_xyz has a UAV below radio.body_height_m, {radio.body_height_m:g} m.")
    if by_altitude and (lowest < low - 1e-6 or highest > high + 1e-6):
        raise InputError(
            f"uav_xyz has a UAV outside uavs.altitude_m, {low:g} to {high:g} m. The path loss "
            "depends on altitude, and is known in that range alone."
        )
    return xyz


def _on_map(given: Any, name: str, shape: tuple[int, int], size_m: tuple[float, float]) -> Floats:
    try:
        places = np.array(given, float, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} is {given!r:.80}: it should be numbers, {shape}.") from None
    if places.shape != shape:
        raise InputError(f"{name} has shape {places.shape}: it should be {shape}.")
    _refuse(~np.isfinite(places).all(axis=1), places, name, "not finite.")
    off = ((places[:, :2] < 0) | (places[:, :2] > size_m)).any(axis=1)
    _refuse(off, places, name, f"off the map of {size_m[0]:g} x {size_m[1]:g} m.")
    return places


def _refuse(faulty: Any, places: Floats, name: str, why: str) -> None:
    if faulty.any():
        first, count = int(faulty.argmax()), int(faulty.sum())
        place = ", ".join(f"{value:g}" for value in places[first])
        others = f", like {count - 1:,} more," * (count > 1)
        raise InputError(f"{name}[{first}] is [{place}], which{others} is {why}")
