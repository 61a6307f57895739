"""What flights must keep clear of: the buildings, and no-fly zones as boxes without a top."""

from collections.abc import Sequence

import numpy as np

from uav_gym.compiled.arrays import Floats, Singles
from uav_gym.geometry.city import Ground
from uav_gym.geometry.ray_casting import (
    EAST,
    NORTH,
    SOUTH,
    TOP,
    WEST,
    build_skyline,
    new_found,
)

ZONE_TOP_M = 1e5  # Above any altitude that the config allows.


def airspace_over(ground: Ground, zones: Sequence[Sequence[float]]) -> Ground:
    """The ground as flights meet it. Links go by the ground itself, and pass through zones."""
    if not zones:
        return ground
    added = np.array([(*zone, ZONE_TOP_M) for zone in zones], np.float32)
    sky = build_skyline(np.concatenate([boxes_of(ground), added]))
    return ground._replace(sky=sky, found=new_found(sky))


def boxes_of(ground: Ground) -> Singles:
    """(n, 5) WEST to TOP of everything that stands on it."""
    boxes = ground.sky.bounds[: ground.sky.leaves].transpose(0, 2, 1).reshape(-1, 5)
    return boxes[boxes[:, TOP] > 0]


def lowest_clear_altitude(airspace: Ground, xy: Floats, margin_m: float) -> Floats:
    """Over each of (n, 2) points, with this margin from walls and roofs. 0 over open ground."""
    boxes, x, y = boxes_of(airspace), xy[:, :1], xy[:, 1:]
    near = (boxes[:, WEST] - margin_m <= x) & (x <= boxes[:, EAST] + margin_m)
    near &= (boxes[:, SOUTH] - margin_m <= y) & (y <= boxes[:, NORTH] + margin_m)
    return np.where(near, boxes[:, TOP] + margin_m, 0).max(axis=1, initial=0).astype(float)
