"""The bootstrap over both the training runs of a method and the episodes that they share."""

import numpy as np

from agents.scores.bootstrap import BATCH_VALUES, CONFIDENCE, RESAMPLES, SEED, Estimate
from uav_gym.compiled.arrays import Floats


def resampled_means(values: Floats) -> Floats:
    """(resamples, ...) means of (episodes, ...) values. All calls draw alike, and so stay paired.

    They are NaN for a single episode, which says nothing of the spread.
    """
    episodes, mean = len(values), values.mean(axis=0)
    if episodes < 2:
        return np.full((RESAMPLES, *mean.shape), np.nan)
    rng, batch = np.random.default_rng(SEED), max(1, BATCH_VALUES // episodes)
    centred, sums = (values - mean).reshape(episodes, -1), []
    for done in range(0, RESAMPLES, batch):
        size = min(batch, RESAMPLES - done)
        drawn = rng.integers(episodes, size=(size, episodes)) + episodes * np.arange(size)[:, None]
        counts = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
        sums.append(counts @ centred)
    return mean + np.concatenate(sums).reshape(RESAMPLES, *mean.shape) / episodes


def with_runs_redrawn(values: Floats, stratum: int) -> Floats:
    """(resamples, runs, ...) values, with the runs of each resample drawn with replacement.

    Strata draw independently of each other, and of the episodes.
    """
    runs = values.shape[1]
    drawn = np.random.default_rng([SEED, 1 + stratum]).integers(runs, size=(RESAMPLES, runs))
    return values[np.arange(RESAMPLES)[:, None], drawn]


def interquartile_mean(scores: Floats) -> Floats:
    """The mean along the last axis, without the lowest and highest quarter (rounded down)."""
    count = scores.shape[-1]
    middle = np.sort(scores)[..., count // 4 : count - count // 4]
    return np.where(np.isnan(scores).any(axis=-1), np.nan, middle.mean(axis=-1))


def with_interval(value: float | Floats, resamples: Floats) -> Estimate:
    """The bounds are percentiles of the resamples, and NaN if any of those is."""
    tail = (1 - CONFIDENCE) / 2
    return Estimate(float(value), *np.quantile(resamples, [tail, 1 - tail]).tolist())
