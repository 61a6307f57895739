"""The reward of a stretch of time with steady rates, taking data and channels as fluids.

Users come 16 at a time. Arrays over them are padded with users who have no rate and count for 0.
"""

from typing import NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Ints, Singles
from uav_gym.compiled.jit import inline
from uav_gym.compiled.simd import WIDTH, Lanes, load, select, splat, store, total

# The rows of the users' state: bits queued, the wait of (16), and the chance of an empty queue.
BACKLOG, WAIT_S, EMPTY = range(STATE_ROWS := 3)
# The rows of the working space.
_BEST, _CHOICE, _WANTED, _GRANTED, _UNMET, _RATE = range(WORK_ROWS := 6)
_ROUNDS = 4  # in which the users whom a full UAV turns away try another
_SETTLING = 1.6  # fits the chance that a random walk held above 0 is at 0


class Demand(NamedTuple):
    """What the users want. Arrays are (padded,)."""

    queued: bool  # If not, they always have more to send.
    files_per_s: float
    file_bits: float
    most_bits: float  # in a queue
    slot_s: float
    priority_cap: float
    per_deadline_s: Singles  # 1 / t_k
    counted: Singles  # 1 for a user, 0 for padding


@inline
def _busy_share(demand: Demand, backlog: Lanes, rate: Lanes, span_s: float) -> Lanes:
    """The share of the slots in which a user needs a channel. A little data takes a whole slot."""
    if not demand.queued:
        return splat(1)
    needed = (backlog / span_s + demand.files_per_s * demand.file_bits) / max(rate, 1)
    return min(max(needed, demand.files_per_s * demand.slot_s), 1)


@inline
def _share_channels(
    demand: Demand, rates: Singles, room: Singles, state: Singles, span_s: float, work: Singles
) -> None:
    """Algorithm 3 on average: all ask their best UAV with room, and a full one serves in turns."""
    users = range(0, rates.shape[1], WIDTH)
    for k in users:
        store(work, (_UNMET, k), splat(1))
        store(work, (_RATE, k), splat(0))
    for _ in range(_ROUNDS):
        for k in users:
            best, choice = splat(0), splat(-1)
            for m in range(len(room)):
                if room[m] > 0:
                    rate = load(rates, (m, k))
                    choice, best = select(rate <= best, choice, m), max(best, rate)
            busy = _busy_share(demand, load(state, (BACKLOG, k)), best, span_s)
            store(work, (_BEST, k), best)
            store(work, (_CHOICE, k), choice)
            store(work, (_WANTED, k), busy * load(work, (_UNMET, k)))
            store(work, (_GRANTED, k), select(best <= 0, 0, splat(1)))
        overflow = False
        for m in range(len(room)):
            wanted = splat(0)
            for k in users:
                wanted += select(_chose(work, k, m), load(work, (_WANTED, k)), 0)
            asked = total(wanted)
            if asked > room[m]:
                overflow, share = True, room[m] / asked
                for k in users:
                    granted = select(_chose(work, k, m), share, load(work, (_GRANTED, k)))
                    store(work, (_GRANTED, k), granted)
            room[m] = max(room[m] - asked, 0)
        for k in users:
            met = load(work, (_UNMET, k)) * load(work, (_GRANTED, k))
            store(work, (_UNMET, k), load(work, (_UNMET, k)) - met)
            store(work, (_RATE, k), load(work, (_RATE, k)) + met * load(work, (_BEST, k)))
        if not overflow:
            break


@inline
def _chose(work: Singles, k: int, m: int) -> int:
    choice = load(work, (_CHOICE, k))
    return (choice <= m) & (splat(m) <= choice)


@inline
def _keeps_up(demand: Demand, spare_bps: Lanes) -> Lanes:
    """The chance that a slot empties a settled queue, on a link with this much above the load."""
    spread_bps = np.sqrt(demand.files_per_s / demand.slot_s) * demand.file_bits
    x = min(spare_bps * (_SETTLING / max(spread_bps, 1.0)), 1e3)
    return 1 - 1 / (1 + x + 0.5 * x * x)


@inline
def flow(
    demand: Demand,
    rates: Singles,
    capacity: Ints,
    span_s: float,
    before: Singles,
    after: Singles,
    room: Singles,
    work: Singles,
) -> tuple[float, float]:
    """The mean bit/s and service over `span_s` with (M, padded) `rates`. Fills the state `after`.

    `room` is working space of shape (M,), and `work` of shape (WORK_ROWS, padded).
    """
    for m in range(len(room)):
        room[m] = capacity[m]
    _share_channels(demand, rates, room, before, span_s, work)
    load_bps, files = demand.files_per_s * demand.file_bits, max(demand.files_per_s * span_s, 1e-9)
    quiet, quiet_so_far = np.exp(-files), -np.expm1(-files) / files  # chances of no new file
    all_bps, all_served, all_waiting = splat(0), splat(0), splat(0)
    for k in range(0, rates.shape[1], WIDTH):
        bps, served = load(work, (_RATE, k)), 1 - load(work, (_UNMET, k))
        waited_s = load(before, (WAIT_S, k))
        if demand.queued:
            backlog, was_empty = load(before, (BACKLOG, k)), load(before, (EMPTY, k))
            spare_bps = max(bps - load_bps, 0)
            old = max(backlog - load_bps * demand.slot_s, 0)  # The last slot's files are usual.
            cleared = max(1 - old / max(spare_bps * span_s, 1e-3), 0)  # a share of the span
            settled = served * _keeps_up(demand, spare_bps)
            empty = max(select(cleared <= 0, 0, settled), was_empty * quiet)
            served = max(cleared * settled, was_empty * quiet_so_far)
            offered = backlog + load_bps * span_s
            left = max(offered - bps * span_s, 0)
            bps = (offered - left) / span_s
            wait_s = (waited_s + span_s) * (1 - empty)
            if load_bps > 0:  # The oldest files go first.
                wait_s *= left / max(offered, 1e-9)
            store(after, (BACKLOG, k), min(left, demand.most_bits))
            store(after, (EMPTY, k), empty)
            mean_wait_s = 0.5 * (waited_s + wait_s + demand.slot_s)
        else:  # Those in sight take turns, and so never wait long.
            wait_s = select(served <= 0, waited_s + span_s, 0)
            mean_wait_s = max(wait_s - 0.5 * span_s, 0)
        store(after, (WAIT_S, k), wait_s)
        priority = mean_wait_s * load(demand.per_deadline_s, (k,))
        counted = load(demand.counted, (k,))
        all_bps += bps
        all_served += counted * served
        all_waiting += counted * (1 - served) * (1 + min(priority, demand.priority_cap))
    return total(all_bps), total(all_served) / total(all_served + all_waiting)
