"""A city of bent and oblique streets, blocks with courtyards, squares, and clustered heights.

A turned square of land is cut in two again and again: by streets until the pieces are blocks, and
then by party walls until they are lots. The map is laid over this plan with a zigzag in each axis,
which bends the streets. `benchmarks/city_fit.py` compares the result with real cities.

Points are complex numbers x + iy from the map's centre. Their unit is the pitch, 1000/√β m for
β buildings per km², so that the density only scales the plan.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.jit import kernel, unsigned
from uav_gym.config import DEFAULT_SIZE_M, CityConfig
from uav_gym.geometry.city import City

BUILT_SHARE, BUILDINGS_PER_KM2, HEIGHT_SCALE_M = 0.45, 500.0, 14.0
# An oblique wall makes a box in each row of cells, and a step's time grows with the boxes. This is
# the coarsest cell that divides round sizes and leaves a side street five cells wide.
CELL_M = 2.5

_BLOCK_AREA = 7.0  # The largest block, with its half of the streets around it.
_LOT_AREA = 1.5  # The largest lot. It gives about one building to the unit of area.
_STREET_WIDTH = 0.28  # The median, of a side street at the default share.
_LEAST_WING_DEPTH = 0.35  # From the street front to the courtyard.
_SPARE_LOTS = 0.12  # The area of the lots that stay empty, over that of the buildings.
_BEND = 0.25  # The furthest that the zigzag moves a street.
_HEIGHT_SPREAD = 0.45  # The standard deviation of the logarithm of the heights.
_DISTRICT_SHARE = 0.6  # The part of that variance which neighbours have in common.
_DISTRICT_WAVELENGTH = 8.0
_LEAST_PITCH_CELLS = 5  # With fewer, streets of two cells would leave no room for the blocks.
_PARTY_WALL = -1e9  # As a half width: no point is ever near this cut's kerb.


class Plan(NamedTuple):
    """A binary tree of pieces of land, the root first. Each array has an entry for each piece."""

    centre: NDArray[np.complex128]
    block: NDArray[np.int64]  # The piece that is the block around it.
    first_half: NDArray[np.int64]  # The other half follows it. 0 for a lot, which is not cut.
    across: NDArray[np.complex128]  # The cut's unit normal, towards the first half.
    offset: NDArray[np.float64]  # The cut's distance from the origin, along that normal.
    half_width: NDArray[np.float64]


def irregular_city(config: CityConfig, rng: np.random.Generator) -> City:
    """A city whose built-up share is `config.built_share` to within half a building.

    It is less only where the streets leave too little room: on a map of a few blocks, or on cells
    nearly as wide as a street.
    """
    share = BUILT_SHARE if config.built_share is None else config.built_share
    size_m = config.size_m or (DEFAULT_SIZE_M, DEFAULT_SIZE_M)
    cell_m = config.cell_m or CELL_M
    density = config.buildings_per_km2 or BUILDINGS_PER_KM2
    pitch_m = max(1000 / math.sqrt(density), _LEAST_PITCH_CELLS * cell_m)
    cell, corner = cell_m / pitch_m, complex(*size_m) / 2 / pitch_m
    columns, rows = (max(1, round(side_m / cell_m)) for side_m in size_m)
    x, y = ((np.arange(count) - (count - 1) / 2) * cell for count in (columns, rows))

    plan = _draw_plan(corner, share, cell, rng)
    lots, from_kerb = np.empty((rows, columns), np.int64), np.empty((rows, columns), np.float32)
    shift_x, shift_y = _zigzag(y, corner.imag, rng), _zigzag(x, corner.real, rng)
    _locate_cells(plan, x, y, shift_x, shift_y, lots, from_kerb)
    lots *= (from_kerb > 0) & (from_kerb <= _wing_depth(from_kerb, share))  # 0 is open ground.
    built = _choose_buildings(plan, lots, share, rng)
    # Every piece draws a height, so that a seed gives the same city on finer cells.
    tops = np.zeros(len(plan.centre), np.float32)
    tops[built] = _draw_heights(plan.centre, config.height_scale_m or HEIGHT_SCALE_M, rng)[built]
    return City(tops.take(lots), cell_m)


def _draw_plan(corner: complex, share: float, cell: float, rng: np.random.Generator) -> Plan:
    """Cut up the land under a map with this north-east corner, a level of the tree at a time."""
    # The margin keeps the land's edge off the map, and the first cuts off its middle.
    radius = math.sqrt(2) * (abs(corner) + 2) * rng.uniform(1, 1.4)
    pieces = radius * np.exp(2j * np.pi * (rng.random() + np.arange(4)[None] / 4))  # (n, 4) corners
    street_width = _STREET_WIDTH * (1 - share) / (1 - BUILT_SHARE)
    lot_area = _LOT_AREA * min(max(share / BUILT_SHARE, 0.1), 1)
    block, count, levels = np.zeros(1, np.int64), 1, []
    while len(pieces):
        a, b, c, d = pieces.T
        centre = (a + b + c + d) / 4
        area = np.abs(((c - a).conj() * (d - b)).imag) / 2
        reach = np.abs(pieces - centre[:, None]).max(axis=1) + _BEND
        on_map = (abs(centre.real) < corner.real + reach) & (abs(centre.imag) < corner.imag + reach)
        cut, by_street = on_map & (area > lot_area), area > _BLOCK_AREA

        # The cut joins the longer pair of opposite sides, so that no piece grows thin.
        turn = abs(b - a) + abs(c - d) < abs(c - b) + abs(d - a)
        a, b, c, d = np.where(turn, (b, c, d, a), (a, b, c, d))
        middle, slant, breadth = rng.uniform(-1, 1, (3, len(pieces)))
        start = a + (b - a) * (0.5 + 0.15 * middle + 0.07 * slant)
        end = d + (c - d) * (0.5 + 0.15 * middle - 0.07 * slant)
        # Early cuts are main streets. Two cells keep an oblique street joined edge to edge.
        width = street_width * 1.5**breadth * np.minimum(area / _BLOCK_AREA, 16) ** 0.12
        half_width = np.where(by_street, np.maximum(width / 2, cell), _PARTY_WALL)
        first_half = (count + 2 * np.cumsum(cut) - 2) * cut
        across = 1j * np.sign(end - start)
        levels.append((centre, block, first_half, across, (start / across).real, half_width))

        pieces = np.array((a, start, end, d, start, b, c, end)).T[cut].reshape(-1, 4)
        halves = count + np.arange(len(pieces))
        block = np.where(by_street[cut].repeat(2), halves, block[cut].repeat(2))
        count += len(pieces)
    return Plan(*map(np.concatenate, zip(*levels, strict=True)))


def _zigzag(
    along: NDArray[np.float64], end: float, rng: np.random.Generator
) -> NDArray[np.float64]:
    """A sideways shift at these coordinates within ±`end`. It turns every block or so."""
    turns = int(2 * end) + 4
    places = -end - 3 + np.cumsum(rng.uniform(1.2, 3, turns))
    shifts = _BEND * rng.uniform(0.3, 1, turns) * (-1.0) ** (np.arange(turns) + rng.integers(2))
    return np.interp(along, places, shifts)


@kernel
def _locate_cells(
    plan: Plan,
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    shift_x: NDArray[np.float64],
    shift_y: NDArray[np.float64],
    lots: NDArray[np.int64],
    from_kerb: NDArray[np.float32],
) -> None:
    """Fill in each cell's lot, and its distance from the nearest kerb: negative in a street."""
    first_half, across, offset, half_width = plan[2:]
    for iy in range(len(y)):
        for ix in range(len(x)):
            east, north = x[ix] + shift_x[iy], y[iy] + shift_y[ix]
            piece, nearest = unsigned(0), -_PARTY_WALL
            while first_half[piece]:
                left = east * across[piece].real + north * across[piece].imag - offset[piece]
                nearest = min(nearest, abs(left) - half_width[piece])
                piece = unsigned(first_half[piece] + (left < 0))
            lots[iy, ix], from_kerb[iy, ix] = piece, nearest


