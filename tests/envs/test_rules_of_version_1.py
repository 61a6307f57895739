"""What the worlds of version 1 of the suite promise. The anchors' tests hold the scores."""

import gymnasium as gym
import numpy as np
import pytest

import agents
import uav_gym
from tests.worlds import make_env
from uav_gym import City, make_config
from uav_gym.config.tasks import SUITES
from uav_gym.env_ids import MULTI_OBJECTIVE

TASKS = SUITES["v1"]
SHORT = {"users.count": 20, "episode_steps": 2}
TUNING_SEED = 1_000_000


@pytest.mark.parametrize("task", TASKS)
def test_the_settings_follow_the_rules(task):
    config = make_config(task)
    assert (config.observation, config.action) == ("local", "continuous")
    assert config.radio.interference == (config.uavs.count > 1)
    assert min(config.reward.cut_short_penalty, config.reward.loss_penalty) > 0


@pytest.mark.parametrize("env_id", TASKS.values())
def test_the_last_step_terminates(env_id):
    env = gym.make(env_id, config=SHORT)
    env.reset(seed=TUNING_SEED)
    stay = np.zeros(env.action_space.shape, np.float32)
    assert [env.step(stay)[2:4] for _ in range(2)] == [(False, False), (True, False)]


@pytest.mark.parametrize("fixed_team", [False, True])
def test_it_terminates_every_agent(fixed_team):
    team = uav_gym.parallel_env(scenario="patrol-v1", config=SHORT, fixed_team=fixed_team)
    team.reset(seed=TUNING_SEED)
    for _ in range(2):
        *_, terminated, truncated, _ = team.step(dict.fromkeys(team.agents, np.zeros(3)))
    assert [*terminated.values(), *truncated.values()] == [True] * 3 + [False] * 3
    assert team.agents == []


def bump(env_id, penalty, **settings):
    """The first of two UAVs flies into a wall."""
    heights = np.zeros((100, 100))
    heights[:, 60:70] = 200
    config = {"uavs.count": 2, "users.count": 10, "reward.cut_short_penalty": penalty, **settings}
    env = gym.make(env_id, city=City(heights, 1.0), config=config).unwrapped
    env.reset(seed=0, options={"uav_xyz": [[20, 20, 50], [20, 80, 50]]})
    _, reward, *_, info = env.step(env.action_for([[90, 20, 50], [30, 80, 50]]))
    return reward, info


@pytest.mark.parametrize("name", ["weighted", "coverage"])
def test_a_move_cut_short_is_charged_to_its_uav(name):
    differences = {"reward.name": name, "reward.differences": name == "weighted"}
    (free, before), (charged, after) = (bump("UAVmmWave-v0", p, **differences) for p in (0, 0.25))
    assert free - charged == pytest.approx(0.25)
    for key in {"uav_reward", "uav_difference"} & before.keys():
        assert before[key] - after[key] == pytest.approx([0.25, 0])


def test_it_comes_off_both_objectives():
    (free, _), (charged, info) = (bump(MULTI_OBJECTIVE, p) for p in (0, 2))
    assert free - charged == pytest.approx([2, 2])
    assert info["uav_reward"].sum(axis=0) == pytest.approx(charged)
    space = gym.make(MULTI_OBJECTIVE, config={"reward.cut_short_penalty": 2}).unwrapped.reward_space
    assert charged in space


def test_the_sensors_have_the_rate_and_the_sensitivity_of_their_standard():
    radio = make_config("harvest-v1").radio
    noise_dbm = radio.noise_dbm_per_hz + 10 * np.log10(radio.bandwidth_hz) + radio.noise_figure_db
    assert noise_dbm + radio.outage_snr_db == pytest.approx(-85, abs=0.05)
    world = make_env(scenario="harvest-v1", config={"city.preset": "open"})
    world.reset(seed=TUNING_SEED)
    overhead = world.expected_rates([[*world.state.user_xy[0], 5]])[0, 0]
    assert overhead == pytest.approx(250e3, rel=0.02)


def rewards_and_losses(name, task):
    world = make_env({"users.count": 20}, task)
    policy, rewards, lost = agents.make(name, world), [], 0
    observation, ended = world.reset(seed=TUNING_SEED)[0], False
    while not ended:
        observation, reward, ended, _, info = world.step(policy.predict(observation)[0])
        rewards.append(reward)
        lost += info.get("lost_uavs", 0)
    return rewards, lost


def test_idle_hovers_until_its_battery_demands_a_landing():
    (idle, lost), (hover, crashed) = (
        rewards_and_losses(name, "harvest-v1") for name in ("idle", "hover")
    )
    assert (lost, crashed) == (0, 1)
    assert idle[:15] == hover[:15]
    assert rewards_and_losses("idle", "patrol-v1") == rewards_and_losses("hover", "patrol-v1")
