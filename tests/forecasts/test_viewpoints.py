import numpy as np
import pytest
from scipy.spatial.distance import pdist

from tests.reference import geometry
from tests.worlds import make_env, rough_city
from uav_gym import City
from uav_gym.observations.engineered.features import make_probe_setting


def test_the_first_viewpoint_of_a_crossroads_is_its_middle():
    heights = np.full((120, 120), 60.0)
    heights[32:48], heights[:, 72:88] = 0, 0
    env = make_env({"uavs.count": 1}, city=City(heights))
    env.reset(seed=0)
    assert make_probe_setting(env.simulator).viewpoints[0] == pytest.approx([80, 40, 22], abs=1)


@pytest.mark.parametrize("seed", range(3))
def test_viewpoints_are_over_streets_apart_and_clear_of_buildings(seed):
    env = make_env(city=(city := rough_city(seed, cell_m=2.0)))
    env.reset(seed=0)
    setting = make_probe_setting(env.simulator)
    x, y, z = setting.viewpoints.T
    assert not geometry.height_at(city, x, y).any()
    assert pdist(setting.viewpoints[:, :2]).min() >= setting.spacing_m
    assert z.min() == 22 < z.max()
    for viewpoint in setting.viewpoints:
        assert geometry.first_contact(city, viewpoint, viewpoint + 1e-6, margin_m=5) == np.inf
