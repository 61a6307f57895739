"""Simulated annealing of the UAVs' next legs, on the reward that the fluid model predicts.

A path is H + 1 places: where the UAV is, and where each of its next H legs ends. A leg is
one step, or several equal ones, and the airframe's limits and energies here are those of a leg.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Floats, Ints, Singles
from uav_gym.compiled.jit import inline, kernel, unsigned
from uav_gym.forecasts.fluid import STATE_ROWS, WORK_ROWS, Demand, flow
from uav_gym.forecasts.users import Forecast, Receiver, rate_snapshot
from uav_gym.geometry.city import Ground
from uav_gym.models.flight.energy import Airframe, flight_energy, timed_energy, turning_energy
from uav_gym.models.flight.motion import Fleet, Point, fly
from uav_gym.models.radio.interference import Vector, dot
from uav_gym.navigation.legs import as_point

ORIGIN = -1  # In `Changes.source`: the offset is the place itself.
_MARGIN_M = 0.1  # on top of the separation
_ROUNDING = 1e-6  # A smaller gain is no reason to move.


class Samples(NamedTuple):
    """The T moments at which paths are rated, in order. Leg H is the stay at the last place."""

    leg: Ints
    share: Floats  # (T, 2) of the leg that has been flown, as a slot starts and as it ends
    span_s: Floats  # that the moment stands for
    weight: Floats  # of its reward, in legs


class PathProblem(NamedTuple):
    """The search's inputs and objective."""

    ground: Ground
    airspace: Ground
    receiver: Receiver
    airframe: Airframe
    samples: Samples
    users: Forecast  # at the samples. They are numbered as in `demand` and `state`.
    demand: Demand
    state: Singles  # (STATE_ROWS, padded) of the users now
    capacity: Ints  # (H + 1, M) in each leg
    aloft: Ints  # (M,) the number of legs that each UAV flies
    idle_j: float  # what efficiency charges a leg for a UAV that does not fly
    per_bit_j: float  # the reward of 1 bit/s, if the fleet spent 1 J on a leg
    service_weight: float
    separation_m: float
    conflict_cost: Floats  # (H,) of two UAVs that come too near in a leg
    gain_bound: float  # the most that a change is expected to gain in a leg not yet rated


class Changes(NamedTuple):
    """The random choices of a search. From its first leg on, a change aims each leg anew."""

    uav: Ints  # (n,)
    first: Ints  # (n,)
    source: Ints  # (n, H) the place of the present path to aim at, or ORIGIN
    offset: Floats  # (n, H, 3) m, added to that
    pace_m: Floats  # (n,) the longest level leg
    slack: Floats  # (n,) how much worse the paths may get, and still be taken


class _Rating(NamedTuple):
    """Of the fleet's paths, sample by sample."""

    state: Singles  # (T + 1, STATE_ROWS, padded) before each
    bps: Floats  # (T,)
    service: Floats  # (T,)


class _Buffers(NamedTuple):
    places: Floats  # (2, 3)
    found: Singles  # (2, padded) rates in the order of a snapshot
    room: Singles  # (M,)
    work: Singles  # (WORK_ROWS, padded)


@inline
def _copy(into: Floats | Singles, values: Floats | Singles) -> None:
    for i in range(len(into)):
        into[i] = values[i]


@inline
def _follow(
    problem: PathProblem, charge_j: float, changes: Changes, i: int, old: Floats, new: Floats
) -> None:
    """Fill `new` with the path that change i makes of `old`. Every leg of it can be flown."""
    _copy_path(new, old)
    for leg in range(changes.first[i], len(old) - 1):
        start, source, offset = as_point(new[leg]), changes.source[i, leg], changes.offset[i, leg]
        base = Point(0.0, 0.0, 0.0) if source == ORIGIN else as_point(old[source])
        x, y, z = base.x + offset[0], base.y + offset[1], base.z + offset[2]
        beyond = max(1 - changes.pace_m[i] / math.hypot(x - start.x, y - start.y), 0.0)
        target = Point(x - beyond * (x - start.x), y - beyond * (y - start.y), z)
        if start != as_point(old[leg]) or target != as_point(old[leg + 1]):
            end = fly(problem.airspace, problem.airframe, start, target, charge_j).end
            new[leg + 1, 0], new[leg + 1, 1], new[leg + 1, 2] = end


