"""The irregular city, judged from its grid of heights alone."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from benchmarks.city_statistics import measure
from uav_gym.config import CityConfig
from uav_gym.geometry.generators import draw_city
from uav_gym.geometry.irregular import irregular_city


def draw(seed, side_m=600, preset="irregular", **options):
    config = CityConfig(preset=preset, **{"size_m": (side_m, side_m)} | options)
    return draw_city(config, None, np.random.default_rng(seed))


def to_nearest(cells, city):
    return ndimage.distance_transform_edt(~cells) * city.cell_m


def buildings(city):
    """The height of each, and its place in metres. No two have the same height."""
    tops, labels = np.unique(city.heights, return_inverse=True)
    labels = labels.reshape(city.heights.shape)
    places = ndimage.center_of_mass(labels > 0, labels, range(1, len(tops)))
    return tops[1:], np.array(places) * city.cell_m


def test_a_seed_gives_one_city_and_each_reset_another():
    env = gym.make("uav_gym:UAVmmWave-v0", config={"city.preset": "irregular"}).unwrapped
    cities = []
    for seed in 1, 2, 1:
        env.reset(seed=seed)
        cities.append(env.state.city)
        assert not cities[-1].height_at(env.state.user_xy).any()
    assert np.array_equal(cities[0].heights, cities[2].heights)
    assert np.mean((cities[0].heights > 0) != (cities[1].heights > 0)) > 0.3


@pytest.mark.parametrize(
    "options", [{}, {"built_share": 0.8}, {"cell_m": 8}, {"size_m": (900, 300), "cell_m": 1.5}]
)
def test_the_streets_are_one_network_that_reaches_every_block(options):
    for seed in range(5):
        city = draw(seed, **options)
        blocks = ndimage.binary_fill_holes(city.heights > 0, np.ones((3, 3)))
        rim = round(80 / city.cell_m)  # The map's edge cuts off a few ends of streets.
        between_blocks = ~blocks[rim:-rim, rim:-rim]
        assert city.streets[rim:-rim, rim:-rim][between_blocks].mean() > 0.9
        assert to_nearest(city.streets, city)[rim:-rim, rim:-rim].max() < 75


@pytest.mark.parametrize("share", [0, 0.1, 0.3, None, 0.6, 0.8])
def test_the_built_up_share_is_the_one_asked_for(share):
    for seed in range(5):
        built = draw(seed, built_share=share).heights > 0
        assert built.mean() == pytest.approx(0.45 if share is None else share, abs=0.005)


@pytest.mark.parametrize("share", [0.1, 0.45, 0.7])
@pytest.mark.parametrize("density", [200, 1500])
def test_the_number_of_buildings_is_about_the_one_asked_for(share, density):
    city = draw(0, 1000, built_share=share, buildings_per_km2=density)
    assert len(np.unique(city.heights)) - 1 == pytest.approx(density, rel=0.25)


def test_there_are_courtyards_and_squares():
    for seed in range(5):
        city = draw(seed)
        built = city.heights > 0
        yards, _ = ndimage.label(ndimage.binary_fill_holes(built) & ~built)
        assert (np.bincount(yards.ravel())[1:] * city.cell_m**2 > 200).sum() >= 10
        assert to_nearest(built, city)[city.streets].max() > 25  # No street is 50 m wide.


def test_the_mean_height_is_that_of_the_grid_and_the_plan_does_not_depend_on_it():
    towers = [draw(seed, 800, height_scale_m=50) for seed in range(10)]
    tops = np.concatenate([np.unique(city.heights)[1:] for city in towers])
    assert tops.mean() == pytest.approx(50 * np.sqrt(np.pi / 2), rel=0.07)
    assert np.array_equal(towers[0].heights > 0, draw(0, 800).heights > 0)


def test_neighbours_are_alike_in_height_and_distant_buildings_are_not():
    near, far = [], []
    for seed in range(4):
        tops, places = buildings(draw(seed, 800))
        level = (np.log(tops) - np.log(tops).mean()) / np.log(tops).std()
        i, j = np.triu_indices(len(tops), 1)
        apart_m = np.linalg.norm(places[i] - places[j], axis=1)
        near.append((level[i] * level[j])[apart_m < 50].mean())
        far.append((level[i] * level[j])[apart_m > 300].mean())
    assert np.mean(near) > 0.35
    assert abs(np.mean(far)) < 0.1


def test_hardly_any_street_is_a_corridor_across_the_map():
    def in_corridors(preset, seed):
        return np.mean(measure(draw(seed, preset=preset), 60, rng).sight_m > 550)

    rng = np.random.default_rng(0)
    assert in_corridors("urban", 0) > 0.95
    assert np.mean([in_corridors("irregular", seed) for seed in range(5)]) < 0.03


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    size_m=st.tuples(st.floats(10, 400), st.floats(10, 400)),
    cell_m=st.floats(1, 100),
    share=st.floats(0, 0.8),
    density=st.floats(1, 10_000),
)
def test_any_size_cell_share_and_density_give_a_city(size_m, cell_m, share, density):
    config = CityConfig(size_m=size_m, cell_m=cell_m, built_share=share, buildings_per_km2=density)
    with np.errstate(all="raise", under="ignore"):
        city = irregular_city(config, np.random.default_rng(0))
    for drawn_m, asked_m in zip(city.size_m, size_m, strict=True):
        assert drawn_m == cell_m or abs(drawn_m - asked_m) <= cell_m / 2 + 1e-9
    _, cells = np.unique(city.heights[city.heights > 0], return_counts=True)
    assert cells.sum() - cells.max(initial=0) / 2 <= share * city.heights.size


def test_the_cell_changes_only_the_resolution():
    fine, coarse = (draw(3, 300, cell_m=cell_m).heights for cell_m in (0.5, 1.5))
    assert np.mean(fine[1::3, 1::3] == coarse) > 0.85
