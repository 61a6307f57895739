"""The figures of merit, from the results of some slots."""

import numpy as np

from uav_gym.compiled.arrays import Floats
from uav_gym.config import Config
from uav_gym.models.flight import schedule
from uav_gym.simulation.slots import data


def summarise(rows: Floats, config: Config) -> dict[str, float]:
    """The metrics of (n, COLUMNS) slots taken together. Slots without any user are not averaged."""
    sums, last = np.add.reduce(rows).tolist(), rows[-1].tolist()
    peopled = max(1, len(rows) - rows[:, data.REFERENCE].tolist().count(0))
    energy_j = sums[schedule.HOVER_J] + sums[schedule.FLIGHT_J]
    unit_bits = (energy_j + sums[data.IDLE_J]) * sums[data.REFERENCE] / len(rows)
    found = {
        "bits": sums[data.BITS],
        "energy_j": energy_j,
        "hover_energy_j": sums[schedule.HOVER_J],
        "flight_energy_j": sums[schedule.FLIGHT_J],
        "bits_per_joule": sums[data.BITS] / energy_j if energy_j else 0.0,
        "efficiency": sums[data.BITS] / unit_bits if unit_bits else 0.0,
        "service": sums[data.SERVICE] / peopled,
        "unserved_fraction": sums[data.UNSERVED] / peopled,
        "delay_std_s": last[data.DELAY_STD_S],
        "delay_mean_s": last[data.DELAY_MEAN_S],
        "delay_p95_s": last[data.DELAY_P95_S],
        "deadline_miss_fraction": sums[data.MISSED] / peopled,
        "handovers": int(sums[data.HANDOVERS]),
        "distance_m": sums[schedule.DISTANCE_M],
        "cost": sums[schedule.CUT_SHORT],
    }
    if config.has_depot:
        found["cost"] += sums[schedule.RAN_DRY]
        found["lost_uavs"] = int(sums[schedule.RAN_DRY])
        found["landed_uavs"] = sums[schedule.LANDED] / len(rows)
    if config.has_queues:
        found["arrived_bits"] = sums[data.ARRIVED_BITS]
        found["dropped_bits"] = sums[data.DROPPED_BITS]
        found["backlog_bits"] = last[data.BACKLOG_BITS]
        found["file_delay_s"] = last[data.FILE_DELAY_S]
        found["aoi_s"] = sums[data.AOI_S] / peopled
    return found


def by_slot(rows: Floats, config: Config) -> dict[str, Floats]:
    """The same metrics for each slot alone. A step's flight is spread evenly over its slots."""
    each = [summarise(row[None], config) for row in rows]
    return {name: np.array([metrics[name] for metrics in each]) for name in (each or [{}])[0]}
