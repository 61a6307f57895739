"""Short episodes whose observations and rewards are held to those of release be4e1e8.

`recorded.npz` was written by running this file with that commit on the path. It never changes.
"""

from pathlib import Path

import gymnasium as gym
import numpy as np

import agents

FILE = Path(__file__).with_name("recorded.npz")
EXAMPLES = Path(__file__).parents[2] / "examples" / "data"
PLACEMENT, ASSOCIATION = "UAVmmWave-v0", "UAVmmWaveAssociation-v0"
INFO = (
    *("bits", "energy_j", "hover_energy_j", "flight_energy_j", "bits_per_joule", "efficiency"),
    *("service", "unserved_fraction", "deadline_miss_fraction", "delay_std_s", "handovers"),
    "distance_m",
)
ALL_OPTIONS = {
    "radio": {
        "preset": "28ghz",
        "nlos": True,
        "shadowing": True,
        "outage_snr_db": 0.0,
        "interference": True,
    },
    "users.cumulative_priority": True,
    "uavs.battery_j": 200e3,
    "rotor.cruise_formula": "paper",
}
REAL_PLACE = {
    "city.file": EXAMPLES / "district.geojson",
    "city.size_m": None,
    "users.trace": EXAMPLES / "walkers.csv",
}

# The environment, its scenario and config, the policy, and the number of steps.
CASES = {
    "paper-paper": (PLACEMENT, "paper", {}, "paper", 3),
    "paper-ppo": (PLACEMENT, "paper", {}, "ppo", 3),
    "hotspots-paper": (PLACEMENT, "hotspots", {}, "paper", 2),
    "hotspots-ppo": (PLACEMENT, "hotspots", {}, "ppo", 2),
    "dense-ppo": (PLACEMENT, "dense", {}, "ppo", 2),
    "high-rise-random": (PLACEMENT, "high-rise", {}, "random", 2),
    "suburban-bt": (PLACEMENT, "suburban", {}, "bt-kmeans", 2),
    "small-balanced": (PLACEMENT, "small", {}, "balanced-kmeans", 3),
    "small-optimal": (PLACEMENT, "small", {}, "hover@optimal", 3),
    "small-planner": (PLACEMENT, "small", {}, "planner", 2),
    "options-paper": (PLACEMENT, "small", ALL_OPTIONS, "paper", 4),
    "options-ppo": (PLACEMENT, "small", ALL_OPTIONS, "ppo", 4),
    "empty-batteries": (PLACEMENT, "small", {"uavs.battery_j": 6000}, "random", 6),
    "maps": (PLACEMENT, "small", {"observation": "maps"}, "random", 2),
    "users": (PLACEMENT, "small", {"observation": "users"}, "random", 2),
    "real-place": (PLACEMENT, "small", REAL_PLACE, "paper", 2),
    "association-paper": (ASSOCIATION, "paper", {}, "paper", 2),
    "association-small": (ASSOCIATION, "small", {}, "paper", 12),
    "association-options": (ASSOCIATION, "small", ALL_OPTIONS, "optimal", 12),
}


def play(case, actions=None):
    """The arrays of a case. Given `actions`, it plays those, and only notes the policy's own."""
    name, scenario, config, policy, steps = CASES[case]
    env = gym.make(name, scenario=scenario, config=config)
    policy = agents.make(policy, env)
    observation, _ = env.reset(seed=7)
    found = {"observations": [observation], "actions": [], "rewards": [], "ends": [], "infos": []}
    for step in range(steps):
        action, _ = policy.predict(observation, deterministic=True)
        found["actions"].append(action)
        if actions is not None and not np.array_equal(action, actions[step]):
            action = actions[step]
            if rule := name == PLACEMENT and getattr(policy, "association", None):
                env.unwrapped.suggest_association(rule)
        observation, reward, terminated, truncated, info = env.step(action)
        found["observations"].append(observation)
        found["rewards"].append(reward)
        found["ends"].append((terminated, truncated))
        found["infos"].append([info[key] for key in INFO])
        if terminated or truncated:
            break
    return {key: np.array(values) for key, values in found.items()}


if __name__ == "__main__":
    arrays = {f"{case}/{key}": values for case in CASES for key, values in play(case).items()}
    np.savez_compressed(FILE, **arrays)
