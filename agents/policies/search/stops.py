"""Data collection: stops that cover the users, and the order in which to fly to them."""

import math
from collections.abc import Sequence

import numpy as np

from uav_gym.compiled.arrays import Floats
from uav_gym.navigation.first_legs import straight_steps
from uav_gym.navigation.routes import nearest_clear, next_legs
from uav_gym.simulation.simulator import Simulator

# Tuned on training seeds.
_PLACES = 2000  # of the lattice, at each altitude
_HEIGHTS = (0.0, 0.2, 0.5)  # shares of the range of altitudes
_DWELL_STEPS = 1.0  # for which a stop is rated
_DETOUR_STEPS = 5.0  # A stop this far from all others counts half.
_STAY_STEPS = 0.25  # that a stop is taken to add to a tour
_STOPS_EACH, _MOST_STOPS = 5, 30
_MOST_LINKS = 2e6  # users x places


def choose_stops(simulator: Simulator, starts: Floats) -> tuple[Floats, Floats]:
    """A greedy cover of the data that is left: (n, 3) stops, and the users' worth of each."""
    assert simulator.queues is not None
    airframe, users = simulator.airframe, simulator.has_data
    places = np.vstack([starts, simulator.per_episode(_lattice)])
    bits = simulator.expected_rates(places)[users] * (_DWELL_STEPS * airframe.step_s)
    share = np.minimum(bits / simulator.queues.backlog_bits[users, None], 1).astype(np.float32)
    left = np.ones((len(share), 1), np.float32)
    away = np.min([straight_steps(airframe, start, places) for start in starts], axis=0)
    chosen: list[int] = []
    worth = []
    for _ in range(max(min(_STOPS_EACH * len(starts), _MOST_STOPS), len(starts))):
        gain = np.minimum(share, left).sum(axis=0)
        gain[chosen] = 0
        best = int((gain / (away + _DETOUR_STEPS)).argmax())
        if gain[best] <= 0:
            break
        chosen.append(best)
        worth.append(gain[best])
        left = (left - share[:, best, None]).clip(0)
        away = np.minimum(away, straight_steps(airframe, places[best], places))
    return places[chosen], np.array(worth, float)


def travel_steps(simulator: Simulator, starts: Floats, stops: Floats) -> Floats:
    """(starts + stops, stops) steps from arriving at one place to having served at a stop."""
    origins = np.vstack([starts, stops])
    a, b = np.repeat(origins, len(stops), axis=0), np.tile(stops, (len(origins), 1))
    return next_legs(simulator, a, b).steps.reshape(len(origins), -1) + _STAY_STEPS


def order_stops(steps: Floats, worth: Floats) -> list[list[int]]:
    """Each UAV's stops in turn, for a low sum of worth x time of service.

    This is the travelling repairman's problem, by cheapest insertion, then by moving single stops
    and reversing stretches (2-opt) while that gains. `steps` is as from `travel_steps`. A stop that
    no UAV can reach is left out.
    """
    uavs, table, weights = len(steps) - len(worth), steps.tolist(), worth.tolist()
    tours: list[list[int]] = [[] for _ in range(uavs)]

    def cost(uav: int, tour: Sequence[int]) -> float:
        row, time, total = uav, 0.0, 0.0
        for stop in tour:
            time += table[row][stop]
            row, total = uavs + stop, total + weights[stop] * time
        return total

    def insert(stop: int) -> None:
        added, _, uav, at = min(
            (cost(uav, [*tour[:at], stop, *tour[at:]]) - before, table[uav][stop], uav, at)
            for uav, tour in enumerate(tours)
            for before in [cost(uav, tour)]
            for at in range(len(tour) + 1)
        )
        if added < math.inf:
            tours[uav].insert(at, stop)

    least = math.inf
    while True:
        for stop in range(len(worth)):
            tours = [[other for other in tour if other != stop] for tour in tours]
            insert(stop)
        for uav, tour in enumerate(tours):
            for last in range(2, len(tour) + 1):
                for first in range(last - 1):
                    turned = [*tour[:first], *tour[first:last][::-1], *tour[last:]]
                    if cost(uav, turned) < cost(uav, tour):
                        tour[:] = turned
        total = sum(cost(uav, tour) for uav, tour in enumerate(tours))
        if not total < least - 1e-9:
            return tours
        least = total


def _lattice(simulator: Simulator) -> Floats:
    """The places that a stop may be at: all are clear, and in reach of a UAV."""
    airframe, (width_m, depth_m) = simulator.airframe, simulator.city.size_m
    heights = np.unique(np.interp(_HEIGHTS, (0, 1), (airframe.floor_m, airframe.ceiling_m)))
    count = min(_PLACES, _MOST_LINKS / simulator.config.users.count / len(heights))
    gap_m = math.sqrt(width_m * depth_m / count)
    counts = math.ceil(width_m / gap_m), math.ceil(depth_m / gap_m)
    x, y = (
        (np.arange(n) + 0.5) / n * side_m
        for n, side_m in zip(counts, (width_m, depth_m), strict=True)
    )
    places = nearest_clear(simulator, np.stack(np.meshgrid(x, y, heights), axis=-1).reshape(-1, 3))
    cut_off = np.ones(len(places), np.bool_)
    for uav in simulator.fleet.xyz:
        rest = places[cut_off]
        cut_off[cut_off] = next_legs(simulator, rest, np.tile(uav, (len(rest), 1))).steps == np.inf
    return places[~cut_off]
