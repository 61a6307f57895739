"""An episode's metrics with batteries, wrappers, and users who come and go."""

import gymnasium as gym
import numpy as np
import pytest

import agents
from tests.worlds import Straight
from uav_gym import InputError

PLACEMENT, ASSOCIATION = "UAVmmWave-v0", "UAVmmWaveAssociation-v0"
HOVER_W = 168.484
# Ten users who stand in sight of one UAV with a channel for each.
FIELD = {"city.preset": "open", "users.count": 10, "uavs.count": 1, "episode_steps": 4}


def field(config=None, name=PLACEMENT, leave=np.inf, **arguments):
    users = Straight(np.full((10, 2), 75.0), leave=np.asarray(leave))
    config = FIELD | (config or {})
    return gym.make(name, scenario="small", config=config, mobility=users, **arguments)


def score(env, policy="hover", **options):
    result = agents.compare(policy, env=env, episodes=1, workers=1, progress=False, **options)
    return result.records[policy][0]


@pytest.mark.parametrize(("limit", "slots"), [(None, 40), (3, 30), (9, 40)])
def test_the_slots_after_the_last_battery_are_unserved(limit, slots):
    env = field({"uavs.battery_j": 15.5 * HOVER_W}, max_episode_steps=limit)
    found = score(env, by_slot=True)
    assert found["steps"] == 2
    assert found["unserved_fraction"] == pytest.approx(1 - 15 / slots)
    assert found["service"] == pytest.approx(15 / slots)
    assert found["delay_mean_s"] == found["delay_p95_s"] == slots - 15
    assert found["reward"] == pytest.approx(found["total_reward"] / (slots / 10))
    assert found["throughput_bps"] == pytest.approx(found["bits"] / slots)
    assert found["energy_j"] == pytest.approx(15 * HOVER_W)
    assert found["slots"]["unserved_fraction"] == [0] * 15 + [1] * (slots - 15)


def test_the_association_environment_has_the_same_horizon():
    found = score(field({"uavs.battery_j": 15.5 * HOVER_W}, ASSOCIATION), "paper")
    assert found["steps"] <= 15
    assert found["unserved_fraction"] == pytest.approx(1 - found["steps"] / 40)
    assert found["reward"] == pytest.approx(found["total_reward"] / 40)


def test_an_endless_horizon_is_refused():
    with pytest.raises(InputError, match="lower episode_steps"):
        score(field({"uavs.battery_j": 1000, "episode_steps": 10**6}))


@pytest.mark.parametrize("battery_j", [300, 3000, 9000, 1e5])
def test_the_association_environment_reports_all_that_it_draws(battery_j):
    config = {"uavs.battery_j": battery_j, "episode_steps": 4}
    env = gym.make(ASSOCIATION, scenario="small", config=config)
    policy = agents.make("paper", env)
    for seed in range(3):
        (observation, _), told_j, over = env.reset(seed=seed), 0, [False]
        while not any(over):
            observation, _, *over, info = env.step(policy.predict(observation)[0])
            told_j += info["energy_j"]
        assert told_j == pytest.approx(battery_j * (1 - env.unwrapped.state.charge).sum())


def test_delays_count_the_users_who_have_left():
    # One channel goes round two users for 20 slots, so each waits 10. Eight more stay 0 slots.
    found = score(field({"uavs.capacity": 1, "users.deadline_s": 5}, leave=[20, 20] + [0] * 8))
    assert (found["delay_mean_s"], found["delay_std_s"], found["delay_p95_s"]) == (10, 0, 10)
    env = field({"uavs.capacity": 1}, leave=[30, 20, 5, 5, 5, 5, 5, 5, 5, 0])
    found = score(env)
    env.reset(seed=0)
    for _ in range(4):
        env.step(np.zeros(3))
    delay_s = env.unwrapped.state.delay_s[:9]
    assert found["delay_std_s"] == pytest.approx(delay_s.std())
    assert found["delay_std_s"] > 1


def test_the_reward_is_the_weighted_sum_of_its_terms_when_everyone_leaves():
    found = score(field(leave=20))
    assert found["service"] == pytest.approx(0.5)
    assert found["unserved_fraction"] == 0
    assert found["reward"] == pytest.approx((found["efficiency"] + found["service"]) / 2)


class Skip(gym.Wrapper):
    def step(self, action):
        first = self.env.step(action)[1]
        observation, second, *rest = self.env.step(0 * action)
        return observation, (first + second) / 2, *rest


class Restart(gym.Wrapper):
    def step(self, action):
        outcome = self.env.step(action)
        return (self.env.reset()[0], *outcome[1:]) if outcome[3] else outcome


def test_a_wrapper_that_skips_steps_hides_none_of_them():
    plain, skipping = score(field()), score(Skip(field()))
    assert skipping["steps"] == 2
    assert skipping["energy_j"] == pytest.approx(40 * HOVER_W)
    for name in ("reward", "bits", "efficiency", "throughput_bps"):
        assert skipping[name] == pytest.approx(plain[name])
    assert score(Skip(field()), "hover@balanced")["association"] == "balanced"


def test_a_wrapper_that_resets_is_refused():
    with pytest.raises(InputError, match="reset the environment within an episode"):
        score(Restart(field()))


def test_the_mean_and_the_tail_of_delay_stand_beside_its_deviation():
    result = agents.compare("hover", env=field(), episodes=1, workers=1, progress=False)
    assert all(title in repr(result) for title in ("Delay SD", "Mean delay", "Delay p95"))
