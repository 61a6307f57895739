"""What a city looks like from its streets, in figures that compare across maps.

All are taken over the built-up part: the buildings, and the open ground within 30 m of one. So a
river, or the blank margin of a file, does not count.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from uav_gym import City

NEAR_M = 30.0
EDGE_M = 75.0  # Nobody stands nearer to the map's edge, beyond which the buildings are unknown.
EYE_M = 1.5
ELEVATIONS_DEG = np.arange(10, 90, 5)
LONGEST_M = 600  # A sight line is followed this far each way.
BEARINGS = 36  # of lines, over half a turn


class Statistics(NamedTuple):
    built_share: float
    mean_height_m: float  # Over the built cells.
    width_m: NDArray[np.float64]  # (points,) the shortest line from wall to wall; inf if none
    sight_m: NDArray[np.float64]  # (points,) the longest free line within the built-up part
    los_share: NDArray[np.float64]  # (elevations,)


def measure(city: City, points: int, rng: np.random.Generator) -> Statistics:
    """The statistics at street points drawn uniformly from the built-up part."""
    built = city.heights > 0
    built_up = ndimage.distance_transform_edt(~built) * city.cell_m <= NEAR_M
    xy = (np.argwhere(built_up & city.streets)[:, ::-1] + 0.5) * city.cell_m
    xy = xy[((xy > EDGE_M) & (xy < np.subtract(city.size_m, EDGE_M))).all(axis=1)]
    if not (built.any() and len(xy)):
        raise ValueError(f"it has no street by a building that is {EDGE_M:g} m from its edge")
    xy = rng.choice(xy, points) + rng.uniform(-0.5, 0.5, (points, 2)) * city.cell_m
    length_m, walled = _free_lines(city, built_up, xy)
    return Statistics(
        built_share=built.sum() / built_up.sum(),
        mean_height_m=float(city.heights[built].mean()),
        width_m=np.where(walled, length_m, np.inf).min(axis=0),
        sight_m=length_m.max(axis=0),
        los_share=np.array([_los_share(city, xy, angle, rng) for angle in ELEVATIONS_DEG]),
    )


def pooled(samples: list[Statistics]) -> Statistics:
    """The statistics of several cities of one size together."""
    share, height_m, width_m, sight_m, los = zip(*samples, strict=True)
    return Statistics(
        float(np.mean(share)),
        float(np.mean(height_m)),
        np.concatenate(width_m),
        np.concatenate(sight_m),
        np.mean(los, axis=0),
    )


def _free_lines(
    city: City, built_up: NDArray[np.bool_], xy: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """(bearings, points): the length of the level line through each, and whether walls end it."""
    free, wall, outside = range(3)
    ground = np.where(city.heights > 0, wall, np.where(built_up, free, outside)).astype(np.int8)
    ground = np.pad(ground, 1, constant_values=outside)
    angles = np.arange(2 * BEARINGS) * np.pi / BEARINGS
    step = np.repeat(np.column_stack([np.cos(angles), np.sin(angles)]), len(xy), axis=0)
    start = np.tile(xy, (len(angles), 1))
    length_m, end = np.full(len(start), float(LONGEST_M)), np.full(len(start), outside)
    going = np.arange(len(start))
    for metres in range(LONGEST_M):
        cell = np.floor((start[going] + step[going] * (metres + 0.5)) / city.cell_m).astype(int) + 1
        ix, iy = np.clip(cell, 0, np.array(ground.shape[::-1]) - 1).T
        met = ground[iy, ix]
        length_m[going[met != free]], end[going] = metres, met
        if not len(going := going[met == free]):
            break
    both_ways = 2, BEARINGS, len(xy)
    return length_m.reshape(both_ways).sum(axis=0), (end == wall).reshape(both_ways).all(axis=0)


def _los_share(
    city: City, xy: NDArray[np.float64], elevation_deg: float, rng: np.random.Generator
) -> float:
    """The share of rays at this elevation, on random bearings, that rise above every roof."""
    start = np.repeat(np.column_stack([xy, np.full(len(xy), EYE_M)]), 4, axis=0)
    bearing, rise_m = rng.uniform(0, 2 * np.pi, len(start)), float(city.heights.max())
    run_m = rise_m / np.tan(np.radians(elevation_deg))
    ray = np.column_stack([run_m * np.cos(bearing), run_m * np.sin(bearing), 0 * bearing + rise_m])
    return float(city.line_of_sight(start, start + ray).mean())
