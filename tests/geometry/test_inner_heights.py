"""Maps of many thin boxes: the quick proofs change no answer."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from tests.worlds import assert_rates_follow_reference, assert_same_sight, started
from uav_gym import City
from uav_gym.geometry import inner_heights
from uav_gym.geometry.inner_heights import NO_INNER_HEIGHTS
from uav_gym.observations.engineered.features import Features


def pitched_city(seed, cell_m=1.0, shape=(70, 90)):
    """Oblique houses with pitched roofs, some cut by the map's edge, and a few lone poles."""
    rng, (iy, ix) = np.random.default_rng(seed), np.indices(shape)
    heights = rng.uniform(0, 30, shape) * (rng.random(shape) < 0.004)
    for _ in range(10):
        y, x = rng.uniform(0, shape)
        turned = (ix - x + 1j * (iy - y)) * np.exp(1j * rng.uniform(0, np.pi))
        inside = (abs(turned.real) < rng.uniform(6, 14)) & (abs(turned.imag) < rng.uniform(4, 8))
        heights[inside] = (rng.uniform(10, 35) - 0.8 * abs(turned.imag))[inside]
    return City(heights, cell_m)


def test_each_level_is_the_least_of_its_square_rounded_down():
    heights = pitched_city(0).heights * 5  # Some are above what a byte holds.
    least = City(heights).new_ground().inner.least
    assert len(least) > 1
    for level, grid in enumerate(least):
        squares = sliding_window_view(np.pad(heights, (1, 1 + level)), (level + 1, level + 1))
        assert np.array_equal(grid, np.minimum(squares.min(axis=(2, 3)) // 0.5, 255))


@pytest.mark.parametrize(("cell_m", "side"), [(0.5, 4), (1.0, 3), (1.5, 2), (4.0, 1)])
def test_a_large_maps_cells_are_joined_and_sight_stays_the_reference(cell_m, side, monkeypatch):
    monkeypatch.setattr(inner_heights, "_CACHED_CELLS", 400)
    city = pitched_city(5, cell_m, (71, 89))
    inner = city.new_ground().inner
    squares = sliding_window_view(city.heights, (side, side))[::side, ::side]
    assert np.array_equal(inner.least[0], np.pad(squares.min(axis=(2, 3)) // 0.5, 1))
    assert inner.cells_per_m == 1 / (side * cell_m)
    a, b = np.random.default_rng(0).uniform(-0.1, 1.1, (2, 1000, 3)).clip((-1, -1, 0))
    assert_same_sight(city, a * (*city.size_m, 45), b * (*city.size_m, 45))


def test_a_grid_city_goes_without():
    assert started({"city.size_m": 1000}).ground.inner is NO_INNER_HEIGHTS


@settings(max_examples=10)
@given(st.integers(0, 1000), st.sampled_from([0.3, 1.0, 2.5]))
def test_sight_between_any_points_is_the_reference(seed, cell_m):
    city, rng = pitched_city(seed, cell_m), np.random.default_rng(seed)
    a, b = rng.uniform((-0.2, -0.2, 0), (1.2, 1.2, 1), (2, 1001, 3)) * (*city.size_m, 45)
    b[:100, 0], b[50:150, 1], b[90:240, 2] = a[:100, 0], a[50:150, 1], a[90:240, 2]
    assert 0.05 < assert_same_sight(city, a, b).mean() < 0.98


def test_a_ray_along_a_wall_touches_it():
    city = City([[0, 0, 0], [0, 5, 0], [0, 0, 0]])
    a = np.array([(1, 0, 1), (2, 0, 1), (0, 1, 1), (0, 2, 1), (2, 2, 1)])
    b = np.array([(1, 3, 1), (2, 3, 1), (3, 1, 1), (3, 2, 1), (2, 2, 9)])
    assert not city.line_of_sight([*a, *b], [*b, *a]).any()


def test_one_point_pairs_with_any_number():
    city = pitched_city(1)
    ends = np.random.default_rng(0).uniform(0, 60, (37, 3))
    expected = city.line_of_sight(np.tile((40, 30, 50), (37, 1)), ends).tolist()
    assert city.line_of_sight((40, 30, 50), ends).tolist() == expected
    assert city.line_of_sight(ends, (40, 30, 50)).tolist() == expected
    assert city.line_of_sight((40, 30, 50), ends[:0]).shape == (0,)


@pytest.mark.parametrize(("cell_m", "speed_mps"), [(1.0, (0, 2)), (2.5, (0.5, 9)), (0.7, 1.4)])
def test_rates_are_the_reference(cell_m, speed_mps):
    config = {"users": {"count": 100, "speed_mps": speed_mps}}
    simulator = started(config, city=pitched_city(2, cell_m))
    uavs = np.random.default_rng(0).uniform((0, 0, 5), (*simulator.city.size_m, 70), (4, 3))
    assert 0.05 < (assert_rates_follow_reference(simulator, uavs) > 0).mean() < 0.95


@pytest.mark.parametrize(
    "config",
    [{}, {"uavs.timed_flight": True}, {"radio.preset": "28ghz", "radio.nlos": True}],
    ids=str,
)
def test_steps_are_the_same_without_them(config, monkeypatch):
    def play():
        simulator, seen = started(config, city=pitched_city(3, 2.0)), []
        for targets in np.random.default_rng(0).uniform(22, 120, (3, *simulator.fleet.xyz.shape)):
            simulator.relocate(targets)
            seen.append(simulator.expected_data())
            simulator.play("paper", simulator.config.slots_per_step)
            seen += [simulator.results.user_bits.copy(), Features()(simulator)]
        return simulator.ground.inner, seen

    inner, quick = play()
    monkeypatch.setattr(inner_heights, "_FEW_BOXES", np.inf)
    none, plain = play()
    assert len(inner.least) > len(none.least) == 0
    for ours, theirs in zip(quick, plain, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-5)


def test_sight_by_probability_knows_no_buildings():
    def rates(city):
        radio = {"preset": "al-hourani-urban", "los": "probability"}
        config = {"radio": radio, "users": {"count": 1, "xy": [spot], "speed_mps": 0}}
        return started(config, city=city).expected_rates(uavs)

    city = pitched_city(4)
    spot = (np.argwhere(city.streets)[1500, ::-1] + 0.5).tolist()
    uavs = np.random.default_rng(0).uniform((0, 0, 22), (90, 70, 23), (50, 3))
    assert not city.line_of_sight((*spot, 1.5), uavs).all()
    assert np.array_equal(rates(city), rates(City(0 * city.heights)))


def test_a_fixed_city_keeps_what_is_made_of_it_and_a_drawn_one_does_not():
    def its_city(simulator):
        made.append(simulator.city)
        return simulator.city

    for config, times in ({"city.seed": 1}, 1), ({}, 3):
        made, simulator = [], started(config)
        for key in range(3):
            simulator.reset(key)
            assert simulator.per_city(its_city) is simulator.per_city(its_city) is simulator.city
        assert len(made) == times
