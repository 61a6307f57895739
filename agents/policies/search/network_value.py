"""The reward expected of a layout of the fleet, with the ground stations and the backhaul."""

from typing import Any, NamedTuple

import numpy as np

from agents.policies.search.path_problem import UNSEEN_S
from uav_gym.algorithms.greedy import by_sacrifice
from uav_gym.compiled.arrays import Bools, Floats, Ints, Singles
from uav_gym.compiled.jit import inline, kernel
from uav_gym.forecasts.fluid_setup import present_unit_bps
from uav_gym.geometry.city import Ground
from uav_gym.models.network.backhaul import find_routes, hop_capacity_bps, share_fairly
from uav_gym.models.radio.links import LinkModel
from uav_gym.models.radio.loss_factors import LossFactors
from uav_gym.models.radio.shadowing import NO_SHADOWING
from uav_gym.models.radio.survey import rate_links
from uav_gym.models.users.classes import traffic_by_class
from uav_gym.models.users.mobility import Paths
from uav_gym.simulation.simulator import Simulator

_DRAIN_STEPS = 2.0  # A link serves a user if it would empty the queue in so many.


class Outcome(NamedTuple):
    """Of a step in one layout."""

    efficiency: float  # This and the next are terms of the reward, with their weights.
    service: float
    routed: Bools  # (M,)
    served: Floats  # (K,) the share of the time
    channel_bps: Floats  # (K,) the rate of the user's link on one channel
    uav_bps: Floats  # (K,) what it would send of that to a UAV, with no limit of the backhaul


class NetworkValue:
    """Rates layouts, each of which gives every UAV one of n `places` by its index.

    The nodes are those places, and then the ground stations. `users` has T snapshots.
    """

    def __init__(self, simulator: Simulator, places: Floats, users: Paths) -> None:
        assert simulator.network is not None
        config, network, classes = simulator.config, simulator.network, simulator.classes
        masts, self._simulator = network.masts, simulator
        self.places, self._nodes = places, np.vstack([places, masts.xyz])
        self._masts = len(places) + np.arange(len(masts.xyz))
        self._mast_room, self._fibre = config.stations.capacity * masts.up, masts.gateways
        self.gateways = self._masts[self._fibre]
        self._hops: dict[int, Floats] = {}

        present, self.demand_bps = users.present[0], _demand_bps(simulator)
        losses = LossFactors(config, simulator.ground, None).between(users.xy, places[None])
        of_uavs = _rates(simulator.link_ground, simulator.link_model, users, places, losses)
        of_masts = _rates(simulator.ground, network.link_model, users, masts.xyz, NO_SHADOWING)
        self.rate_bps = np.concatenate([of_uavs, of_masts], axis=1) * (self.demand_bps > 0)
        self.least_bps = classes.least_bits / config.slot_s if classes else np.zeros(len(present))
        self.weight = present * (classes.weight if classes else 1.0)
        priority = UNSEEN_S / simulator.history.deadline_s + simulator.history.priority
        self.urgency = 1 + np.minimum(priority, config.reward.priority_cap)
        self.per_bps = config.reward.efficiency_weight / present_unit_bps(simulator)
        wants = self.demand_bps, self.least_bps, self.weight, self.urgency
        options = config.has_queues, config.radio.band_sharing != "fixed"
        self._users = _Users(simulator.priority_order(), *wants, *options)

    def hops_bps(self, node: int) -> Floats:
        """The capacity of the hop from this node to each node, or 0 without sight."""
        if node not in self._hops:
            simulator, start = self._simulator, self._nodes[node]
            distance_m = np.linalg.norm(self._nodes - start, axis=1)
            in_sight = simulator.city.line_of_sight(start, self._nodes)
            self._hops[node] = hop_capacity_bps(distance_m, simulator.config.backhaul) * in_sight
        return self._hops[node]

    def outcome(self, layout: Ints, working: Bools) -> Outcome:
        """Under Algorithm 3, if just the (M,) `working` UAVs serve and relay."""
        config, uavs = self._simulator.config, len(layout)
        nodes, routed = np.concatenate([layout, self._masts]), working
        parent, hop_bps = np.empty(0, np.int64), np.empty(0)
        if config.backhaul.enabled:
            capacity_bps = np.array([self.hops_bps(node)[nodes] for node in layout.tolist()])
            parent, hop_bps = np.empty(uavs, np.int64), np.empty(uavs)
            find_routes(capacity_bps, np.concatenate([working, self._fibre]), parent, hop_bps)
            routed = parent >= 0
        room = np.concatenate([self._simulator.fleet.capacity * routed, self._mast_room])
        rate_bps = self.rate_bps.take(nodes, axis=1)
        by_user = np.zeros((3, len(self.weight)))
        bps, service = _serve(self._users, rate_bps, room, uavs, parent, hop_bps, by_user)
        return Outcome(self.per_bps * bps, config.reward.service_weight * service, routed, *by_user)

    def served_by(self, rate_bps: Floats) -> Floats:
        """The share of the time for which users with these (..., K) rates count as served."""
        return _served_share(rate_bps, self.least_bps, self.demand_bps, self._users.queued)


