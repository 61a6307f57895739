import numpy as np
from scipy import stats

from uav_gym.compiled.counter_random import STRIDE, mix, normals


def test_the_first_draw_of_splitmix64_from_state_0():
    with np.errstate(over="ignore"):
        assert mix(STRIDE) == 0xE220A8397B1DCDAF


def test_normals_follow_the_normal_law_into_its_tails():
    draws = normals(1, 0, (500_000,))
    assert stats.kstest(draws, "norm").pvalue > 0.01
    beyond = int((abs(draws) > 3.5).sum())
    assert stats.binomtest(beyond, len(draws), 2 * stats.norm.sf(3.5)).pvalue > 0.01


def test_neighbours_turns_and_streams_are_uncorrelated():
    first, later, other = (normals(*key, (20_000, 2)).T for key in [(1, 0), (1, 1), (2, 0)])
    correlation = np.corrcoef([*first, *later, *other])
    assert abs(correlation - np.eye(6)).max() < 4 / 20_000**0.5
    np.testing.assert_array_equal(first, normals(1, 0, (20_000, 2)).T)
