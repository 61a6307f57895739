"""What is measured of an episode, and how it is shown.

Metrics:
    reward, total_reward: The mean over the steps of the horizon, and the sum.
    steps: Those played.
    efficiency, service: The means of the reward's two terms.
    bits, throughput_bps: Data delivered, and that over the episode's time.
    energy_j, hover_energy_j, flight_energy_j: Of all UAVs: the total, and its two parts.
    bits_per_joule: The bits that UAVs carried, over `energy_j`.
    unserved_fraction: Of the users, in the mean over the slots that have any.
    deadline_miss_fraction: The same for users who have waited past their deadline.
    outage_fraction: Of all users' active slots, those with no link, one that carries nothing, or an
        SINR under `radio.outage_snr_db`, or else 0 dB.
    rate_p5_bps: The ⌈n / 20⌉-th lowest rate of the n users ever active: a user's data over its
        active time.
    delay_mean_s, delay_std_s, delay_p95_s: Of the total unserved times of all users ever present.
    fairness: Jain's index of the data of those users who had any to send. 0 if none got any.
    distance_m, handovers: Totals.
    decision_ms, observation_ms, control_ms: The mean wall time of `predict`, of the observation,
        and their sum, after two warm-up steps. Baselines read no observation, so quote their first.
    arrived_bits: `bits` + `dropped_bits` + `backlog_bits`. `slots.csv` leaves out finite data.
    dropped_bits, backlog_bits: Data that met a full queue, and that still queued at the end.
    file_delay_s: The mean time in the queue of all admitted files. An unfinished one counts up to
        the end, and a dropped one not at all.
    aoi_s: The age of information, in the mean over users and slots. With finite data it is the same
        for every policy.
    cost: The sum of `info["cost"]`.
    lost_uavs, landed_uavs: Those that ran dry in the air, and the mean number on the pads.
    uav_bits, uav_share: The data that UAVs carried, and its share of `bits`.
    unrouted_fraction: Of the UAVs' slots in the air, those with no route to fibre.
    hops: To fibre, per UAV in the air. One without a route has none.
"""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from uav_gym.config import Config
from uav_gym.errors import InputError, unknown
from uav_gym.simulation.metrics import USER_METRICS

EpisodeMetrics = dict[str, Any]  # `association`, its world's metrics, and `slots` if asked for
RATES = "user_rates_bps"  # In a record: evenly spaced quantiles of its users' rates.
# The other keys of a record, and the other columns of the tables.
NOT_METRICS = (
    *("association", "slots", "paths", "departure", RATES, "policy", "seed"),
    *("policy_observation", "policy_action"),
    *("method", "task", "run", "runs", "score", "stored", "official", "version"),
)


class Metric(NamedTuple):
    title: str
    unit: str = ""  # As shown. Stored values are in the unit that the metric's name gives.
    scale: float = 1.0  # From the stored unit to the shown one.
    better: int = 0  # 1 if more is better, -1 if less is.

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


