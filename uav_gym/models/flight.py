"""Where UAVs start, and where a flight toward a target ends."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.jit import brief_kernel, inline
from uav_gym.errors import InputError
from uav_gym.geometry.city import City, Ground
from uav_gym.geometry.ray_casting import box_at, boxes_in_beam, square
from uav_gym.models.energy import Airframe, flight_energy

_BACK_OFF_M = 0.01  # A stopped flight ends this far short, so that rounding cannot put it inside.
_DRAWS = 200


class Point(NamedTuple):
    x: float
    y: float
    z: float


class Flight(NamedTuple):
    end: Point
    distance_m: float
    energy_j: float


class Fleet(NamedTuple):
    """The UAVs."""

    xyz: NDArray[np.float64]  # (M, 3) m
    charge_j: NDArray[np.float64]  # (M,) infinite without batteries
    capacity: NDArray[np.int64]  # (M,) n_m
    flown_m: NDArray[np.float64]  # (M,) in this step
    flight_j: NDArray[np.float64]  # (M,) in this step


def launch(
    city: City, airframe: Airframe, count: int, altitude_m: float, rng: np.random.Generator
) -> NDArray[np.float64]:
    """(M, 3) uniform places clear of buildings: at `altitude_m`, or failing that at the ceiling."""
    xyz = np.empty((0, 3))
    for z in (min(max(altitude_m, airframe.floor_m), airframe.ceiling_m), airframe.ceiling_m):
        for _ in range(_DRAWS):
            drawn = np.column_stack([rng.random((count, 2)) * city.size_m, np.full(count, z)])
            clear = city.line_of_sight(drawn, drawn, airframe.clearance_m + _BACK_OFF_M)
            xyz = np.concatenate([xyz, drawn[clear]])
            if len(xyz) >= count:
                return xyz[:count].copy()
    raise InputError(
        f"No place under {airframe.ceiling_m:g} m is {airframe.clearance_m:g} m clear of the "
        "buildings. Raise uavs.altitude_m or lower uavs.clearance_m."
    )


@inline
def _between(start: float, step: float, low: float, high: float) -> tuple[float, float]:
    """The span of t in which start + t * step lies between low and high."""
    if step == 0:
        return (-math.inf, math.inf) if low < start < high else (math.inf, -math.inf)
    a, b = (low - start) / step, (high - start) / step
    return min(a, b), max(a, b)


@inline
def _first_contact(ground: Ground, a: Point, b: Point, clearance: float) -> float:
    """The share of the way from a to b that keeps the clearance, or infinity if all of it does."""
    low, high = (a, b) if a.z <= b.z else (b, a)
    wide = clearance + _BACK_OFF_M
    start, end = (
        square(low.x, low.y, low.z - wide, wide),
        square(high.x, high.y, high.z - wide, wide),
    )
    sky, found, contact = ground.sky, ground.found, math.inf
    for i in range(boxes_in_beam(sky, start, end, found, len(found))):
        box = box_at(sky, found[i])
        x = _between(a.x, b.x - a.x, box.west - clearance, box.east + clearance)
        y = _between(a.y, b.y - a.y, box.south - clearance, box.north + clearance)
        z = _between(a.z, b.z - a.z, -math.inf, box.top + clearance)
        enter, leave = max(x[0], y[0], z[0]), min(x[1], y[1], z[1])
        if enter < min(leave, 1.0) and leave > 1e-9:
            contact = min(contact, enter)
    return contact


@inline
def fly(ground: Ground, airframe: Airframe, start: Point, target: Point, charge_j: float) -> Flight:
    """Straight toward the target, as far as region, reach, buildings and battery allow."""
    goal = Point(
        min(max(target.x, 0.0), ground.size_m[0]),
        min(max(target.y, 0.0), ground.size_m[1]),
        min(max(target.z, airframe.floor_m), airframe.ceiling_m),
    )
    dx, dy, dz = goal.x - start.x, goal.y - start.y, goal.z - start.z
    length = math.sqrt(dx * dx + dy * dy + dz * dz)
    if length == 0:
        return Flight(start, 0.0, 0.0)
    energy = flight_energy(airframe, length, dz)
    safe = _first_contact(ground, start, goal, airframe.clearance_m) - _BACK_OFF_M / length
    share = max(0.0, min(airframe.reach_m / length, safe, charge_j / energy))
    if share >= 1:
        return Flight(goal, length, energy)
    end = Point(start.x + share * dx, start.y + share * dy, start.z + share * dz)
    return Flight(end, share * length, min(share * energy, charge_j))


@brief_kernel
def relocate(
    ground: Ground, airframe: Airframe, fleet: Fleet, targets: NDArray[np.float64]
) -> None:
    """Fly each UAV toward its row of `targets`, and take the energy from its battery."""
    xyz = fleet.xyz
    for m in range(len(xyz)):
        start = Point(xyz[m, 0], xyz[m, 1], xyz[m, 2])
        target = Point(targets[m, 0], targets[m, 1], targets[m, 2])
        flight = fly(ground, airframe, start, target, fleet.charge_j[m])
        xyz[m, 0], xyz[m, 1], xyz[m, 2] = flight.end
        fleet.flown_m[m], fleet.flight_j[m] = flight.distance_m, flight.energy_j
        fleet.charge_j[m] -= flight.energy_j
