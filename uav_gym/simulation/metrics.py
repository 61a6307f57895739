"""The figures of merit, from the results of some slots.

Sums are over the step. Shares are of the users present, in the mean over the slots.

In every world:
    bits: Delivered.
    energy_j, hover_energy_j, flight_energy_j: Spent in all, and its two parts.
    bits_per_joule: The bits that UAVs carried, over `energy_j`.
    efficiency, service: The reward's terms, before their weights.
    unserved_fraction: The share that was not served.
    deadline_miss_fraction: The share whose wait is longer than their deadline.
    delay_mean_s, delay_std_s, delay_p95_s: Of the users' total unserved times since reset.
    handovers: Users that another UAV or mast had served in the slot before.
    distance_m: Flown.
    cost: For constrained RL: moves cut short, take-offs held back, and UAVs lost.
    uav_reward, uav_cost: (M,) arrays of each UAV's part. They add up to the reward and to `cost`.

With an option:
    uav_difference: With `reward.differences`, (M,): what the team would have lost, had this UAV
        hovered, and neither served nor relayed.
    lost_uavs, landed_uavs: With a depot: those lost in this step, and the mean number on the pads.
    arrived_bits, dropped_bits, backlog_bits: With queues: in this step, and queued at its end.
    file_delay_s: The mean time in the queue of all files admitted since reset.
    aoi_s: The mean time since a user's last wholly delivered file had arrived, or since reset.
    uav_bits, uav_share: With masts: the bits that UAVs carried, and their share.
    unrouted_fraction, hops: With the backhaul, per UAV in the air: those without a route, and hops.
"""

import numpy as np

from uav_gym.compiled.arrays import Floats
from uav_gym.config import Config
from uav_gym.models.flight import schedule
from uav_gym.simulation.slots import data

# These are also given for each class of users, as `metric/class`.
USER_METRICS = (
    *("bits", "service", "unserved_fraction", "deadline_miss_fraction", "handovers"),
    *("delay_std_s", "delay_mean_s", "delay_p95_s"),
    *("arrived_bits", "dropped_bits", "backlog_bits", "file_delay_s", "aoi_s"),
)


def summarise(rows: Floats, config: Config, class_rows: Floats | None = None) -> dict[str, float]:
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
        "bits_per_joule": sums[data.UAV_BITS] / energy_j if energy_j else 0.0,
        "efficiency": sums[data.UAV_BITS] / unit_bits if unit_bits else 0.0,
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
    if config.stations.count:
        found["uav_bits"] = sums[data.UAV_BITS]
        found["uav_share"] = sums[data.UAV_BITS] / (sums[data.BITS] or 1)
    if config.backhaul.enabled:
        found |= route_metrics(sums[data.ROUTED], sums[data.UNROUTED], sums[data.HOPS])
    if class_rows is not None:
        for one, own_rows in zip(config.users.classes, class_rows, strict=True):
            own = summarise(own_rows, config)
            found |= {f"{name}/{one.name}": own[name] for name in USER_METRICS if name in own}
    return found


def route_metrics(routed: float, unrouted: float, hops: float) -> dict[str, float]:
    """From the sums of those columns over any slots. Both are per UAV in the air."""
    in_air = routed + unrouted or 1
    return {"unrouted_fraction": unrouted / in_air, "hops": hops / in_air}


def by_slot(rows: Floats, config: Config, class_rows: Floats | None = None) -> dict[str, Floats]:
    """The same metrics for each slot alone. A step's flight is spread evenly over its slots."""
    each = [
        summarise(rows[i : i + 1], config, None if class_rows is None else class_rows[:, i : i + 1])
        for i in range(len(rows))
    ]
    return {name: np.array([metrics[name] for metrics in each]) for name in (each or [{}])[0]}
