"""Models of a user's, scored as they act in the environment that they were trained in."""

import sys
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    VecExtractDictObs,
    VecFrameStack,
    VecNormalize,
)

import agents
import uav_gym
from uav_gym import InputError

WORLD = {"scenario": "small", "config": {"episode_steps": 4}}
QUICK = {"episodes": 2, "workers": 1, "progress": False}


class Waits:
    def space(self, config):
        return gym.spaces.Dict(
            wait=gym.spaces.Box(0, 1e3, (config.users.count,)),
            where=gym.spaces.Box(0, 1e3, (config.uavs.count, 3)),
        )

    def __call__(self, simulator):
        state = simulator.state
        return {"wait": np.float32(state.wait_s), "where": np.float32(state.uav_xyz)}


class Picture:
    """Channels last, which SB3 reorders."""

    def space(self, config):
        return gym.spaces.Box(0, 255, (5, 6, 2), np.uint8)

    def __call__(self, simulator):
        return np.uint8(4 * simulator.state.wait_s[:60].reshape(5, 6, 2))


def lively(env):
    """A model whose actions are large, and follow its observations."""
    kind = "MultiInputPolicy" if isinstance(env.observation_space, gym.spaces.Dict) else "MlpPolicy"
    model = PPO(kind, env, n_steps=2, batch_size=2, seed=0, policy_kwargs={"net_arch": [8]})
    model.policy.action_net.weight.data *= 60
    return model


def flown_m(model, seed):
    """In the model's own vector environment."""
    env, total, done = model.get_env(), 0.0, [False]
    env.seed(seed)
    observation = env.reset()
    while not done[0]:
        observation, _, done, infos = env.step(model.predict(observation, deterministic=True)[0])
        total += infos[0]["distance_m"]
    return total


def normalised(env, **options):
    env = VecNormalize(env, **options)
    env.seed(1_000_000)
    env.reset()
    for _ in range(3):
        env.step(np.full((1, 9), 0.3))
    env.training = False
    return env


@pytest.mark.parametrize(
    ("observation", "wrap"),
    [
        (None, lambda env: VecFrameStack(env, 3)),
        (None, lambda env: VecFrameStack(normalised(env), 3)),
        (None, lambda env: normalised(VecFrameStack(env, 3))),
        ("maps", lambda env: VecFrameStack(env, 2)),
        (Picture(), lambda env: VecFrameStack(env, 2)),
        (Waits(), normalised),
        (Waits(), lambda env: VecFrameStack(normalised(env, norm_obs_keys=["where"]), 2)),
    ],
)
def test_a_model_is_scored_behind_its_vector_wrappers(observation, wrap):
    def make():
        return gym.make("UAVmmWave-v0", observation=observation, **WORLD)

    model = lively(wrap(DummyVecEnv([make])))
    scored = agents.compare({"mine": model}, env=make(), **QUICK).values("mine", "distance_m")
    assert scored.all() and scored == pytest.approx([flown_m(model, 0), flown_m(model, 1)])


def test_a_model_that_is_named_as_module_and_callable_keeps_its_statistics(monkeypatch):
    model = lively(normalised(DummyVecEnv([lambda: gym.make("UAVmmWave-v0", **WORLD)])))
    monkeypatch.setitem(sys.modules, "mine", SimpleNamespace(load=lambda env: model))
    result = agents.compare("mine:load@paper", **WORLD, **QUICK)
    assert result.values("mine:load@paper", "distance_m")[0] == pytest.approx(flown_m(model, 0))


@pytest.mark.parametrize("observation", ["features", "users", Waits()])
def test_a_model_of_one_uav_flies_each_as_in_the_parallel_environment(observation):
    team, one = uav_gym.parallel_env(observation=observation, **WORLD), gym.Env()
    one.observation_space = team.observation_space("uav_0")
    one.action_space = team.action_space("uav_0")
    model, (views, _), rewards = lively(one), team.reset(seed=0), []
    while team.agents:
        moves = {name: model.predict(views[name], deterministic=True)[0] for name in team.agents}
        views, paid, *_ = team.step(moves)
        rewards.append(paid["uav_0"])
    env = gym.make("UAVmmWave-v0", observation=observation, **WORLD)
    result = agents.compare({"mine": model}, env=env, **QUICK)
    assert result.values("mine")[0] == pytest.approx(np.mean(rewards))


def test_a_model_that_cannot_be_fitted_is_told_the_cause():
    model = lively(VecFrameStack(DummyVecEnv([lambda: gym.make("UAVmmWave-v0", **WORLD)]), 2))
    with pytest.raises(InputError, match="VecFrameStack, attach"):
        agents.compare([model.policy], **WORLD, **QUICK)
    env = gym.make("UAVmmWave-v0", observation=Waits(), **WORLD)
    with pytest.raises(InputError, match=r"observations of shape \{'wait'"):
        agents.compare([lively(env).policy], **WORLD, **QUICK)
    model = lively(VecExtractDictObs(VecNormalize(DummyVecEnv([lambda: env])), "wait"))
    with pytest.raises(InputError, match="behind VecExtractDictObs"):
        agents.compare([model], env=env, **QUICK)
