"""Settings of the city."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from uav_gym.config.fields import MAX_SIDE_M, FilePath, Pair, Rectangle, Section

MAX_CELLS = 50_000_000
MAX_ZONES = 10_000
DEFAULT_SIZE_M = 300.0


class CityConfig(Section):
    """The buildings.

    Attributes:
        size_m: One side, or east and north. If unset, 300 or the whole of a map.
        preset: The kind of generated city. It sets the next three.
        built_share: α, in place of the preset's.
        buildings_per_km2: β, likewise.
        height_scale_m: γ, likewise. The mean height is γ √(π/2).
        cell_m: If unset, 1, or 2.5 for `irregular`, or a raster's own.
        file: A real map, in place of the preset.
        file_options: How to read it.
        window: Which part of a map is played: its middle, another at each reset, or that with this
            south-west corner.
        no_fly: Up to 10,000 rectangles `[west, south, east, north]` in the window, which no UAV
            enters.
        seed: Gives every episode the same generated city, random window and drawn masts.
    """

    size_m: Pair[Annotated[float, Field(ge=10, le=MAX_SIDE_M)]] | None = None
    preset: Literal["open", "suburban", "urban", "dense", "high-rise", "irregular"] = "urban"
    built_share: Annotated[float, Field(ge=0, le=0.8)] | None = None
    buildings_per_km2: Annotated[float, Field(ge=1, le=10_000)] | None = None
    height_scale_m: Annotated[float, Field(gt=0, le=500)] | None = None
    cell_m: Annotated[float, Field(ge=0.1, le=100)] | None = None
    file: FilePath | None = None
    file_options: dict[str, Any] = Field(default_factory=dict)
    window: Literal["centre", "random"] | tuple[float, float] = "centre"
    no_fly: tuple[Rectangle, ...] = ()
    seed: Annotated[int, Field(ge=0, le=2**62)] | None = None

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if len(self.no_fly) > MAX_ZONES:
            raise ValueError(
                f"city.no_fly has {len(self.no_fly):,} rectangles, over the limit of {MAX_ZONES:,}"
            )
        if self.file is None and self.size_m is not None:
            cells = self.size_m[0] * self.size_m[1] / (self.cell_m or 1.0) ** 2
            if cells > MAX_CELLS:
                raise ValueError(
                    f"city.size_m {self.size_m} makes {cells:,.0f} cells, over the limit of "
                    f"{MAX_CELLS:,}: shrink it or raise city.cell_m"
                )
        return self
