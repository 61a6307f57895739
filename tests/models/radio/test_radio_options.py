"""Antenna, bodies, modem, downlink and presets, alone and together."""

import numpy as np
import pytest

import agents
from tests.worlds import (
    DETAIL,
    EVERY_OPTION,
    Straight,
    assert_rates_follow_reference,
    assert_steps_follow_reference,
    make_env,
    started,
)
from uav_gym import InputError, make_config
from uav_gym.models.radio import channel
from uav_gym.models.radio.link_detail import antenna_gain_dbi, body_share

FEW = {"users.count": 16, "uavs.capacity": 5, "city.size_m": 150, "slots_per_step": 3}
BY_CHANCE = {"radio.preset": "al-hourani-urban", "radio.los": "probability"}
UNEQUAL = {"radio.downlink": True, "uavs.count": 3, "uavs.capacity": [9, 0, 3]}
BEAMS = {"radio": {"interference": True, "user_beamwidth_deg": 120, "uav_beamwidth_deg": 50}}
UMI = {"radio.preset": "3gpp-umi-av", "uavs.altitude_m": (23, 150)}
CONTROL = {"uavs.timed_flight": True, "traffic.model": "files", "uavs.battery_j": 1000}
CASES = {
    "free-space": [{"radio.preset": "free-space", "radio.carrier_hz": 60e9}],
    "al-hourani": [{"radio": {"preset": "al-hourani-dense", "shadowing": True, "shadowing_db": 3}}],
    "al-hourani by chance": [BY_CHANCE, {"users.height_m": 10}],
    "umi by chance": [UMI, {"radio.los": "probability", "radio.shadowing": True}],
    "antenna": [{"radio": {"antenna": True, "antenna_width_deg": 40, "antenna_peak_dbi": 12}}],
    "bodies": [{"radio": {"bodies": True, "bodies_per_m2": 1, "nlos": True, "outage_snr_db": 5}}],
    "modem": [{"radio": {"modem": True, "modem_cap_db": 15, "modem_factor": 0.7}}],
    "downlink": [UNEQUAL, BEAMS, {"uavs.battery_j": 1500}],
    "uplink interference": [DETAIL, BEAMS, {"radio.bodies_per_m2": 2}],
    "all": [EVERY_OPTION],
    "all under control": [EVERY_OPTION, UNEQUAL, BEAMS, CONTROL],
}


def radio_of(**settings):
    return make_config("paper", {"radio": settings}).radio


def test_the_antennas_gain():
    assert antenna_gain_dbi([0, 32.5, 180], radio_of()) == pytest.approx([8, 5, -22])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("option", ["radio.modem", "radio.antenna"])
def test_bodies_that_are_off_leave_the_flat_links_of_raised_users_alone(option):
    users = {"xy": [(10, 10), (290, 10)], "height_m": 100, "speed_mps": 0}
    world = {"city.preset": "open", "city.size_m": 300, "uavs.altitude_m": (101, 150)}
    simulator = started(world, {"users": users, "uavs.count": 1, option: True})
    assert assert_rates_follow_reference(simulator, [(10, 10, 101)]).all()


def test_the_share_behind_bodies():
    share = body_share(100 / (np.array([22, 100]) - 1.3), 1.3, radio_of())
    assert share == pytest.approx([0.1034, 0.0322], abs=5e-5)


