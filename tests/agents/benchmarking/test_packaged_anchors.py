"""The anchors that are released belong to the tasks and the simulator as they are."""

import pytest

from agents.benchmarking.anchors import OFFICIAL_SEEDS, read_anchors
from agents.benchmarking.task_worlds import task_world
from uav_gym.config.tasks import TASK_IDS


@pytest.mark.parametrize("task", TASK_IDS)
def test_the_packaged_anchors_replay(task):
    anchors = read_anchors(task)
    assert anchors.seeds == OFFICIAL_SEEDS == range(100)
    assert "greedy" in anchors.baselines
    anchors.check_dynamics(task_world(task))
