"""Placing UAVs by clustering: find centroids among the users, and send a UAV to each."""

from collections.abc import Callable

from uav_gym.algorithms.clustering import cluster_users
from uav_gym.algorithms.matching import match_centroids
from uav_gym.compiled.arrays import Bools, Floats, Ints
from uav_gym.navigation.home import on_duty
from uav_gym.simulation.simulator import Simulator

# Takes the simulator, (n, 3) centroids to start from and their capacities. Returns the centroids.
Scheme = Callable[[Simulator, Floats, Ints], Floats]


def cluster_targets(
    simulator: Simulator,
    scheme: Scheme,
    seed: int = 0,
    *,
    warm: bool = False,
    matched: bool = True,
    altitude_m: float | None = None,
) -> Floats:
    """The (M, 3) places that a clustering scheme sends the UAVs on duty to.

    Args:
        seed: Picks the stream of the random restart.
        warm: Start from where the UAVs are, rather than from random places.
        matched: Pair UAVs and centroids by Algorithm 2, rather than UAV i with centroid i.
        altitude_m: Of all centroids. By default each keeps that of its UAV.
    """
    simulator.require_episode()
    targets, serving = simulator.fleet.xyz.copy(), on_duty(simulator)
    if not serving.any():
        return targets
    start = targets[serving]
    if not warm:
        start[:, :2] = simulator.policy_rng(seed).random((len(start), 2)) * simulator.city.size_m
    if altitude_m is not None:
        start[:, 2] = altitude_m
    centroids = scheme(simulator, start, simulator.fleet.capacity[serving])
    if matched:
        centroids = centroids[match_centroids(targets[serving], centroids, simulator.airframe)]
    targets[serving] = centroids
    return targets


def users_to_serve(simulator: Simulator) -> Bools:
    """Those present, but for any whose finite data is all delivered."""
    finite = simulator.config.traffic.model == "finite"
    return simulator.has_data if finite else simulator.now.present[0]


def throughput_kmeans(simulator: Simulator, start: Floats, capacity: Ints) -> Floats:
    """Algorithm 1."""
    user_xy, order = simulator.now.xy[0], simulator.priority_order()
    counted = users_to_serve(simulator)[:, None]

    def rates_at(centroids: Floats) -> Floats:
        rates = simulator.expected_rates(centroids)
        rates *= counted
        return rates

    return cluster_users(rates_at, user_xy, order, capacity, start)


def paper_targets(simulator: Simulator, seed: int = 0) -> Floats:
    """Where Algorithms 1 and 2, as printed, send the UAVs."""
    return cluster_targets(simulator, throughput_kmeans, seed)