class _Users(NamedTuple):
    """Arrays are (K,)."""

    order: Ints
    demand_bps: Floats
    least_bps: Floats
    weight: Floats
    urgency: Floats
    queued: bool
    share_bands: bool


@inline
def _served_share(rate_bps: Any, least_bps: Any, demand_bps: Any, queued: bool) -> Any:
    enough = 1.0 * (rate_bps > least_bps)
    if not queued:
        return enough
    share = np.minimum(rate_bps / np.maximum(demand_bps, 1), 1)
    return np.maximum(share * enough, 1.0 * (demand_bps <= 0))


@kernel
def _serve(
    users: _Users,
    rate_bps: Floats,
    room: Ints,
    uavs: int,
    parent: Ints,
    hop_bps: Floats,
    by_user: Floats,
) -> tuple[float, float]:
    """The bit/s that the UAVs carry, and the service, from (T, nodes, K) rates.

    It fills zeroed `by_user` with the last three fields of `Outcome`. Without a backhaul, `parent`
    is empty.
    """
    snapshots, nodes, count = rate_bps.shape
    assigned, link_bps = np.empty((snapshots, count), np.int64), np.zeros((snapshots, count))
    load, wanted_bps = np.zeros(nodes), np.zeros(nodes)
    for t in range(snapshots):
        by_sacrifice(rate_bps[t], users.order, room, assigned[t])
        for node in assigned[t]:
            load[max(node, 0)] += (node >= 0) / snapshots
    for t in range(snapshots):
        for k, node in enumerate(assigned[t]):
            if node >= 0:
                channel_bps, most_bps = rate_bps[t, node, k], users.demand_bps[k]
                channels = room[node] / max(load[node], 1) if users.share_bands else 1.0
                link_bps[t, k] = channel_bps * channels
                wanted_bps[node] += min(link_bps[t, k], most_bps) / snapshots
                by_user[1, k] += channel_bps / snapshots
                by_user[2, k] += min(channel_bps, most_bps) * (node < uavs) / snapshots
    carried_bps = wanted_bps.copy()
    if len(parent):
        share_fairly(parent, hop_bps, wanted_bps[:uavs], nodes, carried_bps[:uavs])

    met = waiting = 0.0
    for t in range(snapshots):
        for k, node in enumerate(assigned[t]):
            bps, least_bps, most_bps = link_bps[t, k], users.least_bps[k], users.demand_bps[k]
            if node >= 0 and carried_bps[node] < wanted_bps[node]:
                bps = min(bps, most_bps) * carried_bps[node] / max(wanted_bps[node], 1)
            served, seen = _served_share(bps, least_bps, most_bps, users.queued), False
            for other in range(nodes):
                seen |= room[other] > 0 and rate_bps[t, other, k] > least_bps
            by_user[0, k] += served / snapshots
            met += served * users.weight[k]
            # Those in sight of a station take turns, so they do not grow urgent.
            waiting += (1 - served) * users.weight[k] * (1 if seen else users.urgency[k])
    return carried_bps[:uavs].sum(), met / (met + waiting)


def _demand_bps(simulator: Simulator) -> Floats:
    """(K,) the most that each user has to send."""
    config, queues = simulator.config, simulator.queues
    if not queues:
        return np.full(config.users.count, np.inf)
    offered_bps = np.array([one.file_bits * one.files_per_s for one in traffic_by_class(config)])
    own_bps = offered_bps[0 if simulator.user_class is None else simulator.user_class]
    backlog_bps = queues.backlog_bits / (_DRAIN_STEPS * config.step_s)
    return backlog_bps + own_bps * (config.traffic.model == "files")


def _rates(ground: Ground, model: LinkModel, users: Paths, xyz: Floats, losses: Singles) -> Floats:
    """(T, n, K) values of (12) to (n, 3) places."""
    rate_bps = np.empty((len(users.xy), len(xyz), users.xy.shape[1]))
    rate_links(ground, model, users, np.tile(xyz, (len(users.xy), 1, 1)), losses, rate_bps, None)
    return rate_bps
