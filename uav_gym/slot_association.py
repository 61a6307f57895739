"""One slot's association under any built-in rule.

`slots.play_slots` runs the paper's rules itself, so this is compiled only for those who need more.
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
from uav_gym.models.flight import Fleet
from uav_gym.models.interference import dot
from uav_gym.models.priority import service_weight
from uav_gym.slots import (
    COLUMNS,
    FLIGHT_J,
    HOVER_J,
    REFERENCE,
    MacroSlot,
    SlotBuffers,
    SlotConstants,
    UserHistory,
    expected_data,
    link_vector,
    open_slot,
)


@inline
def _value_by_reward(
    constants: SlotConstants,
    macro: MacroSlot,
    history: UserHistory,
    buffers: SlotBuffers,
    slot: int,
    row: Floats,
    weight: float,
) -> None:
    """Turn the expected data into what each link would add to the slot's expected reward."""
    unit_bits = (row[HOVER_J] + row[FLIGHT_J]) * row[REFERENCE]
    per_bit = constants.efficiency_weight / unit_bits if unit_bits > 0 else 0.0
    for k in range(len(buffers.assigned)):
        if macro.paths.present[slot, k]:
            own = service_weight(history.priority[k], constants.priority_cap)
            served = constants.service_weight * own / weight
            for m in range(len(buffers.capacity)):
                chance = macro.links.chance[m, k, unsigned(slot)]
                buffers.value[m, k] = per_bit * buffers.value[m, k] + served * chance


@inline
def _value_by_nearness(
    constants: SlotConstants,
    macro: MacroSlot,
    fleet: Fleet,
    buffers: SlotBuffers,
    slot: int,
    present: int,
) -> None:
    """Set up balanced K-means: clusters of equal size at the least squared distance."""
    flying, farthest = 0, 0.0
    for m in range(len(buffers.capacity)):
        flying += buffers.capacity[m] > 0
        for k in range(len(buffers.assigned)):
            link = link_vector(constants, macro, fleet, slot, k, m)
            buffers.value[m, k] = dot(link, link)
            farthest = max(farthest, buffers.value[m, k])
    for m in range(len(buffers.capacity)):
        buffers.capacity[m] = min(buffers.capacity[m], -(-present // max(flying, 1)))
        for k in range(len(buffers.assigned)):
            buffers.value[m, k] = (2 * farthest - buffers.value[m, k]) * macro.paths.present[
                slot, k
            ]


@kernel
def choose_links(
    constants: SlotConstants,
    macro: MacroSlot,
    fleet: Fleet,
    history: UserHistory,
    buffers: SlotBuffers,
    rule: int,
    slot: int,
) -> None:
    """Fill `buffers.assigned`."""
    row, rule = np.empty(COLUMNS), rule_in_slot(rule, slot)
    present, weight = open_slot(constants, macro, fleet, history, buffers, slot, row)
    expected_data(constants, macro, history.serving, slot, buffers.value)
    if rule == OPTIMAL:
        _value_by_reward(constants, macro, history, buffers, slot, row, weight)
    elif rule == BALANCED:
        _value_by_nearness(constants, macro, fleet, buffers, slot, present)
    elif rule in (PRIORITY, SACRIFICE):
        rank_users(history.priority, history.delay_slots, buffers.order)
    apply_rule(rule, buffers.value, buffers.order, buffers.capacity, buffers.assigned)
