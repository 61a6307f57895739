"""The physics beyond the paper: each option against the reference, and against a closed form."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from scipy import stats
from scipy.special import exp1

from tests.reference import radio as reference
from tests.worlds import (
    ALL_OPTIONS,
    OPTIONS,
    Straight,
    assert_steps_follow_reference,
    fly_at_random,
    make_env,
    started,
)
from uav_gym import City, make_config
from uav_gym.models.radio.shadowing import Shadowing

FEW = {"users.count": 20, "uavs.capacity": 6, "city.size_m": 100, "slots_per_step": 4}
BANDWIDTH_HZ = 1e9 / 62
CROWD = 2000


def under_one_uav(radio, *, walled_in=False):
    """The `info` of a step with many users at rest, 100 m below a UAV."""
    heights = np.zeros((20, 20))
    heights[9:12, 9:12] = 5 * walled_in
    uavs = {"count": 1, "capacity": CROWD, "altitude_m": 101.5}
    config = {"users.count": CROWD, "uavs": uavs, "radio": radio}
    env = make_env(config, city=City(heights), mobility=Straight(np.full((CROWD, 2), 10.5)))
    env.reset(seed=0)
    info = env.step(env.action_for([(10.5, 10.5, 101.5)]))[-1]
    expected_bps = env.expected_rates(env.state.uav_xyz)[0, 0]
    assert info["bits"] / CROWD / 10 == pytest.approx(expected_bps, rel=0.025)
    return info, expected_bps


@pytest.mark.parametrize("name", OPTIONS)
def test_each_option_follows_the_reference(name):
    assert_steps_follow_reference(started(FEW, OPTIONS[name], key=3), steps=3)


def test_interference_with_wide_beams_and_uneven_capacities_follows_the_reference():
    beams = {"user_beamwidth_deg": 100, "uav_beamwidth_deg": 70, "side_lobe_db": -8}
    simulator = started(FEW, ALL_OPTIONS, {"radio": beams, "uavs.capacity": (9, 2, 5)})
    assert_steps_follow_reference(simulator)


@pytest.mark.parametrize("name", OPTIONS)
def test_each_option_changes_the_outcome_and_not_the_world(name):
    plain, changed = make_env(), make_env(OPTIONS[name])
    bits = [sum(step[-1]["bits"] for step in fly_at_random(env, 0, 3)) for env in (plain, changed)]
    assert bits[0] != bits[1]
    np.testing.assert_array_equal(plain.state.user_xy, changed.state.user_xy)


@pytest.mark.parametrize(
    "idle",
    [
        {"radio": {"shadowing_distance_m": 3, "uav_beamwidth_deg": 300, "side_lobe_db": 0}},
        {"radio.nlos_path_loss": {"intercept_db": 10, "exponent": 2, "shadowing_db": 1}},
        {"radio.user_beamwidth_deg": 300, "users.crowd_speed_mps": 30},
        {"users": {"crowd_count": 9, "crowd_spread_m": 2}},
    ],
    ids=str,
)
def test_the_settings_of_an_option_that_is_off_change_nothing(idle):
    assert make_config("small", idle) != make_config("small")
    found, expected = (list(fly_at_random(make_env(config), 0, 3)) for config in (idle, None))
    assert data_equivalence(found, expected, exact=True)


@pytest.mark.parametrize("name", OPTIONS)
def test_each_option_in_the_vector_environment(name):
    envs = gym.make_vec("UAVmmWave-v0", 2, scenario="small", config=OPTIONS[name])
    single = make_env(OPTIONS[name])
    envs.reset(seed=6)
    single.reset(seed=7)
    for actions in np.random.default_rng(0).uniform(-1, 1, (4, 2, 9)):
        found, expected = envs.step(actions), single.step(actions[1])
        for batch, one in zip(found[:4], expected[:4], strict=True):
            np.testing.assert_array_equal(batch[1], one)
        if expected[2]:
            break
    envs.close()


def test_28_ghz_gains_8_4_db():
    louder = under_one_uav({"tx_power_dbm": 38.4})[1]
    assert under_one_uav({"preset": "28ghz"})[1] == pytest.approx(louder, rel=1e-5)


def test_a_blocked_link_has_rayleigh_fading_on_the_nlos_path_loss():
    snr = 10 ** ((15.124 + 109.8 + 30 - (86.6 + 24.5 * 2)) / 10)
    info, rate_bps = under_one_uav({"nlos": True, "tx_power_dbm": 60}, walled_in=True)
    assert rate_bps == pytest.approx(
        BANDWIDTH_HZ * np.exp(1 / snr) * exp1(1 / snr) / np.log(2), 5e-3
    )
    assert info["unserved_fraction"] == 0
    assert under_one_uav({}, walled_in=True)[0]["unserved_fraction"] == 1


@pytest.mark.parametrize("threshold_db", [5, 12, 16])
def test_the_share_in_outage_is_the_rician_distribution_function(threshold_db):
    info, _ = under_one_uav({"outage_snr_db": threshold_db})
    share = reference.power_gain(2).cdf(10 ** ((threshold_db - 15.124) / 10))
    assert info["unserved_fraction"] == pytest.approx(share, abs=0.012)


def test_shadowing_in_db_is_normal_with_the_sigma_of_the_preset():
    """With next to no fading, a rate gives its SNR away."""
    config = {"city.preset": "open", "users.speed_mps": 0, "radio.rician_factor": 1e6}
    plain, shadowed, losses_db = started(config), started(config, {"radio.shadowing": True}), []
    for key in range(100):
        snr = []
        for simulator in (plain, shadowed):
            simulator.reset(key)
            snr.append(2 ** (simulator.expected_rates(plain.state.uav_xyz) / BANDWIDTH_HZ) - 1)
        losses_db.append(10 * np.log10(snr[0] / snr[1]))
    assert np.mean(losses_db) == pytest.approx(0, abs=0.3)
    assert np.std(losses_db) == pytest.approx(5.8, rel=0.04)
    assert stats.kstest(np.ravel(losses_db), stats.norm(0, 5.8).cdf).statistic < 0.025


@pytest.mark.parametrize("moved_m", [1, 20, 60])
def test_shadowing_fades_with_the_move_of_either_end_as_gudmundson_has_it(moved_m):
    rng, radio, products = np.random.default_rng(0), make_config().radio, []
    for _ in range(200):
        field = Shadowing(radio, rng).field
        users, uavs = rng.uniform(0, 300, (30, 2)), rng.uniform(20, 300, (8, 3))
        here = field(users, uavs)
        walked = field(users + moved_m * np.array([0.6, 0.8]), uavs)
        flown = field(users, uavs + moved_m * np.array([0, 0.6, 0.8]))
        products.append([np.mean(here * walked), np.mean(here * flown)])
    assert np.mean(products, axis=0) == pytest.approx([np.exp(-moved_m / 20)] * 2, abs=0.04)


@pytest.mark.parametrize(
    ("user_deg", "uav_deg", "coupling"), [(30, 30, 1e-4), (100, 30, 1e-2), (100, 100, 1)]
)
def test_two_users_on_one_channel(user_deg, uav_deg, coupling):
    """Each is 100 m below its own UAV and 100 m from the other, so 45 degrees off both beams."""
    radio = {"user_beamwidth_deg": user_deg, "uav_beamwidth_deg": uav_deg, "tx_power_dbm": 60}
    config = {"users.count": 2, "uavs": {"count": 2, "capacity": 1}, "city.preset": "open"}

    def sinr(interference):
        simulator = started(
            config,
            {"radio": radio | {"interference": interference}},
            mobility=Straight([(25, 75), (125, 75)]),
        )
        simulator.relocate(np.array([(25, 75, 101.5), (125, 75, 101.5)]))
        simulator.play("paper", 1)
        return 2 ** (simulator.state.delivered_bits / BANDWIDTH_HZ) - 1

    stray = coupling * 10**4.5124 / 2
    assert sinr(True) == pytest.approx(sinr(False) / (1 + stray), rel=1e-3)


def test_a_hovering_fleet_serves_until_its_batteries_are_out():
    env = make_env({"uavs.battery_j": 168.484 * 23.5, "city.preset": "open"})
    observations, ends = [env.reset(seed=0)[0]], []
    for slots in (10, 20, 23):
        observation, _, *ended, _ = env.step(np.zeros(9))
        observations.append(observation)
        ends.append(ended)
        assert env.state.charge == pytest.approx([1 - slots / 23.5] * 3)
    assert ends == [[False, False], [False, False], [True, False]]
    assert (env.slot_metrics()["bits"] > 0).tolist() == [True] * 3 + [False] * 7


def test_the_charge_is_observed():
    small, big = (make_env({"uavs.battery_j": joules}) for joules in (2e4, 2e5))
    (low,), (high,) = (fly_at_random(env, 0, 1) for env in (small, big))
    np.testing.assert_equal(low[-1], high[-1])
    assert not np.array_equal(low[0], high[0])


def test_a_uav_that_is_out_neither_flies_nor_serves_nor_spends():
    env = make_env({"uavs": {"count": 2, "battery_j": 6000}, "city.preset": "open"})
    env.reset(seed=0)
    spent = sum(env.step([0, 0, up, 0, 0, 0])[-1]["energy_j"] for up in (1, 1))
    spent += env.step([0, 0, -1, 0, 0, 0])[-1]["energy_j"]
    before = env.state
    assert before.capacity.tolist() == [0, 18]
    assert spent == pytest.approx(6000 * (1 - before.charge).sum())
    info = env.step([1, 1, 1, 0, 0, 0])[-1]
    assert env.state.charge[0] == before.charge[0] >= 0
    assert info["distance_m"] == 0
    assert info["energy_j"] == pytest.approx(5 * 168.484)
    assert env.slot_metrics()["unserved_fraction"][0] == pytest.approx(42 / 60)
