"""The slots of a macro slot: associate, transmit, and keep the accounts."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.algorithms.greedy import by_priority, by_sacrifice
from uav_gym.algorithms.ranking import rank_users
from uav_gym.algorithms.rules import GIVEN, PRIORITY, rule_in_slot
from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.compiled.jit import inline, kernel, unsigned
from uav_gym.compiled.simd import WIDTH
from uav_gym.models.channel import Channel, fading_gain, mean_snr, spectral_efficiency
from uav_gym.models.energy import can_hover
from uav_gym.models.flight import Fleet
from uav_gym.models.interference import Antennas, Vector, allot_channels, coupling, dot
from uav_gym.models.links import Links
from uav_gym.models.loss_table import LOS, NLOS
from uav_gym.models.mobility import Paths
from uav_gym.models.priority import priority_after, service_weight

# The columns of `SlotResults.slots`. Shares are of the users present.
# Delays are of the users that have been present so far.
BITS, HOVER_J, FLIGHT_J, REFERENCE, SERVICE, UNSERVED, MISSED, HANDOVERS = range(8)
DELAY_MEAN_S, DELAY_STD_S, DELAY_P95_S = range(8, COLUMNS := 11)


class SlotConstants(NamedTuple):
    """The constants of a slot."""

    channel: Channel
    antennas: Antennas
    user_height_m: float
    slot_s: float
    handover_s: float
    hover_j: float  # of one UAV for one slot
    cumulative: bool
    priority_cap: float
    efficiency_weight: float
    service_weight: float


class UserHistory(NamedTuple):
    """The account of each user. All but the last are (K,)."""

    deadline_s: Floats  # t_k
    wait_slots: Ints  # since it was last served
    delay_slots: Ints  # unserved in all
    priority: Floats  # pr_k of (16)
    serving: Ints  # the UAV that served it in the last slot, or -1
    bits: Floats  # delivered in all
    seen: NDArray[np.bool_]  # whether it has been present in any slot
    velocity: Floats  # (K, 2) m/s over the last slot; 0 until a user has been there for one


class MacroSlot(NamedTuple):
    """The world during one macro slot. Slot i starts at row i and ends at row i + 1."""

    paths: Paths
    links: Links
    shadow: NDArray[np.float32]  # from `Shadowing.factors`; empty without shadowing
    fading: NDArray[np.float32]  # (N, K, 2) standard normal draws


class SlotResults(NamedTuple):
    """What each slot of the macro slot came to."""

    slots: Floats  # (N, COLUMNS)
    uav_bits: Floats  # (N, M)
    uav_service: Floats  # (N, M)


class SlotBuffers(NamedTuple):
    """Working space for one slot."""

    value: Floats  # (M, K) what the rule is handed
    order: Ints  # (K,)
    capacity: Ints  # (M,) 0 for a UAV that is out
    assigned: Ints  # (K,)
    on_channel: Ints  # (C + 1, M) see `allot_channels`
    interference: Floats  # (K,) over the noise
    link: Floats  # (K,) the SINR of each assigned link, and then its bit/s/Hz


@kernel
def expected_data(
    constants: SlotConstants, macro: MacroSlot, serving: Ints, slot: int, data: Floats
) -> None:
    """Fill (M, K) `data` with equation (13), in bits."""
    present, switch_s = macro.paths.present[slot], constants.slot_s - constants.handover_s
    for m in range(len(data)):
        rate_bps, bits = macro.links.rate_bps[slot, m], data[m]
        for k in range(len(bits)):
            time_s = switch_s if (serving[k] >= 0) & (serving[k] != m) else constants.slot_s
            bits[k] = rate_bps[k] * time_s * present[k]


@inline
def open_slot(
    constants: SlotConstants,
    macro: MacroSlot,
    fleet: Fleet,
    history: UserHistory,
    buffers: SlotBuffers,
    slot: int,
    row: Floats,
) -> tuple[int, float]:
    """Start the slot's `row`. Returns the number of users present, and the sum of their w_k."""
    for column in range(COLUMNS):
        row[column] = 0
    channels = 0
    for m in range(len(fleet.xyz)):
        flying = can_hover(fleet.charge_j[m], constants.hover_j)
        buffers.capacity[m] = fleet.capacity[m] * flying
        row[HOVER_J] += constants.hover_j * flying
        row[FLIGHT_J] += fleet.flight_j[m] / len(macro.fading)
        channels += fleet.capacity[m]
    present, weight = 0, 0.0
    for k in range(len(history.priority)):
        present += macro.paths.present[slot, k]
        weight += macro.paths.present[slot, k] * service_weight(
            history.priority[k], constants.priority_cap
        )
    fleet_j = len(fleet.xyz) * constants.hover_j
    row[REFERENCE] = (
        min(present, channels) * constants.channel.reference_bps * constants.slot_s / fleet_j
    )
    return present, weight


