"""The changes that the search over paths tries, drawn at random beforehand."""

import numpy as np

from agents.policies.search.path_search import ORIGIN, Changes, PathProblem
from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.forecasts.viewpoints import find_viewpoints, viewpoint_spacing
from uav_gym.simulation.simulator import Simulator

# Each kind keeps the legs before its first.
NUDGE = 0  # Move the end of one leg.
SHIFT = 1  # Move the ends of all legs.
GO = 2  # Head for a viewpoint or a user, and stay.
VISIT = 3  # The same for a leg or two, and then on along the old path.
LOOP = 4  # Fly to and fro, or round a triangle or a square, at a place of the path.
SKIP = 5  # Leave one place out.
STRAIGHT = 6  # Fly on a line for some legs, and stay.
STOP = 7
_SHARES = np.array([5, 4, 2, 2, 3, 1, 2, 0.5])
_FIRST_LEG = 0.35  # the chance that a change starts at a leg, if at none before it


def draw_changes(
    simulator: Simulator,
    problem: PathProblem,
    uavs: Ints,
    count: int,
    temperature: float,
    rng: np.random.Generator,
    goals: Floats | None = None,
) -> Changes:
    """`count` changes to some UAVs' paths. A loss of about `temperature` is accepted at first."""
    airframe, legs = problem.airframe, len(problem.conflict_cost)
    leg, turn = np.arange(legs), np.arange(count)
    uav = rng.permutation(uavs)[turn % len(uavs)]
    kind = rng.choice(len(_SHARES), count, p=_SHARES / _SHARES.sum())
    first = (rng.geometric(_FIRST_LEG, count) - 1) % legs
    stride = _strides(airframe.reach_m, count, rng)

    # The search starts with what carries on the last step's flight, as no plan is remembered.
    opening = turn < min(4 * len(uavs), count // 4)
    kind[opening], first[opening] = np.where(turn[opening] < 2 * len(uavs), STRAIGHT, LOOP), 0
    onward = (opening | (rng.random(count) < 0.2)) & (kind == STRAIGHT) & (first == 0)
    stride[onward] = simulator.fleet.velocity[uav[onward]] * airframe.step_s

    since = leg - first[:, None]  # (n, H) legs since the first
    source, offset = np.tile(leg + 1, (count, 1)), np.zeros((count, legs, 3))
    pace_m = np.full(count, np.inf)

    rows = (kind == NUDGE) | (kind == SHIFT)
    moved = (since == 0) | (kind == SHIFT)[:, None]
    spacing_m = viewpoint_spacing(simulator.city.size_m, simulator.config.uavs.count)
    nudges = _nudges(min(2.3 * spacing_m, airframe.reach_m), rows.sum(), rng)
    offset[rows] = moved[rows, :, None] * nudges[:, None]

    rows = (kind == GO) | (kind == VISIT)
    away = rng.integers(1, 3, (count, 1))
    heading = rows[:, None] & ((since < away) | (kind == GO)[:, None])
    source -= (kind == VISIT)[:, None] * away * rng.integers(2, size=(count, 1))
    source[heading] = ORIGIN
    aims = _goals(simulator, rows.sum(), rng)
    if goals is not None and len(goals):
        aims[::2] = rng.choice(goals, len(aims[::2]))
    offset[rows] = heading[rows, :, None] * aims[:, None]
    if airframe.timed:
        pace_m[kind == GO] = airframe.reach_m * rng.uniform(0.4, 1.3, (kind == GO).sum())

    rows = kind == LOOP
    source[rows] = np.where(rng.random(count) < 0.5, first, legs)[rows, None]
    offset[rows] = _loops(stride[rows], since[rows], rng)

    source[kind == SKIP] = np.minimum(leg + 2, legs)

    rows = (kind == STRAIGHT) | (kind == STOP)
    flown = np.minimum(since + 1, rng.integers(1, 4, (count, 1))) * (kind == STRAIGHT)[:, None]
    source[rows], offset[rows] = first[rows, None], flown[rows, :, None] * stride[rows, None]

    slack = rng.exponential(temperature * np.linspace(1, -0.2, count).clip(0))
    return Changes(uav, first, source, offset, pace_m, slack)


def heading_first(places: Floats, uavs: Ints, changes: Changes) -> Changes:
    """The changes, after some that send the UAVs to their rows of `places` at any loss."""
    shape = len(uavs), changes.source.shape[1]
    any_amount = np.full(len(uavs), np.inf)
    source, offset = np.full(shape, ORIGIN), np.broadcast_to(places[uavs, None], (*shape, 3))
    heading = Changes(uavs, np.zeros_like(uavs), source, offset, any_amount, any_amount)
    return Changes._make(map(np.concatenate, zip(heading, changes, strict=True)))


def _nudges(most_m: float, count: int, rng: np.random.Generator) -> Floats:
    scale_m = most_m * np.exp(rng.uniform(np.log(0.04), 0, (count, 1)))
    along = rng.random((count, 3)) < 0.5  # Moves along one axis keep to a street or a height.
    along[np.arange(count), rng.integers(3, size=count)] = True
    return rng.standard_normal((count, 3)) * scale_m * (1, 1, 0.5) * along


def _strides(reach_m: float, count: int, rng: np.random.Generator) -> Floats:
    """Level legs, half of them along an axis."""
    quarters = rng.uniform(0, 4, count)
    angle = np.pi / 2 * np.where(rng.random(count) < 0.5, quarters.round(), quarters)
    length_m = reach_m * rng.uniform(0.3, 1, (count, 1)) ** 1.5
    return length_m * np.column_stack([np.cos(angle), np.sin(angle), np.zeros(count)])


def _loops(stride: Floats, since: Ints, rng: np.random.Generator) -> Floats:
    """(n, H, 3) corners of loops that pass through 0, or that go round it."""
    count = len(stride)
    bend = np.exp(2j * np.pi / rng.choice([2, 2, 3, -3, 4, -4], (count, 1)))
    side = 0.6 * (stride[:, :1] + 1j * stride[:, 1:2])
    corner = side * (bend ** (since + 1) - rng.integers(2, size=(count, 1))) / (bend - 1)
    return np.stack([corner.real, corner.imag, np.zeros(corner.shape)], axis=-1)


def _goals(simulator: Simulator, count: int, rng: np.random.Generator) -> Floats:
    """Viewpoints and places over users, mostly low or at the height of some UAV."""
    airframe, users = simulator.airframe, simulator.now.xy[0, simulator.has_data]
    places = np.column_stack([users, np.full(len(users), airframe.floor_m)])
    pools = [pool for pool in (places, simulator.per_episode(_viewpoints)) if len(pool)]
    goals = np.vstack([rng.choice(pool, count) for pool in pools or [simulator.fleet.xyz]])
    goals = rng.permutation(goals)[:count]
    any_height = rng.uniform(airframe.floor_m, airframe.ceiling_m, count)
    heights = goals[:, 2], rng.choice(simulator.fleet.xyz[:, 2], count), any_height
    goals[:, 2] = np.choose(rng.integers(3, size=count), heights)
    return goals


def _viewpoints(simulator: Simulator) -> Floats:
    spacing_m = viewpoint_spacing(simulator.city.size_m, simulator.config.uavs.count)
    return find_viewpoints(simulator.ground, simulator.airframe, spacing_m / 2)
