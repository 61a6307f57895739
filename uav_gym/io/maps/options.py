"""The options of `load_city`. docs/cities.md explains them."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from uav_gym.config import Section
from uav_gym.io.options import MAX_HEIGHT_M


class MapOptions(Section):
    cell_m: Annotated[float, Field(ge=0.1, le=100)] | None = None
    crs: int | str | None = None
    height_unit: Literal["m", "ft", "cm"] | None = None


class FootprintOptions(MapOptions):
    height_property: str | None = None
    levels_property: str | None = None
    level_height_m: float = Field(3.0, gt=0, le=20)
    default_height_m: float = Field(10.0, gt=0, le=MAX_HEIGHT_M)
    bounds: tuple[float, float, float, float] | None = None


class RasterOptions(MapOptions):
    values: Literal["heights", "surface"] | None = None
    nodata: float | None = None
    corner: tuple[float, float] | None = None
    terrain: str | Path | None = None


class LayerOptions(FootprintOptions):
    layer: str | None = None


class BoxOptions(FootprintOptions):
    anchor: Literal["corner", "centre"] | None = None
