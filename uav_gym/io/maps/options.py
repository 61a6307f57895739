"""The options of `load_city`."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from uav_gym.config import Section
from uav_gym.io.options import MAX_HEIGHT_M


class MapOptions(Section):
    """Options of any map.

    Attributes:
        cell_m: If unset, 1 or a raster's own. A `.npy` or CSV grid needs it.
        crs: In place of the file's coordinate system, as `"EPSG:2154"`, or `"metres"`.
        height_unit: Of heights that name none. If unset, metres or a GeoTIFF's own.
    """

    cell_m: Annotated[float, Field(ge=0.1, le=100)] | None = None
    crs: int | str | None = None
    height_unit: Literal["m", "ft", "cm"] | None = None


class FootprintOptions(MapOptions):
    """Options of building outlines.

    Attributes:
        height_property: The property that holds the height, if it has no usual name.
        levels_property: The same for the number of levels.
        level_height_m: Of one level.
        default_height_m: Of a building that has neither.
        bounds: Keeps the buildings whose centre is in `[west, south, east, north]`, in the file's
            coordinates.
    """

    height_property: str | None = None
    levels_property: str | None = None
    level_height_m: float = Field(3.0, gt=0, le=20)
    default_height_m: float = Field(10.0, gt=0, le=MAX_HEIGHT_M)
    bounds: tuple[float, float, float, float] | None = None


class RasterOptions(MapOptions):
    """Options of rasters.

    Attributes:
        values: Heights above the ground, or altitudes. Detected if unset.
        nodata: A further value that marks missing data.
        corner: A raster's south-west corner in `crs`, which places it under a trace.
        terrain: A terrain model to subtract from a surface.
    """

    values: Literal["heights", "surface"] | None = None
    nodata: float | None = None
    corner: tuple[float, float] | None = None
    terrain: str | Path | None = None


class LayerOptions(FootprintOptions):
    """Options of files with layers.

    Attributes:
        layer: Of a GeoPackage, zip or KML file. If unset, the only one with areas, or in KML all.
    """

    layer: str | None = None


class BoxOptions(FootprintOptions):
    """Options of tables of boxes.

    Attributes:
        anchor: Whether `x` and `y` are a box's south-west corner or its centre.
    """

    anchor: Literal["corner", "centre"] | None = None
