"""What walls reflect to a user whose link is blocked: a fit to a ray tracer with smooth walls.

Reflections come down from walls that the UAV lights. So the law asks how much of the space above
the street, around the user, is lit. It reads that from probes on a lattice that is fixed to the
map, which all users share. docs/model/radio.md has the fit and its limits.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.arrays import Floats, Singles
from uav_gym.compiled.jit import inline, kernel, single
from uav_gym.compiled.simd import ALL, WIDTH, Lanes, load, splat, store
from uav_gym.geometry.city import Ground
from uav_gym.geometry.ray_casting import Box, Rays, aim, box_at, boxes_in_beam, square

SPACING_M = 10.0  # of the lattice
PROBE_RISE_M = 8.5  # above the users, or half way up to a UAV that is lower than twice this
DARK_M = 15.0  # A probe fades to dark as this much of its ray comes to lie inside buildings.
HALF_M = 100.0  # A link this long has half the exposure of a short one in the same light.
OFFSET_M = 0.37  # Keeps the probes off the cells' edges, where a ray could run along a wall.
_SIDE = 4  # A user reads 4 x 4 probes, and a tile of as many is traced at once.
_TILE = (SPACING_M * np.array(np.divmod(np.arange(WIDTH), _SIDE))[::-1]).astype(np.float32)


class Fit(NamedTuple):
    """The fitted constants."""

    least_exposure: float  # With no more than this there is no path.
    least_loss_db: float  # the excess loss at an exposure of 1


# To Munich and Paris together, by `python -m benchmarks.ray_traced`.
FIT = Fit(least_exposure=0.041, least_loss_db=5.4)


def excess_loss(exposure: NDArray[np.floating], fit: Fit = FIT) -> NDArray[np.floating]:
    """The factor on the LoS law's linear loss that a blocked link has. With no path it is inf."""
    spare = np.maximum(exposure - fit.least_exposure, 0) / (1 - fit.least_exposure)
    with np.errstate(divide="ignore"):
        return 10 ** (fit.least_loss_db / 10) / np.sqrt(spare)


def exposures(ground: Ground, user_xy: Floats, user_height_m: float, uav_xyz: Floats) -> Singles:
    """(rows, K, M) from 0 to 1: the light around each user, over 1 + (length / HALF_M)².

    The users are at (rows, K, 2), and the UAVs at (rows, M, 3) or, standing, at (1, M, 3).
    """
    rows, users, uavs = *user_xy.shape[:2], uav_xyz.shape[1]
    xy = np.array(user_xy, float, order="C").reshape(len(uav_xyz), -1, 2)
    out = np.empty((*xy.shape[:2], uavs), np.float32)
    _fill_exposures(ground, xy, float(user_height_m), np.array(uav_xyz, float, order="C"), out)
    return out.reshape(rows, users, uavs)


@inline
def _share_inside(rays: Rays, box: Box) -> Lanes:
    """The share of each ray's length that lies in the box."""
    west, east = (box.west - rays.x) * rays.per_dx, (box.east - rays.x) * rays.per_dx
    south, north = (box.south - rays.y) * rays.per_dy, (box.north - rays.y) * rays.per_dy
    enter = max(max(min(west, east), min(south, north)), 0)
    leave = min(min(max(west, east), max(south, north)), min((box.top - rays.z) * rays.per_dz, 1))
    return max(leave - enter, 0)


class _Buffers(NamedTuple):
    """Working space for up to 16 UAVs."""

    probes: Singles  # (north, east, 16) each probe's light from each UAV
    traced: NDArray[np.bool_]  # (north / 4, east / 4) the tiles of `probes` that are filled
    tile: Singles  # (2, 16) x and y of a tile's probes from its corner, m
    lanes: Singles  # (1, 16)


