"""The slots of a macro slot: associate, transmit, and keep the accounts."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.algorithms.greedy import by_priority, by_sacrifice
from uav_gym.algorithms.ranking import Floats, Ints, rank_users
from uav_gym.algorithms.rules import GIVEN, PRIORITY, rule_in_slot
from uav_gym.baton import pass_baton, take_baton
from uav_gym.jit import inline, kernel, unsigned
from uav_gym.lanes import WIDTH
from uav_gym.models.channel import LOS, NLOS, Channel, fading_gain, mean_snr, spectral_efficiency
from uav_gym.models.flight import Fleet
from uav_gym.models.interference import Antennas, Vector, allot_channels, coupling, dot
from uav_gym.models.links import Links
from uav_gym.models.mobility import Paths

# The columns of `Tally.slots`. Shares are of the users present.
# Delays are of the users that have been present so far.
BITS, HOVER_J, FLIGHT_J, REFERENCE, SERVICE, UNSERVED, MISSED, HANDOVERS = range(8)
DELAY_MEAN_S, DELAY_STD_S, DELAY_P95_S = range(8, COLUMNS := 11)


class Terms(NamedTuple):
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
    reference_bps: float  # the mean LoS rate at 100 m


class Ledger(NamedTuple):
    """The account of each user. All but the last are (K,)."""

    deadline_s: Floats  # t_k
    wait_slots: Ints  # since it was last served
    delay_slots: Ints  # unserved in all
    priority: Floats  # pr_k of (16)
    serving: Ints  # the UAV that served it in the last slot, or -1
    bits: Floats  # delivered in all
    seen: NDArray[np.bool_]  # whether it has been present in any slot
    velocity: Floats  # (K, 2) m/s over the last slot; 0 until a user has been there for one


class Macro(NamedTuple):
    """The world during one macro slot. Slot i starts at row i and ends at row i + 1."""

    paths: Paths
    links: Links
    stretch: NDArray[np.float32]  # from `Shadowing.stretch`; empty without shadowing
    fading: NDArray[np.float32]  # (N, K, 2) standard normal draws


class Tally(NamedTuple):
    """What each slot of the macro slot came to."""

    slots: Floats  # (N, COLUMNS)
    uav_bits: Floats  # (N, M)
    uav_service: Floats  # (N, M)


class Desk(NamedTuple):
    """Working space for one slot."""

    value: Floats  # (M, K) what the rule is handed
    order: Ints  # (K,)
    capacity: Ints  # (M,) 0 for a UAV that is out
    assigned: Ints  # (K,)
    on_channel: Ints  # (C + 1, M) see `allot_channels`
    interference: Floats  # (K,) over the noise
    link: Floats  # (K,) the SINR of each assigned link, and then its bit/s/Hz


@inline
def service_weight(terms: Terms, priority: float) -> float:
    """w_k."""
    return 1 + min(priority, terms.priority_cap)


@kernel
def expected_data(terms: Terms, macro: Macro, serving: Ints, slot: int, data: Floats) -> None:
    """Fill (M, K) `data` with equation (13), in bits."""
    present, switch_s = macro.paths.present[slot], terms.slot_s - terms.handover_s
    for m in range(len(data)):
        rate_bps, bits = macro.links.rate_bps[slot, m], data[m]
        for k in range(len(bits)):
            time_s = switch_s if (serving[k] >= 0) & (serving[k] != m) else terms.slot_s
            bits[k] = rate_bps[k] * time_s * present[k]


@inline
def open_slot(
    terms: Terms, macro: Macro, fleet: Fleet, ledger: Ledger, desk: Desk, slot: int, row: Floats
) -> tuple[int, float]:
    """Start the slot's `row`. Returns the number of users present, and the sum of their w_k."""
    for column in range(COLUMNS):
        row[column] = 0
    channels = 0
    for m in range(len(fleet.xyz)):
        flying = fleet.charge_j[m] >= terms.hover_j
        desk.capacity[m] = fleet.capacity[m] * flying
        row[HOVER_J] += terms.hover_j * flying
        row[FLIGHT_J] += fleet.flight_j[m] / len(macro.fading)
        channels += fleet.capacity[m]
    present, weight = 0, 0.0
    for k in range(len(ledger.priority)):
        present += macro.paths.present[slot, k]
        weight += macro.paths.present[slot, k] * service_weight(terms, ledger.priority[k])
    fleet_j = len(fleet.xyz) * terms.hover_j
    row[REFERENCE] = min(present, channels) * terms.reference_bps * terms.slot_s / fleet_j
    return present, weight


