"""Settings that no scenario changes reach the model."""

import numpy as np
import pytest
from scipy import ndimage, stats

from tests.worlds import make_env
from uav_gym import City, make_config
from uav_gym.geometry.generators import grid_city, map_window
from uav_gym.models.radio.shadowing import Shadowing


def city_config(**settings):
    return make_config("paper", {"city": settings}).city


def test_a_city_of_ones_own_statistics():
    config = city_config(size_m=1000, built_share=0.16, buildings_per_km2=100, height_scale_m=70)
    heights = grid_city(config, np.random.default_rng(0)).heights
    labels, count = ndimage.label(heights)
    roofs = ndimage.maximum(heights, labels, np.arange(1, count + 1))
    assert (heights > 0).mean() == pytest.approx(0.16)
    assert 10**2 <= count <= 11**2  # Cut buildings at the edge count whole.
    assert stats.kstest(roofs, stats.rayleigh(scale=70).cdf).pvalue > 0.001


def test_a_built_share_of_zero_is_open_ground():
    assert not grid_city(city_config(built_share=0), np.random.default_rng(0)).heights.any()


def test_a_random_window_can_lie_anywhere_in_the_map():
    whole, rng = City(np.zeros((11, 12))), np.random.default_rng(0)
    config = city_config(size_m=10, window="random")
    corners = {map_window(whole, config, rng).origin_m for _ in range(60)}
    assert corners == {(x, y) for x in (0, 1, 2) for y in (0, 1)}


def test_another_rotor_hovers_and_climbs_at_its_own_cost():
    rotor = {"blade_power_w": 100, "induced_power_w": 200, "weight_n": 50}
    env = make_env({"uavs.count": 1, "city.preset": "open", "rotor": rotor})
    env.reset(seed=0)
    up, down = (
        env.step(env.action_for(env.state.uav_xyz + np.array([0, 0, dz])))[-1] for dz in (30, -30)
    )
    assert up["hover_energy_j"] == pytest.approx(10 * (100 + 200))
    assert up["flight_energy_j"] - down["flight_energy_j"] == pytest.approx(30 * 50, rel=1e-4)


def test_shadowing_falls_to_1_over_e_at_the_distance_that_is_set():
    radio = make_config("paper", {"radio.shadowing_distance_m": 4}).radio
    rng, products = np.random.default_rng(0), []
    for _ in range(200):
        field = Shadowing(radio, rng).field
        users, uavs = rng.uniform(0, 300, (30, 2)), rng.uniform(20, 300, (8, 3))
        products.append(np.mean(field(users, uavs) * field(users + np.array([4, 0]), uavs)))
    assert np.mean(products) == pytest.approx(1 / np.e, abs=0.04)
