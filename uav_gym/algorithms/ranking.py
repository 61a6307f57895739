"""The order in which users choose: by priority (16)."""

import numpy as np

from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.compiled.jit import inline, kernel, unsigned

_RUN = 64
SPARE = 2 * _RUN


@inline
def copy_into(target: Ints, source: Ints) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inline
def _sort_run(items: Ints, key: Floats, spare: Ints) -> None:
    """Put each item behind as many as come before it. The counting is vectorised."""
    count = len(items)
    for i in range(_RUN):  # Floats of one sign are in the order of their bits.
        spare[i] = np.float64(key[items[i]]).view(np.int64) if i < count else -1
    for i in range(count):
        place = 0
        for j in range(_RUN):
            place += spare[j] + (j < i) > spare[i]
        spare[_RUN + place] = items[i]
    copy_into(items, spare[_RUN : _RUN + count])


@inline
def sort_falling(items: Ints, key: Floats, spare: Ints) -> None:
    """Merge sort of `items` by falling `key[item]`, which is at least 0. Equals keep their order.

    `spare` has `SPARE` more places than there are items.
    """
    count, width = len(items), _RUN
    for start in range(0, count, _RUN):
        _sort_run(items[start : start + _RUN], key, spare)
    while width < count:
        for start in range(0, count, 2 * width):
            left, right = start, min(start + width, count)
            middle, end = right, min(start + 2 * width, count)
            for i in range(start, end):
                a, b = items[min(left, count - 1)], items[min(right, count - 1)]
                from_left = (right == end) | ((left < middle) & (key[a] >= key[b]))
                spare[i] = a if from_left else b
                left += from_left
                right += not from_left
        copy_into(items, spare[:count])
        width *= 2


@kernel
def rank_users(priority: Floats, delay_slots: Ints, order: Ints) -> None:
    """Fill `order` with the users by falling priority, then falling delay, then rising index."""
    count = len(order)
    spare, starts = np.empty(count + SPARE, np.int64), np.empty(257, np.int64)
    longest = 0
    for k in range(count):
        order[k] = k
        longest = max(longest, delay_slots[k])
    shift = 0
    while longest >> shift:  # Radix sort by delay, a byte at a time.
        top = min(longest >> shift, 255)
        for digit in range(top + 2):
            starts[digit] = 0
        for k in range(count):
            starts[unsigned(top - (delay_slots[k] >> shift & 255) + 1)] += 1
        for digit in range(top):
            starts[digit + 1] += starts[digit]
        for k in order:
            place = unsigned(top - (delay_slots[unsigned(k)] >> shift & 255))
            spare[unsigned(starts[place])] = k
            starts[place] += 1
        copy_into(order, spare[:count])
        shift += 8
    # Most users were just served and have priority 0, so only the others need sorting.
    urgent = 0
    for i in range(count):
        k = order[i]
        order[unsigned(urgent)] = spare[unsigned(i - urgent)] = k
        urgent += priority[unsigned(k)] > 0
    copy_into(order[urgent:], spare[: count - urgent])
    sort_falling(order[:urgent], priority, spare)
