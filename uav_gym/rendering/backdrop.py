"""What stays the same throughout an episode: the layout, the city, its zones and the legend."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageOps

from uav_gym.config import Config
from uav_gym.geometry.city import City
from uav_gym.models.users.classes import traffic_by_class
from uav_gym.rendering import marks
from uav_gym.rendering.marks import FINE
from uav_gym.rendering.style import (
    FLEET,
    HIGH_ROOF,
    LOW_ROOF,
    MUTED,
    PAGE,
    STREET,
    WALKWAY,
    WATER,
    in_bits,
    mix,
    write,
)

MARGIN, HEADER, FOOTER = 16, 56, 56
SCORES_ROW, LEGEND_ROW = 48, 24  # What each further row adds to the header and the footer.
LEGEND_COLUMNS = (0, 156, 354)
NARROWEST = 480
SHADES = 16
ROOFS = [mix(LOW_ROOF, HIGH_ROOF, shade / (SHADES - 1)) for shade in range(SHADES)]

# A legend's words, and what draws its mark at (x, y).
Key = tuple[str, Callable[[ImageDraw.ImageDraw, float, float], None]]


class Backdrop:
    """Lengths are in pixels. They depend on the city's size and the config, so frames are alike.

    Attributes:
        page: The frame, with nothing on it but the legend.
        ground: The map, `FINE` times as it is shown, in a margin for UAVs at its edge.
        corner: Where `ground` goes on the page.
        full_bits: The backlog of a full queue, in the class of users whose queues hold most.
    """

    def __init__(self, city: City, config: Config | None = None) -> None:
        self.city, self.config = city, config or Config()
        self.full_bits = max(
            one.volume_bits if one.model == "finite" else one.file_bits * one.queue_files
            for one in traffic_by_class(self.config)
        )
        header = HEADER + SCORES_ROW * self.config.has_control
        keys = self._option_keys()
        self._footer = FOOTER + LEGEND_ROW * math.ceil(len(keys) / len(LEGEND_COLUMNS))
        side_m = math.sqrt(math.prod(city.size_m))
        self.px_per_m = min(min(max(side_m, NARROWEST), 720) / side_m, 864 / max(city.size_m))
        width, height = (max(1, round(length * self.px_per_m)) for length in city.size_m)
        # Video encoders want multiples of 16.
        page = max(width, NARROWEST) + 2 * MARGIN, header + height + 2 * MARGIN + self._footer
        self.page = Image.new("RGB", (-(-page[0] // 16) * 16, -(-page[1] // 16) * 16), PAGE)
        self.corner = (self.page.width - width) // 2 - MARGIN, header
        top_m = self._draw_city(FINE * width, FINE * height)
        self._draw_zones()
        self._draw_legend(top_m, keys)

    def place(self, xy: NDArray[np.float64]) -> NDArray[np.float64]:
        """(..., 2 or 3) metres to (..., 2) pixels of `ground`, on which north is up."""
        scale = FINE * self.px_per_m
        return xy[..., :2] * (scale, -scale) + (FINE * MARGIN, self.ground.height - FINE * MARGIN)

    def _draw_city(self, width: int, height: int) -> float:
        """Returns the height of the lightest shade, which a lone tower may exceed."""
        rows, columns = self.city.heights.shape
        iy = ((np.arange(height) + 0.5) * rows / height).astype(int)[::-1]
        ix = ((np.arange(width) + 0.5) * columns / width).astype(int)
        heights = self.city.heights[iy][:, ix]
        built = heights > 0
        roofs = heights[::4, ::4][built[::4, ::4]]
        top_m = 10.0 * math.ceil(np.percentile(roofs, 98) / 10) if roofs.size else 10.0
        shade = (np.minimum(heights / top_m, 1) * (SHADES - 1) + 0.5).astype(np.uint8)
        # Walls that face north or west catch the light, which parts roofs of nearly equal height.
        lit = np.zeros_like(built)
        lit[FINE:] = heights[FINE:] > heights[:-FINE] + 2
        lit[:, FINE:] |= heights[:, FINE:] > heights[:, :-FINE] + 2
        shade = np.minimum(shade + 2 * lit.view(np.uint8), SHADES - 1)
        ground = np.full(built.shape, SHADES, np.uint8)
        if self.city.water is not None:
            ground[self.city.water[iy][:, ix]] = SHADES + 1
        if self.city.walkways is not None:
            ground[self.city.walkways[iy][:, ix]] = SHADES + 2
        indexed = Image.fromarray(np.where(built, shade, ground))
        colours = (*ROOFS, STREET, WATER, WALKWAY)
        indexed.putpalette([value for colour in colours for value in colour])
        self.ground = ImageOps.expand(indexed.convert("RGB"), FINE * MARGIN, PAGE)
        return top_m

    def _draw_zones(self) -> None:
        pen = ImageDraw.Draw(self.ground)
        for zone in self.config.city.no_fly:
            corners = np.reshape(zone, (2, 2)).clip(0, self.city.size_m)
            (left, bottom), (right, top) = self.place(corners).tolist()
            if left < right and top < bottom:
                marks.zone(pen, left, top, right, bottom)

    def _option_keys(self) -> list[Key]:
        config, radius = self.config, 7 * FINE
        keys: list[Key] = []
        if config.has_queues:
            keys += [
                ("nothing to send", partial(marks.idle, radius=3 * FINE)),
                (
                    f"backlog, 0 to {in_bits(self.full_bits)}",
                    lambda pen, x, y: marks.backlog(pen, x, y + marks.BAR / 2, 1),
                ),
            ]
        if config.uavs.timed_flight:
            keys.append(("place at a slot", marks.slot_place))
        if config.has_depot:
            keys += [
                ("free pad", partial(marks.pad, radius=radius, taken=None)),
                ("landed UAV", partial(marks.pad, radius=radius, taken=FLEET[1])),
                ("lost UAV", partial(marks.lost, radius=9 * FINE)),
            ]
        if config.city.no_fly:
            keys.append(
                ("no-fly zone", lambda pen, x, y: marks.zone(pen, *marks.around(x, y, radius)))
            )
        if config.stations.count:
            mast = partial(marks.mast, radius=9 * FINE)
            keys += [
                ("mast", partial(mast, up=True, fibre=False)),
                ("mast with fibre", partial(mast, up=True, fibre=True)),
                ("mast down", partial(mast, up=False, fibre=False)),
                ("served by mast", partial(marks.served_by_mast, radius=3 * FINE)),
            ]
        if config.backhaul.enabled:
            keys += [
                (
                    "hop, by load",
                    lambda pen, x, y: marks.hop(pen, x - 11 * FINE, y, x + 14 * FINE, y, 0.5),
                ),
                ("no route", partial(marks.no_route, radius=radius)),
            ]
        return keys

    def _draw_legend(self, top_m: float, keys: list[Key]) -> None:
        strip = Image.new("RGB", (FINE * NARROWEST, FINE * (self._footer - 8)), PAGE)
        pen, upper, lower = ImageDraw.Draw(strip), FINE * 12, FINE * 36
        for i in range(3):
            marks.served(pen, FINE * (4 + 8 * i), upper, FINE * 2.5, FLEET[i])
            marks.unserved(pen, FINE * (162 + 12 * i), upper, FINE * 2.5, i / 2)
        marks.unserved(pen, FINE * 372, upper, FINE * 2.5, 2)
        marks.uav(pen, FINE * 12, lower, FINE * 10, FLEET[1], 0.7)
        for shade, colour in enumerate(ROOFS):
            left = FINE * (158 + 3 * shade)
            pen.rectangle((left, lower - FINE * 4, left + FINE * 3, lower + FINE * 4), colour)
        power = 10 ** math.floor(math.log10(60 / self.px_per_m))
        bar_m = max(n * power for n in (1, 2, 5) if n * power <= 60 / self.px_per_m)
        bar_end = 368 + round(bar_m * self.px_per_m)
        pen.line((FINE * 368, lower, FINE * bar_end, lower), MUTED, 2 * FINE)
        further = []
        for index, (text, draw) in enumerate(keys):
            row, column = divmod(index, len(LEGEND_COLUMNS))
            x, y = LEGEND_COLUMNS[column] + 12, 60 + LEGEND_ROW * row
            draw(pen, FINE * x, FINE * y)
            further.append((x + 18, y - 7, text))
        legend = strip.reduce(FINE)
        for x, y, text in [
            (30, 5, "served, by its UAV"),
            (198, 5, "unserved, by urgency"),
            (384, 5, "past deadline"),
            (30, 29, "UAV, load and trail"),
            (214, 29, f"roofs, 0 to {top_m:g} m"),
            (bar_end + 6, 29, f"{bar_m:g} m"),
            *further,
        ]:
            write(legend, x, y, text, 12, MUTED)
        self.page.paste(
            legend, ((self.page.width - NARROWEST) // 2, self.page.height - self._footer)
        )
