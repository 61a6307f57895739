"""Baselines that fly at the altitude which scores best, for whatever config they are given."""

import copy
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from agents.policies.base import Placement, Policy, worlds_of
from agents.policies.kmeans import Clustering
from uav_gym.algorithms.matching import match_centroids
from uav_gym.compiled.arrays import Floats
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.navigation.cluster_targets import throughput_kmeans
from uav_gym.navigation.home import on_duty

FIRST_TUNING_SEED = 1_000_000  # Seeds below are for evaluation.
_EPISODES, _STEPS = 8, 20  # for each altitude tried
_LINKS = 2400  # A world with more links than this averages over more users, in fewer episodes.
_COARSE_ALTITUDES = 6


class Grid(Placement):
    """A fixed even spread: rows of UAVs, each at the centre of an equal part of the region."""

    def __init__(self, env: Any, seed: int = 0, *, altitude_m: float) -> None:
        super().__init__(env, seed)
        self.altitude_m = altitude_m

    def targets(self, world: UAVmmWaveEnv) -> Floats:
        simulator = world.simulator
        targets = simulator.fleet.xyz.copy()
        spread = on_duty(simulator) if world.config.has_control else np.ones(len(targets), np.bool_)
        if spread.any():
            spots = even_spread(int(spread.sum()), simulator.city.size_m)
            spots = np.column_stack([spots, np.full(len(spots), self.altitude_m)])
            targets[spread] = spots[match_centroids(targets[spread], spots, simulator.airframe)]
        return targets


def even_spread(count: int, size_m: tuple[float, float]) -> Floats:
    """(count, 2) centres of equal rectangles that tile a region, as square as rows allow."""
    width_m, depth_m = size_m
    rows = min(count, max(1, round(math.sqrt(count * depth_m / width_m))))
    return np.array(
        [
            ((i + 0.5) / len(row) * width_m, (row[0] + len(row) / 2) / count * depth_m)
            for row in np.array_split(np.arange(count), rows)
            for i in range(len(row))
        ]
    )


def best_altitude(policy_at: Callable[..., Policy], env: Any) -> float:
    """The `altitude_m` at which a policy earns most on tuning seeds, in a copy of `env`."""
    world = copy.deepcopy(worlds_of(env)[0])
    world.render_mode = None
    config = world.config
    episodes = min(
        _EPISODES, math.ceil(_EPISODES * _LINKS / config.users.count / config.uavs.count)
    )

    def score(altitude_m: float) -> float:
        policy, total = policy_at(world, altitude_m=altitude_m), 0.0
        for episode in range(episodes):
            observation, _ = world.reset(seed=FIRST_TUNING_SEED + episode)
            for _ in range(_STEPS):
                observation, reward, *ended, _ = world.step(policy.predict(observation)[0])
                total += float(reward)
                if any(ended):
                    break
        return total

    low, high = config.uavs.altitude_m
    coarse, gap = np.linspace(low, high, _COARSE_ALTITUDES, retstep=True)
    scores = {altitude: score(altitude) for altitude in set(coarse.tolist())}
    for step in (gap / 2, gap / 4):
        best = max(sorted(scores), key=scores.__getitem__)
        for altitude in (best - step, best + step):
            if low < altitude < high:
                scores[altitude] = score(altitude)
    return float(max(sorted(scores), key=scores.__getitem__))


def tuned(policy_at: Callable[..., Policy], env: Any, seed: int = 0) -> Policy:
    return policy_at(env, seed, altitude_m=best_altitude(policy_at, env))


warm_paper = partial(Clustering, scheme=throughput_kmeans, association="paper", warm=True)
