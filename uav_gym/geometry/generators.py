"""The city of an episode: an ITU-R P.1410 grid, an irregular city, or a window of a map."""

import math

import numpy as np
from numpy.typing import NDArray

from uav_gym.config import DEFAULT_SIZE_M, CityConfig
from uav_gym.errors import InputError
from uav_gym.geometry.built_up import built_up_corner
from uav_gym.geometry.city import City
from uav_gym.geometry.irregular import irregular_city

# Built-up share α, buildings per km² β, Rayleigh scale of the heights γ in metres.
PRESETS = {
    "open": (0.0, 500.0, 15.0),
    "suburban": (0.1, 750.0, 8.0),
    "urban": (0.3, 500.0, 15.0),
    "dense": (0.5, 300.0, 20.0),
    "high-rise": (0.5, 300.0, 50.0),
}
_DRAWS = 100


def grid_city(config: CityConfig, rng: np.random.Generator) -> City:
    """Square buildings of Rayleigh height on a regular grid with a random offset."""
    share, density, height_scale_m = PRESETS[config.preset]
    share = share if config.built_share is None else config.built_share
    pitch_m = 1000 / math.sqrt(config.buildings_per_km2 or density)
    cell_m = config.cell_m or 1.0

    def blocks(side_m: float) -> NDArray[np.int64]:
        """For each cell along one side: the number of its block from 1, or 0 in a street."""
        centres = (np.arange(max(1, round(side_m / cell_m))) + 0.5) * cell_m
        block, within = np.divmod(centres / pitch_m + rng.random(), 1)
        return (block.astype(np.int64) + 1) * (within < math.sqrt(share))

    columns, rows = map(blocks, config.size_m or (DEFAULT_SIZE_M, DEFAULT_SIZE_M))
    tops = rng.rayleigh(
        config.height_scale_m or height_scale_m, (rows.max() + 1, columns.max() + 1)
    )
    tops[0] = tops[:, 0] = 0
    return City(tops.astype(np.float32)[:, columns][rows], cell_m)


def map_window(
    whole: City, config: CityConfig, rng: np.random.Generator, built_up: bool = False
) -> City:
    """The part of a map that `city.size_m` and `city.window` choose.

    With `built_up`, a random window keeps to the part that has buildings.
    """
    if config.size_m is None and config.window == "centre":
        return whole
    width_m, depth_m = config.size_m or (DEFAULT_SIZE_M, DEFAULT_SIZE_M)
    if isinstance(config.window, tuple):
        return whole.window(config.window, (width_m, depth_m))
    size_m = min(width_m, whole.size_m[0]), min(depth_m, whole.size_m[1])
    if built_up and config.window == "random":
        columns, rows = (max(1, round(length / whole.cell_m)) for length in size_m)
        x, y = built_up_corner(whole, (rows, columns), rng) * whole.cell_m
        return whole.window((x, y), size_m)
    spare = np.array(whole.heights.shape[::-1]) - np.round(np.divide(size_m, whole.cell_m))
    x, y = (rng.integers(spare + 1) if config.window == "random" else spare // 2) * whole.cell_m
    return whole.window((x, y), size_m)


def draw_city(
    config: CityConfig, whole: City | None, rng: np.random.Generator, built_up: bool = False
) -> City:
    """A city with at least some street: generated, or cut from `whole` if there is a map."""
    for _ in range(_DRAWS):
        if whole is not None:
            city = map_window(whole, config, rng, built_up)
        else:
            city = (irregular_city if config.preset == "irregular" else grid_city)(config, rng)
        if city.streets.any():
            return city
    raise InputError(
        "The city has no street for users to stand in: no cell of height 0 in its connected open "
        "space. Choose a larger city.size_m or another city.window."
    )


def is_fixed(config: CityConfig, whole: City | None) -> bool:
    """Whether every episode has the same city."""
    return config.seed is not None or (whole is not None and config.window != "random")
