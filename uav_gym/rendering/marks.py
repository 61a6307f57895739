"""The symbols of the map and its legend. Shape tells them apart, so colour is never needed."""

from PIL.ImageDraw import ImageDraw

from uav_gym.rendering.style import MUTED, PAGE, WHITE, Colour, mix

# Pillow draws no smooth edges, so shapes are drawn this much larger and then averaged down.
FINE = 2


def _around(x: float, y: float, radius: float) -> tuple[float, float, float, float]:
    return x - radius, y - radius, x + radius, y + radius


def served(pen: ImageDraw, x: float, y: float, radius: float, colour: Colour) -> None:
    pen.ellipse((x - radius, y - radius, x + radius, y + radius), colour)


def unserved(pen: ImageDraw, x: float, y: float, radius: float, urgency: float) -> None:
    """A ring that grows with `urgency`, the wait over the deadline, and past 1 a cross."""
    if urgency <= 1:
        colour = mix(MUTED, WHITE, urgency)
        pen.ellipse(_around(x, y, radius * (1.1 + 0.8 * urgency)), PAGE, colour, FINE)
        return
    west, north, east, south = _around(x, y, 1.5 * radius)
    for colour, width in (PAGE, 4 * FINE), (WHITE, 2 * FINE):
        pen.line((west, north, east, south), colour, width)
        pen.line((west, south, east, north), colour, width)


def leg(pen: ImageDraw, ends: list[float], colour: Colour, width: int) -> None:
    """One flight of a trail, from a square where the UAV stood."""
    pen.line(ends, PAGE, width + 2 * FINE)
    pen.line(ends, colour, width)
    pen.rectangle(_around(ends[0], ends[1], width / 2 + FINE), colour)


def uav(pen: ImageDraw, x: float, y: float, radius: float, colour: Colour, load: float) -> None:
    """A quadcopter in a ring that fills clockwise with the share of its channels in use."""
    ring, width = _around(x, y, radius), max(FINE, round(radius / 5))
    pen.ellipse(_around(x, y, radius + FINE), PAGE)
    pen.ellipse(ring, None, mix(PAGE, colour, 0.3), width)
    if load > 0:
        pen.arc(ring, -90, 360 * load - 90, colour, width)
    arm = 0.29 * radius
    for dx, dy in (arm, arm), (arm, -arm), (-arm, arm), (-arm, -arm):
        pen.line((x, y, x + dx, y + dy), colour, width - 1)
        pen.ellipse(_around(x + dx, y + dy, 0.17 * radius), colour)
