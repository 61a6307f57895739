"""Equation (12) against the point-by-point sum."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.worlds import Straight, assert_rates_follow_reference, rough_city, started
from uav_gym import City, InputError
from uav_gym.models.radio.channel import mean_rate_bps


def random_uavs(simulator, count, seed=0, lowest_m=22):
    rng = np.random.default_rng(seed)
    return rng.uniform((0, 0, lowest_m), (*simulator.city.size_m, 150), (count, 3))


@pytest.mark.parametrize("scenario", ["paper", "high-rise"])
def test_rates_at_full_size(scenario):
    simulator = started(scenario=scenario)
    rates = assert_rates_follow_reference(simulator, random_uavs(simulator, 4))
    assert 0.05 < (rates > 0).mean() < 0.95


@pytest.mark.parametrize(
    "config",
    [
        {"users.search_rings": 1, "users.search_sectors": 2},
        {"users.search_rings": 3, "users.search_sectors": 7},
        {"users.search_rings": 4, "users.search_sectors": 16},
        {"users.speed_mps": 0},
        {"users.speed_mps": (5, 14)},
        {"users.speed_mps": (20, 40)},
        {"users.speed_mps": 100, "slot_s": 3},
        {"users.height_m": 12},
        {"city.size_m": (260, 70)},
        {"city.cell_m": 2.5},
        {"city.preset": "open", "city.size_m": 5000, "city.cell_m": 50},
        {"radio.rician_factor": 0, "radio.tx_power_dbm": -10},
        {"radio.rician_factor": 50, "radio.uav_gain_dbi": 25},
        {"radio.preset": "28ghz", "radio.nlos": True},
        {"radio.outage_snr_db": 10},
    ],
    ids=str,
)
def test_rates_with_other_settings(config):
    simulator = started(config)
    assert assert_rates_follow_reference(simulator, random_uavs(simulator, 4)).any()


@settings(max_examples=20)
@given(st.integers(0, 1000), st.sampled_from([0.7, 1.0, 3.0]))
def test_rates_in_rough_cities_with_uavs_below_the_roofs(seed, cell_m):
    simulator = started(city=rough_city(seed, cell_m=cell_m), key=seed)
    uavs = random_uavs(simulator, 4, seed)
    uavs[:2, 2] = 5, 20
    uavs[3, :2] *= -1
    assert_rates_follow_reference(simulator, uavs)


def test_rates_straight_below_a_low_uav():
    simulator = started({"city.preset": "open", "users.speed_mps": (0.5, 10)})
    assert_rates_follow_reference(simulator, np.insert(simulator.state.user_xy[:4], 2, 2.5, 1))


def test_the_first_search_point_of_a_ring_lies_along_x():
    """Of three points 2 m from the user, only the one due east is inside the wall."""
    heights = np.zeros((20, 20))
    heights[:, 12] = 5
    config = {"users": {"count": 1, "search_rings": 1, "search_sectors": 3}}
    simulator = started(config, city=City(heights), mobility=Straight([(10.5, 10)], (0, 2)))
    in_sight = mean_rate_bps(np.hypot(2, 100), simulator.config.radio)
    rate = simulator.expected_rates([(10.5, 10, 101.5)]).item()
    assert rate == pytest.approx(2 / 3 * in_sight, rel=1e-3)


@pytest.mark.parametrize("uav_xyz", [[(1, 2)], [(1, 2, np.nan)], [(1, 2, 1.5)], None])
def test_bad_uav_positions_are_refused(uav_xyz):
    with pytest.raises(InputError, match="uav_xyz"):
        started().expected_rates(uav_xyz)
