"""What users have to send: a queue of files each. Finite data is one file, there at reset."""

import math
from typing import NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.compiled.jit import inline
from uav_gym.config import Config
from uav_gym.models.users.classes import class_sizes, traffic_by_class

_TIE_BREAK = 1e-9


class Queues(NamedTuple):
    """Times are counts of slots since reset. All arrays but `born` and `arrivals` are (K,)."""

    file_bits: Floats
    files_per_slot: Floats  # that arrive, in the mean
    backlog_bits: Floats
    born: Ints  # (K, Q) when each queued file arrived, in a ring
    oldest: Ints  # the place in that ring of the file being sent
    files: Ints  # queued
    admitted: Ints  # files in all
    dropped: Ints  # files in all
    just_dropped: Ints  # of those that came during the last slot
    queued_slots: Ints  # the sum over the admitted files of their time in the queue so far
    freshest: Ints  # when the last file delivered whole had arrived
    arrivals: Ints  # (N, K) files that come during each slot of this step


def new_queues(config: Config, user_class: Ints | None = None) -> Queues | None:
    """As they are at reset. None where users always have more to send."""
    if not config.has_queues:
        return None
    traffic, users = config.traffic, config.users.count
    finite = traffic.model == "finite"
    of_class = [
        (one.volume_bits, 0) if finite else (one.file_bits, one.files_per_s * config.slot_s)
        for one in traffic_by_class(config)
    ]
    chosen = np.zeros(users, np.int64) if user_class is None else user_class
    file_bits, files_per_slot = np.array(of_class, float)[chosen].T.copy()
    return Queues(
        file_bits=file_bits,
        files_per_slot=files_per_slot,
        backlog_bits=file_bits * finite,
        born=np.zeros((users, 1 if finite else traffic.queue_files), np.int64),
        oldest=np.zeros(users, np.int64),
        files=np.full(users, int(finite)),
        admitted=np.full(users, int(finite)),
        dropped=np.zeros(users, np.int64),
        just_dropped=np.zeros(users, np.int64),
        queued_slots=np.zeros(users, np.int64),
        freshest=np.zeros(users, np.int64),
        arrivals=np.zeros((config.slots_per_step, users), np.int64),
    )


def draw_arrivals(config: Config, queues: Queues, rng: np.random.Generator) -> None:
    """For the next step. Absent users draw too, so that nothing shifts the stream."""
    if config.traffic.model == "files":
        # One number is drawn from more quickly, and gives the same draws.
        mean = queues.files_per_slot if config.users.classes else queues.files_per_slot[0]
        queues.arrivals[:] = rng.poisson(mean, queues.arrivals.shape)


def offered_bps(config: Config) -> float:
    """The mean load of a user. Finite data is spread over the episode."""
    if not config.has_queues:
        return math.inf
    episode_s, finite = config.episode_steps * config.step_s, config.traffic.model == "finite"
    loads = [
        one.volume_bits / episode_s if finite else one.files_per_s * one.file_bits
        for one in traffic_by_class(config)
    ]
    return float(np.average(loads, weights=class_sizes(config) if config.users.classes else None))


@inline
def capped(bits: float, backlog_bits: float) -> float:
    """What a link that could carry `bits` takes from a queue.

    It is up to a billionth less on the weaker of two links that would both empty the queue, so
    that a rule prefers the stronger one and not the lower index.
    """
    return min(bits, backlog_bits * (1 - _TIE_BREAK * backlog_bits / max(bits, backlog_bits, 1.0)))


@inline
def send(queues: Queues, k: int, bits: float) -> float:
    """Pass one slot, in which user k's link can carry `bits`. Returns what it does carry."""
    queues.queued_slots[k] += queues.files[k]
    sent = min(bits, queues.backlog_bits[k])
    queues.backlog_bits[k] -= sent
    finished = queues.files[k] - math.ceil(queues.backlog_bits[k] / queues.file_bits[k] - 1e-9)
    if finished > 0:
        size = queues.born.shape[1]
        queues.freshest[k] = queues.born[k, (queues.oldest[k] + finished - 1) % size]
        queues.oldest[k] = (queues.oldest[k] + finished) % size
        queues.files[k] -= finished
        queues.backlog_bits[k] *= queues.files[k] > 0  # Rounding may leave a trace.
    return sent


@inline
def admit(queues: Queues, k: int, files: int, now: int) -> None:
    """Queue as many new files as there is room for, and drop the rest."""
    size = queues.born.shape[1]
    taken, place = min(files, size - queues.files[k]), queues.oldest[k] + queues.files[k]
    for i in range(place, place + taken):
        queues.born[k, i - size * (i >= size)] = now
    queues.files[k] += taken
    queues.admitted[k] += taken
    queues.backlog_bits[k] += taken * queues.file_bits[k]
    queues.just_dropped[k] = files - taken
    queues.dropped[k] += files - taken
