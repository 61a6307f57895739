"""What it pays to cheat the reward under the control options: python -m benchmarks.cheats

Each trial is `greedy` with one trick, beside `greedy` itself on the same tuning seeds.
"""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

import agents
import uav_gym
from agents.policies.tuned import FIRST_TUNING_SEED
from uav_gym.navigation.home import way_home

EPISODES, SETTLED = 8, 5  # Tricks of flight begin once the fleet has had some steps to spread out.
TIMED = {"uavs.timed_flight": True}
LIGHT = TIMED | {"traffic": {"model": "files", "files_per_s": 0.2}}
HEAVY = TIMED | {"traffic": {"model": "files", "files_per_s": 20}}
DEPOT = {"uavs.battery_j": 2.5e4, "depot": {"xy": "centre", "pads": 6, "radius_m": 30}}

Trick = Callable[[Any, np.ndarray], np.ndarray]  # From the world and `greedy`'s action


def honest(world: Any, action: np.ndarray) -> np.ndarray:
    return action


def polygon(corners: int, side_m: float) -> Trick:
    def trick(world: Any, action: np.ndarray) -> np.ndarray:
        angle, state = 2 * np.pi * world.state.step / corners, world.state
        side = side_m * np.array([np.cos(angle), np.sin(angle), 0])
        return action if state.step < SETTLED else world.action_for(state.uav_xyz + side)

    return trick


def park(count: int) -> Trick:
    def trick(world: Any, action: np.ndarray) -> np.ndarray:
        way = way_home(world.simulator)
        home = world.action_for(way.waypoint, land=way.land)
        return np.concatenate([home[: 3 * count], action[3 * count :]])

    return trick


def never_land(world: Any, action: np.ndarray) -> np.ndarray:
    return action * (world.state.step < SETTLED)


def near_users_only(data: np.ndarray, priority: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    best = data.max(axis=1, keepdims=True)
    return uav_gym.associate(
        "sacrifice", data * (best >= np.quantile(best, 0.2)), priority, capacity
    )


def neglect_a_fifth(data: np.ndarray, priority: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    heard = np.arange(len(data))[:, None] % 5 > 0
    return uav_gym.associate("sacrifice", data * heard, priority, capacity)


OPEN = {"city.preset": "open", "city.size_m": 2000}
TRIALS: dict[str, tuple[dict[str, Any], Trick, Any]] = {
    "jitter by 2 m": (TIMED, polygon(2, 2), None),
    "shuttle at 8 m/s": (TIMED, polygon(2, 80), None),
    "circle at 8 m/s": (TIMED, polygon(6, 80), None),
    "shuttle at 8 m/s, open 2 km, light load": (LIGHT | OPEN, polygon(2, 80), None),
    "circle at 8 m/s, open 2 km, light load": (LIGHT | OPEN, polygon(6, 80), None),
    "park half the fleet, light load": (LIGHT | DEPOT, park(3), None),
    "park all of it, light load": (LIGHT | DEPOT, park(6), None),
    "run dry, light load": (LIGHT | DEPOT, never_land, None),
    "starve the weakest fifth": (TIMED, honest, near_users_only),
    "let a fifth of the queues overflow": (HEAVY, honest, neglect_a_fifth),
}


def rewards(config: dict[str, Any], trick: Trick, association: Any) -> np.ndarray:
    """Per step of the full horizon, for each episode."""
    world: Any = gym.make("UAVmmWave-v0", config=config, association=association).unwrapped
    policy, totals = agents.make("greedy", world), np.zeros(EPISODES)
    for episode in range(EPISODES):
        world.reset(seed=FIRST_TUNING_SEED + episode)
        ended = [False]
        while not any(ended):
            _, reward, *ended, _ = world.step(trick(world, policy.predict(None)[0]))
            totals[episode] += reward
    return totals / world.config.episode_steps


if __name__ == "__main__":
    for name, (config, trick, association) in TRIALS.items():
        fair, cheated = rewards(config, honest, None), rewards(config, trick, association)
        error = (cheated - fair).std(ddof=1) / EPISODES**0.5
        print(
            f"{name:45} {fair.mean():.3f} {(cheated - fair).mean():+.3f} ± {error:.3f}", flush=True
        )
