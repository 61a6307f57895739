"""What a slot comes to for each user, and for all together."""

import math

from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.compiled.jit import inline, unsigned
from uav_gym.models.users.priority import priority_after, service_weight
from uav_gym.models.users.traffic import Queues, admit, send
from uav_gym.simulation.slots import data
from uav_gym.simulation.slots.data import Classes, SlotConstants, SlotResults, UserHistory


@inline
def user_weight(
    constants: SlotConstants, classes: Classes | None, history: UserHistory, k: int
) -> float:
    """w_k, times the weight of the user's class."""
    weight = service_weight(history.priority[k], constants.priority_cap)
    return weight if classes is None else weight * classes.weight[k]


@inline
def total_weight(
    constants: SlotConstants, classes: Classes | None, present: Bools, history: UserHistory
) -> float:
    weight = 0.0
    for k in range(len(present)):
        weight += present[k] * user_weight(constants, classes, history, k)
    return weight


@inline
def is_enough(classes: Classes | None, k: int, bits: float) -> bool:
    """Whether a link that can carry so much in a slot meets the least rate of the user's class."""
    return True if classes is None else bits >= classes.least_bits[k]


@inline
def _among(members: Bools | None, k: int) -> bool:
    return True if members is None else members[k]


@inline
def deliver(
    constants: SlotConstants,
    classes: Classes | None,
    present: Bools,
    queues: Queues | None,
    history: UserHistory,
    bits: Floats,
    results: SlotResults,
    slot: int,
) -> None:
    """Book the (K,) `bits` that the links can carry, and the stations that serve."""
    weight, serving = total_weight(constants, classes, present, history), results.serving[slot]
    uav_bits, uav_service = results.uav_bits[slot], results.uav_service[slot]
    row, user_bits = results.slots[slot], results.user_bits[slot]
    for m in range(len(uav_bits)):
        uav_bits[m] = uav_service[m] = 0
    for k in range(len(bits)):
        history.serving[k] = serving[k]
        sent, linked = bits[k], history.serving[k] >= 0
        own, enough = user_weight(constants, classes, history, k), is_enough(classes, k, sent)
        served = linked & enough
        if queues is not None:
            sent = send(queues, k, sent)
            served = present[k] & (queues.files[k] == 0) & (enough | (sent == 0))
            row[data.SERVICE] += own / weight if served and not linked else 0.0
        user_bits[k] = sent
        history.bits[k] += sent
        history.served[k] = served
        station = unsigned(max(history.serving[k], 0))
        uav_bits[station] += sent
        uav_service[station] += own * (served & linked)
    for m in range(len(uav_bits)):
        uav_service[m] /= weight or 1.0
        row[data.UAV_BITS] += uav_bits[m] * (m < constants.uavs)
        row[data.BITS] += uav_bits[m]
        row[data.SERVICE] += uav_service[m]


@inline
def age(
    constants: SlotConstants, present: Bools, queues: Queues | None, now: int, history: UserHistory
) -> None:
    """Grow the waits of the unserved."""
    for k in range(len(present)):
        waits, wait = present[k] & ~history.served[k], history.wait_slots[k] + 1
        if queues is not None:  # An empty queue that was sent too slowly has waited this slot.
            wait = now - queues.born[k, queues.oldest[k]] if queues.files[k] else 1
        wait = history.wait_slots[k] = wait * waits
        total = history.delay_slots[k] = history.delay_slots[k] + waits
        counted = total * present[k] if constants.cumulative else wait
        history.priority[k] = priority_after(counted * constants.slot_s, history.deadline_s[k])
        history.seen[k] |= present[k]


@inline
def refill_queues(present: Bools, queues: Queues, slot: int, now: int) -> None:
    """Queue the files that came during the slot."""
    for k in range(len(present)):
        admit(queues, k, queues.arrivals[slot, k] * present[k], now)


# Each of the rest fills its columns of a slot's `row`, over some `members` or over all users.


@inline
def sum_up_waits(
    constants: SlotConstants,
    present: Bools,
    members: Bools | None,
    history: UserHistory,
    row: Floats,
) -> None:
    count = unserved = missed = 0
    for k in range(len(present)):
        counted = present[k] & _among(members, k)
        count += counted
        unserved += counted & ~history.served[k]
        missed += counted & (history.wait_slots[k] * constants.slot_s > history.deadline_s[k])
    if count:
        row[data.UNSERVED], row[data.MISSED] = unserved / count, missed / count


@inline
def sum_up_delays(
    constants: SlotConstants, members: Bools | None, history: UserHistory, row: Floats
) -> None:
    """The mean, the deviation and the 95th percentile. A user never seen has no delay."""
    delays, users, total, squares, longest = history.delay_slots, 0, 0, 0, 0
    for k in range(len(delays)):
        delay = delays[k] * _among(members, k)
        users += history.seen[k] & _among(members, k)
        total += delay
        squares += delay * delay
        longest = max(longest, delay)
    if not users:
        return
    row[data.DELAY_MEAN_S] = constants.slot_s * total / users
    variance = max(squares / users - (total / users) ** 2, 0.0)
    row[data.DELAY_STD_S] = constants.slot_s * math.sqrt(variance)
    low, high = 0, longest  # Bisect for the least delay that at most one user in 20 exceeds.
    while low < high:
        middle, above = (low + high) // 2, 0
        for k in range(len(delays)):
            above += (delays[k] > middle) & _among(members, k)
        low, high = (low, middle) if 20 * above <= users else (middle + 1, high)
    row[data.DELAY_P95_S] = constants.slot_s * low


@inline
def sum_up_queues(
    constants: SlotConstants,
    present: Bools,
    members: Bools | None,
    queues: Queues,
    slot: int,
    now: int,
    row: Floats,
) -> None:
    users = queued_slots = admitted = age_slots = 0
    arrived_bits = dropped_bits = backlog_bits = 0.0
    for k in range(len(present)):
        if _among(members, k):
            users += present[k]
            age_slots += (now - queues.freshest[k]) * present[k]
            queued_slots += queues.queued_slots[k]
            arrived = queues.arrivals[slot, k] * present[k]
            admitted += queues.admitted[k] - (arrived - queues.just_dropped[k])  # before this slot
            arrived_bits += arrived * queues.file_bits[k]
            dropped_bits += queues.just_dropped[k] * queues.file_bits[k]
            backlog_bits += queues.backlog_bits[k]
    row[data.ARRIVED_BITS], row[data.DROPPED_BITS] = arrived_bits, dropped_bits
    row[data.BACKLOG_BITS] = backlog_bits
    row[data.FILE_DELAY_S] = constants.slot_s * queued_slots / max(admitted, 1)
    row[data.AOI_S] = constants.slot_s * age_slots / max(users, 1)
