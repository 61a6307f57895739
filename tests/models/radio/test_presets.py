"""The presets against published values, and what they refuse."""

import numpy as np
import pytest
from scipy import optimize

from tests.worlds import make_env, started
from uav_gym import InputError, make_config
from uav_gym.models.radio import channel
from uav_gym.models.radio.presets import PRESETS, Link


def radio_of(preset, **settings):
    return make_config("paper", {"radio": {"preset": preset, **settings}}).radio


def mean_loss_db(preset, distance_m, altitude_m, user_height_m=1.5):
    radio = radio_of(preset, los="probability")
    law = channel.law_in_force(channel.configured_law(radio, user_height_m), radio, user_height_m)
    return law(np.array([distance_m]), np.array([altitude_m]), True)[0]


@pytest.mark.parametrize(
    ("name", "widest_deg", "lit_at_30_deg", "loss_db"),
    [
        ("suburban", 20.34, 0.9999, 85.57),
        ("urban", 42.44, 0.7310, 93.86),
        ("dense", 54.62, 0.3728, 102.26),
        ("high-rise", 75.52, 0.0438, 118.39),
    ],
)
def test_al_hourani(name, widest_deg, lit_at_30_deg, loss_db):
    preset = f"al-hourani-{name}"
    lit = PRESETS[preset].los_probability(Link(200, 101.5, 1.5, 2e9))
    assert lit == pytest.approx(lit_at_30_deg, abs=5e-5)
    assert mean_loss_db(preset, np.hypot(200, 100), 101.5) == pytest.approx(loss_db, abs=0.005)

    def loss_at_1_km_over_the_ground(degrees):
        angle = np.radians(degrees)
        return mean_loss_db(preset, 1000 / np.cos(angle), 1.5 + 1000 * np.tan(angle))

    # At a fixed elevation the loss grows as 20 lg r, so the least loss is the widest coverage.
    best = optimize.minimize_scalar(loss_at_1_km_over_the_ground, bounds=(15, 85))
    assert best.x == pytest.approx(widest_deg, abs=0.005)


@pytest.mark.parametrize(
    ("h", "r", "lit", "los_db", "nlos_db"),
    [(30, 200, 0.5994, 86.47, 112.06), (100, 1000, 0.2544, 100.71, 122.47)],
)
def test_umi_av_from_a_mast(h, r, lit, los_db, nlos_db):
    d, radio = np.hypot(r, h - 10), radio_of("3gpp-umi-av")
    found = PRESETS["3gpp-umi-av"].los_probability(Link(d, h, 10, 2e9))
    assert found == pytest.approx(lit, abs=5e-5)
    found = [channel.path_loss_db(d, radio, los, h, 10) for los in (True, False)]
    assert found == pytest.approx([los_db, nlos_db], abs=0.005)


def test_free_space_at_1_km_and_1_ghz():
    radio = radio_of("free-space", carrier_hz=1e9)
    assert channel.path_loss_db(1000, radio) == pytest.approx(92.45, abs=0.005)


def test_blocked_links_carry_data_under_a_stored_config_unless_told_not_to():
    def all_heard(*layers):
        simulator = started(make_config("small").to_dict(), *layers)
        return simulator.expected_rates([(5, 5, 25)]).all()

    assert all_heard({"radio.preset": "al-hourani-urban"})
    assert not all_heard({"radio.preset": "al-hourani-urban", "radio.preset_nlos": False})
    assert not all_heard({"radio.preset": "free-space"})
    assert all_heard({"radio.preset": "free-space", "radio.los": "probability"})


@pytest.mark.parametrize(
    ("radio", "message"),
    [
        ({"carrier_hz": 60e9}, r"radio.carrier_hz is 6e\+10"),
        ({"los": "probability"}, "'73ghz' has no such law"),
        ({"preset": "free-space", "nlos": True}, "radio.nlos_path_loss"),
        ({"preset": "al-hourani-urban", "shadowing": True}, "radio.shadowing_db"),
        ({"bodies": True, "body_height_m": 1.2}, "radio.body_height_m is 1.2"),
        ({"bodies": True, "body_height_m": 30}, "radio.body_height_m is 30"),
        ({"preset": "free-space", "los": "probability", "reflections": True}, "needs the build"),
    ],
)
def test_what_has_no_law_is_refused(radio, message):
    with pytest.raises(InputError, match=message):
        make_env({"radio": radio})


def test_a_carrier_is_refused_beside_a_law_that_would_ignore_it():
    with pytest.raises(InputError, match="not told the carrier"):
        make_env({"radio.preset": "free-space", "radio.carrier_hz": 1e9}, path_loss=lambda *_: 90)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"radio": {"preset": "al-hourani-dense", "carrier_hz": 28e9}}, "carrier_hz reaches 2.8e"),
        ({"radio.preset": "3gpp-umi-av", "uavs.altitude_m": 310}, "altitude_m reaches 310"),
    ],
)
def test_one_warning_outside_a_models_range(config, message):
    channel.make_channel.cache_clear()
    with pytest.warns(UserWarning, match=message) as caught:
        make_env(config), make_env(config)
    assert len(caught) == 1
