import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.policies.circuit import Circuit, CircuitPlan
from benchmarks.reward_bounds import reward_bound
from uav_gym import make_config


def play(env, policy, seed, steps):
    observation, _ = env.reset(seed=seed)
    rewards, path = [], []
    for _ in range(steps):
        observation, reward, *_ = env.step(policy.predict(observation, deterministic=True)[0])
        rewards.append(reward)
        path.append(env.unwrapped.state.uav_xyz)
    return np.mean(rewards), np.array(path)


def test_circuit_flies_its_circle_wherever_the_users_are():
    config = {"city.preset": "open", "uavs.timed_flight": True, "uavs.count": 1}
    plan = CircuitPlan(radius=0.2, speed_mps=10 * np.pi * 0.3 / 2, altitude=0.5)
    for seed in (0, 1):
        env = gym.make("UAVmmWave-v0", scenario="small", config=config)
        path = play(env, Circuit(env, plan=plan), seed, 4)[1][:, 0]
        quarters = [(75, 105, 86), (45, 75, 86), (75, 45, 86), (105, 75, 86)]
        np.testing.assert_allclose(path, quarters, atol=1e-3)


@pytest.mark.parametrize("name", ["greedy", "planner"])
def test_a_baseline_finds_the_crowds(name):
    env = gym.make("UAVmmWaveCrowds-v0", config={"users.count": 48, "uavs.count": 2})
    moving, still = (play(env, agents.make(one, env), 10**6, 8)[0] for one in (name, "hover"))
    assert moving > still + 0.3


def test_the_bound_with_finite_data_is_all_of_it_at_the_least_power():
    assert reward_bound(make_config("harvest")) == pytest.approx(
        0.5 * 168.484 / 126.003 + 0.5, rel=1e-3
    )
