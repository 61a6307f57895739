"""The loop over the stages of the slots.

Without traffic `queues` is None, without interference `antennas` is, and neither is compiled.
"""

from uav_gym.algorithms.greedy import by_priority, by_sacrifice
from uav_gym.algorithms.ranking import rank_users
from uav_gym.algorithms.rules import GIVEN, PRIORITY, rule_in_slot
from uav_gym.compiled.jit import kernel
from uav_gym.models.flight.motion import Fleet
from uav_gym.models.flight.schedule import Schedule, move_fleet
from uav_gym.models.radio.interference import Antennas
from uav_gym.models.users.traffic import Queues
from uav_gym.simulation.slots import data
from uav_gym.simulation.slots.accounts import age, deliver, refill_queues, sum_up_delays
from uav_gym.simulation.slots.association import expected_data
from uav_gym.simulation.slots.fleet import start_row
from uav_gym.simulation.slots.transmission import interfere, transmit

OPEN, ASSOCIATE, TRANSMIT, DELIVER, ACCOUNT = range(STAGES := 5)


@kernel
def play_slots(
    constants: data.SlotConstants,
    macro: data.MacroSlot,
    queues: Queues | None,
    history: data.UserHistory,
    buffers: data.SlotBuffers,
    results: data.SlotResults,
    antennas: Antennas | None,
    fleet: Fleet,
    schedule: Schedule,
    rule: int,
    first: int,
    stop: int,
) -> None:
    """Run stages `first` to `stop` - 1, of which slot i has those from `STAGES` * i on.

    The rule is one of `PAPERS_RULES`, or `GIVEN` in `buffers.assigned`.
    """
    xy, present, end = macro.paths.xy, macro.paths.present, stop // STAGES
    for at in range(first, stop):
        slot, stage = divmod(at, STAGES)
        row, now = results.slots[slot], macro.first_slot + slot + 1
        if stage == OPEN:
            start_row(constants, fleet, schedule.totals[slot], present[slot], row)
            for m in range(len(buffers.capacity)):
                buffers.capacity[m] = macro.stations.capacity[m] * macro.stations.on[slot, m]
        elif stage == ASSOCIATE and rule != GIVEN:
            expected_data(constants, macro, queues, history.serving, slot, buffers.value)
            rank_users(history.priority, history.delay_slots, buffers.order)
            if rule_in_slot(rule, slot) == PRIORITY:
                by_priority(buffers.value, buffers.order, buffers.capacity, buffers.assigned)
            else:
                by_sacrifice(buffers.value, buffers.order, buffers.capacity, buffers.assigned)
        elif stage == TRANSMIT:
            if antennas is not None:
                interfere(constants, antennas, macro, buffers, slot + 1)
            transmit(constants, constants.channel.detail, macro, history, buffers, slot, results)
        elif stage == DELIVER:
            deliver(constants, present[slot], queues, history, buffers.link, results, slot)
        elif stage == ACCOUNT:
            age(constants, present[slot], queues, now, history, row)
            sum_up_delays(constants, history, row)
            if queues is not None:
                refill_queues(constants, present[slot], queues, slot, now, row)
    if end > first // STAGES:
        move_fleet(schedule, end, constants.slot_s, fleet)
        for k in range(len(history.velocity)):
            per_s = (present[end, k] & present[end - 1, k]) / constants.slot_s
            for axis in range(2):
                history.velocity[k, axis] = (xy[end, k, axis] - xy[end - 1, k, axis]) * per_s
