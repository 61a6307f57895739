"""What a rule is told in a slot, and the association under any built-in rule."""

from uav_gym.algorithms import rules
from uav_gym.algorithms.ranking import rank_users
from uav_gym.compiled.arrays import Bools, Floats, Ints
from uav_gym.compiled.jit import inline, kernel, unsigned
from uav_gym.models.radio.interference import dot
from uav_gym.models.users.traffic import Queues, capped
from uav_gym.simulation.slots.accounts import is_enough, total_weight, user_weight
from uav_gym.simulation.slots.data import MacroSlot, SlotBuffers, SlotConstants, UserHistory
from uav_gym.simulation.slots.fleet import unit_bits
from uav_gym.simulation.slots.transmission import link_vector

_NEARLY = 1 - 1e-6  # Data that is capped by a queue falls a little short of it.


@kernel
def expected_data(
    constants: SlotConstants,
    macro: MacroSlot,
    queues: Queues | None,
    serving: Ints,
    slot: int,
    data: Floats,
) -> None:
    """Fill (S, K) `data` with equation (13), in bits."""
    present, switch_s = macro.paths.present[slot], constants.slot_s - constants.handover_s
    for m in range(len(data)):
        rate_bps, bits = macro.links.rate_bps[slot, m], data[m]
        for k in range(len(bits)):
            time_s = switch_s if (serving[k] >= 0) & (serving[k] != m) else constants.slot_s
            bits[k] = rate_bps[k] * time_s * present[k]
            if queues is not None:
                bits[k] = capped(bits[k], queues.backlog_bits[k])


@inline
def _value_by_reward(
    constants: SlotConstants,
    macro: MacroSlot,
    queues: Queues | None,
    history: UserHistory,
    buffers: SlotBuffers,
    slot: int,
    has_data: Bools,
    row: Floats,
) -> None:
    """Turn the expected data into what each link would add to the slot's expected reward."""
    weight = total_weight(constants, macro.classes, macro.paths.present[slot], history)
    per_bit = constants.efficiency_weight / unit_bits(row) if unit_bits(row) > 0 else 0.0
    for k in range(len(buffers.assigned)):
        if has_data[k]:
            own = user_weight(constants, macro.classes, history, k)
            served = constants.service_weight * own / weight
            for m in range(len(buffers.capacity)):
                chance = macro.links.chance[m, k, unsigned(slot)]
                if queues is not None:  # It serves only if, when it works, it empties the queue.
                    chance *= buffers.value[m, k] >= _NEARLY * chance * queues.backlog_bits[k]
                link_bits = macro.links.rate_bps[slot, m, k] * constants.slot_s
                chance *= is_enough(macro.classes, k, link_bits)
                carried = per_bit * buffers.value[m, k] * (m < constants.uavs)
                buffers.value[m, k] = carried + served * chance


@inline
def _value_by_nearness(
    constants: SlotConstants, macro: MacroSlot, has_data: Bools, buffers: SlotBuffers, slot: int
) -> None:
    """Set up balanced K-means: clusters of equal size at the least squared distance."""
    stations, users, farthest = 0, has_data.sum(), 0.0
    for m in range(len(buffers.capacity)):
        stations += buffers.capacity[m] > 0
        for k in range(len(buffers.assigned)):
            link = link_vector(constants, macro, slot, k, m)
            buffers.value[m, k] = dot(link, link)
            farthest = max(farthest, buffers.value[m, k])
    for m in range(len(buffers.capacity)):
        buffers.capacity[m] = min(buffers.capacity[m], -(-users // max(stations, 1)))
        for k in range(len(buffers.assigned)):
            buffers.value[m, k] = (2 * farthest - buffers.value[m, k]) * has_data[k]


@kernel
def choose_links(
    constants: SlotConstants,
    macro: MacroSlot,
    queues: Queues | None,
    history: UserHistory,
    buffers: SlotBuffers,
    rule: int,
    slot: int,
    has_data: Bools,
    row: Floats,
) -> None:
    """Fill `buffers.assigned` in an open slot. `play_slots` runs the paper's rules itself."""
    rule = rules.rule_in_slot(rule, slot)
    expected_data(constants, macro, queues, history.serving, slot, buffers.value)
    if rule == rules.OPTIMAL:
        _value_by_reward(constants, macro, queues, history, buffers, slot, has_data, row)
    elif rule == rules.BALANCED:
        _value_by_nearness(constants, macro, has_data, buffers, slot)
    elif rule in (rules.PRIORITY, rules.SACRIFICE):
        rank_users(history.priority, history.delay_slots, buffers.order)
    rules.apply_rule(rule, buffers.value, buffers.order, buffers.capacity, buffers.assigned)