@inline
def link_vector(
    constants: SlotConstants, macro: MacroSlot, fleet: Fleet, row: int, k: int, m: int
) -> Vector:
    """The vector from user k to UAV m."""
    xy, uav = macro.paths.xy, fleet.xyz
    return uav[m, 0] - xy[row, k, 0], uav[m, 1] - xy[row, k, 1], uav[m, 2] - constants.user_height_m


@inline
def _received(
    constants: SlotConstants, macro: MacroSlot, link: Vector, row: int, k: int, m: int
) -> tuple[int, float]:
    """LOS or NLOS, and the mean SNR, of a link where the user really is."""
    group, lane = np.uint32(row) // np.uint32(WIDTH), np.uint32(row) % np.uint32(WIDTH)
    state = int(np.int64(macro.links.blocked[m, k, group] >> lane & 1))
    channel, m2, rise_m = constants.channel, dot(link, link), link[2]
    if not channel.nlos and not macro.shadow.size:
        return LOS, mean_snr(channel, LOS, m2, rise_m) * (state == LOS)
    if state == NLOS and not channel.nlos:
        return NLOS, 0.0
    shadow = macro.shadow[state, row, k, m] if macro.shadow.size else 1.0
    return state, mean_snr(channel, state, m2, rise_m) / shadow


@inline
def _interfere(
    constants: SlotConstants, macro: MacroSlot, fleet: Fleet, buffers: SlotBuffers, row: int
) -> None:
    """Fill `buffers.interference` with the mean power of the others on each user's channel."""
    allot_channels(buffers.assigned, buffers.on_channel)
    for users in buffers.on_channel[:-1]:
        for m, k in enumerate(users):
            if k < 0:
                continue
            wanted, power = link_vector(constants, macro, fleet, row, k, m), 0.0
            for its_uav, other in enumerate(users):
                if other >= 0 and other != k:
                    stray = link_vector(constants, macro, fleet, row, other, m)
                    _, snr = _received(constants, macro, stray, row, other, m)
                    if snr > 0:
                        its_own = link_vector(constants, macro, fleet, row, other, its_uav)
                        power += snr * coupling(constants.antennas, wanted, stray, its_own)
            buffers.interference[k] = power


@inline
def _transmit(
    constants: SlotConstants,
    macro: MacroSlot,
    fleet: Fleet,
    history: UserHistory,
    buffers: SlotBuffers,
    slot: int,
    results: SlotResults,
) -> None:
    """Judge each assigned link at the end of the slot, and set `history.serving`."""
    channel, draws, row = constants.channel, macro.fading[slot], unsigned(slot + 1)
    for k in range(len(buffers.assigned)):
        m = unsigned(max(buffers.assigned[k], 0))
        state, snr = _received(
            constants, macro, link_vector(constants, macro, fleet, row, k, m), row, k, m
        )
        sinr = snr * fading_gain(channel, state, draws[k, 0], draws[k, 1])
        buffers.link[k] = sinr * (buffers.assigned[k] >= 0)
    for k in range(len(buffers.assigned)):
        sinr = buffers.link[k] / (1 + buffers.interference[k])
        buffers.link[k] = spectral_efficiency(sinr) * (sinr >= channel.outage_snr)  # Equation (8)
    uav_bits, uav_service, handovers = results.uav_bits[slot], results.uav_service[slot], 0
    for k in range(len(buffers.assigned)):
        m, before, efficiency = buffers.assigned[k], history.serving[k], buffers.link[k]
        handover = (m >= 0) & (before >= 0) & (before != m)
        handovers += handover
        buffers.link[k] = (
            (constants.slot_s - constants.handover_s * handover) * channel.bandwidth_hz * efficiency
        )
        history.bits[k] += buffers.link[k]
        history.serving[k] = m if efficiency > 0 else -1
    results.slots[slot, HANDOVERS] = handovers
    for m in range(len(fleet.xyz)):
        uav_bits[m] = uav_service[m] = 0
    for k in range(len(buffers.assigned)):
        uav, served = unsigned(max(history.serving[k], 0)), history.serving[k] >= 0
        uav_bits[uav] += buffers.link[k]
        uav_service[uav] += service_weight(history.priority[k], constants.priority_cap) * served