@inline
def link_vector(terms: Terms, macro: Macro, fleet: Fleet, row: int, k: int, m: int) -> Vector:
    """The vector from user k to UAV m."""
    xy, uav = macro.paths.xy, fleet.xyz
    return uav[m, 0] - xy[row, k, 0], uav[m, 1] - xy[row, k, 1], uav[m, 2] - terms.user_height_m


@inline
def _received(
    terms: Terms, macro: Macro, link: Vector, row: int, k: int, m: int
) -> tuple[int, float]:
    """LOS or NLOS, and the mean SNR, of a link where the user really is."""
    group, lane = np.uint32(row) // np.uint32(WIDTH), np.uint32(row) % np.uint32(WIDTH)
    state = int(np.int64(macro.links.blocked[m, k, group] >> lane & 1))
    if not terms.channel.nlos and not macro.stretch.size:
        return LOS, mean_snr(terms.channel, LOS, dot(link, link)) * (state == LOS)
    stretch = macro.stretch[state, row, k, m] if macro.stretch.size else 1.0
    usable = terms.channel.nlos or state == LOS
    return (NLOS if state else LOS), mean_snr(
        terms.channel, state, dot(link, link) * stretch
    ) * usable


@inline
def _interfere(terms: Terms, macro: Macro, fleet: Fleet, desk: Desk, row: int) -> None:
    """Fill `desk.interference` with the mean power of the others on each user's channel."""
    allot_channels(desk.assigned, desk.on_channel)
    for users in desk.on_channel[:-1]:
        for m, k in enumerate(users):
            if k < 0:
                continue
            wanted, power = link_vector(terms, macro, fleet, row, k, m), 0.0
            for its_uav, other in enumerate(users):
                if other >= 0 and other != k:
                    stray = link_vector(terms, macro, fleet, row, other, m)
                    _, snr = _received(terms, macro, stray, row, other, m)
                    if snr > 0:
                        its_own = link_vector(terms, macro, fleet, row, other, its_uav)
                        power += snr * coupling(terms.antennas, wanted, stray, its_own)
            desk.interference[k] = power


@inline
def _transmit(
    terms: Terms, macro: Macro, fleet: Fleet, ledger: Ledger, desk: Desk, slot: int, tally: Tally
) -> None:
    """Judge each assigned link at the end of the slot, and set `ledger.serving`."""
    channel, draws, row = terms.channel, macro.fading[slot], unsigned(slot + 1)
    for k in range(len(desk.assigned)):
        m = unsigned(max(desk.assigned[k], 0))
        state, snr = _received(terms, macro, link_vector(terms, macro, fleet, row, k, m), row, k, m)
        sinr = snr * fading_gain(channel, state, draws[k, 0], draws[k, 1])
        desk.link[k] = sinr * (desk.assigned[k] >= 0)
    for k in range(len(desk.assigned)):
        sinr = desk.link[k] / (1 + desk.interference[k])
        desk.link[k] = spectral_efficiency(sinr) * (sinr >= channel.outage_snr)  # Equation (8)
    uav_bits, uav_service, handovers = tally.uav_bits[slot], tally.uav_service[slot], 0
    for k in range(len(desk.assigned)):
        m, before, efficiency = desk.assigned[k], ledger.serving[k], desk.link[k]
        handover = (m >= 0) & (before >= 0) & (before != m)
        handovers += handover
        desk.link[k] = (
            (terms.slot_s - terms.handover_s * handover) * channel.bandwidth_hz * efficiency
        )
        ledger.bits[k] += desk.link[k]
        ledger.serving[k] = m if efficiency > 0 else -1
    tally.slots[slot, HANDOVERS] = handovers
    for m in range(len(fleet.xyz)):
        uav_bits[m] = uav_service[m] = 0
    for k in range(len(desk.assigned)):
        uav, served = unsigned(max(ledger.serving[k], 0)), ledger.serving[k] >= 0
        uav_bits[uav] += desk.link[k]
        uav_service[uav] += service_weight(terms, ledger.priority[k]) * served


