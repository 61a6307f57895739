import numpy as np
import pytest

from tests.reference import algorithms
from tests.worlds import Straight, started
from uav_gym.navigation.cluster_targets import paper_targets, throughput_kmeans


@pytest.mark.parametrize("key", range(4))
@pytest.mark.parametrize("capacity", [(18, 18, 18), (30, 0, 4)])
def test_algorithm_1_is_the_pseudo_code(capacity, key):
    simulator = started({"uavs.capacity": capacity}, key=key)
    simulator.relocate(simulator.state.uav_xyz.copy())
    simulator.play("paper", 10)
    state = simulator.state
    start = np.random.default_rng(key).uniform((0, 0, 60), (150, 150, 120), (3, 3))
    order = algorithms.ranking(state.priority, state.delay_s)
    expected = algorithms.cluster(simulator.expected_rates, state.user_xy, order, capacity, start)
    found = throughput_kmeans(simulator, start.copy(), np.array(capacity))
    assert found == pytest.approx(expected, abs=0.01)
    assert found[:, 2].tolist() == start[:, 2].tolist()
    assert np.abs(found - start).max() > 1


def test_each_uav_is_sent_over_the_nearer_of_two_groups():
    groups = np.array([(20.0, 30.0), (130.0, 110.0)])
    config = {"users.count": 20, "uavs": {"count": 2, "capacity": 10}, "city.preset": "open"}
    simulator = started(config, mobility=Straight(np.repeat(groups, 10, axis=0)))
    for near in (groups, groups[::-1]):
        simulator.relocate(np.insert(near + 5, 2, 100, axis=1))
        simulator.play("paper", 10)
        assert paper_targets(simulator) == pytest.approx(np.insert(near, 2, 100, axis=1), abs=1e-3)
