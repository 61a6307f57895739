"""Parts of the baselines whose loss would only make them weaker, and so flatter an agent."""

import numpy as np
import pytest
from scipy import stats

import agents
from agents.policies.kmeans import balanced_kmeans, path_loss_kmeans
from agents.policies.tuned import Grid, best_altitude, warm_paper
from tests.worlds import Straight, make_env, started
from uav_gym.navigation.cluster_targets import cluster_targets

OPEN = {"city.preset": "open", "users.count": 4, "episode_steps": 1, "slots_per_step": 1}


def test_random_starts_cover_a_map_that_is_not_square():
    simulator = started(OPEN, {"city.size_m": (400, 40), "uavs.count": 100})
    starts = cluster_targets(simulator, lambda _, start, capacity: start, matched=False)
    for values, side_m in zip(starts.T, (400, 40), strict=False):
        assert stats.kstest(values, stats.uniform(0, side_m).cdf).pvalue > 0.001


def test_the_tuned_heuristic_flies_at_its_altitude():
    env = make_env(OPEN)
    env.step(warm_paper(env, altitude_m=45).predict(env.reset(seed=0)[0])[0])
    assert env.state.uav_xyz[:, 2] == pytest.approx([45] * 3, abs=1e-3)


@pytest.mark.parametrize("scheme", [path_loss_kmeans, balanced_kmeans])
def test_an_absent_user_draws_no_centroid(scheme):
    users = Straight([(10, 10), (20, 10), (30, 40), (140, 140)], arrive=np.array([0, 0, 0, 99]))
    centroids = scheme(started(OPEN, mobility=users), np.array([(75.0, 75, 50)]), np.array([9]))
    assert centroids[0] == pytest.approx([20, 20, 50])


def test_the_altitude_search_ends_between_its_first_six_tries():
    """Those are 20 m apart here, and the last ones 5 m."""

    def nearness(info, simulator):
        return -np.abs(simulator.state.uav_xyz[:, 2] - 75).sum()

    assert (
        best_altitude(Grid, make_env(OPEN | {"uavs.altitude_m": (40, 140)}, reward=nearness)) == 75
    )


def test_random_actions_fill_the_action_space():
    env = make_env(OPEN | {"uavs.count": 100})
    action, _ = agents.make("random", env).predict(env.reset(seed=0)[0])
    assert stats.kstest(action, stats.uniform(-1, 2).cdf).pvalue > 0.001