@inline
def _age(terms: Terms, present: NDArray[np.bool_], ledger: Ledger, row: Floats) -> None:
    """Grow the waits of the unserved, and sum up the users' side of the slot's `row`."""
    count = unserved = missed = 0
    for k in range(len(present)):
        waits = present[k] & (ledger.serving[k] < 0)
        wait = ledger.wait_slots[k] = (ledger.wait_slots[k] + 1) * waits
        total = ledger.delay_slots[k] = ledger.delay_slots[k] + waits
        counted = total * present[k] if terms.cumulative else wait
        ledger.priority[k] = counted * terms.slot_s / ledger.deadline_s[k]  # Equation (16)
        count += present[k]
        unserved += waits
        missed += wait * terms.slot_s > ledger.deadline_s[k]
        ledger.seen[k] |= present[k]
    if count:
        row[UNSERVED], row[MISSED] = unserved / count, missed / count


@inline
def _sum_up_delays(terms: Terms, ledger: Ledger, row: Floats) -> None:
    """The mean, the deviation and the 95th percentile. A user never seen has no delay."""
    delays, users, total, squares, longest = ledger.delay_slots, 0, 0, 0, 0
    for k in range(len(delays)):
        users += ledger.seen[k]
        total += delays[k]
        squares += delays[k] * delays[k]
        longest = max(longest, delays[k])
    if not users:
        return
    row[DELAY_MEAN_S] = terms.slot_s * total / users
    row[DELAY_STD_S] = terms.slot_s * math.sqrt(max(squares / users - (total / users) ** 2, 0.0))
    low, high = 0, longest  # Bisect for the least delay that at most one user in 20 exceeds.
    while low < high:
        middle, above = (low + high) // 2, 0
        for k in range(len(delays)):
            above += delays[k] > middle
        low, high = (low, middle) if 20 * above <= users else (middle + 1, high)
    row[DELAY_P95_S] = terms.slot_s * low


@kernel
def play_slots(
    terms: Terms,
    macro: Macro,
    fleet: Fleet,
    ledger: Ledger,
    desk: Desk,
    tally: Tally,
    rule: int,
    first: int,
    stop: int,
) -> None:
    """Play slots `first` to `stop` - 1, under one of `PAPERS_RULES` or by `desk.assigned`."""
    pass_baton()
    for slot in range(first, stop):
        row = tally.slots[slot]
        _, weight = open_slot(terms, macro, fleet, ledger, desk, slot, row)
        if rule != GIVEN:
            expected_data(terms, macro, ledger.serving, slot, desk.value)
            rank_users(ledger.priority, ledger.delay_slots, desk.order)
            if rule_in_slot(rule, slot) == PRIORITY:
                by_priority(desk.value, desk.order, desk.capacity, desk.assigned)
            else:
                by_sacrifice(desk.value, desk.order, desk.capacity, desk.assigned)
        if terms.antennas.interfere:
            _interfere(terms, macro, fleet, desk, slot + 1)
        _transmit(terms, macro, fleet, ledger, desk, slot, tally)
        _age(terms, macro.paths.present[slot], ledger, row)
        _sum_up_delays(terms, ledger, row)
        for m in range(len(fleet.xyz)):
            fleet.charge_j[m] -= terms.hover_j * (fleet.charge_j[m] >= terms.hover_j)
            tally.uav_service[slot, m] /= max(weight, 1.0)
            row[BITS] += tally.uav_bits[slot, m]
            row[SERVICE] += tally.uav_service[slot, m]
    xy, _, present = macro.paths
    for k in range(len(ledger.velocity)):
        per_s = (present[stop, k] & present[stop - 1, k]) / terms.slot_s
        for axis in range(2):
            ledger.velocity[k, axis] = (xy[stop, k, axis] - xy[stop - 1, k, axis]) * per_s
    take_baton()
