"""A slot's row once more for each class of users, over its members alone."""

from uav_gym.compiled.arrays import Bools, Ints
from uav_gym.compiled.jit import inline
from uav_gym.models.users.traffic import Queues
from uav_gym.simulation.slots import accounts, data
from uav_gym.simulation.slots.data import Classes, SlotConstants, SlotResults, UserHistory
from uav_gym.simulation.slots.transmission import is_handover


@inline
def open_rows(classes: Classes, assigned: Ints, history: UserHistory, slot: int) -> None:
    """Before delivery, while `history.serving` is still that of the slot before."""
    for c in range(len(classes.members)):
        row = classes.slots[c, slot]
        for column in range(len(row)):
            row[column] = 0
        for k in range(len(assigned)):
            row[data.HANDOVERS] += classes.members[c, k] & is_handover(
                history.serving[k], assigned[k]
            )


@inline
def book_service(
    constants: SlotConstants,
    classes: Classes,
    present: Bools,
    history: UserHistory,
    results: SlotResults,
    slot: int,
) -> None:
    """After delivery, while the priorities are still those that the slot began with."""
    for c in range(len(classes.members)):
        row, weight = classes.slots[c, slot], 0.0
        for k in range(len(present)):
            if classes.members[c, k] & present[k]:
                own = accounts.user_weight(constants, None, history, k)
                weight += own
                row[data.SERVICE] += own * history.served[k]
                row[data.BITS] += results.user_bits[slot, k]
        row[data.SERVICE] /= max(weight, 1.0)
        row[data.REFERENCE] = weight > 0  # It tells that some were present.


@inline
def sum_up(
    constants: SlotConstants,
    classes: Classes,
    present: Bools,
    queues: Queues | None,
    history: UserHistory,
    slot: int,
    now: int,
) -> None:
    for c in range(len(classes.members)):
        members, row = classes.members[c], classes.slots[c, slot]
        accounts.sum_up_waits(constants, present, members, history, row)
        accounts.sum_up_delays(constants, members, history, row)
        if queues is not None:
            accounts.sum_up_queues(constants, present, members, queues, slot, now, row)
