"""One picture of a world: the users and UAVs over the city, under the live metrics."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from uav_gym.compiled.arrays import Floats
from uav_gym.rendering import marks
from uav_gym.rendering.backdrop import NARROWEST, Backdrop
from uav_gym.rendering.marks import FINE
from uav_gym.rendering.style import FLEET, MUTED, PAGE, STREET, WHITE, lettering, mix, write
from uav_gym.state import State

FEW_UAVS = 12  # Beyond this they are drawn smaller, and labelled with their altitude alone.


def draw_frame(
    backdrop: Backdrop,
    state: State,
    trail: Sequence[Floats],
    scores: Mapping[str, float],
    clock: str,
) -> NDArray[np.uint8]:
    """An (H, W, 3) picture.

    Args:
        backdrop: That of `state.city`.
        state: The world.
        trail: The (M, 3) places where the UAVs have stood, oldest first.
        scores: The last step's `info` with `mean_reward`, or nothing before the first step.
        clock: Says how far the episode is.
    """
    ground = backdrop.ground.copy()
    pen = ImageDraw.Draw(ground)
    uavs = backdrop.place(state.uav_xyz)
    load = np.bincount(state.serving + 1, minlength=len(uavs) + 1)[1:]
    radius = 13 if len(uavs) <= FEW_UAVS else 9
    _draw_users(pen, backdrop, state, uavs)
    stops = trail if np.array_equal(trail[-1], state.uav_xyz) else [*trail, state.uav_xyz]
    _draw_trails(pen, backdrop.place(np.array(stops)))
    for m, (x, y) in enumerate(uavs.tolist()):
        colour = FLEET[m % len(FLEET)] if state.capacity[m] else MUTED
        marks.uav(pen, x, y, FINE * radius, colour, load[m] / max(state.capacity[m], load[m], 1))

    page = backdrop.page.copy()
    page.paste(ground.reduce(FINE), backdrop.corner)
    _label_uavs(page, backdrop, state, load, radius)
    _write_scores(page, scores, clock)
    return np.array(page)


def _draw_users(pen: ImageDraw.ImageDraw, backdrop: Backdrop, state: State, uavs: Floats) -> None:
    xy, serving = backdrop.place(state.user_xy[state.present]), state.serving[state.present]
    spacing = np.sqrt(backdrop.ground.width * backdrop.ground.height / len(state.present))
    radius = min(max(spacing / 9, 1.5 * FINE), 3.5 * FINE)
    linked = serving >= 0
    colours = (serving[linked] % len(FLEET)).tolist()
    # Whole links would hide the trails and double the size of a GIF, so a ray points the way.
    toward = uavs[serving[linked]] - xy[linked]
    toward /= np.maximum(np.hypot(*toward.T) / (radius * radius * 1.5), 1)[:, None]
    rays = np.hstack([xy[linked], xy[linked] + toward]).tolist()
    faint = [mix(STREET, colour, 0.6) for colour in FLEET]
    for ray, colour in zip(rays, colours, strict=True):
        pen.line(ray, faint[colour])
    for (x, y), colour in zip(xy[linked].tolist(), colours, strict=True):
        marks.served(pen, x, y, radius, FLEET[colour])
    urgency = (state.wait_s / state.deadline_s)[state.present][~linked]
    for urgent, (x, y) in sorted(zip(urgency.tolist(), xy[~linked].tolist(), strict=True)):
        marks.unserved(pen, x, y, radius, urgent)


def _draw_trails(pen: ImageDraw.ImageDraw, stops: Floats) -> None:
    """(n, M, 2) stops, joined by legs that fade and thin with age."""
    legs = np.concatenate([stops[:-1], stops[1:]], axis=2)
    for age, of_fleet in zip(range(len(legs) - 1, -1, -1), legs.tolist(), strict=True):
        colours = [mix(STREET, colour, max(1 - 0.2 * age, 0.4)) for colour in FLEET]
        for m, leg in enumerate(of_fleet):
            if leg[:2] != leg[2:]:
                marks.leg(pen, leg, colours[m % len(FLEET)], max(2 * FINE + 1 - age, FINE))


def _label_uavs(
    page: Image.Image, backdrop: Backdrop, state: State, load: NDArray[np.intp], radius: int
) -> None:
    """Each label goes on the side of its UAV where it hides least of the others."""
    pen, few = ImageDraw.Draw(page), len(load) <= FEW_UAVS
    centres = (backdrop.place(state.uav_xyz) / FINE + backdrop.corner).round().astype(int)
    taken = np.hstack([centres - radius, centres + radius] * 2).reshape(-1, 2, 4)
    top, bottom = backdrop.corner[1], backdrop.corner[1] + backdrop.ground.height // FINE
    for m, (x, y) in enumerate(centres.tolist()):
        text = f"{state.uav_xyz[m, 2]:.0f} m"
        if few and not state.capacity[m]:
            text += " · off"
        elif few:
            text += f" · {load[m]}/{state.capacity[m]}"
            text += f" · {state.charge[m]:.0%}" if state.charge.min() < 1 else ""
        mask = lettering(text, 11 if few else 9)
        size, gap = np.add(mask.size, (6, 2)), radius + 3
        sides = [(-size[0] // 2, gap), (-size[0] // 2, -gap - size[1])]
        sides += [(gap, -size[1] // 2), (-gap - size[0], -size[1] // 2)]
        corners = np.add(sides, (x, y)).clip((0, top), (page.width, bottom) - size)
        boxes, others = np.hstack([corners, corners + size])[:, None], taken.reshape(-1, 4)
        shared = np.minimum(boxes[..., 2:], others[:, 2:]) - np.maximum(
            boxes[..., :2], others[:, :2]
        )
        box = taken[m, 1] = boxes[np.maximum(shared, 0).prod(axis=2).sum(axis=1).argmin(), 0]
        pen.rectangle(box.tolist(), PAGE)
        page.paste(WHITE, (int(box[0]) + 4, int(box[1]) + 1), mask)


def _write_scores(page: Image.Image, scores: Mapping[str, float], clock: str) -> None:
    left = (page.width - NARROWEST) // 2
    for x, name, key, scale, form in [
        (0, "mean reward", "mean_reward", 1, "{:.3f}"),
        (102, "Mbit per joule", "bits_per_joule", 1e-6, "{:#.3g}"),
        (208, "unserved", "unserved_fraction", 1, "{:.1%}"),
        (298, "delay SD", "delay_std_s", 1, "{:.1f} s"),
    ]:
        write(page, left + x, 12, name, 12, MUTED)
        value = form.format(scores[key] * scale).rstrip(".") if scores else "–"
        write(page, left + x, 29, value, 19, WHITE, bold=True)
    write(page, left + 392, 12, "time", 12, MUTED)
    write(page, left + 392, 29, clock, 19, WHITE, bold=True)
