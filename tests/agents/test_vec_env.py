import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

import agents
from tests.envs.test_vector import ID, UNEVEN
from uav_gym import InputError

WORLD = {"scenario": "small", "config": UNEVEN}


@pytest.mark.parametrize("threads", [1, 3])
def test_equals_sb3s_own_vec_env(threads):
    ours = agents.make_vec_env(n_envs=4, seed=5, threads=threads, **WORLD)
    theirs = VecMonitor(DummyVecEnv([lambda: gym.make(ID, **WORLD)] * 4))
    theirs.seed(5)
    rng, cuts = np.random.default_rng(0), set()
    for _ in range(2):  # The seed holds for the first reset alone.
        assert np.array_equal(ours.reset(), theirs.reset())
        for _ in range(9):
            actions = rng.uniform(-1, 1, (4, 9)) * np.linspace(0, 1, 4)[:, None]
            results = ours.step(actions), theirs.step(actions)
            for info in results[0][3] + results[1][3]:
                if "episode" in info:
                    del info["episode"]["t"]
                    cuts.add(info["TimeLimit.truncated"])
            assert data_equivalence(*results, exact=True)
    assert False in cuts


def test_truncation_is_told_from_termination():
    envs = agents.make_vec_env(n_envs=1, scenario="small", config={"episode_steps": 1})
    envs.reset()
    _, _, dones, (info,) = envs.step(np.zeros((1, 9)))
    assert dones[0]
    assert info["TimeLimit.truncated"] is True


def test_sb3_trains_on_it():
    model = PPO("MlpPolicy", agents.make_vec_env(n_envs=2, **WORLD), n_steps=32, n_epochs=1, seed=0)
    model.learn(64)
    assert len(model.ep_info_buffer) >= 64 // UNEVEN["episode_steps"]


def test_a_baseline_scores_as_in_single_environments():
    envs = agents.make_vec_env(n_envs=2, seed=7, **WORLD)
    together, _ = evaluate_policy(agents.make("paper", envs), envs, 2, return_episode_rewards=True)
    apart = []
    for seed in (7, 8):
        env = gym.make(ID, **WORLD)
        policy, (observation, _), total, over = (
            agents.make("paper", env),
            env.reset(seed=seed),
            0,
            False,
        )
        while not over:
            observation, reward, terminated, truncated, _ = env.step(policy.predict(observation)[0])
            total, over = total + reward, terminated or truncated
        apart.append(total)
    assert sorted(together) == pytest.approx(sorted(apart))


def test_names_the_nearest_environment():
    with pytest.raises(InputError, match="UAVmmWave-v0"):
        agents.make_vec_env("UAVmmwave")
