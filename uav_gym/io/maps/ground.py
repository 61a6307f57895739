"""From ways and water to a city's `walkways` and `water` grids."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio import Affine, features

from uav_gym.io import coordinates
from uav_gym.io.maps import shores
from uav_gym.io.maps.ground_tags import Kind

NEAR_M = 50  # Ways count only if half of the buildings have one this near.

Mask = NDArray[np.bool_]


class Feature(NamedTuple):
    shape: Any  # Shapely lines or areas.
    kind: Kind
    width_m: float = 0.0  # Of lines.


def to_map(found: list[Feature], crs: int | str, plane: coordinates.Georeference) -> list[Feature]:
    """The features in the map's metres, without those that have no place in its projection."""
    if not found:
        return []
    system = coordinates.system_of(crs)
    name = system and system.to_string()
    shapes = shapely.transform([one.shape for one in found], lambda xy: plane.to_metres(xy, name))
    placed = np.isfinite(shapely.bounds(shapes)).all(axis=1)
    return [found[index]._replace(shape=shapes[index]) for index in np.flatnonzero(placed)]


def rasterise(
    found: list[Feature], buildings: NDArray[Any], built: Mask, cell_m: float, notes: Counter[str]
) -> tuple[Mask | None, Mask | None]:
    """The walkways and the water, or None for what the file lacks. Only bridges are both."""
    if not found:
        return None, None

    def of(*kinds: Kind) -> list[Feature]:
        return [one for one in found if one.kind in kinds]

    frame = shapely.box(0, 0, built.shape[1] * cell_m, built.shape[0] * cell_m)
    cut = [shores.inland_water(one.shape, frame, buildings) for one in of("shore")]
    cut.append(shores.sea([one.shape for one in of("coast")], frame, buildings))
    notes["shores whose water side is unclear, and that were left out"] += cut.count(None)
    wet = [_area(one) for one in of("water")] + [area for area in cut if area is not None]
    water = _burn(wet, built.shape, cell_m) & ~built

    walkways = _paved(of("walkway"), built.shape, cell_m) & ~water
    walkways = (walkways | _paved(of("bridge"), built.shape, cell_m)) & ~built
    ways = [one.shape for one in of("walkway", "bridge")]
    served = np.unique(shapely.STRtree(ways).query(buildings, "dwithin", NEAR_M)[0])
    if 2 * len(served) < len(buildings):
        notes["ways left out, since most buildings have none nearby"] += len(ways)
        walkways[:] = False
    return walkways if walkways.any() else None, water if water.any() else None


def _area(feature: Feature) -> Any:
    is_line = shapely.get_dimensions(feature.shape) == 1
    return feature.shape.buffer(feature.width_m / 2, quad_segs=3) if is_line else feature.shape


def _paved(ways: list[Feature], shape: tuple[int, ...], cell_m: float) -> Mask:
    """Each cell on a way's middle line counts, so that one narrower than a cell stays unbroken."""
    lines = [way.shape for way in ways if shapely.get_dimensions(way.shape) == 1]
    middles = _burn(lines, shape, cell_m, all_touched=True)
    return middles | _burn([_area(way) for way in ways], shape, cell_m)


def _burn(
    shapes: list[Any], shape: tuple[int, ...], cell_m: float, all_touched: bool = False
) -> Mask:
    shapes = [one for one in shapes if not one.is_empty]
    if not shapes:
        return np.zeros(shape, bool)
    north_up = Affine(cell_m, 0, 0, 0, -cell_m, shape[0] * cell_m)
    grid = features.rasterize(
        shapes, shape, transform=north_up, all_touched=all_touched, dtype="uint8"
    )
    return np.array(grid[::-1], bool)
