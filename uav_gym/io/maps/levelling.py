"""Taking the terrain out of a surface model, so that streets are at zero."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from uav_gym.errors import InputError

RADII_M = (4, 8, 16, 24, 32, 40, 48, 56, 64)  # Half the width of the widest roof that is found.
MAX_SLOPE = 0.15
ROUGHNESS_M = 1.0
MIN_HEIGHT_M = 2.5  # Anything lower is a car, a wall or noise.
PLATEAU_M = 150

Grid = NDArray[np.float32]  # NaN where there is no data.


def is_surface(grid: Grid, cell_m: float) -> bool:
    """Whether the values are altitudes, rather than heights above the ground.

    Heights have their streets at exactly zero, or else left without data.
    """
    raised = np.nan_to_num(grid) != 0
    has_zeros = np.mean(grid == 0) >= 0.05
    if not has_zeros and raised.mean() > 0.7:
        return True
    side = max(round(PLATEAU_M / cell_m), 5)
    cores = ndimage.minimum_filter(raised, side, mode="constant")
    if ndimage.maximum_filter(cores, side).sum() <= 0.5 * raised.sum():
        return False
    if has_zeros:
        raise InputError(
            f"part of it is at 0, but most of the rest has no street at 0 for {PLATEAU_M} m. Set "
            "the option values to 'surface' if it holds altitudes (the zeros may be water), or "
            "to 'heights' if it holds heights above the ground."
        )
    return True


def level(surface: Grid, cell_m: float) -> Grid:
    """Heights above the ground, by a progressive morphological filter.

    The method is that of Zhang et al., "A progressive morphological filter for removing nonground
    measurements from airborne LIDAR data" (2003). Ever wider openings shave the surface, and a
    cell that drops by more than a slope would explain is not ground.
    """
    missing = np.isnan(surface)
    filled = shaved = from_nearest(surface, missing)
    raised = np.zeros(surface.shape, bool)
    last = 0
    for radius in sorted({max(round(radius_m / cell_m), 1) for radius_m in RADII_M}):
        opened = ndimage.grey_opening(shaved, 2 * radius + 1)
        raised |= shaved - opened > ROUGHNESS_M + MAX_SLOPE * (radius - last) * cell_m
        shaved, last = opened, radius
    ground = ndimage.uniform_filter(from_nearest(filled, raised), 2 * round(5 / cell_m) + 1)
    heights = filled - ground
    return np.where(raised & ~missing & (heights >= MIN_HEIGHT_M), heights, np.float32(0))


def from_nearest(grid: Grid, unknown: NDArray[np.bool_]) -> Grid:
    if not unknown.any():
        return grid
    nearest = ndimage.distance_transform_edt(unknown, return_distances=False, return_indices=True)
    return grid[tuple(nearest)]
