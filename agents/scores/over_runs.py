"""The bootstrap over both the training runs of a method and the episodes that they share."""

import numpy as np

from agents.scores.bootstrap import RESAMPLES, SEED
from uav_gym.compiled.arrays import Floats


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
