"""Percentile bootstrap intervals over episodes."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uav_gym.compiled.arrays import Floats

CONFIDENCE = 0.95
RESAMPLES = 10_000
BATCH_VALUES = 250_000  # Resampled values held in memory at once.
SEED = 0


class Estimate(NamedTuple):
    """A value with its 95% interval. The bounds are NaN where there is only one episode."""

    mean: float
    low: float
    high: float


def means(values: ArrayLike) -> list[Estimate]:
    """The mean of each column of (episodes, columns) values."""
    table = np.asarray(values, float)
    return list(map(with_interval, table.mean(axis=0), resampled_means(table).T))


def ratios(values: ArrayLike, reference: ArrayLike) -> list[Estimate]:
    """The ratio of the means of each column, with the two tables resampled in pairs.

    It is NaN where the reference's mean is not clearly above zero.
    """
    tables = np.asarray(values, float), np.asarray(reference, float)
    top, bottom = (np.vstack([one.mean(axis=0), resampled_means(one)]) for one in tables)
    found = top / np.where((bottom <= 0).any(axis=0), np.nan, bottom)
    return list(map(with_interval, found[0], found[1:].T))


def resampled_means(values: Floats) -> Floats:
    """(resamples, ...) means of (episodes, ...) values. All calls draw alike, and so stay paired.

    They are NaN for a single episode, which says nothing of the spread.
    """
    from scipy import stats  # Slow to import, and workers never need it.

    mean = values.mean(axis=0)
    if len(values) < 2:
        return np.full((RESAMPLES, *mean.shape), np.nan)
    with warnings.catch_warnings(action="ignore", category=stats.DegenerateDataWarning):
        found = stats.bootstrap(
            [values - mean],  # Centred, so that a constant has exactly its mean for both bounds.
            np.mean,
            n_resamples=RESAMPLES,
            batch=max(1, BATCH_VALUES // values.size),
            method="percentile",
            random_state=np.random.default_rng(SEED),
        )
    return mean + np.moveaxis(found.bootstrap_distribution, -1, 0)


def with_interval(value: float | Floats, resamples: Floats) -> Estimate:
    """The bounds are percentiles of the resamples, and NaN if any of those is."""
    tail = (1 - CONFIDENCE) / 2
    return Estimate(float(value), *np.quantile(resamples, [tail, 1 - tail]).tolist())
