"""The symbols of the map and its legend. Shape tells them apart, so colour is never needed."""

import math

from PIL.ImageDraw import ImageDraw

from uav_gym.rendering.style import BACKLOG, MUTED, PAGE, WHITE, ZONE, Colour, mix

# Pillow draws no smooth edges, so shapes are drawn this much larger and then averaged down.
FINE = 2
BAR = 16 * FINE  # The height of a full queue.
HATCH = 10 * FINE  # Between the lines of a zone.
DASH = 9 * FINE  # From one dash of a hop to the next.
MAST = mix(MUTED, WHITE, 0.5)


def around(x: float, y: float, radius: float) -> tuple[float, float, float, float]:
    return x - radius, y - radius, x + radius, y + radius


def served(pen: ImageDraw, x: float, y: float, radius: float, colour: Colour) -> None:
    pen.ellipse(around(x, y, radius), colour)


def served_by_mast(pen: ImageDraw, x: float, y: float, radius: float) -> None:
    pen.regular_polygon((x, y, 1.4 * radius), 3, fill=MAST)


def unserved(pen: ImageDraw, x: float, y: float, radius: float, urgency: float) -> None:
    """A ring that grows with `urgency`, the wait over the deadline, and past 1 a cross."""
    if urgency <= 1:
        colour = mix(MUTED, WHITE, urgency)
        pen.ellipse(around(x, y, radius * (1.1 + 0.8 * urgency)), PAGE, colour, FINE)
        return
    west, north, east, south = around(x, y, 1.5 * radius)
    for colour, width in (PAGE, 4 * FINE), (WHITE, 2 * FINE):
        pen.line((west, north, east, south), colour, width)
        pen.line((west, south, east, north), colour, width)


def idle(pen: ImageDraw, x: float, y: float, radius: float) -> None:
    """A user with nothing to send."""
    pen.rectangle(around(x, y, 0.5 * radius), MUTED)


def backlog(pen: ImageDraw, x: float, y: float, share: float) -> None:
    """A bar that stands on (x, y). The least backlog still shows."""
    pen.rectangle((x, y - max(BAR * share, FINE), x + 2 * FINE - 1, y), BACKLOG)


def zone(pen: ImageDraw, left: float, top: float, right: float, bottom: float) -> None:
    """A hatched rectangle, through which the city shows."""
    for total in range(round(left + top) + HATCH // 2, round(right + bottom), HATCH):
        first, last = max(left, total - bottom), min(right, total - top)
        pen.line((first, total - first, last, total - last), mix(PAGE, ZONE, 0.65), FINE)
    pen.rectangle((left, top, right, bottom), None, ZONE, FINE)


def depot(pen: ImageDraw, x: float, y: float, radius: float) -> None:
    """A dashed circle around the places from which a UAV can land."""
    for start in range(0, 360, 30):
        pen.arc(around(x, y, radius), start, start + 18, WHITE, FINE)


def pad(pen: ImageDraw, x: float, y: float, radius: float, taken: Colour | None) -> None:
    """A square with an H, or with the UAV of that colour on it."""
    pen.rectangle(around(x, y, radius), PAGE, WHITE, FINE)
    if taken:
        _rotors(pen, x, y, 1.4 * radius, taken, FINE)
        return
    west, north, east, south = x - radius / 3, y - radius / 2, x + radius / 3, y + radius / 2
    for line in (west, north, west, south), (east, north, east, south), (west, y, east, y):
        pen.line(line, WHITE, FINE)


def lost(pen: ImageDraw, x: float, y: float, radius: float) -> None:
    """A UAV that is struck through."""
    uav(pen, x, y, radius, MUTED, 0)
    pen.ellipse(around(x, y, radius), None, ZONE, 2 * FINE)
    pen.line((x - radius, y, x + radius, y), ZONE, 2 * FINE)


def mast(pen: ImageDraw, x: float, y: float, radius: float, up: bool, fibre: bool) -> None:
    """A triangle, on a bar if it has fibre. One that is down is hollow and struck through."""
    west, north, east, south = around(x, y, 0.75 * radius)
    corners = [(x, y - radius), (east, y + 0.35 * radius), (west, y + 0.35 * radius)]
    pen.ellipse(around(x, y, 1.2 * radius), PAGE)
    pen.polygon(corners, WHITE if up else PAGE, WHITE if up else MUTED, FINE)
    if fibre:
        pen.line((west, south, east, south), WHITE if up else MUTED, round(radius / 4))
    if not up:
        pen.line((west, south, east, north), ZONE, 2 * FINE)


def hop(pen: ImageDraw, x: float, y: float, to_x: float, to_y: float, load: float) -> None:
    """A dashed line that widens with the share of the hop's capacity in use."""
    width, dashes = round(FINE * (1 + 4 * load)), math.ceil(math.hypot(to_x - x, to_y - y) / DASH)
    pen.line((x, y, to_x, to_y), PAGE, width + 2 * FINE)
    for dash in range(dashes):
        ends = dash / dashes, (dash + 0.7) / dashes
        pen.line([(x + (to_x - x) * at, y + (to_y - y) * at) for at in ends], WHITE, width)


def no_route(pen: ImageDraw, x: float, y: float, radius: float) -> None:
    """A broken ring around a UAV."""
    for start in range(0, 360, 60):
        pen.arc(around(x, y, 1.4 * radius), start, start + 36, ZONE, 2 * FINE)


def slot_place(pen: ImageDraw, x: float, y: float) -> None:
    """Where a UAV was as a slot began."""
    pen.ellipse(around(x, y, 1.2 * FINE), WHITE)


def leg(pen: ImageDraw, ends: list[float], colour: Colour, width: int) -> None:
    """One flight of a trail, from a square where the UAV stood."""
    pen.line(ends, PAGE, width + 2 * FINE)
    pen.line(ends, colour, width)
    pen.rectangle(around(ends[0], ends[1], width / 2 + FINE), colour)


def uav(pen: ImageDraw, x: float, y: float, radius: float, colour: Colour, load: float) -> None:
    """A quadcopter in a ring that fills clockwise with the share of its channels in use."""
    ring, width = around(x, y, radius), max(FINE, round(radius / 5))
    pen.ellipse(around(x, y, radius + FINE), PAGE)
    pen.ellipse(ring, None, mix(PAGE, colour, 0.3), width)
    if load > 0:
        pen.arc(ring, -90, 360 * load - 90, colour, width)
    _rotors(pen, x, y, radius, colour, width - 1)


def _rotors(pen: ImageDraw, x: float, y: float, radius: float, colour: Colour, width: int) -> None:
    arm = 0.29 * radius
    for dx, dy in (arm, arm), (arm, -arm), (-arm, arm), (-arm, -arm):
        pen.line((x, y, x + dx, y + dy), colour, width)
        pen.ellipse(around(x + dx, y + dy, 0.17 * radius), colour)
