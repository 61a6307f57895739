"""The numbers of `greedy`, and which set suits a world. `examples/tune_baseline.py` tunes them."""

from typing import Any, NamedTuple

from uav_gym.config.tasks import SUITES
from uav_gym.envs.placement import UAVmmWaveEnv


class GreedyRule(NamedTuple):
    """For the probes of `features`: two thresholds, and the weight of each entry."""

    least_gain: float = 0.0  # over staying, for a UAV to move
    apart: float = 4.0  # spacings of the viewpoints, between the flights of one step
    cost: float = -0.25
    altitude: float = 0.0
    seen: float = 0.0
    near: float = 0.0
    won: float = 0.0
    gain: float = 1.0
    rescued: float = 0.5
    relief: float = 0.5
    backup: float = 0.0
    steps: float = 0.0  # From here on they count only under a control option.
    data: float = 0.0
    cleared: float = 0.0
    around: float = 0.0
    beyond: float = 0.0


class FlightRule(NamedTuple):
    """For the probes of `flights`: two thresholds, a discount, and the weight of each entry."""

    least_gain: float = 0.01  # over staying, for a UAV to move
    apart: float = 1.0  # hundreds of metres between the long flights of one step
    patience: float = 0.8  # What is found at a place counts by 1 / (1 + steps e^-2 patience).
    cost: float = -0.3
    passing_data: float = 0.5
    passing_service: float = 0.25
    altitude: float = 0.0
    lead: float = 0.0
    onward: float = 0.0
    goal: float = 0.0
    data: float = 1.0  # From here on they are discounted.
    service: float = 0.5
    seen: float = 0.0
    queued: float = 0.3
    around: float = 0.0
    beyond: float = 0.0


# A column for each tuned set: three of `GreedyRule`, and then one of `FlightRule` for each task.
_TABLE: dict[str, tuple[Any, ...]] = {
    "name":            ("plain", "timed", "queues", "crowds", "endurance", "patrol", "harvest"),
    "least_gain":      (  0.013,   0.039,    0.000,    0.015,      -0.004,   -0.011,     0.012),
    "apart":           (  3.100,   2.006,    5.300,    0.490,       0.694,    0.587,     1.052),
    "cost":            ( -0.356,  -0.257,   -0.610,   -0.576,      -0.772,   -0.840,    -0.463),
    "altitude":        ( -0.004,   0.276,   -0.048,   -0.001,       0.188,    0.616,     0.289),
    "seen":            (  0.111,   0.612,    0.308,    0.153,       0.238,    0.138,     0.061),
    "data":            (  0.000,   0.000,    1.469,    1.556,       1.162,    1.173,     0.733),
    "around":          (  0.000,   0.102,    0.898,   -0.588,      -0.264,    0.242,     0.474),
    "beyond":          (  0.000,   0.737,    0.194,   -0.196,       0.609,    0.420,    -0.658),
    "near":            (  0.694,   0.430,    0.429,     None,        None,     None,      None),
    "won":             (  0.190,   0.178,    0.062,     None,        None,     None,      None),
    "gain":            (  1.128,   1.487,    0.300,     None,        None,     None,      None),
    "rescued":         (  0.725,   0.823,    0.772,     None,        None,     None,      None),
    "relief":          (  0.580,   0.232,    1.026,     None,        None,     None,      None),
    "backup":          (  0.163,   0.541,    0.268,     None,        None,     None,      None),
    "steps":           (  0.000,   0.202,    0.179,     None,        None,     None,      None),
    "cleared":         (  0.000,  -0.185,    0.467,     None,        None,     None,      None),
    "patience":        (   None,    None,     None,    0.756,       1.277,    0.498,     0.982),
    "passing_data":    (   None,    None,     None,    1.136,       1.149,    0.670,     1.274),
    "passing_service": (   None,    None,     None,    0.490,       0.467,    0.514,     0.500),
    "lead":            (   None,    None,     None,    0.000,       0.208,    0.185,    -0.038),
    "onward":          (   None,    None,     None,   -0.027,       0.078,    0.071,    -0.062),
    "goal":            (   None,    None,     None,    0.095,       0.107,   -0.033,    -0.106),
    "service":         (   None,    None,     None,    0.541,       0.564,    0.479,     0.276),
    "queued":          (   None,    None,     None,    0.136,       0.263,    0.619,     0.687),
}  # fmt: skip
# A column of `FlightRule` for each task of version 1 that was tuned by itself.
_TABLE_OF_1: dict[str, tuple[Any, ...]] = {
    "name":            ("crowds-v1", "patrol-v1", "harvest-v1"),
    "least_gain":      (      0.023,      -0.017,        0.031),
    "apart":           (      0.508,       1.217,        0.242),
    "patience":        (      0.159,       0.603,        1.621),
    "cost":            (     -0.061,      -0.427,       -1.066),
    "passing_data":    (      0.879,       0.822,        1.435),
    "passing_service": (      0.822,       0.897,        0.647),
    "altitude":        (      0.875,       0.811,        0.574),
    "lead":            (      0.307,       0.300,        0.286),
    "onward":          (     -0.189,       0.034,        0.018),
    "goal":            (      0.008,       0.076,       -0.025),
    "data":            (      1.397,       1.310,        0.868),
    "service":         (      1.762,       0.842,        0.146),
    "seen":            (      0.234,       0.548,       -0.108),
    "queued":          (     -0.080,       0.475,        0.607),
    "around":          (     -0.482,       0.491,        0.634),
    "beyond":          (      0.035,       0.431,       -0.467),
}  # fmt: skip
TUNED: dict[str, GreedyRule | FlightRule] = {
    table["name"][column]: kind(*(table[field][column] for field in kind._fields))
    for table, kinds in (
        (_TABLE, 3 * [GreedyRule] + 4 * [FlightRule]),
        (_TABLE_OF_1, 3 * [FlightRule]),
    )
    for column, kind in enumerate(kinds)
}
TUNED["endurance-v1"] = TUNED["crowds-v1"]


def is_like_a_task(world: UAVmmWaveEnv) -> bool:
    """Whether `greedy` and `planner` play as they were tuned to on the tasks.

    It never depends on the observation, which is another policy's concern.
    """
    config = world.config
    same_streets = config.city.preset == "irregular" and config.users.mobility == "streets"
    return config.uavs.timed_flight and (world.task is not None or same_streets)


def tuned_rule(world: UAVmmWaveEnv) -> GreedyRule | FlightRule:
    """The set that was tuned in the worlds most like this one."""
    config = world.config
    if not is_like_a_task(world):
        name = "queues" if config.has_queues else "timed" if config.uavs.timed_flight else "plain"
    elif world.task in TUNED and world.task in SUITES["v1"]:
        name = world.task
    elif config.has_queues:
        name = "harvest" if config.traffic.model == "finite" else "patrol"
    else:
        name = "endurance" if config.has_depot else "crowds"
    return TUNED[name]
