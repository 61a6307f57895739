"""Where UAVs start, and where a flight toward a target ends."""

import math
from typing import NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats, Ints
from uav_gym.compiled.jit import brief_kernel, inline, single
from uav_gym.errors import InputError
from uav_gym.geometry.city import Ground
from uav_gym.geometry.ray_casting import box_at, boxes_in_beam, clear_between, square
from uav_gym.models.flight.energy import Airframe, flight_energy, timed_energy

BACK_OFF_M = 0.01  # A stopped flight ends this far short, so that rounding cannot put it inside.
_LEAST_GAP_M = 1e-9
_DRAWS = 200


class Point(NamedTuple):
    x: float
    y: float
    z: float


class Flight(NamedTuple):
    end: Point
    distance_m: float
    energy_j: float  # on top of hovering; in timed flight, without that of turning
    blocked: bool  # A building or a zone cut it short.


class Fleet(NamedTuple):
    """The UAVs."""

    xyz: Floats  # (M, 3) m
    velocity: Floats  # (M, 3) m/s in the last slot; 0 unless flight is timed
    charge_j: Floats  # (M,) infinite without batteries
    capacity: Ints  # (M,) n_m
    flying: Bools  # (M,) in the air, with the charge for the next slot
    landed: Bools  # (M,) on a pad. A UAV that is neither this nor flying is out for good.


class Moves(NamedTuple):
    """Where the UAVs go in one step."""

    end: Floats  # (M, 3) m
    cut_short: Bools  # (M,) by a building, a zone or another UAV


def launch(
    airspace: Ground,
    airframe: Airframe,
    count: int,
    altitude_m: float,
    separation_m: float,
    rng: np.random.Generator,
) -> Floats:
    """(M, 3) uniform places that are clear: at `altitude_m`, or failing that at the ceiling."""
    xyz, margin_m = np.empty((0, 3)), airframe.clearance_m + BACK_OFF_M
    for z in (min(max(altitude_m, airframe.floor_m), airframe.ceiling_m), airframe.ceiling_m):
        for _ in range(_DRAWS):
            drawn = np.column_stack([rng.random((count, 2)) * airspace.size_m, np.full(count, z)])
            drawn = drawn[clear_between(airspace.sky, drawn, drawn, margin_m)]
            xyz = _add_apart(xyz, drawn, separation_m) if separation_m else np.vstack([xyz, drawn])
            if len(xyz) >= count:
                return xyz[:count].copy()
    raise InputError(
        f"No place under {airframe.ceiling_m:g} m is {airframe.clearance_m:g} m clear of the "
        f"buildings and no-fly zones{', and apart from the other UAVs' * (len(xyz) > 0)}. Raise "
        "uavs.altitude_m, or lower uavs.clearance_m or uavs.separation_m."
    )


def _add_apart(xyz: Floats, drawn: Floats, separation_m: float) -> Floats:
    for place in drawn:
        if (np.linalg.norm(xyz - place, axis=1) > separation_m + BACK_OFF_M).all():
            xyz = np.vstack([xyz, place])
    return xyz


@inline
def span_between(start: float, step: float, low: float, high: float) -> tuple[float, float]:
    """The span of t in which start + t * step lies between low and high."""
    if step == 0:
        return (-math.inf, math.inf) if low < start < high else (math.inf, -math.inf)
    a, b = (low - start) / step, (high - start) / step
    return min(a, b), max(a, b)


@inline
def first_contact(ground: Ground, a: Point, b: Point, clearance: float) -> float:
    """The share of the way from a to b that keeps the clearance, or infinity if all of it does."""
    low, high = (a, b) if a.z <= b.z else (b, a)
    wide = clearance + BACK_OFF_M
    start, end = (
        square(low.x, low.y, low.z - wide, wide),
        square(high.x, high.y, high.z - wide, wide),
    )
    # With no gap from walls, a flight would pass between two boxes that touch, or between a box and
    # the map's edge. A box at that edge may also end short of it, since it is kept in float32.
    width, depth = ground.size_m
    gap = max(clearance, _LEAST_GAP_M + max(width - single(width), depth - single(depth), 0.0))
    sky, found, contact = ground.sky, ground.found, math.inf
    for i in range(boxes_in_beam(sky, start, end, found, len(found))):
        box = box_at(sky, found[i])
        x = span_between(a.x, b.x - a.x, box.west - gap, box.east + gap)
        y = span_between(a.y, b.y - a.y, box.south - gap, box.north + gap)
        z = span_between(a.z, b.z - a.z, -math.inf, box.top + clearance)
        enter, leave = max(x[0], y[0], z[0]), min(x[1], y[1], z[1])
        if enter < min(leave, 1.0) and leave > 1e-9:
            contact = min(contact, enter)
    return contact


@inline
def within_limits(airframe: Airframe, start: Point, goal: Point) -> Point:
    """How far a step of timed flight gets: the level and the vertical part are each cut alone."""
    dx, dy = goal.x - start.x, goal.y - start.y
    beyond = 1 - airframe.reach_m / max(math.sqrt(dx * dx + dy * dy), airframe.reach_m)
    z = min(max(goal.z, start.z - airframe.drop_m), start.z + airframe.rise_m)
    return Point(goal.x - beyond * dx, goal.y - beyond * dy, z)


@inline
def fly(
    airspace: Ground, airframe: Airframe, start: Point, target: Point, charge_j: float
) -> Flight:
    """Straight toward the target, as far as region, reach, obstacles and battery allow.

    Timed flight pays slot by slot, so there the battery cuts nothing in advance.
    """
    goal = Point(
        min(max(target.x, 0.0), airspace.size_m[0]),
        min(max(target.y, 0.0), airspace.size_m[1]),
        min(max(target.z, airframe.floor_m), airframe.ceiling_m),
    )
    if airframe.timed:
        goal = within_limits(airframe, start, goal)
    dx, dy, dz = goal.x - start.x, goal.y - start.y, goal.z - start.z
    length = math.sqrt(dx * dx + dy * dy + dz * dz)
    if length == 0:
        return Flight(start, 0.0, 0.0, False)
    energy = flight_energy(airframe, length, dz)
    most = 1.0 if airframe.timed else min(1.0, airframe.reach_m / length, charge_j / energy)
    safe = first_contact(airspace, start, goal, airframe.clearance_m) - BACK_OFF_M / length
    share = max(0.0, min(most, safe))
    if share < 1:
        goal = Point(start.x + share * dx, start.y + share * dy, start.z + share * dz)
    if airframe.timed:
        energy = timed_energy(airframe, share * math.sqrt(dx * dx + dy * dy), share * dz)
        energy -= airframe.hover_w * airframe.step_s
    else:
        energy = min(share * energy, charge_j)
    return Flight(goal, share * length, energy, safe < most)


@brief_kernel
def head_for(
    airspace: Ground, airframe: Airframe, fleet: Fleet, targets: Floats, moves: Moves
) -> None:
    """Fill `moves` with the flight of each UAV in the air toward its row of `targets`."""
    xyz = fleet.xyz
    for m in range(len(xyz)):
        start = Point(xyz[m, 0], xyz[m, 1], xyz[m, 2])
        end, blocked = start, False
        if fleet.flying[m]:
            target = Point(targets[m, 0], targets[m, 1], targets[m, 2])
            end, _, _, blocked = fly(airspace, airframe, start, target, fleet.charge_j[m])
        moves.end[m, 0], moves.end[m, 1], moves.end[m, 2] = end
        moves.cut_short[m] = blocked
