"""Percentile bootstrap intervals over episodes."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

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
    mean = table.mean(axis=0)
    # Centred, so that a constant column has exactly its mean for both bounds.
    return _estimates(mean, mean + _bounds(np.mean, table - mean))


def ratios(values: ArrayLike, reference: ArrayLike) -> list[Estimate]:
    """The ratio of the means of each column, with the two tables resampled in pairs.

    It is NaN where the reference's mean is not clearly above zero.
    """
    top, bottom = np.asarray(values, float), np.asarray(reference, float)
    ratio, bounds = _ratio_of_means(top, bottom, axis=0), _bounds(_ratio_of_means, top, bottom)
    if len(top) > 1:
        ratio[np.isnan(bounds[0])] = np.nan
    return _estimates(ratio, bounds)


def _ratio_of_means(top: Floats, bottom: Floats, axis: int) -> Floats:
    below = bottom.mean(axis)
    return top.mean(axis) / np.where(below > 0, below, np.nan)


def _bounds(statistic: Callable[..., Any], *tables: Floats) -> Floats:
    """(2, columns) bounds, NaN where any resample's statistic is. All calls draw alike."""
    from scipy import stats  # Slow to import, and workers never need it.

    if len(tables[0]) < 2:
        return np.full((2, tables[0].shape[1]), np.nan)
    with warnings.catch_warnings(action="ignore", category=stats.DegenerateDataWarning):
        found = stats.bootstrap(
            tables,
            statistic,
            n_resamples=RESAMPLES,
            batch=max(1, BATCH_VALUES // tables[0].size),
            paired=True,
            confidence_level=CONFIDENCE,
            method="percentile",
            random_state=np.random.default_rng(SEED),
        )
    return np.array(found.confidence_interval)


def _estimates(values: Floats, bounds: Floats) -> list[Estimate]:
    return [Estimate(*column) for column in np.vstack([values, bounds]).T.tolist()]
