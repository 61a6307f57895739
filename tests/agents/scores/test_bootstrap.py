import numpy as np
import pytest
from scipy import stats

from agents.scores import bootstrap

RNG = np.random.default_rng(1)
WORLD = RNG.lognormal(0, 0.5, 40)  # What two policies share on a seed.
A, B = 1.2 * WORLD + RNG.normal(0, 0.05, 40), WORLD


def scipy_bounds(statistic, *samples):
    found = stats.bootstrap(
        samples, statistic, paired=True, method="percentile", n_resamples=40_000, random_state=2
    )
    return found.confidence_interval


def test_a_mean_has_scipys_interval():
    ((mean, *bounds),) = bootstrap.means(A[:, None])
    expected = scipy_bounds(np.mean, A)
    assert mean == pytest.approx(A.mean())
    assert bounds == pytest.approx(expected, abs=0.02 * np.ptp(expected))


def test_a_ratio_has_scipys_paired_interval():
    ((ratio, *bounds),) = bootstrap.ratios(A[:, None], B[:, None])
    expected = scipy_bounds(lambda a, b, axis: a.mean(axis) / b.mean(axis), A, B)
    assert ratio == pytest.approx(A.mean() / B.mean())
    assert bounds == pytest.approx(expected, abs=0.02 * np.ptp(expected))


def test_intervals_cover_the_truth_about_95_times_in_100():
    found = bootstrap.means(np.random.default_rng(3).normal(5, 1, (60, 500)))
    assert 0.91 < np.mean([low < 5 < high for _, low, high in found]) < 0.975


def test_what_is_undefined_is_nan():
    ((mean, *bounds),) = bootstrap.means([[3.0]])
    assert mean == 3 and np.isnan(bounds).all()
    assert np.isnan(bootstrap.ratios([[1.0], [2.0]], [[-1.0], [3.0]])).all()
