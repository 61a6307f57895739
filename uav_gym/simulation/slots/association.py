"""One slot's association under any built-in rule.

`play_slots` runs the paper's rules itself, so this is compiled only for those who need more.
"""

import numpy as np

from uav_gym.algorithms.ranking import rank_users
from uav_gym.algorithms.rules import (
    BALANCED,
    OPTIMAL,
    PRIORITY,
    SACRIFICE,
    apply_rule,
    rule_in_slot,
)
from uav_gym.compiled.arrays import Floats
from uav_gym.compiled.jit import inline, kernel, unsigned
from uav_gym.models.flight.motion import Fleet
from uav_gym.models.flight.schedule import FLIGHT_J, HOVER_J
from uav_gym.models.radio.interference import dot
from uav_gym.models.users.priority import service_weight
from uav_gym.models.users.traffic import Queues
from uav_gym.simulation.slots.data import (
    COLUMNS,
    IDLE_J,
    REFERENCE,
    MacroSlot,
    SlotBuffers,
    SlotConstants,
    UserHistory,
)
from uav_gym.simulation.slots.opening import expected_data, open_slot
from uav_gym.simulation.slots.transmission import link_vector

_NEARLY = 1 - 1e-6  # Data that is capped by a queue falls a little short of it.


@inline
def _has_data(macro: MacroSlot, queues: Queues | None, slot: int, k: int) -> bool:
    if queues is not None:
        return macro.paths.present[slot, k] & (queues.files[k] > 0)
    return macro.paths.present[slot, k]


@inline
def _value_by_reward(
    constants: SlotConstants,
    macro: MacroSlot,
    queues: Queues | None,
    history: UserHistory,
    buffers: SlotBuffers,
    slot: int,
    row: Floats,
    weight: float,
) -> None:
    """Turn the expected data into what each link would add to the slot's expected reward."""
    unit_bits = (row[HOVER_J] + row[FLIGHT_J] + row[IDLE_J]) * row[REFERENCE]
    per_bit = constants.efficiency_weight / unit_bits if unit_bits > 0 else 0.0
    for k in range(len(buffers.assigned)):
        if _has_data(macro, queues, slot, k):
            own = service_weight(history.priority[k], constants.priority_cap)
            served = constants.service_weight * own / weight
            for m in range(len(buffers.capacity)):
                chance = macro.links.chance[m, k, unsigned(slot)]
                if queues is not None:  # It serves only if, when it works, it empties the queue.
                    chance *= buffers.value[m, k] >= _NEARLY * chance * queues.backlog_bits[k]
                buffers.value[m, k] = per_bit * buffers.value[m, k] + served * chance


@inline
def _value_by_nearness(
    constants: SlotConstants,
    macro: MacroSlot,
    queues: Queues | None,
    buffers: SlotBuffers,
    slot: int,
) -> None:
    """Set up balanced K-means: clusters of equal size at the least squared distance."""
    flying, users, farthest = 0, 0, 0.0
    for k in range(len(buffers.assigned)):
        users += _has_data(macro, queues, slot, k)
    for m in range(len(buffers.capacity)):
        flying += buffers.capacity[m] > 0
        for k in range(len(buffers.assigned)):
            link = link_vector(constants, macro, slot, k, m)
            buffers.value[m, k] = dot(link, link)
            farthest = max(farthest, buffers.value[m, k])
    for m in range(len(buffers.capacity)):
        buffers.capacity[m] = min(buffers.capacity[m], -(-users // max(flying, 1)))
        for k in range(len(buffers.assigned)):
            nearness = 2 * farthest - buffers.value[m, k]
            buffers.value[m, k] = nearness * _has_data(macro, queues, slot, k)


@kernel
def choose_links(
    constants: SlotConstants,
    macro: MacroSlot,
    fleet: Fleet,
    queues: Queues | None,
    history: UserHistory,
    buffers: SlotBuffers,
    rule: int,
    slot: int,
) -> None:
    """Fill `buffers.assigned`."""
    row, rule = np.empty(COLUMNS), rule_in_slot(rule, slot)
    weight = open_slot(constants, macro, fleet, history, buffers, slot, row)
    expected_data(constants, macro, queues, history.serving, slot, buffers.value)
    if rule == OPTIMAL:
        _value_by_reward(constants, macro, queues, history, buffers, slot, row, weight)
    elif rule == BALANCED:
        _value_by_nearness(constants, macro, queues, buffers, slot)
    elif rule in (PRIORITY, SACRIFICE):
        rank_users(history.priority, history.delay_slots, buffers.order)
    apply_rule(rule, buffers.value, buffers.order, buffers.capacity, buffers.assigned)
