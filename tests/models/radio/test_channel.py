import numba
import numpy as np
import pytest
from scipy import stats
from scipy.special import exp1

from tests.reference import radio as reference
from tests.worlds import Straight, make_env
from uav_gym import make_config
from uav_gym.models.radio import channel
from uav_gym.models.radio.channel import spectral_efficiency

RADIO = make_config().radio


def test_the_link_at_100_m():
    assert channel.snr_db(100, RADIO) == pytest.approx(15.124, abs=5e-4)
    assert channel.mean_rate_bps(100, RADIO) == pytest.approx(74.584e6, abs=500)


@pytest.mark.parametrize(
    ("snr_db", "mean"),
    [(-10, 0.134345), (0, 0.910437), (10, 3.103393), (20, 6.173704), (30, 9.457173)],
)
def test_the_mean_over_rician_fading(snr_db, mean):
    snr = 10 ** (snr_db / 10)
    assert channel.fading_means(snr, 2)[0] == pytest.approx(mean, abs=1e-6)
    assert reference.mean_efficiency(snr, 2) == pytest.approx(mean, abs=1e-4)


@pytest.mark.parametrize("outage", [0, 0.5, 8])
@pytest.mark.parametrize("snr", [0.1, 3, 1000])
def test_the_means_over_rayleigh_fading_have_closed_forms(snr, outage):
    chance = np.exp(-outage / snr)
    nats = chance * np.log1p(outage) + np.exp(1 / snr) * exp1((1 + outage) / snr)
    expected = nats / np.log(2), chance
    assert channel.fading_means(snr, 0, outage) == pytest.approx(expected, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize(
    ("preset", "los", "alpha", "beta", "sigma"),
    [
        ("73ghz", True, 69.8, 2, 5.8),
        ("73ghz", False, 86.6, 2.45, 8.0),
        ("28ghz", True, 61.4, 2, 5.8),
        ("28ghz", False, 72.0, 2.92, 8.7),
    ],
)
def test_the_constants_of_akdeniz(preset, los, alpha, beta, sigma):
    radio = make_config("paper", {"radio.preset": preset}).radio
    assert channel.path_loss_db([1, 100], radio, los) == pytest.approx([alpha, alpha + 20 * beta])
    assert channel.path_loss_model(radio, los).shadowing_db == sigma


@pytest.mark.parametrize("factor", [0, 2, 20])
def test_delivered_bits_follow_rician_fading_drawn_anew_for_each_user_and_slot(factor):
    config = {
        "users.count": 2000,
        "uavs": {"count": 1, "capacity": 2000, "altitude_m": 101.5},
        "city.preset": "open",
        "radio.rician_factor": factor,
        "slots_per_step": 2,
    }
    simulator = make_env(config, mobility=Straight(np.full((2000, 2), 75))).simulator
    simulator.reset(0)
    bits = [simulator.state.delivered_bits]
    for _ in range(3):
        simulator.relocate(np.array([(75, 75, 101.5)]))
        for _ in range(2):
            simulator.play("paper", 1)
            bits.append(simulator.state.delivered_bits)
    gain = (2 ** (np.diff(bits, axis=0) / RADIO.bandwidth_hz) - 1) / 10**1.5124
    assert stats.kstest(gain.ravel(), reference.power_gain(factor).cdf).pvalue > 0.001
    between_slots = np.corrcoef(gain) - np.eye(6)
    between_users = np.corrcoef(gain[:, 1:].ravel(), gain[:, :-1].ravel())[0, 1]
    assert np.abs(between_slots).max() < 0.09
    assert abs(between_users) < 0.04


def test_the_vectorised_logarithm_has_ten_digits():
    sinr = np.geomspace(1e-12, 1e12, 2000)
    found = list(map(numba.njit(lambda x: spectral_efficiency(x)), sinr))
    np.testing.assert_allclose(found, np.log1p(sinr) / np.log(2), rtol=1e-10)
