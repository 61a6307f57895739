"""The grid that the observation `local` lays about a UAV: 8 directions by 6 distances.

`cells[direction, ring, channel]` runs from east and counterclockwise, with rings at 8, 20, 45, 90,
180 and 360 m. A user or UAV is shared among the four cells about it, and what lies beyond the last
ring counts in it. The first five channels are amounts n, as tanh(ln(1 + n) / 4).

Channel:
    OWN, SERVED_BY_OTHERS: The users that this UAV served in the last slot, and that another did.
    WAITING: Those with data that nobody served, each by its weight in the reward over 1 +
        `reward.priority_cap` / 2.
    BACKLOG: Queued data, in units of what a user is offered in 10 steps.
    UAVS: 10 for each other UAV that flies.
    OBSTACLE: s(the climb needed to fly straight there / 25 m): negative over a clear way, and near
        1 for a zone or the map's edge.
    IN_SIGHT: 1 if the UAV sees the ground there.
"""

import math
from typing import Any

import numpy as np

from uav_gym.compiled.arrays import Singles
from uav_gym.compiled.jit import inline
from uav_gym.geometry.airspace import ZONE_TOP_M
from uav_gym.geometry.ray_casting import Found, Skyline, box_at, boxes_in_beam, square
from uav_gym.models.flight.motion import span_between

SECTORS = 8  # from east, counterclockwise
RADII_M = (8.0, 20.0, 45.0, 90.0, 180.0, 360.0)
RINGS = len(RADII_M)
_SLANT = math.sqrt(0.5)
EAST = (1.0, _SLANT, 0.0, -_SLANT, -1.0, -_SLANT, 0.0, _SLANT)  # of each sector's direction
NORTH = (0.0, _SLANT, 1.0, _SLANT, 0.0, -_SLANT, -1.0, -_SLANT)
# The channels of a cell. Those before OBSTACLE are amounts.
OWN, SERVED_BY_OTHERS, WAITING, BACKLOG, UAVS, OBSTACLE, IN_SIGHT = range(CHANNELS := 7)
HEIGHT_M = 25.0  # the scale of differences in height


@inline
def spread(cells: Singles, dx: float, dy: float, channel: int, amount: float) -> None:
    """Share an amount among the four of (SECTORS, RINGS, n) cells about its offset from the UAV.

    Nearer cells get more, so a small move changes the grid a little, and no place lies on an edge.
    """
    long, short = max(abs(dx), abs(dy)), min(abs(dx), abs(dy))
    distance_m, ring, outer = math.sqrt(dx * dx + dy * dy), 0, 0.0
    if distance_m < RADII_M[0]:  # Straight below, it lies in every direction alike.
        centred = amount * (1 - distance_m / RADII_M[0])
        amount -= centred
        for sector in range(SECTORS):
            cells[sector, 0, channel] += centred / SECTORS
    else:
        while ring < RINGS - 2 and distance_m > RADII_M[ring + 1]:
            ring += 1
        outer = min((distance_m - RADII_M[ring]) / (RADII_M[ring + 1] - RADII_M[ring]), 1.0)
    straight = (0 if dx > 0 else 4) if abs(dx) >= abs(dy) else (2 if dy > 0 else 6)
    diagonal = (1 if dx > 0 else 3) if dy > 0 else (7 if dx > 0 else 5)
    slanted = amount * short / max(long, 1e-9)
    for sector, part in ((straight, amount - slanted), (diagonal, slanted)):
        cells[sector, ring, channel] += part * (1 - outer)
        cells[sector, ring + 1, channel] += part * outer


@inline
def look_along(
    sky: Skyline,
    found: Found,
    size_m: tuple[float, float],
    clearance_m: float,
    uav: tuple[float, float, float],
    sector: int,
    cells: Singles,
) -> None:
    """Fill OBSTACLE and IN_SIGHT of one direction. `sky` has the buildings and the no-fly zones."""
    (x, y, z), east, north = uav, EAST[sector], NORTH[sector]
    edge_m = min(span_between(x, east, -1e-3, size_m[0] + 1e-3)[1], RADII_M[-1] + 1)
    edge_m = min(span_between(y, north, -1e-3, size_m[1] + 1e-3)[1], edge_m)
    for ring in range(RINGS):
        on_map = RADII_M[ring] < edge_m
        cells[sector, ring, OBSTACLE] = 0 if on_map else ZONE_TOP_M
        cells[sector, ring, IN_SIGHT] = on_map
    near = square(x, y, 0.0, clearance_m + 0.01)
    far = square(x + edge_m * east, y + edge_m * north, 0.0, clearance_m + 0.01)
    for i in range(boxes_in_beam(sky, near, far, found, len(found))):
        box = box_at(sky, found[i])
        across = span_between(x, east, box.west - clearance_m, box.east + clearance_m)
        along = span_between(y, north, box.south - clearance_m, box.north + clearance_m)
        met_m, passed_m = max(across[0], along[0]), min(across[1], along[1])
        across = span_between(x, east, box.west, box.east)
        along = span_between(y, north, box.south, box.north)
        front_m, back_m = max(across[0], along[0], 0.0), min(across[1], along[1])
        for ring in range(RINGS):
            radius_m, cell = RADII_M[ring], cells[sector, ring]
            if max(met_m, 0.0) < min(passed_m, radius_m):
                cell[OBSTACLE] = max(cell[OBSTACLE], box.top + clearance_m)
            lowest_m = z * (1 - min(back_m, radius_m) / radius_m)  # of the sight line over the box
            if front_m < min(back_m, radius_m) and lowest_m < box.top < ZONE_TOP_M:
                cell[IN_SIGHT] = 0
    for ring in range(RINGS):
        over_m = cells[sector, ring, OBSTACLE] - z
        cells[sector, ring, OBSTACLE] = over_m / (HEIGHT_M + abs(over_m))


@inline
def bounded(amount: Any) -> Any:
    """tanh(ln(1 + amount) / 4): a logarithm that stays below 1."""
    root = np.sqrt(1 + amount)
    return (root - 1) / (root + 1)
