"""The loop over the stages of the slots.

What an option needs is None while that option is off, and its code is then not compiled.
"""

from uav_gym.algorithms.greedy import by_priority, by_sacrifice, rank_offered
from uav_gym.algorithms.rules import GIVEN, PRIORITY, rule_in_slot
from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.compiled.jit import inline, kernel
from uav_gym.models.flight.motion import Fleet
from uav_gym.models.flight.schedule import Schedule, move_fleet
from uav_gym.models.radio.interference import Antennas
from uav_gym.models.users.traffic import Queues
from uav_gym.simulation.slots import accounts, by_class, data
from uav_gym.simulation.slots.association import expected_data
from uav_gym.simulation.slots.backhaul import limit_to_routes
from uav_gym.simulation.slots.fleet import start_row
from uav_gym.simulation.slots.transmission import interfere, transmit

OPEN, ASSOCIATE, TRANSMIT, DELIVER, ACCOUNT = range(STAGES := 5)


@kernel
def _limit(
    routes: data.Routes | None,
    queues: Queues | None,
    slot_s: float,
    bits: Floats,
    results: data.SlotResults,
    slot: int,
) -> None:
    if routes is not None:
        limit_to_routes(routes, queues, slot_s, bits, results, slot)


@inline
def _deliver(
    constants: data.SlotConstants,
    classes: data.Classes | None,
    present: Bools,
    queues: Queues | None,
    history: data.UserHistory,
    buffers: data.SlotBuffers,
    results: data.SlotResults,
    slot: int,
) -> None:
    if classes is not None:
        by_class.open_rows(classes, buffers.assigned, history, slot)
    accounts.deliver(constants, classes, present, queues, history, buffers.link, results, slot)
    if classes is not None:
        by_class.book_service(constants, classes, present, history, results, slot)


@inline
def _account(
    constants: data.SlotConstants,
    classes: data.Classes | None,
    present: Bools,
    queues: Queues | None,
    history: data.UserHistory,
    slot: int,
    now: int,
    row: Floats,
) -> None:
    accounts.age(constants, present, queues, now, history)
    accounts.sum_up_waits(constants, present, None, history, row)
    accounts.sum_up_delays(constants, None, history, row)
    if queues is not None:
        accounts.refill_queues(present, queues, slot, now)
        accounts.sum_up_queues(constants, present, None, queues, slot, now, row)
    if classes is not None:
        by_class.sum_up(constants, classes, present, queues, history, slot, now)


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
            value, order, capacity = buffers.value, buffers.order, buffers.capacity
            rank_offered(value, capacity, history.priority, history.delay_slots, order)
            if rule_in_slot(rule, slot) == PRIORITY:
                by_priority(value, order, capacity, buffers.assigned)
            else:
                by_sacrifice(value, order, capacity, buffers.assigned)
        elif stage == TRANSMIT:
            if antennas is not None:
                interfere(constants, antennas, macro.allotment, macro, buffers, slot + 1)
            detail, allotment = constants.channel.detail, macro.allotment
            transmit(constants, detail, allotment, macro, history, buffers, slot, results)
        elif stage == DELIVER:
            _limit(macro.routes, queues, constants.slot_s, buffers.link, results, slot)
            _deliver(
                constants, macro.classes, present[slot], queues, history, buffers, results, slot
            )
        elif stage == ACCOUNT:
            _account(constants, macro.classes, present[slot], queues, history, slot, now, row)
    if end > first // STAGES:
        move_fleet(schedule, end, constants.slot_s, fleet)
        for k in range(len(history.velocity)):
            per_s = (present[end, k] & present[end - 1, k]) / constants.slot_s
            for axis in range(2):
                history.velocity[k, axis] = (xy[end, k, axis] - xy[end - 1, k, axis]) * per_s