@inline
def _leg_energies(problem: PathProblem, fleet: Fleet, m: int, path: Floats, joules: Floats) -> None:
    """Fill (H + 1,) `joules` with what efficiency charges UAV m for each leg."""
    airframe, last = problem.airframe, len(path) - 1
    before = as_point(fleet.velocity[m])
    for leg in range(last + 1):
        a, b = as_point(path[leg]), as_point(path[min(leg + 1, last)])
        dx, dy, dz = b.x - a.x, b.y - a.y, b.z - a.z
        if leg >= problem.aloft[m]:
            joules[leg] = problem.idle_j
        elif airframe.timed:
            now = Point(dx / airframe.step_s, dy / airframe.step_s, dz / airframe.step_s)
            change, before = (now.x - before.x, now.y - before.y, now.z - before.z), now
            joules[leg] = timed_energy(airframe, math.hypot(dx, dy), dz)
            joules[leg] += turning_energy(airframe, change) * (leg < last)
        else:
            joules[leg] = flight_energy(airframe, math.sqrt(dx * dx + dy * dy + dz * dz), dz)
            joules[leg] += airframe.hover_w * airframe.step_s


@inline
def _conflicts(problem: PathProblem, paths: Floats, m: int, own: Floats) -> float:
    """The cost of the legs in which UAV m, on the path `own`, closes in on another too far."""
    cost = 0.0
    for other in range(len(paths) if problem.separation_m else 0):
        legs = min(problem.aloft[m], problem.aloft[other], len(own) - 1)
        for leg in range(legs if other != m else 0):
            start, end = _gap(paths[other], own, leg), _gap(paths[other], own, leg + 1)
            cost += problem.conflict_cost[leg] * _too_near(start, end, problem.separation_m)
    return cost


@inline
def _too_near(start: Vector, end: Vector, separation_m: float) -> bool:
    """Whether a gap that changes steadily shrinks to less than the separation."""
    change = end[0] - start[0], end[1] - start[1], end[2] - start[2]
    closing, speed = -dot(start, change), dot(change, change)
    share = min(closing / speed, 1.0)
    nearest = dot(start, start) - 2 * share * closing + share * share * speed
    return (closing > 0) & (nearest < (separation_m + _MARGIN_M) ** 2)


@inline
def _gap(a: Floats, b: Floats, i: int) -> Vector:
    return a[i, 0] - b[i, 0], a[i, 1] - b[i, 1], a[i, 2] - b[i, 2]


@inline
def _slot_at(samples: Samples, t: int, path: Floats) -> tuple[Point, Point]:
    """Where a UAV on the path is as the slot of sample t starts, and as it ends."""
    leg = samples.leg[t]
    a, b = as_point(path[leg]), as_point(path[min(leg + 1, len(path) - 1)])
    return _along(a, b, samples.share[t, 0]), _along(a, b, samples.share[t, 1])


@inline
def _along(a: Point, b: Point, share: float) -> Point:
    rest = 1 - share  # Counted back from b, so that the end of a leg is exact.
    return Point(b.x + rest * (a.x - b.x), b.y + rest * (a.y - b.y), b.z + rest * (a.z - b.z))


@inline
def _rate(problem: PathProblem, t: int, path: Floats, buffers: _Buffers, rates: Singles) -> None:
    """Fill `rates` with those of a UAV on the path at sample t, in the users' own order.

    A link is chosen as a slot starts and judged as it ends, so it has to hold at both places.
    """
    places, found, user = buffers.places, buffers.found, problem.users.user
    start, end = _slot_at(problem.samples, t, path)
    places[0, 0], places[0, 1], places[0, 2] = start
    places[1, 0], places[1, 1], places[1, 2] = end
    last = int(start != end)
    rate_snapshot(problem.ground, problem.receiver, problem.users, t, places[: last + 1], found)
    for i in range(user.shape[1]):
        rates[unsigned(user[t, i])] = found[last, i] * (found[0, i] > 0)


@inline
def _play(problem: PathProblem, t: int, rates: Singles, buffers: _Buffers, rating: _Rating) -> None:
    """Fill sample t of `rating`."""
    capacity, span_s = problem.capacity[problem.samples.leg[t]], problem.samples.span_s[t]
    before, after = rating.state[t], rating.state[t + 1]
    rating.bps[t], rating.service[t] = flow(
        problem.demand, rates[t], capacity, span_s, before, after, buffers.room, buffers.work
    )


