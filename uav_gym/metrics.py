"""The figures of merit, from the tally of some slots."""

import math

import numpy as np
from numpy.typing import NDArray

from uav_gym import slots


def summarise(rows: NDArray[np.float64]) -> dict[str, float]:
    """The metrics of (n, COLUMNS) slots taken together. Slots without any user are not averaged."""
    columns = rows.T.tolist()
    sums = list(map(math.fsum, columns))
    peopled = max(1, len(rows) - columns[slots.REFERENCE].count(0))
    energy_j = sums[slots.HOVER_J] + sums[slots.FLIGHT_J]
    bits_per_joule = sums[slots.BITS] / energy_j if energy_j else 0.0
    reference = sums[slots.REFERENCE] / len(rows)
    return {
        "bits": sums[slots.BITS],
        "energy_j": energy_j,
        "hover_energy_j": sums[slots.HOVER_J],
        "flight_energy_j": sums[slots.FLIGHT_J],
        "bits_per_joule": bits_per_joule,
        "efficiency": bits_per_joule / reference if reference else 0.0,
        "service": sums[slots.SERVICE] / peopled,
        "unserved_fraction": sums[slots.UNSERVED] / peopled,
        "delay_std_s": columns[slots.DELAY_STD_S][-1],
        "delay_mean_s": columns[slots.DELAY_MEAN_S][-1],
        "delay_p95_s": columns[slots.DELAY_P95_S][-1],
        "deadline_miss_fraction": sums[slots.MISSED] / peopled,
        "handovers": int(sums[slots.HANDOVERS]),
    }


def by_slot(rows: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """The same metrics for each slot alone. A step's flight is spread evenly over its slots."""
    each = [summarise(row[None]) for row in rows]
    return {name: np.array([metrics[name] for metrics in each]) for name in (each or [{}])[0]}
