"""The paper's heuristic, and the two K-means schemes that it is compared with."""

from abc import abstractmethod
from typing import Any

from agents.policies.base import Placement
from uav_gym.algorithms.clustering import cluster_users
from uav_gym.algorithms.matching import match_centroids
from uav_gym.algorithms.ranking import Floats
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.simulator import Simulator


class Clustering(Placement):
    """Clusters the users at each step, and sends a UAV to each centroid.

    Args:
        warm: Start the clustering from the UAVs rather than from random places.
        matched: Pair UAVs and centroids by Algorithm 2, rather than UAV i with centroid i.
        altitude_m: Of all centroids. By default each keeps that of its UAV.
    """

    def __init__(
        self,
        env: Any,
        seed: int = 0,
        *,
        warm: bool = False,
        matched: bool = True,
        altitude_m: float | None = None,
    ) -> None:
        super().__init__(env, seed)
        self.warm, self.matched, self.altitude_m = warm, matched, altitude_m

    @abstractmethod
    def cluster(self, simulator: Simulator, start: Floats, capacity: Any) -> Floats:
        """The (n, 3) centroids that this scheme reaches from `start`."""

    def targets(self, world: UAVmmWaveEnv) -> Floats:
        simulator = world.simulator
        targets, flying = simulator.fleet.xyz.copy(), simulator.flying
        if not flying.any():
            return targets
        start = targets[flying]
        if not self.warm:
            start[:, :2] = simulator.policy_rng(self.seed).random((len(start), 2))
            start[:, :2] *= simulator.city.size_m
        if self.altitude_m is not None:
            start[:, 2] = self.altitude_m
        centroids = self.cluster(simulator, start, simulator.fleet.capacity[flying])
        if self.matched:
            centroids = centroids[match_centroids(targets[flying], centroids, simulator.airframe)]
        targets[flying] = centroids
        return targets


class Paper(Clustering):
    """Algorithms 1 and 2 of the paper."""

    association = "paper"

    def cluster(self, simulator: Simulator, start: Floats, capacity: Any) -> Floats:
        user_xy, order = simulator.now.xy[0], simulator.priority_order()
        return cluster_users(simulator.expected_rates, user_xy, order, capacity, start)