@inline
def _age(
    constants: SlotConstants, present: NDArray[np.bool_], history: UserHistory, row: Floats
) -> None:
    """Grow the waits of the unserved, and sum up the users' side of the slot's `row`."""
    count = unserved = missed = 0
    for k in range(len(present)):
        waits = present[k] & (history.serving[k] < 0)
        wait = history.wait_slots[k] = (history.wait_slots[k] + 1) * waits
        total = history.delay_slots[k] = history.delay_slots[k] + waits
        counted = total * present[k] if constants.cumulative else wait
        history.priority[k] = priority_after(counted * constants.slot_s, history.deadline_s[k])
        count += present[k]
        unserved += waits
        missed += wait * constants.slot_s > history.deadline_s[k]
        history.seen[k] |= present[k]
    if count:
        row[UNSERVED], row[MISSED] = unserved / count, missed / count


@inline
def _sum_up_delays(constants: SlotConstants, history: UserHistory, row: Floats) -> None:
    """The mean, the deviation and the 95th percentile. A user never seen has no delay."""
    delays, users, total, squares, longest = history.delay_slots, 0, 0, 0, 0
    for k in range(len(delays)):
        users += history.seen[k]
        total += delays[k]
        squares += delays[k] * delays[k]
        longest = max(longest, delays[k])
    if not users:
        return
    row[DELAY_MEAN_S] = constants.slot_s * total / users
    row[DELAY_STD_S] = constants.slot_s * math.sqrt(
        max(squares / users - (total / users) ** 2, 0.0)
    )
    low, high = 0, longest  # Bisect for the least delay that at most one user in 20 exceeds.
    while low < high:
        middle, above = (low + high) // 2, 0
        for k in range(len(delays)):
            above += delays[k] > middle
        low, high = (low, middle) if 20 * above <= users else (middle + 1, high)
    row[DELAY_P95_S] = constants.slot_s * low


@kernel
def play_slots(
    constants: SlotConstants,
    macro: MacroSlot,
    fleet: Fleet,
    history: UserHistory,
    buffers: SlotBuffers,
    results: SlotResults,
    rule: int,
    first: int,
    stop: int,
) -> None:
    """Play slots `first` to `stop` - 1, under one of `PAPERS_RULES` or by `buffers.assigned`."""
    for slot in range(first, stop):
        row = results.slots[slot]
        _, weight = open_slot(constants, macro, fleet, history, buffers, slot, row)
        if rule != GIVEN:
            expected_data(constants, macro, history.serving, slot, buffers.value)
            rank_users(history.priority, history.delay_slots, buffers.order)
            if rule_in_slot(rule, slot) == PRIORITY:
                by_priority(buffers.value, buffers.order, buffers.capacity, buffers.assigned)
            else:
                by_sacrifice(buffers.value, buffers.order, buffers.capacity, buffers.assigned)
        if constants.antennas.interfere:
            _interfere(constants, macro, fleet, buffers, slot + 1)
        _transmit(constants, macro, fleet, history, buffers, slot, results)
        _age(constants, macro.paths.present[slot], history, row)
        _sum_up_delays(constants, history, row)
        for m in range(len(fleet.xyz)):
            fleet.charge_j[m] -= constants.hover_j * can_hover(fleet.charge_j[m], constants.hover_j)
            results.uav_service[slot, m] /= max(weight, 1.0)
            row[BITS] += results.uav_bits[slot, m]
            row[SERVICE] += results.uav_service[slot, m]
    xy, _, present = macro.paths
    for k in range(len(history.velocity)):
        per_s = (present[stop, k] & present[stop - 1, k]) / constants.slot_s
        for axis in range(2):
            history.velocity[k, axis] = (xy[stop, k, axis] - xy[stop - 1, k, axis]) * per_s
