"""The rewards by name, the vector reward, and each user's SINR and rate."""

import gymnasium as gym
import mo_gymnasium
import numpy as np
import pytest
from mo_gymnasium.wrappers import LinearReward, MONormalizeReward, MORecordEpisodeStatistics
from mo_gymnasium.wrappers.vector import MOSyncVectorEnv

import agents
import uav_gym
from tests.reference import radio
from tests.worlds import Straight, fly_at_random, make_env
from uav_gym import City, InputError
from uav_gym.config import REWARDS

VECTOR = "UAVmmWaveMultiObjective-v0"


def two_users(config=None, **parts):
    """With hardly any fading: one 100 m below the UAV, and one behind a wall."""
    heights = np.zeros((100, 100))
    heights[:, 60:70] = 300
    settings = {
        "uavs.start_xyz": [[20, 20, 101.5]],
        "users": {"xy": [[20, 20], [90, 20]], "speed_mps": 0},
        "radio.rician_factor": 1e6,
    }
    env = make_env(settings | (config or {}), "paper", city=City(heights), **parts)
    env.reset(seed=0)
    return env


def test_sinr_and_rate_are_those_of_the_link_budget():
    env = two_users({"slot_s": 2})
    assert env.state.sinr_db.tolist() == [-np.inf] * 2 and not env.state.rate_bps.any()
    env.step(np.zeros(3))
    snr, state = radio.snr(env.config.radio, 100, True), env.state
    assert state.sinr_db == pytest.approx([10 * np.log10(snr), -np.inf], abs=0.03)
    assert state.rate_bps == pytest.approx([1e9 / 62 * np.log2(1 + snr), 0], rel=2e-3)
    env.reset(seed=0)
    assert not env.state.rate_bps.any()


def test_the_slots_of_the_users_add_up_to_the_step():
    env = make_env({"traffic.model": "files", "radio.interference": True})
    ((*_, info),) = fly_at_random(env, 0, 1)
    users, state = env.simulator.user_slots(10), env.state
    assert users.rate_bps.sum(axis=0) == pytest.approx(state.delivered_bits) and info["bits"]
    assert np.array_equal(users.serving >= 0, users.sinr_db > -np.inf)
    for name in ("serving", "sinr_db", "rate_bps"):
        assert np.array_equal(getattr(users, name)[-1], getattr(state, name))
    assert np.array_equal(users.xy[-1], state.user_xy)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sum-rate", 0.5),
        ("coverage", 0.5),
        ("bits-per-joule", 0.5),
        ("proportional-fairness", 0.5),
        ("age-of-information", 1 - 5 / 200),
    ],
)
def test_a_case_worked_on_paper(name, expected):
    assert two_users(reward=name).step(np.zeros(3))[1] == pytest.approx(expected, rel=2e-3)


def test_the_rewards_differ_as_their_names_say():
    down = two_users().action_for([[20, 20, 26.5]])
    snr = radio.snr(two_users().config.radio, np.array([25, 100]), True)
    gain = np.divide(*np.log2(1 + snr))
    got = {name: two_users(reward=name).step(down) for name in REWARDS}
    info = got["weighted"][-1]
    assert got["sum-rate"][1] == pytest.approx(gain / 2, rel=2e-3)
    hovering = info["hover_energy_j"] / info["energy_j"]
    assert got["bits-per-joule"][1] == pytest.approx(gain / 2 * hovering, rel=2e-3)
    fair = np.log(1 + 100 * gain) / np.log(101) / 2
    assert got["proportional-fairness"][1] == pytest.approx(fair, rel=2e-3)


def test_with_queues_the_age_is_that_of_info():
    _, reward, *_, info = two_users({"traffic.model": "files"}, reward=REWARDS[-1]).step([0, 0, 0])
    assert reward == pytest.approx(1 - info["aoi_s"] / 200) and info["aoi_s"] > 2


def test_with_finite_data_a_user_ages_until_it_is_collected():
    env = two_users({"traffic": {"model": "finite", "volume_bits": 1e6}}, reward=REWARDS[-1])
    rewards = [env.step(np.zeros(3))[1] for _ in range(2)]
    assert rewards == pytest.approx([1 - (0 + 10) / 2 / 200, 1 - (0 + 20) / 2 / 200])


@pytest.mark.parametrize("model", ["full", "files", "finite"])
@pytest.mark.parametrize("name", REWARDS)
def test_serving_earns_more_than_hiding_under_every_traffic_model(name, model):
    def earned(x):
        config = {"users": {"xy": [[20, 20]], "speed_mps": 0}, "uavs.start_xyz": [[x, 20, 100]]}
        config["traffic"] = {"model": model, "volume_bits": 1e6}
        return two_users(config, reward=name).step(np.zeros(3))[1]

    assert earned(20) > earned(90)


@pytest.mark.parametrize("name", REWARDS)
def test_an_empty_slot_earns_nothing_in_the_association_environment_too(name):
    late = Straight(np.full((60, 2), 5.0), arrive=3)
    config = {"city.preset": "open", "reward.name": name}
    env = gym.make("UAVmmWaveAssociation-v0", scenario="small", config=config, mobility=late)
    env.reset(seed=0)
    rewards = [env.step(np.ones(180, np.float32))[1] for _ in range(12)]
    assert rewards[:3] == [0] * 3 and all(0.3 < reward < 2 for reward in rewards[3:])


def test_unfit_rewards_are_refused():
    with pytest.raises(InputError, match="sum-rate"):
        make_env(reward="sum_rate")
    with pytest.raises(InputError, match="credit"):
        uav_gym.parallel_env(reward="coverage", credit="share")
    with pytest.raises(InputError, match="always efficiency and service"):
        gym.make(VECTOR, reward="coverage")
    with pytest.raises(InputError, match="vector reward"):
        agents.compare("hover", env=VECTOR)


@pytest.mark.filterwarnings("error")
def test_the_weighted_vector_is_the_plain_reward_also_when_a_uav_is_lost():
    config = {"depot.xy": "centre", "uavs.battery_j": 5000, "reward.loss_penalty": 2}
    config |= {"reward.efficiency_weight": 0.2, "reward.service_weight": 0.8}
    vector = mo_gymnasium.make(VECTOR, scenario="small", config=config)
    weighted = list(fly_at_random(LinearReward(vector, np.array([0.2, 0.8])), 0, 3))
    plain = [outcome[1] for outcome in fly_at_random(make_env(config), 0, 3)]
    assert [outcome[1] for outcome in weighted] == pytest.approx(plain, rel=1e-6) and min(plain) < 0
    assert all(one[-1]["vector_reward"] in vector.unwrapped.reward_space for one in weighted)


def test_mo_gymnasiums_other_wrappers_work():
    def make():
        return mo_gymnasium.make(VECTOR, scenario="small", config={"episode_steps": 2})

    rewards = [outcome[1] for outcome in fly_at_random(make(), 0, 2)]
    *_, (*_, info) = fly_at_random(MORecordEpisodeStatistics(make()), 0, 2)
    assert info["episode"]["r"] == pytest.approx(sum(rewards))
    (_, scaled, *_), *_ = fly_at_random(MONormalizeReward(make(), 0), 0, 1)
    assert scaled[1] == rewards[0][1] and scaled[0] != rewards[0][0]
    ((_, batch, *_),) = fly_at_random(MOSyncVectorEnv([make] * 3), 0, 1)
    assert np.array_equal(batch[0], rewards[0])