@inline
def _trace_tile(
    ground: Ground, east: int, north: int, user_height_m: float, uavs: Floats, buffers: _Buffers
) -> None:
    """Fill one tile of `buffers.probes`. Probe 2 of each axis is the first on the map."""
    row, column = _SIDE * north, _SIDE * east
    west_m = single((column - 2) * SPACING_M + OFFSET_M)
    south_m = single((row - 2) * SPACING_M + OFFSET_M)
    x, y = west_m + load(buffers.tile, (0, 0)), south_m + load(buffers.tile, (1, 0))
    for lane in range(WIDTH):  # The lanes of no UAV are computed with too.
        store(buffers.probes, (row + lane // _SIDE, column + lane % _SIDE, 0), splat(0))
    side_m, lanes = single((_SIDE - 1) * SPACING_M), buffers.lanes
    for m in range(len(uavs)):
        uav = square(uavs[m, 0], uavs[m, 1], uavs[m, 2], 0.0)
        z = single(user_height_m + min(PROBE_RISE_M, (uavs[m, 2] - user_height_m) / 2))
        dx, dy, dz = uav.west - x, uav.south - y, uav.top - splat(z)
        rays, m2 = aim(x, y, splat(z), dx, dy, dz), dx * dx + dy * dy + dz * dz
        low, inside = Box(west_m, south_m, west_m + side_m, south_m + side_m, z), splat(0)
        for i in range(boxes_in_beam(ground.sky, low, uav, ground.found, len(ground.found))):
            inside += _share_inside(rays, box_at(ground.sky, ground.found[i]))
            if (splat(DARK_M**2) <= inside * inside * m2) == ALL:
                break
        store(lanes, (0, 0), inside * inside * m2)
        for lane in range(WIDTH):
            lit = max(1 - np.sqrt(lanes[0, lane]) / DARK_M, 0.0)
            buffers.probes[row + lane // _SIDE, column + lane % _SIDE, m] = lit
    buffers.traced[north, east] = True


@inline
def _spline(place_m: float, size_m: float) -> tuple[int, tuple[float, float, float, float]]:
    """Along one axis: the first of a user's 4 probes, and their weights, a cubic B-spline's."""
    place = (min(max(place_m, 0.0), size_m) - OFFSET_M) / SPACING_M + 1
    t = place - int(place)
    u = 1 - t
    inner = 2 / 3 - t * t * (1 - t / 2), 2 / 3 - u * u * (1 - u / 2)
    return int(place), (u * u * u / 6, inner[0], inner[1], t * t * t / 6)


@inline
def _light_at(
    ground: Ground, x: float, y: float, user_height_m: float, uavs: Floats, buffers: _Buffers
) -> Lanes:
    """The light around one user from up to 16 UAVs. It traces the tiles that are still missing."""
    east, across = _spline(x, ground.size_m[0])
    north, along = _spline(y, ground.size_m[1])
    for tile_north in range(north // _SIDE, (north + _SIDE - 1) // _SIDE + 1):
        for tile_east in range(east // _SIDE, (east + _SIDE - 1) // _SIDE + 1):
            if not buffers.traced[tile_north, tile_east]:
                _trace_tile(ground, tile_east, tile_north, user_height_m, uavs, buffers)
    light = splat(0)
    for j in range(_SIDE):
        line = splat(0)
        for i in range(_SIDE):
            line += across[i] * load(buffers.probes, (north + j, east + i, 0))
        light += along[j] * line
    return light


@kernel
def _fill_exposures(
    ground: Ground, user_xy: Floats, user_height_m: float, uav_xyz: Floats, out: Singles
) -> None:
    """Fill (rows, n, M) `out`, for (rows, n, 2) users and (rows, M, 3) UAVs."""
    east = int(ground.size_m[0] / SPACING_M) // _SIDE + 2
    north = int(ground.size_m[1] / SPACING_M) // _SIDE + 2
    buffers = _Buffers(
        np.empty((_SIDE * north, _SIDE * east, WIDTH), np.float32),
        np.empty((north, east), np.bool_),
        _TILE.copy(),
        np.empty((1, WIDTH), np.float32),
    )
    places = np.zeros((3, WIDTH), np.float32)
    for row in range(len(user_xy)):
        for first in range(0, uav_xyz.shape[1], WIDTH):
            uavs = uav_xyz[row, first : first + WIDTH]
            for lane in range(len(uavs)):
                for axis in range(3):
                    places[axis, lane] = uavs[lane, axis]
            buffers.traced.fill(False)
            for k in range(user_xy.shape[1]):
                x, y = user_xy[row, k, 0], user_xy[row, k, 1]
                light = _light_at(ground, x, y, user_height_m, uavs, buffers)
                dx, dy = load(places, (0, 0)) - x, load(places, (1, 0)) - y
                dz = load(places, (2, 0)) - user_height_m
                thinning = 1 + (dx * dx + dy * dy + dz * dz) / HALF_M**2
                store(buffers.lanes, (0, 0), light / thinning)
                for lane in range(len(uavs)):
                    out[row, k, first + lane] = buffers.lanes[0, lane]
