"""What a slot comes to for each user, and for all together."""

import math

from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.compiled.jit import inline, unsigned
from uav_gym.models.users.priority import priority_after, service_weight
from uav_gym.models.users.traffic import Queues, admit, send
from uav_gym.simulation.slots import data
from uav_gym.simulation.slots.data import SlotConstants, SlotResults, UserHistory


@inline
def total_weight(constants: SlotConstants, present: Bools, history: UserHistory) -> float:
    """The sum of the users' w_k."""
    weight = 0.0
    for k in range(len(present)):
        weight += present[k] * service_weight(history.priority[k], constants.priority_cap)
    return weight


@inline
def deliver(
    constants: SlotConstants,
    present: Bools,
    queues: Queues | None,
    history: UserHistory,
    bits: Floats,
    results: SlotResults,
    slot: int,
) -> None:
    """Book the (K,) `bits` that the links can carry, and the stations that serve."""
    weight, serving = total_weight(constants, present, history), results.serving[slot]
    uav_bits, uav_service = results.uav_bits[slot], results.uav_service[slot]
    row, user_bits = results.slots[slot], results.user_bits[slot]
    for m in range(len(uav_bits)):
        uav_bits[m] = uav_service[m] = 0
    for k in range(len(bits)):
        history.serving[k] = serving[k]
        sent, linked = bits[k], history.serving[k] >= 0
        own, served = service_weight(history.priority[k], constants.priority_cap), linked
        if queues is not None:
            sent = send(queues, k, sent)
            served = present[k] & (queues.files[k] == 0)
            row[data.SERVICE] += own / weight if served and not linked else 0.0
        user_bits[k] = sent
        history.bits[k] += sent
        history.served[k] = served
        station = unsigned(max(history.serving[k], 0))
        uav_bits[station] += sent
        uav_service[station] += own * (served & linked)
    for m in range(len(uav_bits)):
        uav_service[m] /= max(weight, 1.0)
        row[data.BITS] += uav_bits[m]
        row[data.SERVICE] += uav_service[m]


@inline
def age(
    constants: SlotConstants,
    present: Bools,
    queues: Queues | None,
    now: int,
    history: UserHistory,
    row: Floats,
) -> None:
    """Grow the waits of the unserved, and sum up the users' side of the slot's `row`."""
    count = unserved = missed = 0
    for k in range(len(present)):
        waits, wait = present[k] & ~history.served[k], history.wait_slots[k] + 1
        if queues is not None:
            wait = now - queues.born[k, queues.oldest[k]]
        wait = history.wait_slots[k] = wait * waits
        total = history.delay_slots[k] = history.delay_slots[k] + waits
        counted = total * present[k] if constants.cumulative else wait
        history.priority[k] = priority_after(counted * constants.slot_s, history.deadline_s[k])
        count += present[k]
        unserved += waits
        missed += wait * constants.slot_s > history.deadline_s[k]
        history.seen[k] |= present[k]
    if count:
        row[data.UNSERVED], row[data.MISSED] = unserved / count, missed / count


@inline
def sum_up_delays(constants: SlotConstants, history: UserHistory, row: Floats) -> None:
    """The mean, the deviation and the 95th percentile. A user never seen has no delay."""
    delays, users, total, squares, longest = history.delay_slots, 0, 0, 0, 0
    for k in range(len(delays)):
        users += history.seen[k]
        total += delays[k]
        squares += delays[k] * delays[k]
        longest = max(longest, delays[k])
    if not users:
        return
    row[data.DELAY_MEAN_S] = constants.slot_s * total / users
    variance = max(squares / users - (total / users) ** 2, 0.0)
    row[data.DELAY_STD_S] = constants.slot_s * math.sqrt(variance)
    low, high = 0, longest  # Bisect for the least delay that at most one user in 20 exceeds.
    while low < high:
        middle, above = (low + high) // 2, 0
        for k in range(len(delays)):
            above += delays[k] > middle
        low, high = (low, middle) if 20 * above <= users else (middle + 1, high)
    row[data.DELAY_P95_S] = constants.slot_s * low


@inline
def refill_queues(
    constants: SlotConstants, present: Bools, queues: Queues, slot: int, now: int, row: Floats
) -> None:
    """Queue the files that came during the slot, and sum up the queues in its `row`."""
    users = queued_slots = admitted = age_slots = arrived = dropped = 0
    for k in range(len(present)):
        users += present[k]
        age_slots += (now - queues.freshest[k]) * present[k]
        queued_slots += queues.queued_slots[k]
        admitted += queues.admitted[k]
        files = queues.arrivals[slot, k] * present[k]
        arrived += files
        dropped += admit(queues, k, files, now)
        row[data.BACKLOG_BITS] += queues.backlog_bits[k]
    row[data.ARRIVED_BITS] = arrived * queues.file_bits
    row[data.DROPPED_BITS] = dropped * queues.file_bits
    row[data.FILE_DELAY_S] = constants.slot_s * queued_slots / max(admitted, 1)
    row[data.AOI_S] = constants.slot_s * age_slots / max(users, 1)
