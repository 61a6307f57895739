"""One picture of a world: the users, masts and UAVs over the city, under the live metrics."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.models.network.backhaul import on_route
from uav_gym.rendering import marks
from uav_gym.rendering.backdrop import NARROWEST, SCORES_ROW, Backdrop
from uav_gym.rendering.marks import FINE
from uav_gym.rendering.style import (
    FLEET,
    MUTED,
    PAGE,
    STREET,
    WHITE,
    in_bits,
    lettering,
    mix,
    write,
)
from uav_gym.simulation.state import State

FEW_UAVS = 12  # Beyond this they are drawn smaller, and labelled with their altitude alone.
PAD_RADIUS = 8
MAST_RADIUS = 10

# A score's distance from the left, its name, its key, and what writes its value.
Score = tuple[int, str, str, Callable[[float], str]]
SCORES: list[Score] = [
    (0, "mean reward", "mean_reward", "{:.3f}".format),
    (102, "Mbit per joule", "bits_per_joule", lambda value: f"{value * 1e-6:#.3g}".rstrip(".")),
    (208, "unserved", "unserved_fraction", "{:.1%}".format),
    (298, "delay SD", "delay_std_s", "{:.1f} s".format),
]
COST: Score = (0, "cost so far", "total_cost", "{:.0f}".format)
QUEUE_SCORES: list[Score] = [
    (102, "backlog", "backlog_bits", in_bits),
    (208, "file delay", "file_delay_s", "{:.1f} s".format),
    (298, "dropped so far", "total_dropped_bits", in_bits),
]


def draw_frame(
    backdrop: Backdrop,
    state: State,
    trail: Sequence[Floats],
    scores: Mapping[str, float],
    clock: str,
    path: Floats | None = None,
) -> NDArray[np.uint8]:
    """An (H, W, 3) picture.

    Args:
        backdrop: That of `state.city`.
        state: The world.
        trail: The (M, 3) places where the UAVs have stood, oldest first.
        scores: The last step's `info` with `mean_reward`, `total_cost` and `total_dropped_bits`,
            or nothing before the first step.
        clock: Says how far the episode is.
        path: In timed flight, the (n, M, 3) places slot by slot in the latest macro slot.
    """
    ground = backdrop.ground.copy()
    pen = ImageDraw.Draw(ground)
    uavs = backdrop.place(state.uav_xyz)
    masts = np.empty((0, 2)) if state.station_xyz is None else backdrop.place(state.station_xyz)
    nodes = np.vstack([uavs, masts])
    load = np.bincount(state.serving + 1, minlength=len(uavs) + 1)[1 : len(uavs) + 1]
    radius = 13 if len(uavs) <= FEW_UAVS else 9
    _draw_users(pen, backdrop, state, nodes)
    stops = trail if np.array_equal(trail[-1], state.uav_xyz) else [*trail, state.uav_xyz]
    _draw_trails(pen, backdrop.place(np.array(stops)), backdrop.config.uavs.timed_flight)
    if path is not None:
        for x, y in backdrop.place(path[:-1][(path[1:] != path[:-1]).any(axis=2)]).tolist():
            marks.slot_place(pen, x, y)
    flow_bps = _draw_network(pen, state, nodes)
    lost = state.out & (state.depot_xyz is not None)
    for x, y in uavs[lost].tolist():
        marks.lost(pen, x, y, FINE * radius)
    pads = _draw_depot(pen, backdrop, state)
    uavs[state.landed] = pads[: state.landed.sum()]
    for m in np.flatnonzero(~lost & ~state.landed).tolist():
        x, y = uavs[m].tolist()
        colour = FLEET[m % len(FLEET)] if state.capacity[m] else MUTED
        marks.uav(pen, x, y, FINE * radius, colour, load[m] / max(state.capacity[m], load[m], 1))
    for x, y in uavs[_unrouted(state)].tolist():
        marks.no_route(pen, x, y, FINE * radius)

    page = backdrop.page.copy()
    page.paste(ground.reduce(FINE), backdrop.corner)
    labels = [_label(state, m, load[m], flow_bps[m]) for m in range(len(uavs))]
    _label_uavs(page, backdrop, state, labels, np.vstack([uavs, pads]), masts, radius)
    _write_scores(page, backdrop, scores, clock)
    return np.array(page)


def _draw_network(pen: ImageDraw.ImageDraw, state: State, nodes: Floats) -> Floats:
    """Hops and masts, at the pixels of all nodes. Returns the (M,) bit/s on each UAV's hop."""
    uavs = len(state.uav_xyz)
    parent, capacity_bps = state.backhaul_parent, state.backhaul_capacity_bps
    flow_bps = np.zeros(uavs)
    if parent is not None and capacity_bps is not None and state.backhaul_bps is not None:
        flow_bps = state.backhaul_bps @ on_route(parent)
        for m in np.flatnonzero(parent >= 0).tolist():
            (x, y), (to_x, to_y) = nodes[[m, parent[m]]].tolist()
            marks.hop(pen, x, y, to_x, to_y, flow_bps[m] / capacity_bps[m])
    if state.station_up is not None and state.station_fibre is not None:
        for s, (x, y) in enumerate(nodes[uavs:].tolist()):
            marks.mast(pen, x, y, FINE * MAST_RADIUS, state.station_up[s], state.station_fibre[s])
    return flow_bps


