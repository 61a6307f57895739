"""Settings given to a live environment, and what libraries try on one."""

import gymnasium as gym
import numpy as np
import pytest

from tests.worlds import fly_at_random, make_env
from uav_gym import InputError, make_config

CHANGES = {"users.speed_mps": 10, "city.preset": "open", "episode_steps": 2, "users.count": 30}


def rewards(env):
    return [(reward, truncated) for _, reward, _, truncated, _ in fly_at_random(env, 3, 2)]


@pytest.mark.parametrize("new", [CHANGES, make_config("small", CHANGES)], ids=["dict", "Config"])
def test_an_assigned_config_applies_whole_at_the_next_reset(new):
    env, untouched = make_env(association="strongest"), make_env(association="strongest")
    env.reset(seed=0), untouched.reset(seed=0)
    env.config = new
    assert env.config == untouched.config
    for _ in range(2):
        np.testing.assert_equal(env.step(np.zeros(9))[1:], untouched.step(np.zeros(9))[1:])
    assert rewards(env) == rewards(make_env(CHANGES, association="strongest"))
    assert env.config.users.count == len(env.state.user_xy) == 30


def test_dicts_add_up_and_a_config_replaces():
    env = make_env({"episode_steps": 7})
    env.config = {"users.count": 11}
    env.config = {"slot_s": 2}
    env.reset(seed=0)
    assert (env.config.episode_steps, env.config.users.count, env.config.slot_s) == (7, 11, 2)
    env.config = make_config("small")
    env.reset(seed=0)
    assert env.config == make_config("small")


@pytest.mark.parametrize(
    ("name", "observation", "change", "cause"),
    [
        ("UAVmmWave-v0", None, {"uavs.count": 4}, "uavs.count"),
        ("UAVmmWave-v0", None, {"observation": "maps"}, "observation"),
        ("UAVmmWave-v0", "users", {"users.count": 5}, "users.count"),
        ("UAVmmWave-v0", None, {"users.cuont": 5}, "users.count"),
        ("UAVmmWaveAssociation-v0", "maps", {"users.count": 5}, "users.count"),
        ("UAVmmWaveAssociation-v0", None, {"association": "paper"}, "left out"),
    ],
)
def test_a_config_that_cannot_apply_is_refused_and_changes_nothing(
    name, observation, change, cause
):
    env = gym.make(name, scenario="small", observation=observation).unwrapped
    before = env.config
    with pytest.raises(InputError, match=cause):
        env.config = change
    env.reset(seed=0)
    assert env.config == before


def test_pictures_follow_an_assigned_config():
    env, fresh = make_env(render_mode="rgb_array"), make_env(CHANGES, render_mode="rgb_array")
    env.config = CHANGES
    env.reset(seed=0), fresh.reset(seed=0)
    np.testing.assert_array_equal(env.render(), fresh.render())


def test_an_unknown_argument_is_a_type_error_too():
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as raised:
        gym.make("UAVmmWave-v0", frameskip=1)
    assert isinstance(raised.value, InputError)


def test_an_unknown_reset_option_is_ignored_with_a_warning():
    env = make_env()
    with pytest.warns(UserWarning, match="minari_autoseed"):
        observation, _ = env.reset(seed=0, options={"minari_autoseed": False})
    np.testing.assert_array_equal(observation, env.reset(seed=0)[0])


def test_there_is_no_state_before_a_reset():
    env = make_env()
    assert not hasattr(env, "state")
    env.reset(seed=0)
    assert hasattr(env, "state")
