"""Straight legs of flight: whether they are free, what they cost, and which to fly first."""

import math
from typing import NamedTuple

from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.compiled.jit import brief_kernel, inline, kernel
from uav_gym.geometry.city import Ground
from uav_gym.geometry.ray_casting import box_at, boxes_in_beam, square
from uav_gym.models.flight.energy import Airframe, flight_energy, timed_energy, turning_energy
from uav_gym.models.flight.motion import Point, first_contact, fly

MARGIN_M = 0.1  # that a route's corners keep on top of the clearance
ARRIVED_M = 1e-3  # Actions are single floats, so a flight ends only this near to its target.
_BEARINGS = 16  # along which a way out of an obstacle is sought


class Legs(NamedTuple):
    """The ways from n starts to their targets."""

    waypoint: Floats  # (n, 3) m: where to fly in this step
    joules: Floats  # (n,) of the whole way, hover included; infinite if there is none
    steps: Floats  # (n,) likewise


class WaysTo(NamedTuple):
    """The cheapest ways from all nodes of a road map to one target."""

    target: Floats  # (3,) m
    joules: Floats  # (nodes,) without those of turning
    following: Ints  # (nodes,) the next node; one past the nodes or more stands for the target


@inline
def as_point(xyz: Floats) -> Point:
    return Point(xyz[0], xyz[1], xyz[2])


@inline
def _distance(a: Point, b: Point) -> float:
    return math.sqrt((b.x - a.x) ** 2 + (b.y - a.y) ** 2 + (b.z - a.z) ** 2)


@inline
def _cost(airframe: Airframe, a: Point, b: Point) -> tuple[float, float]:
    """The joules and the whole steps of a straight leg at an even pace."""
    level_m, rise_m = math.sqrt((b.x - a.x) ** 2 + (b.y - a.y) ** 2), b.z - a.z
    length_m = _distance(a, b)
    if length_m < ARRIVED_M:
        return 0.0, 0.0
    if not airframe.timed:
        steps = float(math.ceil(length_m / airframe.reach_m))
        hover_j = steps * airframe.hover_w * airframe.step_s
        return hover_j + flight_energy(airframe, length_m, rise_m), steps
    longest = max(level_m / airframe.reach_m, rise_m / airframe.rise_m, -rise_m / airframe.drop_m)
    steps = max(float(math.ceil(longest - 1e-6)), 1.0)
    return steps * timed_energy(airframe, level_m / steps, rise_m / steps), steps


@inline
def _is_free(airspace: Ground, airframe: Airframe, a: Point, b: Point) -> bool:
    return first_contact(airspace, a, b, airframe.clearance_m) == math.inf


@inline
def _link(airspace: Ground, airframe: Airframe, a: Point, b: Point) -> tuple[float, Point]:
    """The joules from a to b, straight or else upright over the lower end, and the bend or b."""
    if _is_free(airspace, airframe, a, b):
        return _cost(airframe, a, b)[0], b
    bend = Point(a.x, a.y, b.z) if a.z < b.z else Point(b.x, b.y, a.z)
    if abs(a.z - b.z) > ARRIVED_M and _is_free(airspace, airframe, bend, b if a.z < b.z else a):
        return _cost(airframe, a, bend)[0] + _cost(airframe, bend, b)[0], bend
    return math.inf, b


@kernel
def leg_joules(airframe: Airframe, nodes: Floats, tails: Ints, heads: Ints, out: Floats) -> None:
    """Fill `out` with the cost of the leg from each tail to its head."""
    for i in range(len(out)):
        out[i] = _cost(airframe, as_point(nodes[tails[i]]), as_point(nodes[heads[i]]))[0]


@kernel
def link_joules(
    airspace: Ground, airframe: Airframe, nodes: Floats, target: Floats, out: Floats
) -> None:
    """Fill `out` with the cost from each node to the target, past no other node."""
    for i in range(len(out)):
        out[i] = _link(airspace, airframe, as_point(nodes[i]), as_point(target))[0]


@inline
def _way_out(airspace: Ground, airframe: Airframe, inside: Point, along: Point) -> float:
    """How far it is along a unit vector to the first place that is clear."""
    wide, far_m = airframe.clearance_m + MARGIN_M, 0.0
    while True:
        x, y, z = inside.x + far_m * along.x, inside.y + far_m * along.y, inside.z + far_m * along.z
        in_region = 0 <= x <= airspace.size_m[0] and 0 <= y <= airspace.size_m[1]
        if not in_region or z > airframe.ceiling_m:
            return math.inf
        near = square(x, y, z - wide + MARGIN_M / 2, wide - MARGIN_M / 2)
        if not boxes_in_beam(airspace.sky, near, near, airspace.found, 1):
            return far_m
        box = box_at(airspace.sky, airspace.found[0])
        across_x = (box.east - x if along.x > 0 else x - box.west) + wide
        across_y = (box.north - y if along.y > 0 else y - box.south) + wide
        far_m += min(
            across_x / abs(along.x), across_y / abs(along.y), (box.top + wide - z) / along.z
        )


