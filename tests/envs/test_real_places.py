"""The environment on a city file, a random window of it, and a trace."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

from tests.io.files import EXAMPLES, save
from uav_gym import RULES, load_city, parallel_env

DISTRICT = EXAMPLES / "district.geojson"
SMALL = {"users.count": 40, "uavs.count": 2, "episode_steps": 3}
# Users a and b walk throughout. The others come later than any episode lasts.
WALK = "t,id,x,y\n0,a,20,20\n100,a,90,20\n0,b,130,140\n100,b,130,60\n"
LATE = "".join(f"{t},{name},50,{t - 150}\n" for name in "cde" for t in (200, 210))


def make(config, **kwargs):
    return gym.make("UAVmmWave-v0", config=SMALL | config, **kwargs).unwrapped


def on_trace(folder, text, config=None, **kwargs):
    trace = save(folder, text, f"{len(text)}.csv")
    world = {"users.trace": trace, "city.preset": "open", "city.size_m": 150}
    return make(world | (config or {}), **kwargs)


@pytest.mark.parametrize("window", [{}, {"city.size_m": [120, 80], "city.window": "random"}])
def test_users_keep_to_the_streets_and_uavs_above_the_roofs(window):
    env, whole = make({"city.file": DISTRICT} | window), load_city(DISTRICT)
    env.action_space.seed(0)
    for seed in range(4):
        env.reset(seed=seed)
        for _ in range(3):
            assert env.step(env.action_space.sample())[0] in env.observation_space
            state = env.state
            ix, iy = (state.user_xy + state.city.origin_m).astype(int).T
            assert whole.streets[iy, ix].all()
            assert (state.uav_xyz[:, 2] > state.city.height_at(state.uav_xyz)).all()


def test_a_random_window_is_a_piece_of_the_map_that_follows_the_seed():
    env = make({"city": {"file": DISTRICT, "size_m": [120, 80], "window": "random"}})
    whole, corners = load_city(DISTRICT), []
    for seed in 0, 1, 2, 0:
        env.reset(seed=seed)
        x, y = map(int, env.state.city.origin_m)
        assert np.array_equal(env.state.city.heights, whole.heights[y : y + 80, x : x + 120])
        corners.append((x, y))
    assert len(set(corners)) == 3 and corners[0] == corners[3]


@pytest.mark.parametrize("rule", RULES)
def test_absent_users_take_no_channel_and_count_in_no_metric(tmp_path, rule):
    # With no fading to speak of, the two worlds differ in nothing but their absent users.
    config = {"uavs.count": 1, "uavs.capacity": 1, "users.deadline_s": 2.5, "association": rule}
    config["radio.rician_factor"] = 1e6
    few, many = (on_trace(tmp_path, text, config) for text in (WALK, WALK + LATE))
    for env in few, many:
        env.reset(seed=0)
    for _ in range(3):
        _, reward, _, _, info = few.step(np.zeros(3))
        _, its_reward, _, _, its_info = many.step(np.zeros(3))
        assert info["unserved_fraction"] == 0.5
        for name, value in info.items():
            assert its_info[name] == pytest.approx(value, rel=1e-3)
        assert its_reward == pytest.approx(reward, rel=1e-3)
    state = many.state
    assert state.present.tolist() == [True, True, False, False, False]
    assert not (state.delay_s[2:].any() or state.delivered_bits[2:].any())


def test_absent_users_are_in_no_observation(tmp_path):
    few, many = (on_trace(tmp_path, text, observation="maps") for text in (WALK, WALK + LATE))
    assert np.array_equal(few.reset(seed=0)[0], many.reset(seed=0)[0])
    rows = on_trace(tmp_path, WALK + LATE, observation="users").reset(seed=0)[0][:70].reshape(5, 14)
    assert rows.any(axis=1).tolist() == [True, True, False, False, False]


def test_shares_add_up_while_users_come_and_go(tmp_path):
    trace = save(tmp_path, "t,id,x,y\n0,a,20,20\n4,a,24,20\n24,b,30,40\n40,b,30,60\n", "gap.csv")
    config = SMALL | {"users.trace": trace, "city.preset": "open"}
    env, totals = parallel_env("small", config, "rgb_array", credit="share"), []
    env.reset(seed=0)
    while env.agents:
        _, shares, _, _, infos = env.step(dict.fromkeys(env.agents, np.zeros(3)))
        totals.append(sum(shares.values()))
        assert totals[-1] == pytest.approx(infos["uav_0"]["team_reward"]) and env.render().any()
    assert totals[0] > 0 == totals[1] < totals[2]


@pytest.mark.parametrize("window", [{}, {"city.size_m": [220, 180], "city.window": "random"}])
def test_a_city_handed_in_plays_a_trace_as_its_file_does(window):
    config = window | {"users.trace": EXAMPLES / "walkers.csv"}
    by_file, given = make(config | {"city.file": DISTRICT}), make(config, city=load_city(DISTRICT))
    for env in by_file, given:
        env.reset(seed=0)
    np.testing.assert_equal(given.step(np.ones(6))[1:], by_file.step(np.ones(6))[1:])
    assert given.state.present.any()
    assert np.array_equal(given.state.user_xy, by_file.state.user_xy)


def test_a_trace_on_a_map_survives_pickling():
    env = make({"city.file": DISTRICT, "users.trace": EXAMPLES / "walkers.csv"})
    env.reset(seed=0)
    env.step(np.zeros(6))
    twin = pickle.loads(pickle.dumps(env))
    np.testing.assert_equal(twin.step(np.ones(6))[1:], env.step(np.ones(6))[1:])
