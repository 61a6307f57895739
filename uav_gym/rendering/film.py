"""Frames side by side, and in GIF and PNG files."""

import os
from collections import deque
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from uav_gym.atomic_files import replacing
from uav_gym.errors import InputError
from uav_gym.rendering.backdrop import NARROWEST, ROOFS
from uav_gym.rendering.style import (
    BACKLOG,
    FLEET,
    MUTED,
    PAGE,
    STREET,
    WHITE,
    ZONE,
    lettering,
    mix,
    write,
)

TITLE_HEIGHT = 32
MAX_GIF_PIXELS = 1_000_000_000  # Of all frames, which Pillow holds in memory at a byte each.

Frame = NDArray[np.uint8]


def side_by_side(frames: Sequence[Frame], titles: Sequence[str]) -> Frame:
    """Frames of one height in a row, each under its title."""
    row = np.hstack(frames)
    page = Image.new("RGB", (row.shape[1], row.shape[0] + TITLE_HEIGHT), PAGE)
    page.paste(Image.fromarray(row), (0, TITLE_HEIGHT))
    left = 0
    for frame, title in zip(frames, titles, strict=True):
        title = " ".join(title.split())[-200:]
        while lettering(title, 20, True).width > NARROWEST:  # A path's end tells the most.
            title = "…" + title[2:]
        write(page, left + (frame.shape[1] - NARROWEST) // 2, 12, title, 20, WHITE, bold=True)
        left += frame.shape[1]
    return np.array(page)


def save(path: str | os.PathLike[str], frames: Iterable[Frame], fps: float = 4) -> None:
    """Write all frames as a looping GIF, or the last as a PNG, as the suffix says."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".gif", ".png"):
        raise InputError(f"The picture's name is {str(path)!r}: it should end in .gif or .png.")
    if not 0.1 <= fps <= 50:
        raise InputError(f"fps is {fps}: it should be from 0.1 to 50.")
    try:
        with replacing(path) as scratch:
            scratch.touch()  # Fail before the episode is played, not after.
            if suffix == ".gif":
                images = _in_few_colours(frames)
            else:
                images = [Image.fromarray(frame) for frame in deque(frames, maxlen=1)]
            if not images:
                raise InputError("There are no frames to save.")
            first, *rest = images
            if suffix == ".png":
                first.save(scratch)
            else:
                first.save(scratch, save_all=True, append_images=rest, duration=1000 / fps, loop=0)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}.") from None


def _in_few_colours(frames: Iterable[Frame]) -> list[Image.Image]:
    """One small palette and no dithering: both keep a GIF small."""
    colours = [
        PAGE,
        STREET,
        mix(STREET, ROOFS[0], 0.5),
        *ROOFS,
        MUTED,
        mix(MUTED, WHITE, 0.5),
        WHITE,
    ]
    hues = (*FLEET, ZONE, BACKLOG)
    colours += [mix(STREET, colour, share) for colour in hues for share in (0.3, 0.65, 1)]
    palette = Image.new("P", (1, 1))
    palette.putpalette([value for colour in colours for value in colour])
    images: list[Image.Image] = []
    for frame in frames:
        if (len(images) + 1) * frame.shape[0] * frame.shape[1] > MAX_GIF_PIXELS:
            raise InputError(f"A GIF of this size holds {len(images):,} frames: draw fewer steps.")
        images.append(Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE))
    return images
