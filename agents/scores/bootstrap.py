"""Percentile bootstrap intervals over episodes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

CONFIDENCE = 0.95
RESAMPLES = 10_000
BATCH = 100  # Resamples held in memory at once.
SEED = 0


class Estimate(NamedTuple):
    """A value with its 95% interval. The bounds are NaN where there is only one episode."""

    mean: float
    low: float
    high: float


def means(values: ArrayLike) -> list[Estimate]:
    """The mean of each column of (episodes, columns) values."""
    table = np.asarray(values, float)
    return _estimates(table.mean(axis=0), _resampled_means(table), len(table))


def ratios(values: ArrayLike, reference: ArrayLike) -> list[Estimate]:
    """The ratio of the means of each column, with the two tables resampled in pairs.

    It is NaN where the reference's mean is not clearly above zero.
    """
    top, bottom = np.asarray(values, float), np.asarray(reference, float)
    below = _resampled_means(bottom)
    usable = np.where((below > 0).all(axis=0), 1, np.nan)
    ratio = top.mean(axis=0) / (bottom.mean(axis=0) * usable)
    return _estimates(ratio, _resampled_means(top) / (below * usable), len(top))


def _resampled_means(table: NDArray[np.float64]) -> NDArray[np.float64]:
    """(RESAMPLES, columns) means. Every call draws the same episodes, which keeps pairs paired."""
    rng, count, mean = np.random.default_rng(SEED), len(table), table.mean(axis=0)
    batches = []
    for _ in range(RESAMPLES // BATCH):
        drawn = rng.integers(0, count, (BATCH, count)) + count * np.arange(BATCH)[:, None]
        times = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
        batches.append(mean + times / count @ (table - mean))
    return np.concatenate(batches)


def _estimates(
    values: NDArray[np.float64], resampled: NDArray[np.float64], episodes: int
) -> list[Estimate]:
    bounds = np.quantile(resampled, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)
    if episodes < 2:
        bounds[:] = np.nan
    return [Estimate(*column) for column in np.vstack([values, bounds]).T.tolist()]
