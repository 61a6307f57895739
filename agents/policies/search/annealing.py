"""Simulated annealing of the UAVs' places, on the reward expected from a forecast of the users."""

import math
from typing import NamedTuple

import numpy as np

from uav_gym.algorithms.greedy import by_sacrifice
from uav_gym.compiled.arrays import Floats, Ints, Singles
from uav_gym.compiled.jit import inline, kernel, unsigned
from uav_gym.forecasts.users import Forecast, Receiver, rate_snapshot
from uav_gym.geometry.city import Ground
from uav_gym.models.flight.energy import Airframe
from uav_gym.models.flight.motion import Fleet, fly
from uav_gym.navigation.legs import as_point


class Rest(NamedTuple):
    """What the UAVs and users that a search leaves out add to the reward, in a mean snapshot."""

    bps: float = 0.0
    served: float = 0.0
    waiting: float = 0.0  # the sum of w_k over the users not served
    flown_j: float = 0.0


class LayoutProblem(NamedTuple):
    """The search's inputs and objective. The forecast has T snapshots of n users."""

    ground: Ground
    airspace: Ground
    receiver: Receiver
    airframe: Airframe
    users: Forecast
    order: Ints  # (T, n) in which the users choose their UAV
    urgency: Floats  # (T, n) w_k of a user that no UAV sees
    steps: float  # that the places are expected to serve for
    per_bps: float  # the reward of one bit/s in a step without flight
    service_weight: float
    hover_j: float  # of all UAVs for one step
    noise: float  # how far a move's gain in one snapshot may be from its mean over all
    rest: Rest = Rest()


class Proposals(NamedTuple):
    """The random choices of a search, drawn beforehand."""

    uav: Ints  # (n,) which to move
    back: Floats  # (n,) the share of its planned flight to give up
    offset: Floats  # (n, 3) m, added after that
    slack: Floats  # (n,) how much worse the move may be, and still be taken


@inline
def _reward_parts(
    problem: LayoutProblem, t: int, rates: Floats, capacity: Ints, assigned: Ints
) -> tuple[float, float]:
    """The two parts of the reward of snapshot t with (M, n) `rates`, under Algorithm 3."""
    by_sacrifice(rates, problem.order[t], capacity, assigned)
    bps, served, waiting = problem.rest.bps, problem.rest.served, problem.rest.waiting
    for k in range(len(assigned)):
        if assigned[k] >= 0:
            bps += rates[unsigned(assigned[k]), k]
            served += 1
        else:
            seen = False
            for m in range(len(capacity)):
                seen |= rates[m, k] * capacity[m] > 0
            waiting += 1.0 if seen else problem.urgency[t, k]  # Those in sight take turns.
    return problem.per_bps * bps, problem.service_weight * served / (served + waiting)


@inline
def _swap(rates: Floats, others: Singles) -> None:
    for k in range(len(rates)):
        rates[k], others[k] = others[k], rates[k]


@kernel
def flight_joules(problem: LayoutProblem, fleet: Fleet, plan: Floats) -> Floats:
    """(M,) what each UAV spends on the way to its place in the (M, 3) `plan`."""
    joules = np.empty(len(plan))
    for m in range(len(plan)):
        start, end = as_point(fleet.xyz[m]), as_point(plan[m])
        flight = fly(problem.airspace, problem.airframe, start, end, fleet.charge_j[m])
        joules[m] = flight.energy_j if end != start else 0.0
    return joules


@kernel
def anneal(
    problem: LayoutProblem, fleet: Fleet, proposals: Proposals, plan: Floats, best: Floats
) -> float:
    """Search from the (M, 3) `plan`, which the UAVs can reach, and keep the best in `best`.

    Returns what that gains over the plan, flight included.
    """
    ground, users, uavs = problem.ground, problem.users, len(plan)
    snapshots, count = users.user.shape
    rates, assigned = np.empty((snapshots, uavs, count)), np.empty(count, np.int64)
    moved = np.empty((snapshots, 1, users.xy.shape[2]), np.float32)
    reward, trial, place = np.empty(snapshots), np.empty(snapshots), np.empty((1, 3))
    joules, efficiency = flight_joules(problem, fleet, plan), 0.0
    for t in range(snapshots):
        for m in range(uavs):
            rate_snapshot(ground, problem.receiver, users, t, plan[m : m + 1], moved[t])
            _swap(rates[t, m], moved[t, 0])
        parts = _reward_parts(problem, t, rates[t], fleet.capacity, assigned)
        reward[t], efficiency = parts[0] + parts[1], efficiency + parts[0] / snapshots

    gain, most, flown_j = 0.0, 0.0, problem.rest.flown_j
    for m in range(uavs):
        flown_j += joules[m]
    for i, m in enumerate(proposals.uav):
        here = fleet.xyz[m]
        for axis in range(3):
            way_back = proposals.back[i] * (here[axis] - plan[m, axis])
            place[0, axis] = plan[m, axis] + way_back + proposals.offset[i, axis]
        start, target = as_point(here), as_point(place[0])
        flight = fly(problem.airspace, problem.airframe, start, target, fleet.charge_j[m])
        place[0, 0], place[0, 1], place[0, 2] = flight.end
        total_j = flown_j - joules[m] + flight.energy_j
        kept = problem.hover_j / (problem.hover_j + flown_j)
        then = problem.hover_j / (problem.hover_j + total_j)
        cost = efficiency * (kept - then)

        # A move that clearly loses in the first few snapshots is not rated on the others.
        change, tried, promising, new_efficiency = 0.0, 0, True, 0.0
        while promising and tried < snapshots:
            t, tried = tried, tried + 1
            rate_snapshot(ground, problem.receiver, users, t, place, moved[t])
            _swap(rates[t, m], moved[t, 0])
            parts = _reward_parts(problem, t, rates[t], fleet.capacity, assigned)
            trial[t], new_efficiency = parts[0] + parts[1], new_efficiency + parts[0] / snapshots
            change += trial[t] - reward[t]
            margin = problem.noise * math.sqrt(1 / tried - 1 / snapshots)
            promising = (change / tried + margin) * problem.steps - cost + proposals.slack[i] > 0
        if not promising:
            for t in range(tried):
                _swap(rates[t, m], moved[t, 0])
            continue

        plan[m, 0], plan[m, 1], plan[m, 2] = flight.end
        lost = new_efficiency * (1 - then) - efficiency * (1 - kept)  # to flight, in this step
        gain += change / snapshots * problem.steps - lost
        joules[m], flown_j, efficiency = flight.energy_j, total_j, new_efficiency
        reward, trial = trial, reward
        if gain > most:
            most = gain
            for uav in range(uavs):
                best[uav, 0], best[uav, 1], best[uav, 2] = as_point(plan[uav])
    return most
