"""The reward expected of a layout of the fleet, with the ground stations and the backhaul."""

from typing import NamedTuple

import numpy as np

from agents.policies.search.path_problem import UNSEEN_S
from uav_gym.algorithms.greedy import by_sacrifice
from uav_gym.compiled.arrays import Bools, Floats, Ints, Singles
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
        self._order = simulator.priority_order()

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
        if config.backhaul.enabled:
            capacity_bps = np.array([self.hops_bps(node)[nodes] for node in layout.tolist()])
            parent, hop_bps = np.empty(uavs, np.int64), np.empty(uavs)
            find_routes(capacity_bps, np.concatenate([working, self._fibre]), parent, hop_bps)
            routed = parent >= 0
        room = np.concatenate([self._simulator.fleet.capacity * routed, self._mast_room])

        rate_bps = self.rate_bps.take(nodes, axis=1)
        snapshots, _, users = rate_bps.shape
        assigned = np.empty((snapshots, users), np.int64)
        for t in range(snapshots):
            by_sacrifice(rate_bps[t], self._order, room, assigned[t])
        linked, station = assigned >= 0, np.maximum(assigned, 0)
        channel_bps = rate_bps[np.arange(snapshots)[:, None], station, np.arange(users)] * linked
        link_bps = channel_bps
        if config.radio.band_sharing != "fixed":
            load = np.bincount(station.ravel(), linked.ravel(), len(nodes)) / snapshots
            link_bps = channel_bps * (room / np.maximum(load, 1))[station]
        sent_bps = np.minimum(link_bps, self.demand_bps)

        wanted_bps = np.bincount(station.ravel(), sent_bps.ravel(), len(nodes)) / snapshots
        carried_bps = wanted_bps.copy()
        if config.backhaul.enabled:
            share_fairly(parent, hop_bps, wanted_bps[:uavs], len(nodes), carried_bps[:uavs])
        limited = (carried_bps < wanted_bps)[station]
        scale = (carried_bps / np.maximum(wanted_bps, 1))[station]
        served = self.served_by(np.where(limited, sent_bps * scale, link_bps))

        # Those in sight of a station take turns, so they do not grow urgent.
        seen = (rate_bps[:, room > 0] > self.least_bps).any(axis=1)
        waiting = ((1 - served) * np.where(seen, 1, self.urgency)).mean(axis=0) @ self.weight
        served = served.mean(axis=0)
        met = served @ self.weight
        service = config.reward.service_weight * met / (met + waiting)
        efficiency = self.per_bps * carried_bps[:uavs].sum()
        uav_bps = (np.minimum(channel_bps, self.demand_bps) * (station < uavs)).mean(axis=0)
        return Outcome(efficiency, service, routed, served, channel_bps.mean(axis=0), uav_bps)

    def served_by(self, rate_bps: Floats) -> Floats:
        """The share of the time for which users with these (..., K) rates count as served."""
        enough = rate_bps > self.least_bps
        if not self._simulator.queues:
            return enough.astype(np.float64)
        share = np.minimum(rate_bps / np.maximum(self.demand_bps, 1), 1)
        return np.where(self.demand_bps > 0, share * enough, 1)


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
