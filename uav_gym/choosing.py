"""One slot's association under any built-in rule.

`slots.play_slots` runs the paper's rules itself, so this is compiled only for those who need more.
"""

import numpy as np

from uav_gym.algorithms.ranking import Floats, rank_users
from uav_gym.algorithms.rules import (
    BALANCED,
    OPTIMAL,
    PRIORITY,
    SACRIFICE,
    apply_rule,
    rule_in_slot,
)
from uav_gym.jit import inline, kernel, unsigned
from uav_gym.models.flight import Fleet
from uav_gym.models.interference import dot
from uav_gym.slots import (
    COLUMNS,
    FLIGHT_J,
    HOVER_J,
    REFERENCE,
    Desk,
    Ledger,
    Macro,
    Terms,
    expected_data,
    link_vector,
    open_slot,
    service_weight,
)


@inline
def _value_by_reward(
    terms: Terms, macro: Macro, ledger: Ledger, desk: Desk, slot: int, row: Floats, weight: float
) -> None:
    """Turn the expected data into what each link would add to the slot's expected reward."""
    unit_bits = (row[HOVER_J] + row[FLIGHT_J]) * row[REFERENCE]
    per_bit = terms.efficiency_weight / unit_bits if unit_bits > 0 else 0.0
    for k in range(len(desk.assigned)):
        if macro.paths.present[slot, k]:
            served = terms.service_weight * service_weight(terms, ledger.priority[k]) / weight
            for m in range(len(desk.capacity)):
                chance = macro.links.chance[m, k, unsigned(slot)]
                desk.value[m, k] = per_bit * desk.value[m, k] + served * chance


@inline
def _value_by_nearness(
    terms: Terms, macro: Macro, fleet: Fleet, desk: Desk, slot: int, present: int
) -> None:
    """Set up balanced K-means: clusters of equal size at the least squared distance."""
    flying, farthest = 0, 0.0
    for m in range(len(desk.capacity)):
        flying += desk.capacity[m] > 0
        for k in range(len(desk.assigned)):
            link = link_vector(terms, macro, fleet, slot, k, m)
            desk.value[m, k] = dot(link, link)
            farthest = max(farthest, desk.value[m, k])
    for m in range(len(desk.capacity)):
        desk.capacity[m] = min(desk.capacity[m], -(-present // max(flying, 1)))
        for k in range(len(desk.assigned)):
            desk.value[m, k] = (2 * farthest - desk.value[m, k]) * macro.paths.present[slot, k]


@kernel
def choose_links(
    terms: Terms, macro: Macro, fleet: Fleet, ledger: Ledger, desk: Desk, rule: int, slot: int
) -> None:
    """Fill `desk.assigned`."""
    row, rule = np.empty(COLUMNS), rule_in_slot(rule, slot)
    present, weight = open_slot(terms, macro, fleet, ledger, desk, slot, row)
    expected_data(terms, macro, ledger.serving, slot, desk.value)
    if rule == OPTIMAL:
        _value_by_reward(terms, macro, ledger, desk, slot, row, weight)
    elif rule == BALANCED:
        _value_by_nearness(terms, macro, fleet, desk, slot, present)
    elif rule in (PRIORITY, SACRIFICE):
        rank_users(ledger.priority, ledger.delay_slots, desk.order)
    apply_rule(rule, desk.value, desk.order, desk.capacity, desk.assigned)
