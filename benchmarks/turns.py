"""Timing several workloads side by side."""

import statistics
from collections.abc import Callable, Iterable, Iterator


def median_seconds(
    workloads: Iterable[Iterator[float]],
    rounds: int,
    tell: Callable[[str], object] = lambda _: None,
) -> dict[Iterator[float], float]:
    """The workloads take turns, so that a slow spell of the machine falls on all alike.

    Each yields the seconds of one run. A first round warms up, and does not count.
    """
    samples: dict[Iterator[float], list[float]] = {workload: [] for workload in workloads}
    for number in range(rounds + 1):
        tell(f"round {number} of {rounds}" if number else "warming up")
        for workload, seconds in samples.items():
            seconds.append(next(workload))
    return {workload: statistics.median(seconds[1:]) for workload, seconds in samples.items()}
