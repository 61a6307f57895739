"""The options of `load_city` that only some formats take. docs/cities.md explains them."""

from pathlib import Path
from typing import Literal

from uav_gym.io.options import FootprintOptions, RasterOptions


class LayerOptions(FootprintOptions):
    layer: str | None = None


class BoxOptions(FootprintOptions):
    anchor: Literal["corner", "centre"] | None = None


class SurfaceOptions(RasterOptions):
    terrain: str | Path | None = None
