"""Short episodes whose observations, actions, rewards and infos are held to a release's.

`python -m tests.release.recordings` writes the `recorded.npz` of the release that is on the path.
Neither that file nor its cases change afterwards.
"""

from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np

import agents
import uav_gym

HERE = Path(__file__).parent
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
CASES_0_1 = {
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

TINY = {"users.count": 24, "uavs.count": 2, "uavs.capacity": 8, "episode_steps": 3}
TIMED = TINY | {"uavs.timed_flight": True}
FILES = {"traffic": {"model": "files", "files_per_s": 8, "queue_files": 10}}
CONTROL = (
    TIMED
    | FILES
    | {
        "uavs": {"separation_m": 10, "move_m": 50, "battery_j": 1.2e4, "start_charge": [0.5, 1]},
        "city.no_fly": [[20, 90, 60, 130]],
        "depot": {"xy": "centre", "radius_m": 50},
        "episode_steps": 12,
    }
)
FEWER = {"users.count": 40, "uavs.count": 2}
TASKS = {
    task: f"UAVmmWave{task.title()}-v0" for task in ("crowds", "patrol", "endurance", "harvest")
}
BASELINES = (
    *("planner", "static", "circuit", "greedy", "paper", "paper-tuned", "bt-kmeans", "grid"),
    *("balanced-kmeans", "bt-kmeans-warm", "balanced-kmeans-warm", "hover", "random"),
)
RULES = ("paper", "priority", "sacrifice", "max-throughput", "optimal", "strongest", "balanced")
REWARDS = ("sum-rate", "coverage", "bits-per-joule", "proportional-fairness", "age-of-information")
PRESETS = (
    *("free-space", "3gpp-umi-av", "al-hourani-suburban", "al-hourani-urban"),
    *("al-hourani-dense", "al-hourani-high-rise"),
)
# These are played by `random`, whose flights meet buildings, zones and each other.
OPTIONS = {
    "timed": TIMED,
    "separation": {"uavs": {"count": 4, "separation_m": 40, "altitude_m": 100}},
    "no-fly": {"city.no_fly": [[20, 60, 130, 90]]},
    "queues": FILES,
    "finite": {"traffic.model": "finite"},
    "downlink": {"radio": {"downlink": True, "interference": True, "modem": True}},
    "antenna": {"radio": {"antenna": True, "bodies": True, "modem": True}},
    "reflections": {"radio.reflections": True},
    "los-probability": {"radio": {"preset": "al-hourani-urban", "los": "probability"}},
    "own-path-loss": {
        "radio.los_path_loss": {"intercept_db": 65, "exponent": 2.2, "shadowing_db": 0}
    },
    "irregular": {"city.preset": "irregular"},
    "streets": {"users": {"mobility": "streets", "crowd_share": 0.5}},
    "real-map": {"city.file": EXAMPLES / "district.geojson", "city.window": "random"},
    "moves": {"action": "moves", "uavs.move_directions": 8},
    "probes": {"action": "probes"},
    "flights": TIMED | {"observation": "flights"},
    **{name: {"observation": name} for name in ("maps", "users")},
    **{f"control-{name}": CONTROL | {"observation": name} for name in ("maps", "users", "flights")},
    **{name: {"radio.preset": name, "uavs.altitude_m": [25, 150]} for name in PRESETS},
    **{name: {"reward.name": name} for name in REWARDS},
    "queues-age": FILES | {"reward.name": "age-of-information"},
}


class Team:
    """PettingZoo's form, with its dicts as arrays that have a row for each agent."""

    def __init__(self, scenario, config, **options):
        self.env = uav_gym.parallel_env(scenario=scenario, config=config, **options)
        self.unwrapped = self.env.world

    def reset(self, seed):
        return self.seen(self.env.reset(seed=seed)[0]), {}

    def step(self, action):
        names = self.env.agents
        parts = np.reshape(action, (len(names), *self.env.action_space(names[0]).shape))
        observations, *outcomes, infos = self.env.step(dict(zip(names, parts, strict=True)))
        rewards, terminated, truncated = (np.array([one[n] for n in names]) for one in outcomes)
        # A mask is no single number. The sum of the open choices stands for it.
        for info in infos.values():
            if "action_mask" in info:
                info["action_mask"] = np.flatnonzero(info["action_mask"]).sum()
        info = {key: [infos[name][key] for name in names] for key in infos[names[0]]}
        return self.seen(observations), rewards, terminated, truncated, info

    def seen(self, observations):
        return np.concatenate([np.ravel(one) for one in (*observations.values(), self.env.state())])

    def close(self):
        self.env.close()


def two_worlds(env_id):
    return partial(gym.make_vec, env_id, num_envs=2, threads=2)


# In place of an id, the environment may be a function of the scenario and the config.
CASES_0_2 = {
    **{name: (PLACEMENT, "small", TINY, name, 3) for name in ("ppo", "ppo-fair", *BASELINES)},
    **{name: (PLACEMENT, "small", TINY | OPTIONS[name], "random", 3) for name in OPTIONS},
    **{
        f"control-{name}": (PLACEMENT, "small", CONTROL, name, 12)
        for name in ("greedy", "planner", "circuit", "static", "paper", "bt-kmeans-warm", "random")
    },
    **{
        f"{action}-{name}": (PLACEMENT, "small", CONTROL | {"action": action}, name, 8)
        for action in ("moves", "probes")
        for name in ("greedy", "bt-kmeans")
    },
    **{f"{task}-ppo": (TASKS[task], task, {}, f"ppo-{task}", 3) for task in TASKS},
    **{
        f"{task}-{name}": (TASKS[task], task, {} if task == "harvest" else FEWER, name, 3)
        for task in TASKS
        for name in ("greedy", "planner", "circuit")
    },
    "harvest-tour": (TASKS["harvest"], "harvest", {}, "tour", 8),
    **{f"association-{name}": (ASSOCIATION, "small", TINY, name, 3) for name in (*RULES, "random")},
    "association-control": (ASSOCIATION, "small", TIMED | FILES, "paper", 12),
    "multi-objective": ("UAVmmWaveMultiObjective-v0", "small", CONTROL, "random", 12),
    "vector": (two_worlds(PLACEMENT), "small", TINY, "random", 6),
    "vector-task": (two_worlds(TASKS["harvest"]), "harvest", {}, "greedy", 3),
    "vector-association": (two_worlds(ASSOCIATION), "small", TINY, "optimal", 3),
    "pettingzoo": (Team, "small", TINY, "random", 3),
    "pettingzoo-shares": (
        partial(Team, credit="share", state="users"),
        "small",
        CONTROL,
        "random",
        2,
    ),
    "pettingzoo-maps": (
        Team,
        "small",
        TINY | {"observation": "maps", "action": "moves"},
        "random",
        3,
    ),
}
CASES = {"0.1.0": CASES_0_1, "0.2.0": CASES_0_2}


def play(case, keys=None, actions=None):
    """The arrays of a case, with these keys of `info` or else all.

    Given `actions`, it plays those, and only notes the policy's own.
    """
    name, scenario, config, policy, steps = case
    make = name if callable(name) else partial(gym.make, name)
    env = make(scenario=scenario, config=config)
    team = isinstance(env, Team)
    policy = agents.make(policy, env.unwrapped if team else env)
    observation, _ = env.reset(seed=7)
    found = {"observations": [observation], "actions": [], "rewards": [], "ends": [], "infos": []}
    for step in range(steps):
        action, _ = policy.predict(None if team else observation, deterministic=True)
        found["actions"].append(action)
        if actions is not None and not np.array_equal(action, actions[step]):
            action = actions[step]
            if rule := name == PLACEMENT and getattr(policy, "association", None):
                env.unwrapped.suggest_association(rule)
        observation, reward, terminated, truncated, info = env.step(action)
        keys = lasting_keys(info, scenario, config) if keys is None else keys
        found["observations"].append(observation)
        found["rewards"].append(reward)
        found["ends"].append((terminated, truncated))
        # The step that resets a vector environment has no info.
        nothing = np.full(np.shape(terminated), np.nan)
        found["infos"].append([info[key] if info else nothing for key in keys])
        if np.ndim(terminated) == 0 and (terminated or truncated):
            break
    env.close()
    return {key: np.array(values) for key, values in (found | {"keys": keys}).items()}


def lasting_keys(info, scenario, config):
    """Release 0.2.0 has a wrong age of information under finite data."""
    finite = uav_gym.make_config(scenario, config).traffic.model == "finite"
    return [key for key in info if not key.startswith("_") and not (finite and key == "aoi_s")]


if __name__ == "__main__":
    arrays = {}
    for label, case in CASES[uav_gym.__version__].items():
        played = play(case)
        played["observations"] = played["observations"][[0, -1]]  # All would take megabytes.
        arrays |= {f"{label}/{key}": values for key, values in played.items()}
    with (HERE / uav_gym.__version__ / "recorded.npz").open("xb") as file:
        np.savez_compressed(file, **arrays)
