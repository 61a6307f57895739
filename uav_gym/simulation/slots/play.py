"""The loop over the slots.

Without traffic `queues` is None, without interference `antennas` is, and neither is compiled.
"""

from uav_gym.algorithms.greedy import by_priority, by_sacrifice
from uav_gym.algorithms.ranking import rank_users
from uav_gym.algorithms.rules import GIVEN, PRIORITY, rule_in_slot
from uav_gym.compiled.jit import kernel
from uav_gym.models.flight.motion import Fleet
from uav_gym.models.flight.schedule import move_fleet
from uav_gym.models.radio.interference import Antennas
from uav_gym.models.users.traffic import Queues
from uav_gym.simulation.slots.accounts import age, deliver, refill_queues, sum_up_delays
from uav_gym.simulation.slots.data import (
    MacroSlot,
    SlotBuffers,
    SlotConstants,
    SlotResults,
    UserHistory,
)
from uav_gym.simulation.slots.opening import expected_data, open_slot
from uav_gym.simulation.slots.transmission import interfere, transmit


@kernel
def play_slots(
    constants: SlotConstants,
    macro: MacroSlot,
    fleet: Fleet,
    queues: Queues | None,
    history: UserHistory,
    buffers: SlotBuffers,
    results: SlotResults,
    antennas: Antennas | None,
    rule: int,
    first: int,
    stop: int,
) -> None:
    """Play slots `first` to `stop` - 1, under one of `PAPERS_RULES` or by `buffers.assigned`."""
    xy, _, present = macro.paths
    for slot in range(first, stop):
        row, end = results.slots[slot], macro.first_slot + slot + 1
        weight = open_slot(constants, macro, fleet, history, buffers, slot, row)
        if rule != GIVEN:
            expected_data(constants, macro, queues, history.serving, slot, buffers.value)
            rank_users(history.priority, history.delay_slots, buffers.order)
            if rule_in_slot(rule, slot) == PRIORITY:
                by_priority(buffers.value, buffers.order, buffers.capacity, buffers.assigned)
            else:
                by_sacrifice(buffers.value, buffers.order, buffers.capacity, buffers.assigned)
        if antennas is not None:
            interfere(constants, antennas, macro, buffers, slot + 1)
        transmit(constants, constants.channel.detail, macro, history, buffers, slot, results)
        deliver(constants, present[slot], queues, history, buffers.link, results, slot, weight)
        age(constants, present[slot], queues, end, history, row)
        sum_up_delays(constants, history, row)
        if queues is not None:
            refill_queues(constants, present[slot], queues, slot, end, row)
    move_fleet(macro.schedule, stop, constants.slot_s, fleet)
    for k in range(len(history.velocity)):
        per_s = (present[stop, k] & present[stop - 1, k]) / constants.slot_s
        for axis in range(2):
            history.velocity[k, axis] = (xy[stop, k, axis] - xy[stop - 1, k, axis]) * per_s
