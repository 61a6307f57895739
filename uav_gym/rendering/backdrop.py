"""What stays the same throughout an episode: the layout, the city and the legend."""

import math

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageOps

from uav_gym.geometry.city import City
from uav_gym.rendering import marks
from uav_gym.rendering.marks import FINE
from uav_gym.rendering.style import FLEET, HIGH_ROOF, LOW_ROOF, MUTED, PAGE, STREET, mix, write

MARGIN, HEADER, FOOTER = 16, 56, 56
NARROWEST = 480
SHADES = 16
ROOFS = [mix(LOW_ROOF, HIGH_ROOF, shade / (SHADES - 1)) for shade in range(SHADES)]


class Backdrop:
    """Lengths are in pixels. They depend on the city's size alone, so all frames are alike.

    Attributes:
        page: The frame, with nothing on it but the legend.
        ground: The map, `FINE` times as it is shown, in a margin for UAVs at its edge.
        corner: Where `ground` goes on the page.
    """

    def __init__(self, city: City) -> None:
        self.city = city
        side_m = math.sqrt(math.prod(city.size_m))
        self.px_per_m = min(min(max(side_m, NARROWEST), 720) / side_m, 864 / max(city.size_m))
        width, height = (max(1, round(length * self.px_per_m)) for length in city.size_m)
        # Video encoders want multiples of 16.
        page = max(width, NARROWEST) + 2 * MARGIN, HEADER + height + 2 * MARGIN + FOOTER
        self.page = Image.new("RGB", (-(-page[0] // 16) * 16, -(-page[1] // 16) * 16), PAGE)
        self.corner = (self.page.width - width) // 2 - MARGIN, HEADER
        top_m = self._draw_city(FINE * width, FINE * height)
        self._draw_legend(top_m)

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
        indexed = Image.fromarray(np.where(built, shade, np.uint8(SHADES)))
        indexed.putpalette([value for colour in (*ROOFS, STREET) for value in colour])
        self.ground = ImageOps.expand(indexed.convert("RGB"), FINE * MARGIN, PAGE)
        return top_m

    def _draw_legend(self, top_m: float) -> None:
        strip = Image.new("RGB", (FINE * NARROWEST, FINE * 48), PAGE)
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
        legend = strip.reduce(FINE)
        for x, y, text in [
            (30, 5, "served, by its UAV"),
            (198, 5, "unserved, by urgency"),
            (384, 5, "past deadline"),
            (30, 29, "UAV, load and trail"),
            (214, 29, f"roofs, 0 to {top_m:g} m"),
            (bar_end + 6, 29, f"{bar_m:g} m"),
        ]:
            write(legend, x, y, text, 12, MUTED)
        self.page.paste(legend, ((self.page.width - NARROWEST) // 2, self.page.height - FOOTER))