def _wing_depth(from_kerb: NDArray[np.float32], share: float) -> float:
    """How far buildings reach in from the street: enough for `share`, and squares besides."""
    open_cells = int(np.count_nonzero(from_kerb <= 0))
    last = min(open_cells + round(share * (1 + _SPARE_LOTS) * from_kerb.size), from_kerb.size - 1)
    return max(_LEAST_WING_DEPTH, float(np.partition(from_kerb, last, axis=None)[last]))


def _choose_buildings(
    plan: Plan, lots: NDArray[np.int64], share: float, rng: np.random.Generator
) -> NDArray[np.int64]:
    """The lots to build on, until `share` of the cells are covered.

    The lots of a block come up at about the same time. So those left over make whole squares, and
    a few gaps in the blocks that came last. In a sparse town the order is looser, and houses stand
    apart.
    """
    cells = np.bincount(lots.ravel(), minlength=len(plan.centre))
    cells[0] = 0
    of_block, of_lot = rng.random((2, len(cells)))
    of_lot[cells < cells.max() / 8] = 1  # Last in its block, so that no sliver stands alone.
    scatter = 0.3 + 5 * max(BUILT_SHARE - share, 0)
    order = np.argsort(of_block[plan.block] + scatter * of_lot)
    order = order[cells[order] > 0]
    return order[np.cumsum(cells[order]) - cells[order] / 2 < share * lots.size]


def _draw_heights(
    places: NDArray[np.complex128], scale_m: float, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Log-normal heights, alike among neighbours, with the mean of Rayleigh's at this scale."""
    waves = 8
    wave_vectors = rng.normal(0, math.sqrt(2) * np.pi / _DISTRICT_WAVELENGTH, (2, waves, 1))
    phases = wave_vectors[0] * places.real + wave_vectors[1] * places.imag
    phases += rng.uniform(0, 2 * np.pi, (waves, 1))
    district = math.sqrt(2 / waves) * np.cos(phases).sum(axis=0)  # Of variance 1.
    own = rng.standard_normal(len(places))
    normal = math.sqrt(_DISTRICT_SHARE) * district + math.sqrt(1 - _DISTRICT_SHARE) * own
    mean_m = scale_m * math.sqrt(np.pi / 2)
    return mean_m * np.exp(_HEIGHT_SPREAD * normal - _HEIGHT_SPREAD**2 / 2)