@pytest.mark.parametrize(
    ("downlink", "snr_db", "efficiency"),
    [
        (True, 15, 3.017),
        (False, 15, 2.011),
        (True, 45, 0.6 * np.log2(1001)),
        (False, 45, 0.4 * np.log2(1 + 10**2.2)),
        (False, -9.9, 0.4 * np.log2(1 + 10**-0.99)),
        (False, -10.1, 0),
    ],
)
def test_the_modems_rate_in_decisions_and_outcomes(downlink, snr_db, efficiency):
    # 20 dBm on a channel, over a noise of -107 dBm, with almost no fading.
    radio = {"modem": True, "downlink": downlink, "rician_factor": 1e6, "bandwidth_hz": 1e6}
    radio |= {"tx_power_dbm": 20, "uav_power_dbm": 30}
    world = {"city.preset": "open", "users.count": 1, "uavs.count": 1, "uavs.capacity": 10}
    env = make_env(
        world | {"radio": radio}, mobility=Straight([(75, 75)]), path_loss=lambda *_: 127 - snr_db
    )
    env.reset(seed=0)
    info = env.step(np.zeros(3))[-1]
    found = env.expected_rates(env.state.uav_xyz)[0, 0] / 1e6, info["bits"] / 1e7
    assert found == pytest.approx((efficiency, efficiency), rel=2e-3, abs=1e-4)
    assert info["energy_j"] == pytest.approx(10 * (168.484 + downlink))


@pytest.mark.parametrize("case", CASES)
def test_macro_slots_follow_the_reference(case):
    assert assert_steps_follow_reference(started(FEW, *CASES[case]))[0]["bits"] > 0


def test_a_law_of_ones_own_composes_with_the_options():
    def path_loss(distance_m, altitude_m, los):
        return (65 if los else 80) + 22 * np.log10(distance_m) + 0.02 * altitude_m

    simulator = started(FEW, DETAIL, BY_CHANCE, UNEQUAL, path_loss=path_loss)
    assert assert_steps_follow_reference(simulator, path_loss=path_loss)[0]["bits"] > 0


def test_other_places_than_the_fleets_are_rated_at_its_mean_capacity():
    assert assert_rates_follow_reference(started(FEW, UNEQUAL), [(70, 70, 90)]).any()


def test_a_place_among_the_bodies_is_refused():
    with pytest.raises(InputError, match=r"below radio\.body_height_m"):
        started(FEW, DETAIL).expected_rates([(70, 70, 1.6)])


def test_the_unit_of_efficiency_leaves_out_antenna_bodies_and_probability():
    def unit_bps(*layers):
        return started(FEW, *layers).constants.channel.reference_bps

    narrow = {"radio": {"antenna": True, "antenna_width_deg": 10, "bodies": True}}
    assert unit_bps(narrow) == pytest.approx(channel.mean_rate_bps(100, radio_of()))
    assert unit_bps(BY_CHANCE) == unit_bps({"radio.preset": "al-hourani-urban"})


@pytest.mark.parametrize("policy", ["planner", "ppo", "bt-kmeans", "paper"])
def test_policies_take_the_antenna_as_they_take_its_pattern_in_the_path_loss(policy):
    # With this peak the reference link gains nothing, so both worlds have one unit of efficiency.
    peak_dbi = 12 * (np.degrees(np.arccos(48.5 / 100)) / 65) ** 2

    def path_loss(distance_m, altitude_m, los):
        off_nadir = np.degrees(np.arccos(np.minimum((altitude_m - 1.5) / distance_m, 1)))
        plain_db = channel.path_loss_db(distance_m, radio_of(), los)
        return plain_db - peak_dbi + 12 * (off_nadir / 65) ** 2

    def first_step(env):
        observation, _ = env.reset(seed=0)
        action, _ = agents.make(policy, env).predict(observation, deterministic=True)
        return np.concatenate([observation, action, [env.step(action)[1]]])

    built_in = first_step(make_env({"radio": {"antenna": True, "antenna_peak_dbi": peak_dbi}}))
    np.testing.assert_allclose(built_in, first_step(make_env(path_loss=path_loss)), atol=2e-3)
    assert not np.allclose(built_in, first_step(make_env()), atol=0.02)


def test_by_probability_buildings_stop_flights_and_no_link():
    env = make_env(BY_CHANCE | {"city.preset": "high-rise", "uavs.capacity": 60})
    env.reset(seed=0)
    low = env.state.uav_xyz * (1, 1, 0.1)
    info = env.step(env.action_for(low[::-1]))[-1]
    assert info["cost"] > 0 and info["unserved_fraction"] == 0
