"""Line of sight and flight among solid columns, cell by cell."""

import itertools

import numpy as np


def line_of_sight(city, a, b):
    """Equation (9) for (n, 3) points: cut each ray at every grid line, and look at each piece."""
    a, b = np.broadcast_arrays(np.asarray(a, float), np.asarray(b, float))
    chunks = range(0, len(a), 256)
    return np.concatenate([_clear(city, a[i : i + 256], b[i : i + 256]) for i in chunks])


def _clear(city, a, b):
    rows, columns = city.heights.shape
    ray = b - a
    with np.errstate(divide="ignore", invalid="ignore"):
        across = (np.arange(columns + 1) * city.cell_m - a[:, :1]) / ray[:, :1]
        along = (np.arange(rows + 1) * city.cell_m - a[:, 1:2]) / ray[:, 1:2]
    ends = np.tile([0.0, 1.0], (len(a), 1))
    cuts = np.sort(np.nan_to_num(np.hstack([ends, across, along])).clip(0, 1), axis=1)
    enter, leave = cuts[:, :-1], cuts[:, 1:]
    middle = (enter + leave) / 2
    roof = height_at(city, a[:, :1] + middle * ray[:, :1], a[:, 1:2] + middle * ray[:, 1:2])
    lowest = a[:, 2:] + np.minimum(enter * ray[:, 2:], leave * ray[:, 2:])
    return ~((leave > enter) & (roof > 0) & (lowest <= roof)).any(axis=1)


def height_at(city, x, y):
    """Outside the map the ground is open."""
    rows, columns = city.heights.shape
    ix = np.floor(x / city.cell_m).clip(-1, columns).astype(int)
    iy = np.floor(y / city.cell_m).clip(-1, rows).astype(int)
    return np.pad(city.heights, 1)[iy + 1, ix + 1]


def grazes(city, a, b, within_m=2e-3):
    """Whether a shift of the whole ray by `within_m` would change the answer."""
    a, b = np.broadcast_arrays(np.asarray(a, float), np.asarray(b, float))
    if not len(a):
        return np.zeros(0, bool)
    shifts = within_m * np.array(list(itertools.product((-1, 0, 1), repeat=3)))
    answers = np.array([line_of_sight(city, a + shift, b + shift) for shift in shifts])
    return answers.any(axis=0) != answers.all(axis=0)


def first_contact(city, a, b, margin_m, zones=()):
    """The share of the way from a to b at which a column or zone, grown by the margin, is met."""
    iy, ix = np.nonzero(city.heights)
    low = np.stack([ix * city.cell_m, iy * city.cell_m, np.full(len(ix), -np.inf)], axis=1)
    high = np.stack([(ix + 1) * city.cell_m, (iy + 1) * city.cell_m, city.heights[iy, ix]], axis=1)
    for west, south, east, north in zones:
        low, high = (
            np.vstack([low, (west, south, -np.inf)]),
            np.vstack([high, (east, north, np.inf)]),
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        near, far = (low - margin_m - a) / (b - a), (high + margin_m - a) / (b - a)
    enter = np.minimum(near, far).max(axis=1).clip(min=0)
    leave = np.maximum(near, far).min(axis=1).clip(max=1)
    return enter[enter <= leave].min(initial=np.inf)


def fly(city, uavs, start, target, zones=(), step_s=None):
    """Where one UAV ends: inside the region and altitude range, in reach, short of buildings."""
    rows, columns = city.heights.shape
    floor, ceiling = uavs.altitude_m
    target = np.clip(target, (0, 0, floor), (columns * city.cell_m, rows * city.cell_m, ceiling))
    distance, reach = np.linalg.norm(target - start), uavs.cruise_speed_mps * uavs.relocation_s
    if uavs.timed_flight:
        level, rise = (target - start)[:2], target[2] - start[2]
        speed = np.linalg.norm(level) / step_s
        if speed > uavs.cruise_speed_mps:
            level *= uavs.cruise_speed_mps / speed
        rise = np.clip(rise, -uavs.descent_mps * step_s, uavs.climb_mps * step_s)
        target = start + np.array([*level, rise])
    elif distance > reach:
        target = start + (target - start) * reach / distance
    contact = first_contact(city, start, target, uavs.clearance_m, zones)
    return start + (target - start) * min(1, contact)


def keep_apart(starts, ends, separation_m):
    """The ends once no two UAVs come too near. Meetings are found by sampling the step finely."""
    times = np.linspace(0, 1, 40_001)[:, None]
    for turn in itertools.count():
        moves, kept = ends - starts, np.ones(len(starts))
        for m, other in itertools.permutations(range(len(starts)), 2):
            gaps = starts[other] - starts[m] + times * (moves[other] - moves[m])
            near = np.linalg.norm(gaps, axis=1) < separation_m
            if near.any() and moves[m] @ gaps[near.argmax()] > 0:
                early = times[near.argmax(), 0] - 0.01 / np.linalg.norm(moves[other] - moves[m])
                kept[m] = min(kept[m], max(early, 0) if turn < 8 else 0)
        if (kept == 1).all():
            return ends
        ends = starts + kept[:, None] * moves
