"""The power action and the sharing of the band, against worlds that are set up to be the same."""

import gymnasium as gym
import numpy as np
import pytest

from uav_gym import InputError

DOWNLINK = {
    "radio.downlink": True,
    "radio.interference": True,
    "radio.nlos": True,
    "users.count": 12,
}


def played(config, power=None):
    env = gym.make("UAVmmWave-v0", scenario="small", config=DOWNLINK | config, observation="local")
    env.reset(seed=0)
    action = np.zeros((3, 3)) if power is None else np.column_stack([np.zeros((3, 3)), power])
    info = env.step(action.ravel().astype(np.float32))[-1]
    return info, env.unwrapped.simulator.user_slots(1)


def test_a_chosen_power_plays_as_that_setting_does():
    chosen, _ = played({"uavs.power_action": True}, power=[-1, -1, -1])
    fixed, _ = played({"radio.uav_power_dbm": 20})
    for name in ("bits", "energy_j", "unserved_fraction"):
        assert chosen[name] == pytest.approx(fixed[name], rel=1e-4)


def test_more_power_costs_energy_and_interferes():
    world = {"uavs.power_action": True, "association": lambda *_: [0, 1] + [-1] * 10}
    world |= {"radio.side_lobe_db": 0, "radio.uav_gain_dbi": 40, "uavs.capacity": 1}
    (low, before), (high, after) = played(world, [0, 0, 0]), played(world, [1, 0, 0])
    assert high["energy_j"] - low["energy_j"] == pytest.approx(10 * (10**1.6 - 10**0.3))
    assert after.sinr_db[0, 0] - before.sinr_db[0, 0] == pytest.approx(13, abs=1e-3)
    assert after.sinr_db[0, 1] < before.sinr_db[0, 1]
    shared = played(world | {"radio.band_sharing": "equal"}, [1, 0, 0])[1]  # A whole band each
    assert shared.sinr_db[0, :2] == pytest.approx(after.sinr_db[0, :2])


@pytest.mark.parametrize("downlink", [True, False])
def test_an_equal_split_gives_two_users_the_band_of_eight(downlink):
    world = {"uavs.capacity": 8, "association": lambda *_: [0, 0] + [-1] * 10}
    world |= {"radio.downlink": downlink}
    (_, fixed), (_, equal) = played(world), played(world | {"radio.band_sharing": "equal"})
    snr = 10 ** (fixed.sinr_db[0, :2] / 10)
    wide_snr = snr if downlink else snr / 4  # A user's own power is spread over more noise.
    gain = 4 * np.log1p(wide_snr) / np.log1p(snr)
    assert equal.rate_bps[0, :2] == pytest.approx(gain * fixed.rate_bps[0, :2], rel=1e-3)


def test_a_function_that_splits_equally_plays_as_equal_does():
    def equally(assigned, rate_bps, priority):
        share = [1 / (assigned == station).sum() for station in assigned]
        return share, share

    own, equal = (played({"radio.band_sharing": rule})[0] for rule in (equally, "equal"))
    assert own["bits"] == equal["bits"] > 0


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "two arrays of 12"),
        ((np.nan, 0), "share of band of nan"),
        ((0.01, 1), "of power that add"),
    ],
)
def test_shares_that_cannot_be_are_refused(answer, message):
    with pytest.raises(InputError, match=message):
        played({"radio.band_sharing": lambda *_: answer})