@kernel
def move_clear(airspace: Ground, airframe: Airframe, places: Floats) -> None:
    """Move each place that is in an obstacle the shortest way out of it, up or sideways."""
    for i in range(len(places)):
        place, best = as_point(places[i]), Point(0.0, 0.0, 1.0)
        if first_contact(airspace, place, place, airframe.clearance_m + ARRIVED_M) == math.inf:
            continue
        least_m = _way_out(airspace, airframe, place, best)
        for bearing in range(_BEARINGS):
            angle = 2 * math.pi * bearing / _BEARINGS
            along = Point(math.cos(angle), math.sin(angle), 0.0)
            far_m = _way_out(airspace, airframe, place, along)
            if far_m < least_m:
                least_m, best = far_m, along
        for axis in range(3 if least_m < math.inf else 0):
            places[i, axis] += least_m * best[axis]


@inline
def _pace(airframe: Airframe, a: Point, b: Point, steps: float) -> Point:
    """The velocity on a leg, as the fleet's state has it."""
    per_s = airframe.timed / (steps * airframe.step_s)
    return Point((b.x - a.x) * per_s, (b.y - a.y) * per_s, (b.z - a.z) * per_s)


@inline
def _turn(airframe: Airframe, before: Point, after: Point) -> float:
    return turning_energy(airframe, (after.x - before.x, after.y - before.y, after.z - before.z))


@kernel
def fly_direct(
    airspace: Ground, airframe: Airframe, starts: Floats, targets: Floats, legs: Legs
) -> None:
    """Fill `legs` for UAVs at rest that head for their targets at full speed in every step.

    Where an obstacle stops that, the cost is infinite and the waypoint short of the obstacle.
    """
    for i in range(len(starts)):
        here, target, pace = as_point(starts[i]), as_point(targets[i]), Point(0.0, 0.0, 0.0)
        waypoint, joules, steps = target, 0.0, 0.0
        while joules < math.inf and _distance(here, target) >= ARRIVED_M:
            flight = fly(airspace, airframe, here, target, math.inf)
            before, pace = pace, _pace(airframe, here, flight.end, 1.0)
            joules += flight.energy_j + airframe.hover_w * airframe.step_s
            joules += _turn(airframe, before, pace)
            if flight.blocked:
                waypoint = target if steps else flight.end
                joules = steps = math.inf
            here, steps = flight.end, steps + 1
        legs.waypoint[i, 0], legs.waypoint[i, 1], legs.waypoint[i, 2] = waypoint if steps else here
        legs.joules[i], legs.steps[i] = joules, steps


@inline
def _entry(airspace: Ground, airframe: Airframe, nodes: Floats, ways: WaysTo, start: Point) -> int:
    """The first node of the cheapest way: len(nodes) if it needs none, and -1 if there is none."""
    least_j, bend = _link(airspace, airframe, start, as_point(ways.target))
    best = len(nodes) if least_j < math.inf else -1
    for node in range(0 if bend == as_point(ways.target) and best >= 0 else len(nodes)):
        if ways.joules[node] < least_j:
            place = as_point(nodes[node])
            if 0 < _cost(airframe, start, place)[0] < least_j - ways.joules[node]:
                joules = _link(airspace, airframe, start, place)[0] + ways.joules[node]
                if joules < least_j:
                    least_j, best = joules, node
    return best


@brief_kernel
def follow(
    airspace: Ground,
    airframe: Airframe,
    nodes: Floats,
    ways: WaysTo,
    starts: Floats,
    velocity: Floats,
    rows: Ints,
    legs: Legs,
) -> None:
    """Fill these rows of `legs` by the road map, but leave those that have no way."""
    for i in rows:
        here, pace = as_point(starts[i]), as_point(velocity[i])
        node = _entry(airspace, airframe, nodes, ways, here)
        if node < 0:
            continue
        waypoint, joules, steps = here, 0.0, 0.0
        while node >= 0:
            goal = as_point(nodes[node]) if node < len(nodes) else as_point(ways.target)
            for end in (_link(airspace, airframe, here, goal)[1], goal):
                leg_j, count = _cost(airframe, here, end)
                if count:
                    if not steps:
                        waypoint = Point(
                            here.x + (end.x - here.x) / count,
                            here.y + (end.y - here.y) / count,
                            here.z + (end.z - here.z) / count,
                        )
                    before, pace = pace, _pace(airframe, here, end, count)
                    joules += leg_j + _turn(airframe, before, pace)
                    here, steps = end, steps + count
            node = ways.following[node] if node < len(nodes) else -1
        legs.waypoint[i, 0], legs.waypoint[i, 1], legs.waypoint[i, 2] = waypoint
        legs.joules[i], legs.steps[i] = joules, steps
