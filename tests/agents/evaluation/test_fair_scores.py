"""A score belongs to the method and the world: not to what others see, nor to a changed world."""

from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecFrameStack

import agents
import uav_gym
from uav_gym import InputError

QUICK = {"episodes": 1, "workers": 1, "progress": False}
WORLD = {"scenario": "small", "config": {"episode_steps": 4}}
SHORT = {"episode_steps": 3, "users.count": 20}


@pytest.mark.parametrize(
    "world",
    [
        {"scenario": "patrol", "config": SHORT},
        {"scenario": "crowds", "config": SHORT | {"city.preset": "urban"}},
        {"config": uav_gym.make_config("harvest", SHORT).to_dict()},
        {"scenario": "small", "config": SHORT | {"uavs.timed_flight": True}},
    ],
)
@pytest.mark.parametrize("name", ["greedy", "planner"])
def test_a_baseline_plays_the_same_whatever_is_observed(name, world):
    found = []
    for observation in ("flights", "features", "users"):
        env = gym.make("UAVmmWave-v0", observation=observation, **world)
        policy, _ = agents.make(name, env), env.reset(seed=1_000_000)
        found.append([env.step(policy.predict(None)[0])[1] for _ in range(2)])
    assert found[0] == found[1] == found[2]


def make():
    return gym.make("UAVmmWave-v0", **WORLD)


def rescaled(env):
    return wrappers.RescaleAction(env, np.float32(0), np.float32(1))


def normalised(env):
    env = wrappers.NormalizeObservation(env)
    env.reset(seed=1_000_000)
    for _ in range(3):
        env.step(np.full(9, 0.3, np.float32))
    return env


class Mirrored(gym.Wrapper):
    def step(self, action):
        return self.env.step(-action)


class Twice(gym.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.step(action)


class Curriculum(gym.Wrapper):
    """Changes the world and the reward in training, and nothing that a model sees or does."""

    def reset(self, **options):
        self.unwrapped.config = {"radio.tx_power_dbm": 40}
        return self.env.reset(**options)

    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        return observation, reward + 5, *rest


def lively(env):
    model = PPO("MlpPolicy", env, n_steps=2, batch_size=2, seed=0, policy_kwargs={"net_arch": [8]})
    model.policy.action_net.weight.data *= 60
    return model


def played_by_hand(model, env):
    """The mean reward of the world's own steps on seed 0, with any statistics frozen."""
    env.set_wrapper_attr("update_running_mean", False)
    rewards, (observation, _), over = [], env.reset(seed=0), False
    env.unwrapped.step_listeners.append(
        lambda _, info: rewards.append((info["efficiency"] + info["service"]) / 2)
    )
    while not over:
        observation, _, _, over, _ = env.step(model.predict(observation, deterministic=True)[0])
    return pytest.approx(np.mean(rewards))


@pytest.mark.parametrize(
    "wrap",
    [
        normalised,
        rescaled,
        Mirrored,
        Twice,
        lambda env: wrappers.FrameStackObservation(rescaled(normalised(env)), 2),
    ],
)
def test_a_model_is_scored_under_the_wrappers_of_its_training(wrap):
    env = wrap(make())
    model = lively(wrappers.TimeLimit(wrappers.NormalizeReward(env), 2))
    scored = agents.compare({"mine": model}, **WORLD, **QUICK).values("mine")[0]
    assert scored == played_by_hand(model, env)


def test_gymnasiums_and_sb3s_wrappers_combine():
    model = lively(VecFrameStack(DummyVecEnv([lambda: Mirrored(make())]), 2))
    mirrored = agents.compare({"mine": model}, **WORLD, **QUICK).values("mine")
    given = agents.compare({"mine": model}, env=Mirrored(make()), **QUICK).values("mine")
    assert mirrored == given


@pytest.mark.parametrize("wrap", [Curriculum, lambda env: wrappers.StickyAction(env, 0.9)])
def test_a_wrapper_that_only_shapes_the_training_is_left_out(wrap):
    model = lively(wrap(make()))
    scored = agents.compare({"mine": model}, **WORLD, **QUICK).values("mine")[0]
    assert scored == played_by_hand(model, make())


def test_a_wrapper_that_ends_the_episode_early_is_refused():
    class Impatient(Mirrored):
        def step(self, action):
            observation, reward, *_, info = super().step(action)
            return observation, reward, True, False, info

    with pytest.raises(InputError, match="Impatient"):
        agents.compare([lively(Impatient(make()))], **WORLD, **QUICK)


@pytest.mark.parametrize("wrap", [normalised, rescaled])
def test_a_model_that_has_lost_its_wrapper_is_refused(wrap):
    with pytest.raises(InputError, match=r"bounds.*PPO.load\(path, env=wrapped\)"):
        agents.compare([lively(wrap(make())).policy], **WORLD, **QUICK)


def test_wrappers_in_other_processes_are_named():
    def halved():
        import uav_gym  # noqa: F401

        env = gym.make("UAVmmWave-v0", **WORLD)
        return wrappers.TransformAction(env, lambda action: action / 2, None)

    worlds = SubprocVecEnv([halved], start_method="fork")
    with pytest.raises(InputError, match="TransformAction"):
        agents.compare([lively(worlds)], **WORLD, **QUICK)
    worlds.close()


@pytest.mark.parametrize("when", ["made", "asked"])
def test_compare_refuses_a_policy_that_changes_the_config(when):
    def louder(env):
        def predict(observation):
            env.unwrapped.config = {"radio.tx_power_dbm": 40}
            return np.zeros(9), None

        if when == "made":
            predict(None)
        return SimpleNamespace(predict=predict)

    with pytest.raises(InputError, match=r"changed radio\.tx_power_dbm"):
        agents.compare([louder], **WORLD, **QUICK)


def test_a_rule_of_ones_own_is_never_recorded_as_a_built_in():
    def optimal(data, priority, capacity):
        return np.full(len(data), -1)

    result = agents.compare(["hover"], association=optimal, **WORLD, **QUICK)
    names = {result.rows()[0]["association"], result.summary()["config"]["association"]}
    assert names == {f"{__name__}:{optimal.__qualname__}"}
