"""Random numbers inside kernels, by SplitMix64. Any draw of a stream can be made directly."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from uav_gym.compiled.jit import brief_kernel, inline
from uav_gym.compiled.simd import WIDTH, interpolate, load, select, store, table_points

STRIDE = np.uint64(0x9E3779B97F4A7C15)  # from the state of one draw to that of the next


@inline
def mix(state: np.uint64) -> np.uint64:
    """The 64 random bits that a state stands for."""
    z = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def normals(stream: int, turn: int, shape: tuple[int, ...]) -> NDArray[np.float32]:
    """The standard normal draws of a stream for one turn."""
    size = math.prod(shape)
    padded = np.empty(-(-size // WIDTH) * WIDTH, np.float32)
    _fill_normals(stream, turn, _tail_table(), padded)
    return padded[:size].reshape(shape)


@cache
def _tail_table() -> NDArray[np.float32]:
    """At x, the value that a normal variable exceeds with chance x / 2³²."""
    return -ndtri(np.minimum(table_points() / 2**32, 0.5)).astype(np.float32)


@brief_kernel
def _fill_normals(
    stream: int, turn: int, table: NDArray[np.float32], out: NDArray[np.float32]
) -> None:
    """By the inverse of the distribution, from 32 bits each: so they reach out to 6.3 σ."""
    pairs = len(out) // 2
    for i in range(pairs):
        bits = mix(np.uint64(stream) + np.uint64(turn * pairs + i) * STRIDE)
        out[2 * i], out[2 * i + 1] = np.int32(bits), np.int32(bits >> np.uint64(32))
    for first in range(0, len(out), WIDTH):
        signed = load(out, (first,)) + 0.5
        size = interpolate(table, (0,), max(signed, 0 - signed))
        store(out, (first,), select(signed <= 0, 0 - size, size))