@inline
def _reward(problem: PathProblem, t: int, rating: _Rating, joules: Floats) -> float:
    """Of sample t, weighted."""
    fleet_j = 0.0
    for m in range(len(joules)):
        fleet_j += joules[m, problem.samples.leg[t]]
    efficiency = problem.per_bit_j * rating.bps[t] / max(fleet_j, 1e-9)
    return problem.samples.weight[t] * (efficiency + problem.service_weight * rating.service[t])


@inline
def _copy_rating(into: _Rating, rating: _Rating, first: int, stop: int) -> None:
    for t in range(first, stop):
        into.bps[t], into.service[t] = rating.bps[t], rating.service[t]
        for row in range(STATE_ROWS):
            _copy(into.state[t + 1, row], rating.state[t + 1, row])


@inline
def _copy_path(into: Floats, path: Floats) -> None:
    for i in range(len(path)):
        _copy(into[i], path[i])


@kernel
def _anneal(
    problem: PathProblem,
    fleet: Fleet,
    changes: Changes,
    paths: Floats,
    best: Floats,
    rates: Singles,
    buffers: _Buffers,
    kept: _Rating,
    trial: _Rating,
    rewards: Floats,
) -> None:
    samples, (count, uavs, padded), places = problem.samples, rates.shape, paths.shape[1]
    path, joules = np.empty((places, 3)), np.empty((uavs, places))
    old_rates, old_joules = np.empty((count, padded), np.float32), np.empty(places)
    old, new, moved = np.empty(count), np.empty(count), np.empty(count, np.bool_)
    for m in range(uavs):
        _leg_energies(problem, fleet, m, paths[m], joules[m])
    span = 0.0
    for t in range(count):
        for m in range(uavs):
            _rate(problem, t, paths[m], buffers, rates[t, m])
        _play(problem, t, rates, buffers, trial)
        rewards[t] = old[t] = _reward(problem, t, trial, joules)
        span += samples.weight[t]
    _copy_rating(kept, trial, 0, count)

    behind = 0.0  # how much worse `paths` are than `best`
    for i, m in enumerate(changes.uav):
        _follow(problem, fleet.charge_j[m], changes, i, paths[m], path)
        _copy(old_joules, joules[m])
        _leg_energies(problem, fleet, m, path, joules[m])
        gain = _conflicts(problem, paths, m, paths[m]) - _conflicts(problem, paths, m, path)

        # A change that is too far behind after some samples is not rated on the others.
        t, first, unrated, slack = 0, count, span, changes.slack[i]
        while t < count and gain + problem.gain_bound * unrated + slack > 0:
            moved[t] = _slot_at(samples, t, path) != _slot_at(samples, t, paths[m])
            if moved[t]:
                first = min(first, t)
                _copy(old_rates[t], rates[t, m])
                _rate(problem, t, path, buffers, rates[t, m])
            if t >= first:
                _play(problem, t, rates, buffers, trial)
            new[t] = _reward(problem, t, trial, joules)
            gain, unrated, t = gain + new[t] - old[t], unrated - samples.weight[t], t + 1
        if t < count or gain + slack <= 0:
            _copy_rating(trial, kept, first, t)
            _copy(joules[m], old_joules)
            for rated in range(first, t):
                if moved[rated]:
                    _copy(rates[rated, m], old_rates[rated])
            continue

        _copy_rating(kept, trial, first, count)
        _copy_path(paths[m], path)
        _copy(old, new)
        behind -= gain
        if behind < -_ROUNDING:
            behind = 0.0
            _copy(rewards, new)
            for uav in range(uavs):
                _copy_path(best[uav], paths[uav])


def search_paths(
    problem: PathProblem, fleet: Fleet, changes: Changes, paths: Floats
) -> tuple[Floats, Floats]:
    """The best paths that the changes make of these, and a step's expected reward in each leg."""
    count, padded = len(problem.samples.leg), problem.state.shape[1]
    rates, best = np.zeros((count, len(paths), padded), np.float32), paths.copy()
    shapes = (2, padded), len(paths), (WORK_ROWS, padded)
    buffers = _Buffers(np.empty((2, 3)), *(np.empty(shape, np.float32) for shape in shapes))
    kept, trial = (
        _Rating(np.tile(problem.state, (count + 1, 1, 1)), np.empty(count), np.empty(count))
        for _ in range(2)
    )
    rewards = np.empty(count)
    _anneal(problem, fleet, changes, paths.copy(), best, rates, buffers, kept, trial, rewards)
    leg, weight = problem.samples.leg, problem.samples.weight
    return best, np.bincount(leg, rewards) / np.bincount(leg, weight)
