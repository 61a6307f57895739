"""What a rule is told at the start of a slot."""

from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.compiled.jit import inline, kernel
from uav_gym.models.flight.motion import Fleet
from uav_gym.models.flight.schedule import FLEET_COLUMNS, GROUNDED
from uav_gym.models.users.priority import service_weight
from uav_gym.models.users.traffic import Queues, capped
from uav_gym.simulation.slots.data import (
    COLUMNS,
    IDLE_J,
    REFERENCE,
    MacroSlot,
    SlotBuffers,
    SlotConstants,
    UserHistory,
    unit_bps,
)


@kernel
def expected_data(
    constants: SlotConstants,
    macro: MacroSlot,
    queues: Queues | None,
    serving: Ints,
    slot: int,
    data: Floats,
) -> None:
    """Fill (M, K) `data` with equation (13), in bits."""
    present, switch_s = macro.paths.present[slot], constants.slot_s - constants.handover_s
    for m in range(len(data)):
        rate_bps, bits = macro.links.rate_bps[slot, m], data[m]
        for k in range(len(bits)):
            time_s = switch_s if (serving[k] >= 0) & (serving[k] != m) else constants.slot_s
            bits[k] = rate_bps[k] * time_s * present[k]
            if queues is not None:
                bits[k] = capped(bits[k], queues.backlog_bits[k])


@inline
def open_slot(
    constants: SlotConstants,
    macro: MacroSlot,
    fleet: Fleet,
    history: UserHistory,
    buffers: SlotBuffers,
    slot: int,
    row: Floats,
) -> float:
    """Start the slot's `row`, and set `buffers.capacity`. Returns the sum of the users' w_k."""
    for column in range(COLUMNS):
        row[column] = macro.schedule.totals[slot, column] if column < FLEET_COLUMNS else 0
    row[IDLE_J] = row[GROUNDED] * constants.idle_j
    channels = 0
    for m in range(len(fleet.xyz)):
        buffers.capacity[m] = fleet.capacity[m] * macro.schedule.flying[slot, m]
        channels += fleet.capacity[m]
    present, weight = 0, 0.0
    for k in range(len(history.priority)):
        here = macro.paths.present[slot, k]
        present += here
        weight += here * service_weight(history.priority[k], constants.priority_cap)
    if present:
        unit_bits = unit_bps(constants, present, channels) * constants.slot_s
        row[REFERENCE] = unit_bits / (len(fleet.xyz) * constants.hover_j)
    return weight
