"""Small programs written from a release's manual, mostly about the rule that a step is under.

Each yields numbers and names of rules. `python -m tests.release.programs` writes the
`programs.json` of the release that is on the path. Neither that file nor its programs change
afterwards.
"""

import copy
import json
import pickle
from functools import partial

import gymnasium as gym
import numpy as np
from gymnasium import wrappers
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import agents
import uav_gym
from agents.policies.base import Placement
from tests.release.recordings import ASSOCIATION, CONTROL, HERE, PLACEMENT, TINY

# With few channels, each rule earns a reward of its own.
WORLD = {"scenario": "small", "config": TINY | {"uavs.count": 3, "uavs.capacity": 5}}
LOW, HIGH = np.float32(0), np.float32(1)


def make(env_id=PLACEMENT, **parts):
    return gym.make(env_id, **WORLD | parts)


class Wind(gym.ActionWrapper):
    perturbs = True

    def action(self, action):
        return np.clip(action + 0.2, -1, 1)


class Twice(gym.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.step(0 * action)


class Biased(gym.Wrapper):
    def step(self, action):
        def rule(data, priority, capacity):
            return uav_gym.associate("sacrifice", data * [4, 1, 0.25], priority, capacity)

        self.unwrapped.suggest_association(rule)
        return self.env.step(action)


def played(env, policy, change=lambda action: action, steps=3):
    observation, _ = env.reset(seed=0)
    for _ in range(steps):
        action, _ = policy.predict(observation, deterministic=True)
        observation, reward, terminated, truncated, _ = env.step(change(action))
        rule = env.unwrapped.last_association
        yield from (reward, rule if isinstance(rule, str) else "a function")
        if terminated or truncated:
            break


def wrapped(wrap, name, change=lambda action: action, **parts):
    env = wrap(make(**parts))
    yield from played(env, agents.make(name, env), change)


def in_vector(build, name):
    """Five steps, so that the worlds reset on the way."""
    envs = build()
    policy = agents.make(name, envs)
    if isinstance(envs, gym.vector.VectorEnv):
        observations, _ = envs.reset(seed=0)
    else:
        envs.seed(0)
        observations = envs.reset()
    for _ in range(5):
        observations, rewards, *_ = envs.step(policy.predict(observations, deterministic=True)[0])
        yield rewards
    envs.close()


def vector(**options):
    return gym.make_vec(PLACEMENT, 2, **WORLD, **options)


def replayed():
    env, steps = make(), []
    policy, _ = agents.make("bt-kmeans", env), env.reset(seed=0)
    for _ in range(2):
        action, _ = policy.predict(None)
        yield env.step(action)[1]
        steps.append((action, env.unwrapped.last_association))
    env.reset(seed=0)
    for action, rule in steps:
        env.unwrapped.suggest_association(rule)
        yield env.step(action)[1]
    yield from (env.step(action)[1], env.unwrapped.last_association)


def several_asked():
    env = make()
    policies = [agents.make(name, env) for name in ("bt-kmeans", "balanced-kmeans", "ppo")]
    observation, _ = env.reset(seed=0)
    for chosen in range(3):
        actions = [policy.predict(observation, deterministic=True)[0] for policy in policies]
        observation, reward, *_ = env.step(actions[chosen].copy())
        yield from (reward, env.unwrapped.last_association)


def copied_mid_episode():
    env = make(config=CONTROL)
    yield from played(env, agents.make("bt-kmeans", env), steps=1)
    for one in (copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env):
        yield one.step(np.full(6, 0.3, np.float32))[1]


def own_placement():
    class Corners(Placement):
        def targets(self, world):
            return [[140, 140, 40], [10, 140, 60]]

    class Direct(Corners):
        def going_home(self, world):
            return np.zeros(2, bool)

        def waypoints(self, world, targets):
            return targets

        def kept_apart(self, world, waypoints, targets, going_home):
            return waypoints

    for kind in (Corners, Direct):
        env = make(config=CONTROL)
        yield from played(env, kind(env), steps=6)


def own_laws_and_places():
    env = make(
        path_loss=lambda distance_m, altitude_m, los: (
            60 + (22 if los else 30) * np.log10(distance_m)
        ),
        power=lambda speed_mps: 150 + speed_mps**2,
        city=uav_gym.City(np.pad(np.full((20, 20), 50.0), 65)),
    )
    env.unwrapped.config = {"users.speed_mps": 0}
    places = {"uav_xyz": [(10, 10, 60), (140, 10, 80), (75, 140, 100)]}
    env.reset(seed=0, options=places | {"user_xy": np.linspace((5, 5), (145, 50), 24)})
    yield env.step(env.unwrapped.action_for([(40, 40, 80), (110, 40, 80), (75, 110, 80)]))[1]


def own_mobility_and_views():
    class Seated:
        def __init__(self, city, config, rng):
            self.xy = np.zeros((config.users.count, 2))

        def start_at(self, xy):
            self.xy = xy

        def advance(self, slots):
            return uav_gym.Paths(self.xy, speed=0.0, present=True)

    class Altitudes:
        def space(self, config):
            return gym.spaces.Box(0, 200, (config.uavs.count,))

        def __call__(self, simulator):
            return simulator.state.uav_xyz[:, 2].astype(np.float32)

        def local_space(self, config):
            return gym.spaces.Box(0, 200, (1,))

        def local(self, observation, uavs):
            return list(observation[:, None])

    parts = {"mobility": Seated, "observation": Altitudes()}
    config = WORLD["config"] | {"city.preset": "open", "users.xy": np.full((24, 2), 30)}
    envs = agents.make_per_uav_vec_env(1, seed=0, scenario="small", config=config, **parts)
    yield envs.reset()
    yield from envs.step(np.linspace(-0.5, 0.5, 9, dtype=np.float32).reshape(3, 3))[:2]
    envs.close()


def own_assignment():
    env = make(ASSOCIATION)
    env.reset(seed=0)
    world = env.unwrapped
    data, state = world.expected_data(), world.state
    action = world.action_for(uav_gym.associate("sacrifice", data, state.priority, state.capacity))
    yield from (data, world.ranked_uavs(), world.assignment_of(action), env.step(action)[1])


def state_and_masks():
    env = make(config=CONTROL | {"users.count": 6}, action="moves")
    yield from played(env, agents.make("greedy", env), steps=4)
    world = env.unwrapped
    yield from (world.action_masks(), world.expected_rates([(75, 75, 60)]))
    fields = (
        "uav_xyz capacity charge user_xy user_speed user_velocity present priority deadline_s "
        "wait_s delay_s delivered_bits serving served sinr_db rate_bps uav_velocity landed out "
        "depot_xyz free_pads backlog_bits arrived_bits dropped_bits aoi_s"
    )
    yield from (getattr(world.state, field) for field in fields.split())


def one_agent_for_each_uav():
    envs = agents.make_per_uav_vec_env(n_worlds=2, seed=0, credit="share", **WORLD)
    yield envs.reset().shape
    for _ in range(4):
        yield from envs.step(np.linspace(-0.5, 0.5, 18, dtype=np.float32).reshape(6, 3))[1:3]
    envs.close()


def compared(wrap):
    options = {"episodes": 2, "workers": 1, "progress": False}
    result = agents.compare("bt-kmeans,ppo@optimal", env=wrap(make()), **options)
    yield from (row[key] for row in result.rows() for key in ("reward", "association"))


WRAPPERS = {
    "clip": wrappers.ClipAction,
    "rescale-action": lambda env: wrappers.RescaleAction(env, LOW, HIGH),
    "rescale-observation": lambda env: wrappers.RescaleObservation(env, LOW, HIGH),
    "time-aware": lambda env: wrappers.TimeAwareObservation(wrappers.TimeLimit(env, 3)),
    "sticky": lambda env: wrappers.StickyAction(env, 0.7),
    "delay": lambda env: wrappers.DelayObservation(env, 1),
    "wind": Wind,
    "rescaled-wind": lambda env: wrappers.RescaleAction(Wind(env), LOW, HIGH),
    "twice": Twice,
}
VECTORS = {
    "native": vector,
    "same-step": partial(vector, autoreset_mode="SameStep"),
    "sync": partial(vector, vectorization_mode="sync"),
    "sync-wind": partial(vector, vectorization_mode="sync", wrappers=[Wind]),
    "clip": lambda: wrappers.vector.ClipAction(vector()),
    "rescale-action": lambda: wrappers.vector.RescaleAction(vector(), LOW, HIGH),
    "rescale-observation": lambda: wrappers.vector.RescaleObservation(vector(), LOW, HIGH),
    "sb3": lambda: agents.make_vec_env(n_envs=2, **WORLD),
    "sb3-stacked": lambda: VecFrameStack(VecNormalize(DummyVecEnv([make, make])), 2),
}
WITH_A_RULE = ("bt-kmeans", "ppo@optimal")
PROGRAMS_0_2 = {
    **{
        f"{name}-{label}": partial(wrapped, WRAPPERS[label], name)
        for name in WITH_A_RULE
        for label in WRAPPERS
    },
    **{
        f"{name}-vector-{label}": partial(in_vector, VECTORS[label], name)
        for name in WITH_A_RULE
        for label in VECTORS
    },
    "copied-action": partial(wrapped, gym.Wrapper, "bt-kmeans", np.ndarray.tolist),
    "changed-action": partial(wrapped, gym.Wrapper, "bt-kmeans", lambda action: action / 2),
    "rule-of-the-config": partial(wrapped, gym.Wrapper, "bt-kmeans", association="priority"),
    "rule-under-moves": partial(wrapped, gym.Wrapper, "balanced-kmeans", np.copy, action="moves"),
    "rule-of-zeros": partial(wrapped, gym.Wrapper, "hover@balanced"),
    "rule-of-a-wrapper": partial(wrapped, Biased, "random"),
    "rule-of-a-wrapper-over-a-baseline": partial(wrapped, Biased, "bt-kmeans"),
    "compared-in-wind": partial(compared, Wind),
    "compared-rescaled": partial(compared, WRAPPERS["rescale-action"]),
    **{
        program.__name__: program
        for program in (
            *(replayed, several_asked, copied_mid_episode, own_placement, own_laws_and_places),
            *(own_mobility_and_views, own_assignment, state_and_masks, one_agent_for_each_uav),
        )
    },
}
PROGRAMS = {"0.2.0": PROGRAMS_0_2}


def run(program):
    """All that it yields, as one flat list."""
    values = [value for part in program() for value in np.ravel(part).tolist()]
    return [value if isinstance(value, str) else float(f"{value:.7g}") for value in values]


if __name__ == "__main__":
    results = {name: run(program) for name, program in PROGRAMS[uav_gym.__version__].items()}
    lines = ",\n".join(f'  "{name}": {json.dumps(values)}' for name, values in results.items())
    with (HERE / uav_gym.__version__ / "programs.json").open("x", encoding="utf-8") as file:
        file.write(f"{{\n{lines}\n}}\n")
