"""The annealing of a large fleet, a few neighbouring UAVs at a time.

A district is those UAVs, the users that they serve, and the nearest users that nobody serves. Its
moves are rated on these alone, so a move costs the same in a city of any size.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from agents.policies.search.annealing import LayoutProblem, Proposals, Rest, anneal, flight_joules
from uav_gym.algorithms.greedy import by_sacrifice
from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.compiled.simd import WIDTH
from uav_gym.forecasts.users import Forecast, rate_snapshot
from uav_gym.geometry.spatial_order import order_by_place
from uav_gym.models.flight.motion import Fleet

# Tuned on training seeds.
_UAVS = 6  # in a district
_SPARE = 0.25  # users that a district has beyond those served, for each of its fair share


def anneal_by_district(
    problem: LayoutProblem,
    fleet: Fleet,
    propose: Callable[[int, int], Proposals],
    sweeps: int,
    rng: np.random.Generator,
) -> Floats:
    """The (M, 3) places after `sweeps` rounds, in each of which every UAV is in one district.

    `propose(sweep, uavs)` draws the moves for a district of so many UAVs.
    """
    plan = fleet.xyz.copy()
    for sweep in range(sweeps):
        service = Service(problem, fleet.capacity, plan)
        for uavs in districts(plan, rng):
            users = service.users_of(uavs, plan[uavs])
            joules = flight_joules(problem, fleet, plan)
            part = service.part(uavs, users, joules.sum() - joules[uavs].sum())
            few, best = Fleet._make(values[uavs] for values in fleet), plan[uavs]
            anneal(part, few, propose(sweep, len(uavs)), plan[uavs], best)
            plan[uavs] = best
            service.reassign(uavs, users, Service(part, few.capacity, best))
    return plan


def districts(places: Floats, rng: np.random.Generator) -> Iterator[Ints]:
    """The indices of (M, 3) places, in compact groups whose borders differ from call to call."""

    def split(group: Ints) -> Iterator[Ints]:
        parts = -(-len(group) // _UAVS)
        if parts == 1:
            yield group
            return
        xy = places[group, :2]
        across = xy.std(axis=0) ** 2 * rng.standard_normal(2)  # Mostly cuts the longer side.
        group, cut = group[np.argsort(xy @ across)], len(group) * (parts // 2) // parts
        yield from split(group[:cut])
        yield from split(group[cut:])

    return split(np.arange(len(places)))


class Service:
    """Whom Algorithm 3 serves from some places, in each of T snapshots of n users.

    Attributes:
        uav: (T, n) who serves each user, or -1.
        bps: (T, n) at what rate.
        sees: (T, M, n) whether a UAV could serve a user.
    """

    def __init__(self, problem: LayoutProblem, capacity: Ints, places: Floats) -> None:
        self.problem, users = problem, problem.users
        snapshots, count = users.user.shape
        self.uav, self.bps = np.empty((snapshots, count), np.int64), np.empty((snapshots, count))
        self.sees = np.empty((snapshots, len(places), count), bool)
        self._turn = np.argsort(problem.order, axis=1)  # of each user, in choosing its UAV
        padded = np.empty((len(places), 1, users.xy.shape[2]), np.float32)
        for t in range(snapshots):
            for place, row in zip(places[:, None], padded, strict=True):
                rate_snapshot(problem.ground, problem.receiver, users, t, place, row)
            rates = padded[:, 0, :count].astype(np.float64)
            by_sacrifice(rates, problem.order[t], capacity, self.uav[t])
            self.bps[t] = rates[self.uav[t], np.arange(count)] * (self.uav[t] >= 0)
            self.sees[t] = (rates > 0) & (capacity[:, None] > 0)

    def users_of(self, uavs: Ints, places: Floats) -> Ints:
        """(T, k) the users of the district of these UAVs at these places, neighbours together."""
        problem, count = self.problem, self.uav.shape[1]
        xy, theirs = problem.users.xy[:, :, :count], np.isin(self.uav, uavs)
        spare = math.ceil(_SPARE * count * len(uavs) / self.sees.shape[1])
        free = theirs | (self.uav < 0)
        size = max(1, min(theirs.sum(axis=1).max() + spare, free.sum(axis=1).max()))
        far = np.square(xy - places[:, :2].mean(axis=0)[:, None]).sum(axis=1)
        rank = np.where(theirs, -1, np.where(free, far, np.inf))
        chosen = np.argpartition(rank, size - 1, axis=1)[:, :size].copy()
        for t, users in enumerate(chosen):
            points = np.ascontiguousarray(xy[t][:, users].T, np.float64)
            corner = points.min(axis=0)
            width_m, depth_m = points.max(axis=0) - corner + 1
            chosen[t] = users[order_by_place(points - corner, (width_m, depth_m))]
        return chosen

    def part(self, uavs: Ints, users: Ints, others_j: float) -> LayoutProblem:
        """The problem of a district. The other UAVs spend `others_j` on their flights."""
        problem, size = self.problem, users.shape[1]
        snapshots, t = len(users), np.arange(len(users))[:, None]
        padded = users[:, np.minimum(np.arange(-(-size // WIDTH) * WIDTH), size - 1)]
        xy = np.take_along_axis(problem.users.xy, padded[:, None], axis=2)
        groups = xy.reshape(snapshots, 2, -1, WIDTH)
        beams = np.concatenate([groups.min(axis=3), groups.max(axis=3)], axis=1).swapaxes(1, 2)

        others = np.delete(np.arange(self.sees.shape[1]), uavs)
        urgency = np.where(self.sees[:, others].any(axis=1), 1.0, problem.urgency)
        outside = np.ones(self.uav.shape, bool)
        outside[t, users] = False
        served, waiting = outside & (self.uav >= 0), outside & (self.uav < 0)
        rest = Rest(
            bps=float(self.bps[served].sum() / snapshots),
            served=float(served.sum() / snapshots),
            waiting=float(urgency[waiting].sum() / snapshots),
            flown_j=float(others_j),
        )
        arrays = problem.users.user[t, users], xy, beams
        return problem._replace(
            users=Forecast._make(map(np.ascontiguousarray, arrays)),
            order=np.argsort(self._turn[t, users], axis=1),
            urgency=urgency[t, users],
            rest=rest,
        )

    def reassign(self, uavs: Ints, users: Ints, district: "Service") -> None:
        """Take over whom a district's UAVs now serve. What they see is kept as it was."""
        t = np.arange(len(users))[:, None]
        self.uav[t, users] = np.where(district.uav >= 0, uavs[district.uav], -1)
        self.bps[t, users] = district.bps
