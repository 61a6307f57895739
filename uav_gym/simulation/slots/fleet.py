"""All that a slot has to do with flight: the fleet as stations, and what it costs."""

from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.compiled.jit import inline
from uav_gym.models.flight.motion import Fleet
from uav_gym.models.flight.schedule import FLEET_COLUMNS, FLIGHT_J, GROUNDED, HOVER_J, Schedule
from uav_gym.simulation.slots.data import IDLE_J, REFERENCE, SlotConstants, Stations, unit_bps


def stations_of(fleet: Fleet, schedule: Schedule) -> Stations:
    """They share the fleet's arrays, so write to copies only."""
    return Stations(schedule.xyz, fleet.capacity, schedule.flying)


@inline
def start_row(
    constants: SlotConstants, fleet: Fleet, costs: Floats, present: Bools, row: Floats
) -> None:
    """Clear a slot's `row`, and enter the fleet's `costs` and the reference for those `present`."""
    for column in range(len(row)):
        row[column] = costs[column] if column < FLEET_COLUMNS else 0
    row[IDLE_J] = row[GROUNDED] * constants.idle_j
    users = 0
    for k in range(len(present)):
        users += present[k]
    if users:
        bits = unit_bps(constants, users, fleet.capacity.sum()) * constants.slot_s
        row[REFERENCE] = bits / (len(fleet.xyz) * constants.hover_j)


@inline
def unit_bits(row: Floats) -> float:
    """What the fleet must carry in a slot for an efficiency of 1."""
    return (row[HOVER_J] + row[FLIGHT_J] + row[IDLE_J]) * row[REFERENCE]
