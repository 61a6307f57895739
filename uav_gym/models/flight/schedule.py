"""The fleet slot by slot through one step. No association changes it, so it is laid out ahead."""

import math
from typing import NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.compiled.jit import brief_kernel, inline
from uav_gym.models.flight.energy import (
    Airframe,
    can_hover,
    flight_energy,
    timed_energy,
    turning_energy,
)
from uav_gym.models.flight.motion import Fleet, Moves

# The columns of `Schedule.totals`. GROUNDED counts the UAVs that are landed or out.
HOVER_J, FLIGHT_J, DISTANCE_M, CUT_SHORT, RAN_DRY, GROUNDED, LANDED = range(FLEET_COLUMNS := 7)


class Schedule(NamedTuple):
    """Slot i starts at row i and ends at row i + 1."""

    xyz: Floats  # (N + 1, M, 3) m
    charge_j: Floats  # (N + 1, M)
    flying: Bools  # (N + 1, M)
    totals: Floats  # (N, FLEET_COLUMNS) over the fleet
    spent_j: Floats  # (M,) over the slots
    radio_j: Floats  # (M,) given: what sending takes in a slot beyond the airframe's own figure


class Batteries(NamedTuple):
    full_j: float  # infinite without batteries
    hover_j: float  # for one slot
    pad_j: float  # that a pad adds in one slot


class Leg(NamedTuple):
    """What one UAV's move costs. A flight that takes no time is paid for at once."""

    length_m: float
    at_once_j: float
    hover_j: float  # in each slot
    flight_j: float  # likewise


def new_schedule(uavs: int, slots: int) -> Schedule:
    rows = slots + 1, uavs
    totals = np.zeros((slots, FLEET_COLUMNS))
    return Schedule(
        np.zeros((*rows, 3)), np.zeros(rows), np.zeros(rows, np.bool_), totals, *np.zeros((2, uavs))
    )


@inline
def _leg(
    airframe: Airframe, batteries: Batteries, fleet: Fleet, end: Floats, m: int, slots: int
) -> Leg:
    dx, dy, dz = end[0] - fleet.xyz[m, 0], end[1] - fleet.xyz[m, 1], end[2] - fleet.xyz[m, 2]
    length_m = math.sqrt(dx * dx + dy * dy + dz * dz)
    if not airframe.timed:
        at_once_j = min(flight_energy(airframe, length_m, dz), fleet.charge_j[m])
        return Leg(length_m, at_once_j, batteries.hover_j, 0.0)
    before, per_s = fleet.velocity[m], 1 / airframe.step_s
    change = dx * per_s - before[0], dy * per_s - before[1], dz * per_s - before[2]
    joules = turning_energy(airframe, change)
    if length_m == 0:
        return Leg(0.0, 0.0, batteries.hover_j, joules / slots)
    joules += timed_energy(airframe, math.sqrt(dx * dx + dy * dy), dz)
    return Leg(length_m, 0.0, 0.0, joules / slots)


@brief_kernel
def lay_out(
    airframe: Airframe, batteries: Batteries, fleet: Fleet, moves: Moves, schedule: Schedule
) -> None:
    """Fill `schedule`, whose totals start at 0, and bring the fleet to its first row."""
    totals, slots = schedule.totals, len(schedule.totals)
    for m in range(len(fleet.xyz)):
        leg = _leg(airframe, batteries, fleet, moves.end[m], m, slots)
        charge_j, flying, flown = fleet.charge_j[m] - leg.at_once_j, fleet.flying[m], 0
        hover_j = leg.hover_j + schedule.radio_j[m] * (leg.hover_j > 0)
        flight_j = leg.flight_j + schedule.radio_j[m] * (leg.hover_j == 0)
        slot_j = hover_j + flight_j
        totals[0, CUT_SHORT] += moves.cut_short[m]
        schedule.spent_j[m] = leg.at_once_j
        for row in range(slots + 1):
            if flying and not can_hover(charge_j, max(batteries.hover_j, slot_j * (row < slots))):
                flying = False
                totals[max(row - 1, 0), RAN_DRY] += 1
            schedule.charge_j[row, m], schedule.flying[row, m] = charge_j, flying
            share = flown / slots if airframe.timed else 1.0
            for axis in range(3):
                start, end = fleet.xyz[m, axis], moves.end[m, axis]
                schedule.xyz[row, m, axis] = end if share == 1 else start + share * (end - start)
            if row == slots:
                break
            totals[row, HOVER_J] += hover_j * flying
            totals[row, FLIGHT_J] += flight_j * flying + leg.at_once_j / slots
            totals[row, DISTANCE_M] += leg.length_m / slots * (flying or not airframe.timed)
            schedule.spent_j[m] += slot_j * flying
            totals[row, GROUNDED] += not flying
            totals[row, LANDED] += fleet.landed[m]
            charge_j += batteries.pad_j * fleet.landed[m] - slot_j * flying
            charge_j, flown = min(charge_j, batteries.full_j), flown + flying
    move_fleet(schedule, np.int64(0), 0.0, fleet)


@inline
def move_fleet(schedule: Schedule, row: int | np.int64, slot_s: float, fleet: Fleet) -> None:
    """Bring the fleet to a row. Row 0 ends no slot, and so leaves the velocities as they are."""
    for m in range(len(fleet.xyz)):
        fleet.charge_j[m], fleet.flying[m] = schedule.charge_j[row, m], schedule.flying[row, m]
        for axis in range(3):
            fleet.xyz[m, axis] = schedule.xyz[row, m, axis]
            if row:
                moved_m = fleet.xyz[m, axis] - schedule.xyz[row - 1, m, axis]
                fleet.velocity[m, axis] = moved_m / slot_s * fleet.flying[m]
