"""The anchors that are released belong to the tasks and the simulator as they are."""

from statistics import fmean

import pytest

from agents.benchmarking.anchors import OFFICIAL_SEEDS, read_anchors
from agents.benchmarking.task_worlds import task_world
from uav_gym import make_config
from uav_gym.config.tasks import ALL_TASK_IDS, SUITES


@pytest.mark.parametrize("task", ALL_TASK_IDS)
def test_the_packaged_anchors_replay(task):
    anchors = read_anchors(task)
    assert anchors.seeds == OFFICIAL_SEEDS == range(100)
    assert "greedy" in anchors.baselines
    anchors.check_dynamics(task_world(task))


def mean_of(anchors, policy, metric="reward"):
    return fmean(anchors.baselines[policy].metrics[metric])


def gain_of(anchors, policy, metric="reward"):
    return mean_of(anchors, policy, metric) - mean_of(anchors, "idle", metric)


@pytest.mark.parametrize("task", SUITES["v1"])
def test_the_anchors_of_version_1_meet_its_rules(task):
    anchors, weights = read_anchors(task), make_config(task).reward
    heuristics = {"paper", "paper-tuned", "idle", "static", "circuit", "greedy", "planner"}
    assert heuristics <= anchors.baselines.keys()
    best = gain_of(anchors, anchors.best)
    for term, weight in (
        ("efficiency", weights.efficiency_weight),
        ("service", weights.service_weight),
    ):
        assert 0.35 <= weight * gain_of(anchors, anchors.best, term) / best <= 0.65
    for open_loop in ("static", "circuit", "random"):
        assert gain_of(anchors, open_loop) / best <= 0.45
    if make_config(task).has_depot:
        assert mean_of(anchors, "idle", "lost_uavs") == 0