def _unrouted(state: State) -> Bools:
    """(M,) in the air, with no way to fibre."""
    if state.backhaul_parent is None:
        return np.zeros_like(state.out)
    return (state.backhaul_parent < 0) & ~state.landed & ~state.out


def _draw_depot(pen: ImageDraw.ImageDraw, backdrop: Backdrop, state: State) -> Floats:
    """Returns the (n, 2) pixels of the pads, of which the landed UAVs take the first.

    The model gives a pad no place of its own. They are drawn beside the depot, toward the middle
    of the map, so that the UAVs that wait over it do not hide them.
    """
    if state.depot_xyz is None:
        return np.empty((0, 2))
    depot, centre = backdrop.config.depot, backdrop.place(state.depot_xyz)
    reach = FINE * backdrop.px_per_m * depot.radius_m
    marks.depot(pen, centre[0], centre[1], reach)
    count = min(state.free_pads + int(state.landed.sum()), len(state.landed))
    across, pitch = math.ceil(math.sqrt(count)), 2 * FINE * (PAD_RADIUS + 1)
    rows, columns = np.divmod(np.arange(count), across)
    inward = np.where(centre > np.divide(backdrop.ground.size, 2), -1, 1)
    gap = min(max(reach, 13 * FINE), 60 * FINE) + pitch / 2
    pads = centre + inward * np.column_stack([gap + pitch * columns, pitch * rows])
    landed = [FLEET[m % len(FLEET)] for m in np.flatnonzero(state.landed)]
    for (x, y), colour in zip_longest(pads.tolist(), landed):
        marks.pad(pen, x, y, FINE * PAD_RADIUS, colour)
    return pads


def _draw_users(pen: ImageDraw.ImageDraw, backdrop: Backdrop, state: State, nodes: Floats) -> None:
    xy, serving = backdrop.place(state.user_xy[state.present]), state.serving[state.present]
    spacing = np.sqrt(backdrop.ground.width * backdrop.ground.height / len(state.present))
    radius = min(max(spacing / 9, 1.5 * FINE), 3.5 * FINE)
    linked = serving >= 0
    waiting = ~linked
    if state.backlog_bits is not None:
        shares = state.backlog_bits[state.present] / backdrop.full_bits
        waiting &= shares > 0
        for x, y in xy[~linked & ~waiting].tolist():
            marks.idle(pen, x, y, radius)
        for (x, y), share in zip(xy[shares > 0].tolist(), shares[shares > 0].tolist(), strict=True):
            marks.backlog(pen, x + 2.2 * radius, y + 1.5 * radius, share)
    by_mast = serving[linked] >= len(state.uav_xyz)
    colours = np.where(by_mast, len(FLEET), serving[linked] % len(FLEET)).tolist()
    # Whole links would hide the trails and double the size of a GIF, so a ray points the way.
    toward = nodes[serving[linked]] - xy[linked]
    toward /= np.maximum(np.hypot(*toward.T) / (radius * radius * 1.5), 1)[:, None]
    rays = np.hstack([xy[linked], xy[linked] + toward]).tolist()
    faint = [mix(STREET, colour, 0.6) for colour in (*FLEET, MUTED)]
    for ray, colour in zip(rays, colours, strict=True):
        pen.line(ray, faint[colour])
    for (x, y), colour in zip(xy[linked].tolist(), colours, strict=True):
        if colour < len(FLEET):
            marks.served(pen, x, y, radius, FLEET[colour])
        else:
            marks.served_by_mast(pen, x, y, radius)
    urgency = (state.wait_s / state.deadline_s)[state.present][waiting]
    for urgent, (x, y) in sorted(zip(urgency.tolist(), xy[waiting].tolist(), strict=True)):
        marks.unserved(pen, x, y, radius, urgent)


