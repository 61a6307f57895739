"""What users have to send: a queue of files each. Finite data is one file, there at reset."""

import math
from typing import NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.compiled.jit import inline
from uav_gym.config import Config

_TIE_BREAK = 1e-9


class Queues(NamedTuple):
    """Times are counts of slots since reset. All arrays but `born` and `arrivals` are (K,)."""

    file_bits: float
    backlog_bits: Floats
    born: Ints  # (K, Q) when each queued file arrived, in a ring
    oldest: Ints  # the place in that ring of the file being sent
    files: Ints  # queued
    admitted: Ints  # files in all
    dropped: Ints  # files in all
    queued_slots: Ints  # the sum over the admitted files of their time in the queue so far
    freshest: Ints  # when the last file delivered whole had arrived
    arrivals: Ints  # (N, K) files that come during each slot of this step


def new_queues(config: Config) -> Queues | None:
    """As they are at reset. None where users always have more to send."""
    if not config.has_queues:
        return None
    traffic, users = config.traffic, config.users.count
    finite = traffic.model == "finite"
    file_bits = traffic.volume_bits if finite else traffic.file_bits
    return Queues(
        file_bits=file_bits,
        backlog_bits=np.full(users, file_bits * finite),
        born=np.zeros((users, 1 if finite else traffic.queue_files), np.int64),
        oldest=np.zeros(users, np.int64),
        files=np.full(users, int(finite)),
        admitted=np.full(users, int(finite)),
        dropped=np.zeros(users, np.int64),
        queued_slots=np.zeros(users, np.int64),
        freshest=np.zeros(users, np.int64),
        arrivals=np.zeros((config.slots_per_step, users), np.int64),
    )


def draw_arrivals(config: Config, queues: Queues, rng: np.random.Generator) -> None:
    """For the next step. Absent users draw too, so that nothing shifts the stream."""
    if config.traffic.model == "files":
        mean = config.traffic.files_per_s * config.slot_s
        queues.arrivals[:] = rng.poisson(mean, queues.arrivals.shape)


def offered_bps(config: Config) -> float:
    """One user's mean load. Finite data is spread over the episode."""
    traffic = config.traffic
    if traffic.model == "files":
        return traffic.files_per_s * traffic.file_bits
    if traffic.model == "finite":
        return traffic.volume_bits / (config.episode_steps * config.step_s)
    return math.inf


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
    finished = queues.files[k] - math.ceil(queues.backlog_bits[k] / queues.file_bits - 1e-9)
    if finished > 0:
        size = queues.born.shape[1]
        queues.freshest[k] = queues.born[k, (queues.oldest[k] + finished - 1) % size]
        queues.oldest[k] = (queues.oldest[k] + finished) % size
        queues.files[k] -= finished
        queues.backlog_bits[k] *= queues.files[k] > 0  # Rounding may leave a trace.
    return sent


@inline
def admit(queues: Queues, k: int, files: int, now: int) -> int:
    """Queue as many new files as there is room for. Returns the number that are dropped."""
    size = queues.born.shape[1]
    taken, place = min(files, size - queues.files[k]), queues.oldest[k] + queues.files[k]
    for i in range(place, place + taken):
        queues.born[k, i - size * (i >= size)] = now
    queues.files[k] += taken
    queues.admitted[k] += taken
    queues.backlog_bits[k] += taken * queues.file_bits
    queues.dropped[k] += files - taken
    return files - taken
