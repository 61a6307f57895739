"""From building outlines to a grid of heights."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from uav_gym.errors import InputError, unknown
from uav_gym.geometry.city import City
from uav_gym.io import coordinates
from uav_gym.io.maps import ground, tags
from uav_gym.io.maps.options import FootprintOptions
from uav_gym.io.options import PLAIN
from uav_gym.io.summary import MapSummary, check_grid, question_size, question_unit, warn

DEFAULT_CELL_M = 1.0
MIN_BUILDING_M = 0.05  # In degrees, even a stadium is smaller.


class Footprint(NamedTuple):
    shape: Any  # A shapely Polygon or MultiPolygon, in the file's coordinates.
    tags: tags.Tags


@dataclass
class Layer:
    """The buildings, ways and water of a file, and a count of what else was in it."""

    footprints: list[Footprint] = field(default_factory=list)
    surroundings: list[ground.Feature] = field(default_factory=list)
    crs: int | str = coordinates.LON_LAT
    skipped: Counter[str] = field(default_factory=Counter)
    notes: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)

    def add(self, shape: Any, properties: tags.Tags) -> None:
        if tags.is_underground(properties):
            self.skipped["underground buildings"] += 1
        elif (shape := self.repaired(shape)).is_empty:
            self.skipped["buildings whose outline encloses nothing"] += 1
        else:
            self.footprints.append(Footprint(shape, properties))

    def repaired(self, shape: Any) -> Any:
        if shape.is_valid:
            return shape
        self.notes["invalid outlines that were repaired"] += 1
        return shapely.make_valid(shape, method="structure", keep_collapsed=False)


def build_city(layer: Layer, options: FootprintOptions, file: str, form: str) -> City:
    footprints = _within_bounds(layer, options.bounds)
    if not footprints:
        found = "".join(f" Skipped: {count:,} {what}." for what, count in layer.skipped.items())
        raise InputError(f"it has no building outlines.{found}")
    _check_properties(footprints, options)
    reader = tags.HeightReader(options)
    crs = options.crs or layer.crs
    shapes, georeference = _to_map(footprints, crs)
    _check_scale(shapes)
    size_m = shapely.total_bounds(shapes)[2:]
    is_built = ~_is_ground(footprints, shapes, reader, layer)
    footprints, shapes = list(compress(footprints, is_built)), shapes[is_built]
    heights = [reader.read(footprint.tags) for footprint in footprints]
    is_part = np.array([tags.is_part(footprint.tags) for footprint in footprints])

    cell_m = options.cell_m or DEFAULT_CELL_M
    grid, missed = _rasterise(shapes, heights, is_part, size_m, cell_m)
    surroundings = ground.to_map(layer.surroundings, crs, georeference)
    walkways, water = ground.rasterise(surroundings, shapes, grid > 0, cell_m, layer.notes)
    layer.skipped["outlines too small to cover the centre of a cell"] += missed
    layer.notes["raised structures made solid down to the ground"] += sum(
        bool(tags.parse_length(footprint.tags.get("min_height"))) for footprint in footprints
    )

    bases = Counter(height.basis for height, part in zip(heights, is_part, strict=True) if not part)
    stated = [height.metres for height in heights if height.basis == "stated"]
    notes = [f"{what}: {count:,}" for what, count in layer.notes.items() if count]
    if bases["derived"]:
        notes.append(f"a derived height is {options.level_height_m:g} m a level")
    if bases["assumed"]:
        notes.append(f"an assumed height is {options.default_height_m:g} m")
    summary = MapSummary(
        file,
        form,
        georeference,
        built_share=float(np.mean(grid > 0)),
        tallest_stated_m=max(stated, default=None),
        buildings=bases.total(),
        with_courtyard=sum(map(_has_courtyard, shapes[~is_part])),
        parts=int(is_part.sum()),
        heights_stated=bases["stated"],
        heights_derived=bases["derived"],
        heights_assumed=bases["assumed"],
        skipped=tuple((+layer.skipped).items()),
        notes=tuple(notes),
    )
    for message in layer.warnings:
        warn(file, message)
    _warn_of_heights(summary, footprints, reader, options)
    city = City(grid, cell_m, walkways, water, source=summary)
    if not options.crs:
        question_size(file, city.size_m, "Set the option crs to the system of its coordinates.")
    return city


def _within_bounds(layer: Layer, bounds: tuple[float, ...] | None) -> list[Footprint]:
    if bounds is None:
        return layer.footprints
    box = shapely.box(*bounds)
    kept = [item for item in layer.footprints if box.intersects(item.shape.envelope.centroid)]
    layer.skipped["buildings outside the option bounds"] += len(layer.footprints) - len(kept)
    return kept


def _check_properties(footprints: list[Footprint], options: FootprintOptions) -> None:
    for name in filter(None, (options.height_property, options.levels_property)):
        known = dict.fromkeys(key for footprint in footprints for key in footprint.tags)
        if tags.key(name) not in known:
            raise unknown("property", name, list(known)[:200])


def _to_map(
    footprints: list[Footprint], crs: int | str
) -> tuple[NDArray[Any], coordinates.Georeference]:
    """The outlines in metres from the south-west corner of their bounding box."""
    shapes = np.array([footprint.shape for footprint in footprints])
    metres, plane = coordinates.flatten(shapely.get_coordinates(shapes), crs)
    low = metres.min(axis=0)
    x, y = plane.to_coordinates(low).tolist()
    return shapely.set_coordinates(shapes, metres - low), replace(plane, corner=(x, y))


def _check_scale(shapes: NDArray[Any]) -> None:
    boxes = shapely.bounds(shapes)
    usual_m = np.median((boxes[:, 2:] - boxes[:, :2]).max(axis=1))
    if usual_m < MIN_BUILDING_M:
        raise InputError(
            f"its buildings are about {usual_m:.2g} m wide, so its coordinates may be degrees. If "
            f"so, set the option crs to {coordinates.LON_LAT!r}, and if not, give them in metres."
        )


def _is_ground(
    footprints: list[Footprint], shapes: NDArray[Any], reader: tags.HeightReader, layer: Layer
) -> NDArray[np.bool_]:
    """The areas of height 0 on which others stand. Elsewhere, 0 often marks an unknown height."""
    is_ground, tree = np.zeros(len(shapes), bool), shapely.STRtree(shapes)
    doubtful = 0
    for index, (_, found) in enumerate(footprints):
        if tags.is_built(found):
            continue
        if reader.is_flat(found):
            is_ground[index] = tree.query(shapes[index], "contains_properly").size > 0
        elif not reader.applies(found):
            doubtful += tree.query(shapes[index], "contains_properly").size > 1
    layer.skipped["areas of ground"] += int(is_ground.sum())
    if doubtful:
        layer.warnings.append(
            f"{doubtful:,} areas with no height have buildings on them, and may be the ground. "
            "They get default_height_m. To leave one open, give it the height 0."
        )
    return is_ground


def _rasterise(
    shapes: NDArray[Any],
    heights: list[tags.Height],
    is_part: NDArray[np.bool_],
    size_m: NDArray[np.float64],
    cell_m: float,
) -> tuple[NDArray[np.float32], int]:
    """The height at each cell's centre, and how many outlines cover no centre.

    Where outlines overlap, a part replaces its building and a known height replaces an assumed
    one. Among equals the tallest stands.
    """
    boxes = shapely.bounds(shapes) / cell_m
    columns, rows = np.maximum(np.ceil(size_m / cell_m - 1e-3), 1)
    check_grid(
        rows,
        columns,
        cell_m,
        "Raise cell_m, or keep a district with the option bounds. If the coordinates are plain "
        f"metres, set the option crs to {PLAIN!r}.",
    )
    grid = np.zeros((int(rows), int(columns)), np.float32)
    y, x = ((np.arange(count) + 0.5) * cell_m for count in grid.shape)
    known = np.array([height.basis != "assumed" for height in heights])
    metres = np.array([height.metres for height in heights])
    missed = 0
    for index in np.lexsort((metres, is_part == known, known)):
        west, south, east, north = boxes[index]
        ys, xs = slice(int(south), math.ceil(north)), slice(int(west), math.ceil(east))
        shapely.prepare(shapes[index])
        inside = shapely.intersects_xy(shapes[index], x[None, xs], y[ys, None])
        shapely.destroy_prepared(shapes[index])
        grid[ys, xs][inside] = metres[index]
        missed += not inside.any()
    return grid, missed


def _has_courtyard(shape: Any) -> bool:
    return bool(shapely.get_num_interior_rings(shapely.get_parts(shape)).any())


def _warn_of_heights(
    summary: MapSummary,
    footprints: list[Footprint],
    reader: tags.HeightReader,
    options: FootprintOptions,
) -> None:
    if reader.unusable:
        examples = ", ".join(value for value, _ in reader.unusable.most_common(3))
        warn(
            summary.file,
            f"{reader.unusable.total():,} unusable heights ignored: {examples}. A building with no "
            "other height gets default_height_m.",
        )
    if 2 * (summary.heights_assumed or 0) > (summary.buildings or 0):
        found = tags.height_like(footprint.tags for footprint in footprints)
        listed = ", ".join(f"{name} ({count:,})" for name, count in found) or "none"
        warn(
            summary.file,
            f"{summary.heights_assumed:,} of {summary.buildings:,} buildings have no height, so "
            f"{options.default_height_m:g} m is assumed. Properties that look like heights: "
            f"{listed}. See the options height_property, height_unit (if they are in feet) "
            "and default_height_m.",
        )
    if options.height_unit:
        return
    if summary.georeference.unit_m != 1 and summary.heights_stated:
        question_unit(summary.file, "its coordinates are not in metres")
    elif sign := reader.sign_of_feet(footprint.tags for footprint in footprints):
        question_unit(summary.file, sign)
