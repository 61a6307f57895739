"""Each UAV's reward, cost and difference."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uav_gym import InputError

SMALL = {"users.count": 20, "uavs.capacity": 5, "slots_per_step": 3}
CONTROL = SMALL | {
    "uavs": {"timed_flight": True, "separation_m": 30, "battery_j": 2500, "start_charge": [0.4, 1]},
    "depot": {"xy": "centre", "radius_m": 200},
    "traffic.model": "files",
}


def make(config, **parts):
    parts["observation"] = "local"
    return gym.make("UAVmmWave-v0", scenario="small", config=config, **parts).unwrapped


@pytest.mark.parametrize("reward", [None, "coverage", lambda info, _: info["service"]])
@pytest.mark.parametrize("config", [SMALL, CONTROL])
def test_the_parts_add_up_to_the_reward_and_the_cost(config, reward):
    env, costs, lost = make(config, reward=reward), 0, 0
    for seed in range(3):
        env.reset(seed=seed)
        env.action_space.seed(seed)
        for _ in range(6):
            before = env.state.out
            _, paid, _, _, info = env.step(env.action_space.sample())
            assert info["uav_reward"].sum() == pytest.approx(paid)
            assert info["uav_cost"].sum() == info["cost"]
            if config is CONTROL and not callable(reward):  # A lost UAV bears its own penalty.
                assert np.array_equal(info["uav_reward"] < -5, env.state.out & ~before)
            costs, lost = costs + info["cost"], lost + info.get("lost_uavs", 0)
    assert config is SMALL or costs > lost > 0


def test_the_difference_is_what_a_world_without_the_uavs_channels_would_lack():
    places = {"uav_xyz": [(20, 20, 140), (75, 120, 140), (130, 40, 140)]}
    action = np.array([0.3, 0.2, 0, -0.4, 0, -0.2, 0, 0.3, 0])
    # The unit of efficiency goes by the fleet's channels, unless the users are fewer.
    config = SMALL | {"uavs.capacity": 10}
    env = make(config | {"reward.differences": True})
    env.reset(seed=0, options=places)
    _, reward, _, _, info = env.step(action)
    for m, others in enumerate(1 - np.eye(3, dtype=int)):
        without = make(config | {"uavs.capacity": (10 * others).tolist()})
        without.reset(seed=0, options=places)
        lesser = without.step(action * others.repeat(3))[1]
        assert info["uav_difference"][m] == pytest.approx(reward - lesser)


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from([{}, {"uavs.timed_flight": True}]))
def test_a_uav_gains_by_its_difference_just_what_the_team_gains(seed, options):
    env, rng = make(SMALL | options | {"reward.differences": True}), np.random.default_rng(seed)
    plain = make(SMALL | options)
    for world in env, plain:
        world.reset(seed=seed)
        world.step(np.zeros(9))
    action, other = rng.uniform(-1, 1, (2, 9))
    other[3:] = action[3:]
    (_, first, *_, info), (_, second, *_, changed) = (
        copy.deepcopy(env).step(action),
        env.step(other),
    )
    gained = changed["uav_difference"][0] - info["uav_difference"][0]
    assert gained == pytest.approx(second - first, abs=1e-9)
    assert plain.step(other)[1] == second


def test_differences_need_the_default_reward():
    with pytest.raises(InputError, match=r"reward\.differences"):
        make({"reward.differences": True}, reward="coverage")