# Those that every world has.
METRICS = {
    "reward": Metric("Reward per step", better=1),
    "bits_per_joule": Metric("Energy efficiency", "Mbit/J", 1e-6, 1),
    "unserved_fraction": Metric("Unserved users", "%", 100, -1),
    "delay_std_s": Metric("Delay SD", "s", better=-1),
    "delay_mean_s": Metric("Mean delay", "s", better=-1),
    "delay_p95_s": Metric("Delay p95", "s", better=-1),
    "deadline_miss_fraction": Metric("Past deadline", "%", 100, -1),
    "decision_ms": Metric("Decision time", "ms", better=-1),
    "observation_ms": Metric("Observation time", "ms"),
    "control_ms": Metric("Observation and decision time", "ms", better=-1),
    "fairness": Metric("Jain's fairness", better=1),
    "throughput_bps": Metric("Throughput", "Gbit/s", 1e-9, 1),
    "efficiency": Metric("Efficiency term", better=1),
    "service": Metric("Service term", better=1),
    "bits": Metric("Data delivered", "Gbit", 1e-9, 1),
    "energy_j": Metric("Energy", "kJ", 1e-3, -1),
    "hover_energy_j": Metric("Hover energy", "kJ", 1e-3),
    "flight_energy_j": Metric("Flight energy", "kJ", 1e-3, -1),
    "distance_m": Metric("Distance flown", "km", 1e-3),
    "handovers": Metric("Handovers"),
    "total_reward": Metric("Total reward", better=1),
    "steps": Metric("Steps"),
    "outage_fraction": Metric("Outage", "%", 100, -1),
    "rate_p5_bps": Metric("User rate p5", "Mbit/s", 1e-6, 1),
}
QUEUE_METRICS = {
    "backlog_bits": Metric("Final backlog", "Gbit", 1e-9, -1),
    "dropped_bits": Metric("Data dropped", "Gbit", 1e-9, -1),
    "file_delay_s": Metric("File delay", "s", better=-1),
    "aoi_s": Metric("Information age", "s", better=-1),
    "arrived_bits": Metric("Data arrived", "Gbit", 1e-9),
}
FLIGHT_METRICS = {"cost": Metric("Constraint cost", better=-1)}
DEPOT_METRICS = {"lost_uavs": Metric("Lost UAVs", better=-1), "landed_uavs": Metric("Landed UAVs")}
STATION_METRICS = {
    "uav_bits": Metric("Data over UAVs", "Gbit", 1e-9),
    "uav_share": Metric("UAVs' share", "%", 100),
}
BACKHAUL_METRICS = {
    "unrouted_fraction": Metric("Unrouted UAVs", "%", 100, -1),
    "hops": Metric("Hops per UAV"),
}
# Each group of metrics, after the settings that a world has it with.
NEEDS = {
    "traffic.model 'files' or 'finite'": QUEUE_METRICS,
    "uavs.timed_flight, uavs.separation_m, city.no_fly or depot.xy": FLIGHT_METRICS,
    "depot.xy": DEPOT_METRICS,
    "stations.count or stations.xyz": STATION_METRICS,
    "backhaul.enabled": BACKHAUL_METRICS,
}
OPTION_METRICS = {name: one for group in NEEDS.values() for name, one in group.items()}
ALL_METRICS = METRICS | OPTION_METRICS
PAPER_METRICS = ("unserved_fraction", "delay_std_s", "bits_per_joule")  # Figure 2 (a), (b), (c)
# Serving everyone badly lowers the deviation of the delays, so these always stand beside it.
DELAYS = ("delay_mean_s", "delay_p95_s")
LINK_METRICS = ("outage_fraction", "rate_p5_bps")
OUTCOMES = (
    *("reward", "bits_per_joule", "unserved_fraction", "fairness"),
    *("delay_std_s", *DELAYS, "deadline_miss_fraction"),
)
# These join the outcomes where a world has them.
QUEUE_OUTCOMES = ("backlog_bits", "dropped_bits", "file_delay_s", "aoi_s")
FLEET_OUTCOMES = ("cost", "lost_uavs")
NETWORK_OUTCOMES = ("uav_share", *BACKHAUL_METRICS)
OPTION_OUTCOMES = (*QUEUE_OUTCOMES, *FLEET_OUTCOMES, *NETWORK_OUTCOMES)
# These are also measured over each class of users, as `metric/class`.
CLASS_METRICS = (*USER_METRICS, *LINK_METRICS, "throughput_bps", "fairness")
CLASS_OUTCOMES = (
    *("unserved_fraction", "deadline_miss_fraction", "delay_mean_s"),
    *(*LINK_METRICS, "throughput_bps"),
)
# The only metrics that differ between equal runs.
TIMINGS = ("decision_ms", "observation_ms", "control_ms")
SLOT_METRICS = (
    "bits",
    "energy_j",
    "hover_energy_j",
    "flight_energy_j",
    "handovers",
    "service",
    "unserved_fraction",
    "deadline_miss_fraction",
    "delay_std_s",
    "bits_per_joule",  # Of the episode so far, as the paper defines energy efficiency.
    *DELAYS,
)


def option_metrics(config: Config) -> tuple[str, ...]:
    """Those that a world has beyond `METRICS`."""
    uavs = config.uavs
    constrained = uavs.timed_flight or uavs.separation_m or config.city.no_fly or config.has_depot
    return (
        *(QUEUE_METRICS if config.has_queues else ()),
        *(FLIGHT_METRICS if constrained else ()),
        *(DEPOT_METRICS if config.has_depot else ()),
        *(STATION_METRICS if config.stations.count else ()),
        *(BACKHAUL_METRICS if config.backhaul.enabled else ()),
    )


def metrics_of(config: Config) -> dict[str, Metric]:
    """All that are built in for a world. A result carries this table, with the user's own."""
    table = METRICS | {name: OPTION_METRICS[name] for name in option_metrics(config)}
    return with_classes(table, [one.name for one in config.users.classes])


def with_classes(table: dict[str, Metric], classes: Iterable[str]) -> dict[str, Metric]:
    """The table, and then its metrics of users for each class."""
    return table | {
        f"{name}/{user_class}": one._replace(title=f"{one.title}, {user_class}")
        for user_class in classes
        for name, one in table.items()
        if name in CLASS_METRICS
    }


def slot_metrics(options: Iterable[str], classes: Iterable[str]) -> tuple[str, ...]:
    """Those that each slot has, in a world with these `OPTION_METRICS` and classes."""
    names = (*SLOT_METRICS, *options)
    return (*names, *(f"{name}/{one}" for one in classes for name in names if name in USER_METRICS))


def columns_of(name: str) -> set[str]:
    """The headings that a metric's statistics and their bounds may have in a CSV file."""
    kinds, bounds = ("", "_difference", "_ratio"), ("", "_low", "_high")
    return {name + kind + bound for kind in kinds for bound in bounds}


def check_columns(names: Collection[str]) -> None:
    """Refuse metrics of which one would head a column of another, as two classes' names can."""
    for name in names:
        if taken := (columns_of(name) - {name}).intersection(names):
            raise InputError(
                f"The metric {min(taken)!r} has the name of a CSV column of {name!r}. Give that "
                "class of users.classes another name, as with - in place of _."
            )


def known_metric(name: str, among: Collection[str] = ALL_METRICS) -> str:
    for needs, group in NEEDS.items():
        if name in group and name not in among:
            raise InputError(
                f"The metric {name!r} is not measured in this world: it needs {needs}."
            )
    if name not in among:
        raise unknown("metric", name, among)
    return name