def _draw_trails(pen: ImageDraw.ImageDraw, stops: Floats, timed: bool) -> None:
    """(n, M, 2) stops, joined by legs that fade and thin with age. Those of a route stay clear."""
    faintest, thinnest = (0.65, FINE + 1) if timed else (0.4, FINE)
    legs = np.concatenate([stops[:-1], stops[1:]], axis=2)
    for age, of_fleet in zip(range(len(legs) - 1, -1, -1), legs.tolist(), strict=True):
        colours = [mix(STREET, colour, max(1 - 0.2 * age, faintest)) for colour in FLEET]
        for m, leg in enumerate(of_fleet):
            if leg[:2] != leg[2:]:
                marks.leg(pen, leg, colours[m % len(FLEET)], max(2 * FINE + 1 - age, thinnest))


def _label_uavs(
    page: Image.Image,
    backdrop: Backdrop,
    state: State,
    labels: list[str],
    uavs_and_pads: Floats,
    masts: Floats,
    radius: int,
) -> None:
    """Each label goes on the side of its UAV where it hides least of the others."""
    pen, few = ImageDraw.Draw(page), len(labels) <= FEW_UAVS
    centres = (np.vstack([uavs_and_pads, masts]) / FINE + backdrop.corner).round().astype(int)
    radii = np.full((len(centres), 1), PAD_RADIUS)
    radii[np.flatnonzero(~state.landed)], radii[len(uavs_and_pads) :] = radius, MAST_RADIUS
    taken = np.hstack([centres - radii, centres + radii] * 2).reshape(-1, 2, 4)
    top, bottom = backdrop.corner[1], backdrop.corner[1] + backdrop.ground.height // FINE
    for m, (x, y) in enumerate(centres[: len(labels)].tolist()):
        mask = lettering(labels[m], 11 if few else 9)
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


def _label(state: State, m: int, load: int, flow_bps: float) -> str:
    altitude, charge = f"{state.uav_xyz[m, 2]:.0f} m", f"{state.charge[m]:.0%}"
    if state.landed[m]:
        return charge
    if state.out[m] and state.depot_xyz is not None:
        return "lost"
    if len(state.uav_xyz) > FEW_UAVS:
        return altitude
    relays = state.backhaul_parent is not None and not state.out[m]
    if not state.capacity[m] and not relays:
        return f"{altitude} · off"
    parts = [altitude, "no route" if _unrouted(state)[m] else f"{load}/{state.capacity[m]}"]
    if relays and not _unrouted(state)[m]:
        parts.append(f"{in_bits(flow_bps)}/s")
    return " · ".join(parts + [charge] * int(state.charge.min() < 1))


def _write_scores(
    page: Image.Image, backdrop: Backdrop, scores: Mapping[str, float], clock: str
) -> None:
    left, config = (page.width - NARROWEST) // 2, backdrop.config
    further = [COST] * config.has_control + QUEUE_SCORES * config.has_queues
    for top, size, row in (12, 19, SCORES), (12 + SCORES_ROW, 16, further):
        for x, name, key, form in row:
            write(page, left + x, top, name, 12, MUTED)
            value = form(scores[key]) if scores else "–"
            write(page, left + x, top + 17, value, size, WHITE, bold=True)
    write(page, left + 392, 12, "time", 12, MUTED)
    write(page, left + 392, 29, clock, 19, WHITE, bold=True)
