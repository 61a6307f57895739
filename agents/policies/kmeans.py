"""The paper's heuristic, and the two K-means schemes that it is compared with."""

from collections.abc import Callable
from typing import Any

import numpy as np

from agents.policies.base import Placement
from uav_gym.algorithms.clustering import MAX_ROUNDS, TOLERANCE_M, move_to_means
from uav_gym.algorithms.transport import by_value
from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.models.radio.link_detail import antenna_gain_dbi
from uav_gym.models.radio.loss_table import LOS, NLOS, loss_by_law_db
from uav_gym.navigation.cluster_targets import Scheme, cluster_targets, users_to_serve
from uav_gym.simulation.simulator import Simulator


class Clustering(Placement):
    """Clusters the users at each step. `options` are those of `cluster_targets`."""

    def __init__(
        self, env: Any, seed: int = 0, *, scheme: Scheme, association: str, **options: Any
    ) -> None:
        super().__init__(env, seed)
        self.scheme, self.association, self.options = scheme, association, options

    def targets(self, world: UAVmmWaveEnv) -> Floats:
        return cluster_targets(world.simulator, self.scheme, self.seed, **self.options)


def path_loss_kmeans(simulator: Simulator, start: Floats, capacity: Ints) -> Floats:
    """BT-kmeans, rebuilt from the paper's description: each user joins its least path loss."""
    radio = simulator.config.radio

    def assign(users: Floats, centroids: Floats) -> Ints:
        a, b = np.repeat(users, len(centroids), axis=0), np.tile(centroids, (len(users), 1))
        distance_m = np.linalg.norm(a - b, axis=1)
        los_db, nlos_db = (
            loss_by_law_db(simulator.path_loss, distance_m, b[:, 2], state) for state in (LOS, NLOS)
        )
        loss_db = np.where(simulator.city.line_of_sight(a, b), los_db, nlos_db)
        if radio.antenna:
            off_nadir = np.arctan2(np.linalg.norm((a - b)[:, :2], axis=1), (b - a)[:, 2])
            loss_db -= antenna_gain_dbi(np.degrees(off_nadir), radio)
        return loss_db.reshape(len(users), -1).argmin(axis=1)

    return _lloyd(simulator, start, assign)


def balanced_kmeans(simulator: Simulator, start: Floats, capacity: Ints) -> Floats:
    """Clusters of equal size at the least squared distance, blind to buildings."""

    def assign(users: Floats, centroids: Floats) -> Ints:
        squared = ((users[:, None] - centroids) ** 2).sum(axis=-1)
        size = np.full(len(centroids), -(-len(users) // len(centroids)))
        cluster = np.empty(len(users), np.int64)
        # Each link is worth more than any reshuffle can cost, so nobody is left out.
        by_value(((len(centroids) + 1) * squared.max() - squared).T.copy(), size, cluster)
        return cluster

    return _lloyd(simulator, start, assign)


def _lloyd(simulator: Simulator, start: Floats, assign: Callable[[Floats, Floats], Ints]) -> Floats:
    """K-means with plain means, and the stopping rule of Algorithm 1."""
    xy = simulator.now.xy[0, users_to_serve(simulator)]
    users = np.column_stack([xy, np.full(len(xy), simulator.config.users.height_m)])
    centroids, weights = start.copy(), np.ones((len(start), len(xy)))
    for _ in range(MAX_ROUNDS if len(xy) else 0):
        if move_to_means(centroids, xy, assign(users, centroids), weights) < TOLERANCE_M:
            break
    return centroids
