"""Starts that are given by the config or to `reset`, and a city that stays."""

import gymnasium as gym
import numpy as np
import pytest

import agents
import uav_gym
from tests.worlds import Straight, make_env
from uav_gym import City, Config, InputError, make_config

UAVS = [[10, 10, 30], [90, 10, 50]]
USERS = [[5, 5], [95, 20], [20, 90]]


def walled():
    """A block from 40 to 60 m on both axes, 60 m high, with a courtyard in its middle."""
    heights = np.zeros((100, 100))
    heights[40:60, 40:60] = 60
    heights[48:52, 48:52] = 0
    return City(heights)


def world(config=None, **parts):
    counts = {"uavs.count": 2, "users.count": 3}
    return make_env(counts | (config or {}), "paper", city=walled(), **parts)


def test_places_set_the_counts_over_those_of_a_scenario():
    config = make_config("small", {"uavs.start_xyz": np.array(UAVS), "users": {"xy": USERS}})
    assert (config.uavs.count, config.users.count, config.uavs.capacities) == (2, 3, (18, 18))
    assert Config(users={"xy": USERS}).users.count == 3
    assert make_config("paper", config.to_dict()) == config
    assert make_config("paper", config, {"users.xy": USERS[:1]}).users.count == 1


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"users.xy": USERS, "users.count": 4}, "users.count is 4, but users.xy has 3"),
        ({"uavs.start_xyz": UAVS, "uavs.count": 1}, "uavs.count is 1"),
        ({"uavs.start_xyz": USERS}, r"each \[x, y, z\]"),
        ({"users.xy": []}, r"each \[x, y\]"),
        ({"users.xy": [1, 2]}, r"each \[x, y\]"),
        ({"users.xy": [[1, 2], [3]]}, r"each \[x, y\]"),
        ({"users.xy": "users.csv"}, r"each \[x, y\]"),
        ({"users.xy": [[1, np.nan]]}, "finite"),
        ({"users.xy": USERS, "users.trace": "a.csv"}, "set one"),
    ],
)
def test_unfit_settings_are_refused(config, message):
    with pytest.raises(InputError, match=message):
        make_config("paper", config)


@pytest.mark.parametrize("speed", [0, 2])
def test_users_stand_at_their_places_or_walk_from_them(speed):
    env = world({"uavs.start_xyz": UAVS, "users.xy": USERS, "users.speed_mps": speed})
    for seed in range(2):
        env.reset(seed=seed)
        assert env.state.uav_xyz.tolist() == UAVS and env.state.user_xy.tolist() == USERS
        env.step(np.zeros(6))
        first_slot = env.simulator.user_slots(10).xy[0]
        assert np.linalg.norm(first_slot - USERS, axis=1) == pytest.approx([speed] * 3)


def test_a_user_in_a_courtyard_stands_still():
    env = world({"users.xy": [[50, 50], *USERS[1:]]})
    env.reset(seed=0)
    env.step(np.zeros(6))
    assert env.state.user_xy[0].tolist() == [50, 50] and env.state.user_speed[0] == 0


def test_reset_options_hold_for_one_episode_and_leave_the_rest_of_the_world():
    env = make_env({"city.preset": "open", "uavs.count": 2})
    env.reset(seed=3)
    plain = env.state
    env.reset(seed=3, options={"uav_xyz": UAVS})
    assert env.state.uav_xyz.tolist() == UAVS
    assert np.array_equal(env.state.user_xy, plain.user_xy)
    assert np.array_equal(env.state.deadline_s, plain.deadline_s)
    env.reset(seed=3)
    assert np.array_equal(env.state.uav_xyz, plain.uav_xyz)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"user_xy": [*USERS[:2], [45, 45]]}, r"user_xy\[2\] is \[45, 45\].*inside a building"),
        ({"user_xy": [*USERS[:2], [60, 45]]}, "on its wall"),
        ({"user_xy": [[-1, 5], [101, 5], [5, 5]]}, "like 1 more, is off the map of 100 x 100"),
        ({"user_xy": USERS[:2]}, r"should be \(3, 2\)"),
        ({"user_xy": "here"}, "should be numbers"),
        ({"uav_xyz": [UAVS[0], [45, 45, 30]]}, r"uav_xyz\[1\].*inside a building"),
        ({"uav_xyz": [UAVS[0], [45, 45, 64]]}, "clearance"),
        ({"uav_xyz": [UAVS[0], [85, 85, 64]]}, "no-fly zone"),
        ({"uav_xyz": [UAVS[0], [10, 30, 5]]}, "outside uavs.altitude_m"),
        ({"uav_xyz": [UAVS[0], [10, 12, 30]]}, "separation"),
        ({"uav_xyz": [UAVS[0], [10, np.inf, 30]]}, "not finite"),
    ],
)
def test_an_unfit_place_is_refused_and_leaves_no_half_world(options, message):
    env = world({"uavs.separation_m": 5, "city.no_fly": [[80, 80, 90, 90]]})
    env.reset(seed=0, options={"uav_xyz": [UAVS[0], [45, 45, 65]]})
    with pytest.raises(InputError, match=message):
        env.reset(seed=0, options=options)
    assert not hasattr(env, "state")
    with pytest.raises(gym.error.ResetNeeded):
        env.step(np.zeros(6))


def test_a_mobility_of_ones_own_does_not_silently_overrule_the_places():
    with pytest.raises(InputError, match="start_at"):
        world({"users.xy": USERS}, mobility=Straight(USERS)).reset(seed=0)


def test_a_city_seed_keeps_the_city_and_nothing_else():
    def start(city_seed, seed):
        env = make_env({"city.seed": city_seed})
        env.reset(seed=seed + 1)
        env.reset(seed=seed)
        return env.state

    a, b, other = start(0, 1), start(0, 2), start(1, 1)
    assert np.array_equal(a.city.heights, b.city.heights)
    assert not np.array_equal(a.city.heights, other.city.heights)
    assert not np.array_equal(a.user_xy, b.user_xy)


def test_every_kind_of_environment_takes_the_options():
    kwargs = {"config": {"uavs.count": 2, "users.count": 3}, "city": walled()}
    each = [UAVS, UAVS[::-1]]
    team = uav_gym.parallel_env(**kwargs)
    team.reset(seed=0, options={"uav_xyz": UAVS})
    assert team.world.state.uav_xyz.tolist() == UAVS

    vector = gym.make_vec("UAVmmWave-v0", 2, **kwargs)
    vector.reset(seed=0, options={"uav_xyz": each, "user_xy": USERS})
    assert [env.state.uav_xyz.tolist() for env in vector.envs] == each
    assert [env.state.user_xy.tolist() for env in vector.envs] == [USERS] * 2
    with pytest.raises(InputError, match="3 worlds, not 2"):
        vector.reset(options={"uav_xyz": [UAVS] * 3})

    stacked = agents.make_vec_env(n_envs=2, **kwargs)
    stacked.set_options([{"uav_xyz": xyz} for xyz in each])
    stacked.reset()
    assert [state.uav_xyz.tolist() for state in stacked.get_attr("state")] == each

    rows = agents.make_per_uav_vec_env(1, **kwargs)
    rows.set_options({"uav_xyz": UAVS})
    rows.reset()
    assert rows.worlds[0].world.state.uav_xyz.tolist() == UAVS
