import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env as sb3_check_env

from uav_gym import City, InputError
from uav_gym.observations.maps import Maps


def played(observation, steps=2, **kwargs):
    env = gym.make("UAVmmWave-v0", scenario="small", observation=observation, **kwargs).unwrapped
    seen, _ = env.reset(seed=1)
    for _ in range(steps):
        seen, *_ = env.step(np.linspace(-0.4, 0.4, env.action_space.shape[0]))
    return env, seen


@pytest.mark.parametrize("name", ["maps", "users"])
def test_both_checkers_are_silent(name):
    env, _ = played(name, render_mode="rgb_array")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env, skip_render_check=True)
        sb3_check_env(env, skip_render_check=False)


@pytest.mark.parametrize("name", ["maps", "users"])
@pytest.mark.parametrize(
    "config",
    [
        {"users.count": 1, "uavs.count": 1, "city.size_m": [10, 30], "city.preset": "open"},
        {"city.preset": "high-rise", "uavs.altitude_m": [22, 30], "users.speed_mps": 50},
        {"uavs.battery_j": 2000, "episode_steps": 1, "users.deadline_s": 1e-3},
    ],
)
def test_observations_stay_in_their_space(name, config):
    env, seen = played(name, config=config)
    assert seen in env.observation_space and np.array_equal(seen, env.observe())


def test_cnn_policy_learns_from_maps_as_they_are():
    model = PPO("CnnPolicy", played("maps")[0], n_steps=4, batch_size=4, n_epochs=1, device="cpu")
    first = model.policy.features_extractor.cnn[0]
    before = first.weight.detach().clone()
    model.learn(4)
    assert first.in_channels == 7 and not first.weight.equal(before)


def test_maps_equal_histograms_and_block_means():
    heights = np.zeros((96, 40))
    heights[10:31, 5:18], heights[70:, 31:] = 90, 17
    env, seen = played("maps", city=City(heights, 2), config={"city.size_m": None})
    state = env.state
    means = np.kron(heights, np.ones((2, 8))).reshape(64, 3, 64, 5).mean(axis=(1, 3))
    assert seen[0] == pytest.approx(means / 150 * 255, abs=0.51)
    waiting = (1 + np.minimum(state.priority, 4)) * (state.serving < 0)
    assert waiting.any()
    for plane, weights in (1, np.full(60, 1 / 8)), (2, waiting / 16):
        sums = np.histogram2d(*state.user_xy.T[::-1], 64, [(0, 192), (0, 80)], weights=weights)[0]
        assert seen[plane] == pytest.approx(255 * np.minimum(sums, 1), abs=0.51)


def test_a_spot_tells_its_uavs_place_altitude_and_charge():
    env, _ = played("maps", 0, config={"uavs.battery_j": 20_000, "city.preset": "open"})
    seen, *_ = env.step(env.action_for([[30, 40, 50], [100, 60, 90], [70, 110, 130]]))
    state, centres = env.state, (np.arange(64) + 0.5) * 150 / 64
    for plane, (x, y, z), charge in zip(seen[4:], state.uav_xyz, state.charge, strict=True):
        found = [np.average(centres, weights=plane.sum(axis=axis)) for axis in (0, 1)]
        assert found == pytest.approx([x, y], abs=0.2)
        assert plane.sum() / (2 * np.pi * 1.5**2) / 255 * 150 == pytest.approx(z, rel=0.02)
        assert seen[3].flat[plane.argmax()] / plane.max() == pytest.approx(charge * 150 / z, 0.02)


def test_more_uavs_than_pixels_need_larger_maps():
    with pytest.raises(InputError, match="hold up to 60"):
        played("maps", config={"uavs.count": 61})
    assert played(Maps(80), 0, config={"uavs.count": 61})[1].shape == (65, 80, 80)


def test_the_state_can_be_read_back_from_users():
    env, seen = played("users", config={"uavs.battery_j": 50_000, "uavs.capacity": [9, 18, 18]})
    state, users, uavs = env.state, seen[:960].reshape(60, 16), seen[960:-1].reshape(3, 5)
    values = users[:, 3:10] / (1 - np.abs(users[:, 3:10])) * [2, 2, 2, 1, 10, 10, 10]
    truth = state.user_velocity, state.user_speed, state.priority, state.deadline_s, state.wait_s
    assert values == pytest.approx(np.column_stack([*truth, state.delay_s]), abs=1e-3)
    assert (users[:, 1:3] + 1) * 75 == pytest.approx(state.user_xy, abs=1e-3)
    assert np.array_equal(users[:, 10:13] @ [1, 2, 3] - 1, state.serving)
    rates = users[:, 13:] / (1 - users[:, 13:]) * 74.584e6
    assert rates == pytest.approx(env.expected_rates(state.uav_xyz), rel=1e-3)
    assert (uavs[:, :3] + 1) * 75 == pytest.approx(state.uav_xyz, abs=1e-3)
    assert uavs[:, 3:] == pytest.approx(np.column_stack([[0.5, 1, 1], state.charge]))
    assert seen[-1] == pytest.approx(2 / 20)
