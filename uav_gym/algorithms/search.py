"""Simulated annealing over the UAVs' places, on the reward that a forecast of the users promises."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.algorithms.greedy import by_sacrifice
from uav_gym.algorithms.ranking import Floats, Ints
from uav_gym.jit import inline, kernel
from uav_gym.lanes import ALL, WIDTH, load, splat, store
from uav_gym.models.channel import Channel, link_means
from uav_gym.models.energy import Airframe
from uav_gym.models.flight import Fleet, Flight, Point, fly
from uav_gym.models.skyline import Box, Found, Skyline, aim, blocked_rays, boxes_in_beam, square


class Forecast(NamedTuple):
    """T snapshots of the users. In each, neighbours come together, so that 16 share one beam."""

    xy: NDArray[np.float32]  # (T, 2, K padded to 16) m
    beams: NDArray[np.float32]  # (T, groups, 4) the rectangle that each 16 users fill
    order: Ints  # (T, K) in which they choose
    urgency: Floats  # (T, K) w_k if no UAV sees the user
    steps: Floats  # (T,) how many steps each snapshot stands for


class Task(NamedTuple):
    """What the search knows and wants."""

    sky: Skyline
    size_m: tuple[float, float]
    channel: Channel
    airframe: Airframe
    user_height_m: float
    per_bps: float  # the reward of one bit/s, without flight
    service_weight: float
    per_joule: float  # the share of a step's efficiency that one joule of flight costs
    noise: float


class Proposals(NamedTuple):
    """The random choices of a search, drawn beforehand."""

    uav: Ints  # (n,) which to move
    back: Floats  # (n,) the share of its planned flight to give up
    offset: Floats  # (n, 3) m, added after that
    slack: Floats  # (n,) how much worse the move may be, and still be taken


@inline
def _rate_snapshot(
    task: Task, users: Forecast, t: int, uav: Point, found: Found, rates: NDArray[np.float32]
) -> None:
    """Fill row t of (T, K padded) `rates` with the mean rates to one UAV."""
    high, z = square(uav.x, uav.y, uav.z, 0.0), np.float32(task.user_height_m)
    for group in range(users.beams.shape[1]):
        beam, first = users.beams[t, group], group * WIDTH
        low = Box(beam[0], beam[1], beam[2], beam[3], z)
        x, y = load(users.xy, (t, 0, first)), load(users.xy, (t, 1, first))
        dx, dy, dz = high.west - x, high.south - y, splat(high.top - z)
        count = boxes_in_beam(task.sky, low, high, found, len(found))
        blocked = blocked_rays(task.sky, aim(x, y, splat(z), dx, dy, dz), found, count, 0.0)
        m2 = dx * dx + dy * dy + dz * dz
        store(rates, (t, first), link_means(task.channel, blocked & ALL, m2, m2)[0])


@inline
def _reward(
    task: Task, users: Forecast, t: int, rates: Floats, capacity: Ints, assigned: Ints
) -> float:
    """Of snapshot t with (K, M) `rates`, under Algorithm 3."""
    by_sacrifice(rates, users.order[t], capacity, assigned)
    bps = served = waiting = 0.0
    for k in range(len(assigned)):
        if assigned[k] >= 0:
            bps += rates[k, assigned[k]]
            served += 1
        else:
            seen = False
            for m in range(len(capacity)):
                seen |= rates[k, m] * capacity[m] > 0
            waiting += 1.0 if seen else users.urgency[t, k]  # Those in sight take turns.
    return task.per_bps * bps + task.service_weight * served / (served + waiting)


@inline
def _swap(rates: Floats, column: NDArray[np.float32], m: int) -> None:
    for k in range(len(rates)):
        rates[k, m], column[k] = column[k], rates[k, m]


@inline
def _flight(task: Task, fleet: Fleet, m: int, target: Point, found: Found) -> Flight:
    start = Point(fleet.xyz[m, 0], fleet.xyz[m, 1], fleet.xyz[m, 2])
    return fly(task.sky, task.size_m, task.airframe, start, target, fleet.charge_j[m], found)


@inline
def _flight_cost(task: Task, joules: float) -> float:
    return 0.55 * (1 - 1 / (1 + task.per_joule * joules))


@kernel
def anneal(
    task: Task, users: Forecast, fleet: Fleet, proposals: Proposals, found: Found, best: Floats
) -> float:
    """Fill (M, 3) `best` with the best places found. Returns their gain over staying."""
    snapshots, count = users.order.shape
    plan, joules = fleet.xyz.copy(), np.zeros(len(best))
    rates, column = np.empty((snapshots, count, len(best))), np.empty_like(users.xy[:, 0].copy())
    assigned, reward, trial = np.empty(count, np.int64), np.empty(snapshots), np.empty(snapshots)
    for t in range(snapshots):
        for m in range(len(plan)):
            _rate_snapshot(task, users, t, Point(plan[m, 0], plan[m, 1], plan[m, 2]), found, column)
            _swap(rates[t], column[t], m)
        reward[t] = _reward(task, users, t, rates[t], fleet.capacity, assigned)

    steps, gain, most = users.steps.sum(), 0.0, 0.0
    for i, m in enumerate(proposals.uav):
        back, offset, here = proposals.back[i], proposals.offset[i], fleet.xyz[m]
        target = Point(
            plan[m, 0] + back * (here[0] - plan[m, 0]) + offset[0],
            plan[m, 1] + back * (here[1] - plan[m, 1]) + offset[1],
            plan[m, 2] + back * (here[2] - plan[m, 2]) + offset[2],
        )
        flight, flown = _flight(task, fleet, m, target, found), joules.sum()
        cost = _flight_cost(task, flown - joules[m] + flight.energy_j) - _flight_cost(task, flown)
        # A move that is clearly losing after a few snapshots is spared the others.
        change, seen, tried, hopeful = 0.0, 0.0, 0, True
        while hopeful and tried < snapshots:
            t, tried = tried, tried + 1
            _rate_snapshot(task, users, t, flight.end, found, column)
            _swap(rates[t], column[t], m)
            trial[t] = _reward(task, users, t, rates[t], fleet.capacity, assigned)
            change += users.steps[t] * (trial[t] - reward[t])
            seen += users.steps[t]
            doubt = task.noise * math.sqrt(1 / tried - 1 / snapshots)
            hopeful = (change / seen + doubt) * steps - cost + proposals.slack[i] > 0
        if not hopeful:
            for t in range(tried):
                _swap(rates[t], column[t], m)
            continue
        plan[m, 0], plan[m, 1], plan[m, 2] = flight.end
        joules[m], reward, trial = flight.energy_j, trial, reward
        gain += change - cost
        if gain > most:
            most = gain
            for uav in range(len(plan)):
                best[uav, 0], best[uav, 1], best[uav, 2] = plan[uav, 0], plan[uav, 1], plan[uav, 2]
    return most
