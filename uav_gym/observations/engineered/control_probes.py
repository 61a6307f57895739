"""What the default observation adds to each probe when a control option is on.

In timed flight a probe's action is the first step toward it, it is open if six steps get there, and
its cost is that beyond hovering. A user's *due* data is its backlog and a step's arrivals, or one
bit without queues. The *added* data is what a step at the probe's rate carries of that, beyond what
the rival rate would. With finite data, only users who have some count.

Extra:
    STEPS: s(steps of flight / 2).
    DATA: s(Σ added data / n / the lesser of a step's load and a step at rate 1), or 0 without
        queues.
    CLEARED: s(Σ urgency · added / due / n).
    AROUND, BEYOND: s(Σ urgency · share of the due data that the rival leaves / (1 + (d / scale)²)²
        / n), over users at any distance d, on scales of 1.5 and 4 spacings.
    RESERVE: s(charge left after flying there and on to the depot / 10 steps of hover).
    HOME: ½ in the depot's probe.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Floats, Singles
from uav_gym.compiled.jit import inline
from uav_gym.compiled.simd import WIDTH, load, splat, total
from uav_gym.geometry.city import Ground
from uav_gym.models.flight.energy import Airframe, flight_energy, turning_energy
from uav_gym.models.flight.motion import Flight, Point, fly, within_limits

STEPS, DATA, CLEARED, AROUND, BEYOND, RESERVE, HOME = range(EXTRAS := 7)
MOST_STEPS = 6  # of timed flight to an open probe
_AROUND, _BEYOND = 1.5, 4.0  # spacings of the viewpoints


class ControlProbes(NamedTuple):
    """What the kernel is told of the options, and where it puts its sums."""

    due_bits: Floats  # (K,) queued, or expected to arrive within a step
    depot_xyz: Floats  # (3,)
    sums: Floats  # (M, probes, EXTRAS) STEPS in steps, DATA in bits, RESERVE in joules


class QueuedUsers(NamedTuple):
    """The users of a snapshot, in its order."""

    xy: Singles  # (2, padded)
    due_bits: Singles
    urgency: Singles


class Way(NamedTuple):
    """Flying toward a place for as many steps as it takes."""

    first: Point  # the target of the first step
    steps: int
    energy_j: float  # on top of stopping and hovering
    arrives: bool


@inline
def follow(
    airspace: Ground,
    airframe: Airframe,
    here: Point,
    there: Point,
    velocity: Floats,
    charge_j: float,
) -> Way:
    """A flight that takes no time gets one step."""
    first = within_limits(airframe, here, there) if airframe.timed else there
    per_s = airframe.timed / airframe.step_s
    east, north, up = first.x - here.x, first.y - here.y, first.z - here.z
    change = east * per_s - velocity[0], north * per_s - velocity[1], up * per_s - velocity[2]
    joules = turning_energy(airframe, change)
    joules -= turning_energy(airframe, (velocity[0], velocity[1], velocity[2]))
    flight, steps, most = Flight(here, 0.0, 0.0, False), 0, MOST_STEPS if airframe.timed else 1
    while flight.end != there and not flight.blocked and steps < most:
        flight = fly(airspace, airframe, flight.end, there, charge_j)
        joules, steps = joules + flight.energy_j, steps + 1
    return Way(first, steps, joules, flight.end == there and charge_j > 0)


@inline
def reserve(
    airframe: Airframe, way: Way, there: Point, depot_xyz: Floats, charge_j: float
) -> float:
    """The joules left after that way, and then a straight flight to the depot."""
    dx, dy, dz = depot_xyz[0] - there.x, depot_xyz[1] - there.y, depot_xyz[2] - there.z
    back_j = flight_energy(airframe, math.sqrt(dx * dx + dy * dy + dz * dz), dz)
    return charge_j - way.energy_j - way.steps * airframe.hover_w * airframe.step_s - back_j


@inline
def sum_up_demand(
    users: QueuedUsers,
    rates: Singles,
    rival_rates: Singles,
    there: Point,
    step_s: float,
    spacing_m: float,
    out: Floats,
) -> None:
    """What a UAV with these rates would add to its rivals' work, and what is left undone nearby."""
    data = cleared = around = beyond = splat(0)
    near, far = np.float32(1 / _AROUND**2), np.float32(1 / _BEYOND**2)
    for first in range(0, len(rates), WIDTH):
        due, urgency = load(users.due_bits, (first,)), load(users.urgency, (first,))
        theirs = min(load(rival_rates, (first,)) * step_s, due)
        added, per_bit = max(min(load(rates, (first,)) * step_s, due) - theirs, 0), urgency / due
        data, cleared = data + added, cleared + added * per_bit
        dx, dy = load(users.xy, (0, first)) - there.x, load(users.xy, (1, first)) - there.y
        spacings2, undone = (dx * dx + dy * dy) * (1 / spacing_m**2), (due - theirs) * per_bit
        close, wide = 1 + spacings2 * near, 1 + spacings2 * far
        around, beyond = around + undone / (close * close), beyond + undone / (wide * wide)
    out[DATA], out[CLEARED] = total(data), total(cleared)
    out[AROUND], out[BEYOND] = total(around), total(beyond)
