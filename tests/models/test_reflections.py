"""Blocked links under `radio.reflections`."""

import numpy as np
import pytest

from tests.reference import reflections as reference
from tests.worlds import rough_city, started
from uav_gym import City
from uav_gym.models.reflections import excess_loss, exposures


def exposure_of(city, user_xy, uav_xyz):
    return exposures(city.new_ground(), np.array([user_xy]), 1.5, np.array([uav_xyz]))[0]


def test_in_the_open_only_the_length_counts():
    found = exposure_of(City(np.zeros((200, 200))), [(20, 30)], [(80, 30, 81.5), (20, 30, 51.5)])
    assert found[0] == pytest.approx([1 / 2, 1 / 1.25])


@pytest.mark.parametrize(("roof_m", "light"), [(9, 1), (13, 0.8), (22, 0.2), (30, 0)])
def test_a_probe_fades_with_the_length_of_its_ray_in_buildings(roof_m, light):
    """Under a UAV this high, each ray runs straight up from 10 m to the roof."""
    found = exposure_of(City(np.full((100, 100), roof_m)), [(47, 52)], [(47, 52, 2001.5)])
    assert found.item() * (1 + 20**2) == pytest.approx(light, abs=1e-3)


@pytest.mark.parametrize(("seed", "cell_m", "uavs"), [(0, 1.0, 3), (1, 2.5, 18), (2, 0.5, 1)])
@pytest.mark.parametrize("uav_rows", [1, 2])
def test_the_law_is_the_references(seed, cell_m, uavs, uav_rows):
    city, rng = rough_city(seed, cell_m=cell_m, blocks=60), np.random.default_rng(seed)
    user_xy = rng.uniform(-0.1, 1.1, (2, 40, 2)) * city.size_m
    uav_xyz = rng.uniform((0, 0, 5), (*city.size_m, 70), (uav_rows, uavs, 3))
    found = exposures(city.new_ground(), user_xy, 1.5, uav_xyz)
    for row in range(2):
        link = city, user_xy[row], 1.5, uav_xyz[row % uav_rows]
        np.testing.assert_allclose(found[row], reference.exposure(*link), atol=1e-5)
        gain = 10 ** (-reference.excess_db(*link) / 10)
        np.testing.assert_allclose(1 / excess_loss(found[row]), gain, atol=1e-4)


@pytest.mark.parametrize("mover", ["user", "uav"])
def test_a_move_of_a_metre_makes_no_jump(mover):
    simulator, rng = started(scenario="paper"), np.random.default_rng(0)
    user_xy, uav_xyz = simulator.state.user_xy, rng.uniform((0, 0, 60), (300, 300, 120), (16, 3))
    by_user = mover == "user"

    def gain_db(metres):
        moved = user_xy + by_user * metres * np.array([0.6, 0.8])
        flown = uav_xyz + (not by_user) * metres * np.array([0.6, 0.8, 0])
        return -10 * np.log10(excess_loss(exposure_of(simulator.city, moved, flown)))

    before, after = gain_db(0), gain_db(1)
    strong = before > -12
    assert strong.sum() > 1000
    change_db = np.abs(after[strong] - before[strong])
    assert np.percentile(change_db, 99) < 0.5
    assert change_db.max() < 3
