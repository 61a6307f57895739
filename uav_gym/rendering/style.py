"""The colours and the lettering."""

from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

Colour = tuple[int, int, int]

PAGE: Colour = (12, 16, 24)
STREET: Colour = (20, 24, 36)
WALKWAY: Colour = (32, 35, 44)
WATER: Colour = (12, 44, 84)
LOW_ROOF: Colour = (44, 52, 68)
HIGH_ROOF: Colour = (132, 144, 164)
MUTED: Colour = (156, 168, 184)
WHITE: Colour = (252, 252, 252)
ZONE: Colour = (232, 72, 88)
BACKLOG: Colour = (196, 176, 255)

# Okabe and Ito's colours for colour-blind readers, with the blue lightened for a dark ground.
FLEET: tuple[Colour, ...] = (
    (230, 159, 0),
    (86, 180, 233),
    (0, 158, 115),
    (240, 228, 66),
    (204, 121, 167),
    (213, 94, 0),
    (60, 110, 240),
)


def mix(a: Colour, b: Colour, share: float) -> Colour:
    """The colour that lies `share` of the way from a to b."""
    red, green, blue = (round(x + share * (y - x)) for x, y in zip(a, b, strict=True))
    return red, green, blue


def in_bits(bits: float) -> str:
    """An amount of data in three digits."""
    rounded = float(f"{bits:.3g}")
    power = sum(rounded >= 1000**n for n in range(1, 6))
    return f"{rounded / 1000**power:g} {('', *'kMGTP')[power]}bit"


@cache
def font(size: int, bold: bool = False) -> ImageFont.FreeTypeFont:
    """The DejaVu Sans that matplotlib ships, found without the cost of importing matplotlib."""
    spec = find_spec("matplotlib")
    assert spec and spec.origin
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    file = Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf" / name
    if not file.is_file():  # Linux distributions move it among the system's fonts.
        file = Path(name)
    # Pillow 10.1 takes no Path here.
    return ImageFont.truetype(str(file), size, layout_engine=ImageFont.Layout.BASIC)


@lru_cache(maxsize=4096)
def lettering(text: str, size: int, bold: bool = False) -> Image.Image:
    """The mask of one line of text. Setting type is slow, and most labels come back."""
    face = font(size, bold)
    mask = Image.new("L", (round(face.getlength(text)) + 1, sum(face.getmetrics())))
    ImageDraw.Draw(mask).text((0, 0), text, 255, face)
    return mask


def write(
    image: Image.Image, x: int, y: int, text: str, size: int, colour: Colour, bold: bool = False
) -> None:
    """Write from the top left corner (x, y)."""
    image.paste(colour, (x, y), lettering(text, size, bold))
