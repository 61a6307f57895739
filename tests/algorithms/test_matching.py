import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.reference import algorithms
from uav_gym import make_config
from uav_gym.algorithms.matching import match_centroids
from uav_gym.models.flight.energy import make_airframe


@given(st.integers(0, 10**6), st.integers(1, 5), st.sampled_from([2, 6, 10, 100]))
def test_algorithm_2_equals_brute_force_over_permutations(seed, uavs, relocation_s):
    config = make_config("paper", {"uavs.relocation_s": relocation_s})
    here, there = np.random.default_rng(seed).uniform((0, 0, 22), (300, 300, 150), (2, uavs, 3))
    match = match_centroids(here, there, make_airframe(config))
    assert sorted(match) == list(range(uavs))
    least = algorithms.least_matching_cost(config, here, there)
    assert algorithms.matching_cost(config, here, there, match) == pytest.approx(least)


def test_reach_comes_before_energy():
    """Staying put would save energy, and leave the other UAV 190 m from its centroid."""
    here = np.array([(100, 0, 50), (0, 30, 50)], float)
    there = np.array([(100, 0, 50), (190, 30, 50)], float)
    assert match_centroids(here, there, make_airframe(make_config())).tolist() == [1, 0]


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_centroids_that_are_all_out_of_reach_are_shared_at_the_least_energy(order):
    here = np.array([(0, 0, 50), (0, 300, 50)], float)
    there = (here + np.array([1000, 0, 0]))[order]
    assert match_centroids(here, there, make_airframe(make_config())).tolist() == order
