"""Users' models of discrete actions, scored as they act in a loop of the user's own."""

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import agents
import uav_gym
from uav_gym import InputError

WORLD = {"episode_steps": 4, "users.count": 12, "action": "moves", "uavs.move_m": 60}
SMALL = {"n_steps": 8, "batch_size": 8, "seed": 0}


def make(**config):
    return gym.make("UAVmmWave-v0", scenario="small", config=WORLD | config)


def scored(model, env):
    result = agents.compare({"it": model}, env=env, episodes=2, workers=1, progress=False)
    return result.values("it")[0]


def played(env, act):
    (seen, _), rewards = env.reset(seed=0), []
    for _ in range(4):
        seen, reward, *_ = env.step(act(seen))
        rewards.append(reward)
    return np.mean(rewards)


@pytest.mark.parametrize("normalised", [False, True])
def test_maskable_ppo_is_given_the_masks(normalised):
    env, worlds = make(), DummyVecEnv([make])
    worlds = VecNormalize(worlds) if normalised else worlds
    model = MaskablePPO("MlpPolicy", worlds, **SMALL).learn(8)

    def act(seen, masks=None):
        seen = worlds.normalize_obs(seen) if normalised else seen
        return model.predict(seen, deterministic=True, action_masks=masks)[0]

    masked = played(env, lambda seen: act(seen, env.unwrapped.action_masks()))
    assert scored(model, make()) == pytest.approx(masked) != played(env, act)


def test_stock_dqn_flies_one_uav_with_no_wrapper():
    env = make(**{"uavs.count": 1})
    model = DQN("MlpPolicy", env, buffer_size=32, learning_starts=4, seed=0).learn(12)
    own = played(env, lambda seen: model.predict(seen, deterministic=True)[0])
    assert scored(model, make(**{"uavs.count": 1})) == pytest.approx(own)


def test_a_model_of_one_uav_flies_each_with_its_own_mask():
    team, one = uav_gym.parallel_env(scenario="small", config=WORLD), gym.Env()
    one.observation_space = team.observation_space("uav_0")
    one.action_space = team.action_space("uav_0")
    model, (views, infos), rewards = MaskablePPO("MlpPolicy", one, **SMALL), team.reset(seed=0), []
    while team.agents:
        masks = {name: infos[name]["action_mask"] for name in team.agents}
        moves = {
            name: model.predict(views[name], deterministic=True, action_masks=mask)[0]
            for name, mask in masks.items()
        }
        views, paid, _, _, infos = team.step(moves)
        rewards.append(paid["uav_0"])
    assert scored(model, make()) == pytest.approx(np.mean(rewards))


@pytest.mark.parametrize("uavs", [1, 3])
@pytest.mark.parametrize(
    ("trained", "here"), [("moves", "probes"), ("moves", "continuous"), ("continuous", "moves")]
)
def test_a_model_of_other_actions_brings_them(trained, here, uavs):
    model = PPO("MlpPolicy", make(action=trained, **{"uavs.count": uavs}), **SMALL)
    env = make(action=trained, **{"uavs.count": uavs})
    own = played(env, lambda seen: model.predict(seen, deterministic=True)[0])
    assert scored(model, make(action=here, **{"uavs.count": uavs})) == pytest.approx(own)
    with pytest.raises(InputError, match="It gives actions of"):
        scored(agents.Method(model, action=here), env)


def test_a_predict_may_require_the_masks():
    class LastOpen:
        def predict(self, observation, action_masks):
            return [np.flatnonzero(row)[-1] for row in action_masks.reshape(-1, 7)], None

    env = make()
    own = played(env, lambda seen: LastOpen().predict(seen, env.unwrapped.action_masks())[0])
    assert scored(LastOpen(), make()) == pytest.approx(own)
