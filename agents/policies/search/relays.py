"""A search for the fleet's places among ground stations, which keeps UAVs back as relays.

It moves one UAV at a time to the best of some places. A move to a place that has no route takes
other UAVs along, as a chain of relays.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from agents.policies.search.network_value import NetworkValue, Outcome
from agents.policies.search.path_problem import expect_users, reward_per_uav, steps_left
from uav_gym.compiled.arrays import Bools, Floats, Ints
from uav_gym.forecasts.viewpoints import find_viewpoints, viewpoint_spacing
from uav_gym.geometry.ray_casting import clear_between
from uav_gym.models.flight.energy import flight_energy
from uav_gym.models.users.mobility import Paths
from uav_gym.navigation.first_legs import straight_steps
from uav_gym.navigation.routes import nearest_clear
from uav_gym.simulation.simulator import Simulator

_HEIGHTS = (0.0, 0.15, 0.35, 0.65, 1.0)  # shares of the range of altitudes
_AROUND = np.array([way for way in product((0, 1, -1), repeat=3) if 0 < np.abs(way).sum() < 3])
_USERS_EACH = 4  # for each UAV: users over whom places are tried
_MOST_LINKS = 3e6  # users x places across the map
_HORIZON_STEPS = 3  # over which a flight must pay for itself
_TIMED_LOSS = 0.5  # the share of its worth that a UAV loses while it is on its way
_ROUTE_WORTH = 0.02  # in one UAV's share of a reward. It brings an idle UAV within reach.
_RELAY_CHOICES = 3  # the nearest UAVs, each of which is tried as the first relay of a chain


class Effort(NamedTuple):
    forecast_steps: tuple[float, ...]  # from now to each snapshot of the users
    sweeps: int  # over the fleet
    tries: int  # places of each kind that are rated in full, for one UAV in one sweep
    refinements: tuple[float, ...] = ()  # of later searches nearby, in spacings of viewpoints


def network_layout(
    simulator: Simulator,
    working: Bools,
    effort: Effort,
    rng: np.random.Generator,
    proposal: Floats | None = None,
) -> Floats:
    """(M, 3) places for the `working` UAVs, from the better of staying and the `proposal`."""
    here = simulator.fleet.xyz.copy()
    if not (working.any() and simulator.now.present.any()):
        return here
    users = _snapshots(simulator, np.array(effort.forecast_steps), rng)
    spacing_m = viewpoint_spacing(simulator.city.size_m, len(here))
    best = here if proposal is None else np.where(working[:, None], proposal, here)
    others = np.vstack([_across_the_map(simulator), _around(here[working], spacing_m / 2)])
    for share in (None, *effort.refinements):
        if share is not None:
            others = _around(best[working], share * spacing_m)
        places = np.vstack([here, best, np.unique(nearest_clear(simulator, others), axis=0)])
        search = _Search(simulator, NetworkValue(simulator, places, users), working, effort)
        best = places[search.best(np.arange(2 * len(here)).reshape(2, -1))]
    return best


def _snapshots(simulator: Simulator, steps: Floats, rng: np.random.Generator) -> Paths:
    times_s = np.minimum(steps, steps_left(simulator)) * simulator.config.step_s
    forecast = expect_users(simulator, times_s, rng)
    users = Paths._make(np.repeat(one, len(steps), axis=0) for one in simulator.now)
    for t, order in enumerate(forecast.user):
        users.xy[t, order] = forecast.xy[t, :, : len(order)].T
    return users


def _around(places: Floats, distance_m: float) -> Floats:
    return (places[:, None] + distance_m * _AROUND).reshape(-1, 3)


def _viewpoints(simulator: Simulator) -> Floats:
    spacing_m = viewpoint_spacing(simulator.city.size_m, simulator.config.uavs.count)
    return find_viewpoints(simulator.ground, simulator.airframe, spacing_m)


def _across_the_map(simulator: Simulator) -> Floats:
    """Places at several heights over the viewpoints, some users and the ground stations."""
    assert simulator.network is not None
    config, airframe = simulator.config, simulator.airframe
    user_xy = simulator.now.xy[0, simulator.has_data]
    user_xy = user_xy[:: max(1, len(user_xy) // (_USERS_EACH * config.uavs.count))]
    xy = np.vstack([simulator.per_city(_viewpoints)[:, :2], user_xy])
    xy = xy[:: 1 + int(len(xy) * len(_HEIGHTS) * config.users.count / _MOST_LINKS)]
    xy = np.vstack([xy, simulator.network.masts.xyz[:, :2]])
    heights_m = np.interp(_HEIGHTS, (0, 1), (airframe.floor_m, airframe.ceiling_m))
    return np.column_stack([np.tile(xy, (len(heights_m), 1)), np.repeat(heights_m, len(xy))])


class _Search:
    def __init__(
        self, simulator: Simulator, value: NetworkValue, working: Bools, effort: Effort
    ) -> None:
        self.simulator, self.value, self.working, self.effort = simulator, value, working, effort
        airframe, places, here = simulator.airframe, value.places, simulator.fleet.xyz[:, None]
        self._rated: dict[bytes, float] = {}
        self.horizon = min(_HORIZON_STEPS, steps_left(simulator))
        self.without_uavs = value.outcome(np.arange(len(here)), np.zeros_like(working)).service

        # (M, n) what the way to each place costs. One that is blocked takes a step more.
        starts, ends = (one.reshape(-1, 3) for one in np.broadcast_arrays(here, places))
        clear = clear_between(simulator.airspace.sky, starts, ends, airframe.clearance_m)
        steps, way = straight_steps(airframe, here, places), places - here
        blocked = ~clear.reshape(steps.shape) & (steps > 0)
        self.lost_steps = (_TIMED_LOSS * steps if airframe.timed else np.floor(steps)) + blocked
        joules = flight_energy(airframe, np.linalg.norm(way, axis=-1), way[..., 2])
        self.flight_j = joules * (not airframe.timed)  # Timed flight costs about what hover does.

        rate_bps = value.rate_bps[:, : len(places)]
        self.serves = value.served_by(rate_bps).mean(axis=0)  # (n, K), as are the rest
        self.rate_bps = rate_bps.mean(axis=0)
        self.sends_bps = np.minimum(rate_bps, value.demand_bps).mean(axis=0)

    def best(self, starts: Ints) -> Ints:
        """The best layout found, from the best of some (n, M) `starts`."""
        layout = max(starts, key=self._worth)
        for _ in range(self.effort.sweeps):
            before = layout
            for m in np.flatnonzero(self.working).tolist():
                layout = max([layout, *self._moves(layout, m)], key=self._worth)
            if layout is before:
                break
        return layout

    def _worth(self, layout: Ints) -> float:
        if (key := layout.tobytes()) not in self._rated:  # Later sweeps meet many layouts again.
            self._rated[key] = self._rate(layout)
        return self._rated[key]

    def _rate(self, layout: Ints) -> float:
        """What the fleet adds to the reward of a step, over the horizon and with its flight."""
        simulator, airframe = self.simulator, self.simulator.airframe
        places = self.value.places[layout[self.working]].tolist()
        if any(
            math.dist(*two) < simulator.config.uavs.separation_m for two in combinations(places, 2)
        ):
            return -np.inf
        outcome, ways = self.value.outcome(layout, self.working), (np.arange(len(layout)), layout)
        gain = outcome.efficiency + outcome.service - self.without_uavs
        gain += _ROUTE_WORTH * reward_per_uav(simulator) * outcome.routed.sum()
        flight_j = self.flight_j[ways].sum()
        hover_j = self.working.sum() * airframe.hover_w * airframe.step_s
        flight_cost = outcome.efficiency * flight_j / (hover_j + flight_j) / self.horizon
        return float(gain / (1 + self.lost_steps[ways].mean() / self.horizon) - flight_cost)

    def _moves(self, layout: Ints, m: int) -> Iterator[Ints]:
        """Layouts in which UAV m stays, serves, joins others to the network, or heads a chain."""
        others = self.working & (np.arange(len(layout)) != m)
        rest = self.value.outcome(layout, others)
        promise = self._promise(rest, m)
        linked = relaying = np.ones(len(promise), np.bool_)
        if self.simulator.config.backhaul.enabled:
            linked = self._in_sight(np.concatenate([self.value.gateways, layout[rest.routed]]))
            relaying = linked & self._in_sight(layout[others & ~rest.routed])
            for goal in self._leading(promise, ~linked & (self._relays_needed <= others.sum())):
                yield from self._chains(layout, m, others, goal, promise)
        for place in {m, *self._leading(promise, linked), *self._leading(promise, relaying)}:
            moved = layout.copy()
            moved[m] = place
            yield moved

    def _promise(self, rest: Outcome, m: int) -> Floats:
        """(n,) a rough guess of what UAV m would add at each place, to pick those worth rating."""
        value, simulator = self.value, self.simulator
        worth = value.weight * value.urgency / value.weight.sum()
        service = np.maximum(self.serves - rest.served, 0) @ worth
        more_bps = np.maximum(self.sends_bps - rest.uav_bps, 0) * (self.rate_bps > rest.channel_bps)
        room = np.minimum(simulator.fleet.capacity[m] / np.maximum((more_bps > 0).sum(1), 1), 1)
        bps = more_bps.sum(axis=1) * room
        if simulator.config.backhaul.enabled:
            bps = np.minimum(bps, value.hops_bps(m).max() / 2)  # It shares its hops with others.
        gain = simulator.config.reward.service_weight * service * room + value.per_bps * bps
        gain += _ROUTE_WORTH * reward_per_uav(simulator)
        return gain / (1 + self.lost_steps[m] / self.horizon)

    def _leading(self, promise: Floats, allowed: Bools) -> list[int]:
        order = np.argsort(-promise, kind="stable")
        return order[allowed[order]][: self.effort.tries].tolist()

    def _in_sight(self, nodes: Ints) -> Bools:
        """(n,) the places that see any of these nodes."""
        seen = np.zeros(len(self.value.places), np.bool_)
        for node in nodes.tolist():
            seen |= self.value.hops_bps(node)[: len(seen)] > 0
        return seen

    @cached_property
    def _relays_needed(self) -> Floats:
        """(n,) between each place and a station with fibre. Infinite if the fleet is too small."""
        at_ceiling = self.value.places[:, 2] >= self.simulator.airframe.ceiling_m
        needed, nodes = np.full(len(at_ceiling), np.inf), self.value.gateways
        for relays in range(self.working.sum()):
            reached = self._in_sight(nodes) & (needed == np.inf)
            needed[reached] = relays
            nodes = np.flatnonzero(reached & at_ceiling)  # They see all that lower ones do.
        return needed

    def _chains(
        self, layout: Ints, m: int, others: Bools, goal: int, promise: Floats
    ) -> Iterator[Ints]:
        """Layouts with UAV m at the goal, and some of the `others` as its relays."""
        chain, needed = [goal], self._relays_needed
        while needed[chain[-1]] > 0:
            onward = self._in_sight(np.array(chain[-1:])) & (needed < needed[chain[-1]])
            if not onward.any():  # A ray that grazes an edge may be clear in one direction only.
                return
            chain.append(int(np.where(onward, promise, -np.inf).argmax()))
        places = self.value.places
        away_m = np.linalg.norm(places[layout] - places[chain, None], axis=-1)
        for skipped in range(min(_RELAY_CHOICES, others.sum())):
            moved, free = layout.copy(), np.flatnonzero(others).tolist()
            moved[m] = goal
            for i, place in enumerate(chain[1:], 1):
                free.sort(key=away_m[i].__getitem__)
                moved[free.pop(skipped if i == 1 else 0)] = place
            yield moved
