import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, stats

from tests.reference import geometry
from tests.worlds import assert_same_sight, rough_city, started
from uav_gym import City, InputError


def random_points(city, rng, count, altitude_m, beyond=0.0):
    xy = np.array(city.size_m) * rng.uniform(-beyond, 1 + beyond, (count, 2))
    return np.column_stack([xy, rng.uniform(*altitude_m, count)])


def one_tower():
    """10 m tall, on x from 4 to 6 and y from 2 to 4."""
    heights = np.zeros((4, 5))
    heights[1, 2] = 10
    return City(heights, 2.0)


@pytest.mark.parametrize("sight", [City.line_of_sight, geometry.line_of_sight])
@pytest.mark.parametrize(
    ("a", "b", "clear"),
    [
        ((0, 3, 1), (9, 3, 1), False),
        ((3, 0, 1), (3, 7, 1), True),  # would be blocked with x and y swapped
        ((0, 3, 0), (8, 3, 20.1), True),  # 10.05 m up at the near wall
        ((0, 3, 0), (8, 3, 19.9), False),
        ((0, 3, 9.999), (9, 3, 9.999), False),
        ((0, 3, 10.001), (9, 3, 10.001), True),
        ((0, 3, 1), (3.9, 3, 1), True),
        ((5, 3, 11), (5, 3, 50), True),
        ((5, 3, 9), (5, 3, 50), False),
        ((5, 3, 5), (5, 3, 5), False),
        ((3, 3.1, 1), (5, 5.1, 1), True),  # passes the corner (4, 4) on the outside
        ((3, 2.99, 1), (5, 4.99, 1), False),  # cuts 1 cm off that corner
        ((-500, 3, 1), (500, 3, 1), False),
        ((-5, -5, 1), (-5, 50, 1), True),
    ],
)
def test_rays_worked_on_paper(sight, a, b, clear):
    assert sight(one_tower(), [a, b], [b, a]).tolist() == [clear, clear]


@pytest.mark.parametrize("scenario", ["paper", "suburban", "dense", "high-rise"])
def test_sight_in_generated_cities_is_the_reference(scenario):
    city, rng = started(scenario=scenario).city, np.random.default_rng(0)
    users = random_points(city, rng, 4000, (1.5, 1.5))
    clear = assert_same_sight(city, users, random_points(city, rng, 4000, (22, 150)))
    assert 0.02 < clear.mean() < 0.9


@given(st.integers(0, 1000), st.sampled_from([0.3, 1.0, 2.5]))
def test_sight_between_any_points_is_the_reference(seed, cell_m):
    city, rng = rough_city(seed, cell_m=cell_m), np.random.default_rng(seed)
    a, b = (random_points(city, rng, 1000, (0, 45), beyond=0.2) for _ in range(2))
    b[:100, 0], b[50:150, 1], b[140:240, 2] = a[:100, 0], a[50:150, 1], a[140:240, 2]
    assert_same_sight(city, a, b)


def test_a_margin_widens_and_raises_every_column():
    city, rng = rough_city(1, blocks=8), np.random.default_rng(0)
    a, b = (random_points(city, rng, 500, (0, 60), beyond=0.2) for _ in range(2))
    expected = [geometry.first_contact(city, *ray, 3.0) > 1 for ray in zip(a, b, strict=True)]
    assert city.line_of_sight(a, b, 3.0).tolist() == expected
    assert 0.1 < np.mean(expected) < city.line_of_sight(a, b).mean()


@pytest.mark.parametrize(
    ("scenario", "share"),
    [("suburban", 0.89), ("paper", 0.63), ("dense", 0.42), ("high-rise", 0.16)],
)
def test_share_of_street_users_in_sight_of_a_uav_100_m_away_and_100_m_up(scenario, share):
    rng, clear = np.random.default_rng(0), []
    simulator = started({"city.size_m": 500}, scenario=scenario)
    for key in range(25):
        simulator.reset(key)
        city = simulator.city
        xy = rng.uniform(100, 400, (1000, 2))
        xy = xy[city.height_at(xy) == 0]
        angle = rng.uniform(0, 2 * np.pi, len(xy))
        uavs = xy + 100 * np.column_stack([np.cos(angle), np.sin(angle)])
        clear += list(city.line_of_sight(np.insert(xy, 2, 1.5, 1), np.insert(uavs, 2, 100, 1)))
    assert np.mean(clear) == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize(
    ("scenario", "built_share", "per_km2", "height_scale_m"),
    [
        ("suburban", 0.1, 750, 8),
        ("paper", 0.3, 500, 15),
        ("dense", 0.5, 300, 20),
        ("high-rise", 0.5, 300, 50),
    ],
)
def test_presets_have_the_statistics_of_itu_p1410(scenario, built_share, per_km2, height_scale_m):
    heights = started({"city.size_m": 1000}, scenario=scenario).city.heights
    labels, count = ndimage.label(heights)
    roofs = ndimage.maximum(heights, labels, np.arange(1, count + 1))
    assert (heights > 0).mean() == pytest.approx(built_share, abs=0.02)
    assert count == pytest.approx(per_km2, rel=0.15)  # Cut buildings at the edge count whole.
    assert stats.kstest(roofs, stats.rayleigh(scale=height_scale_m).cdf).pvalue > 0.001


def test_streets_leave_out_a_courtyard():
    heights = np.zeros((9, 9))
    heights[2:7, 2:7] = 10
    heights[4, 4] = 0
    expected = heights == 0
    expected[4, 4] = False
    np.testing.assert_array_equal(City(heights).streets, expected)


def test_a_city_does_not_follow_the_array_it_was_made_from():
    heights = np.zeros((5, 5), np.float32)
    city = City(heights)
    heights[:] = 50
    assert city.line_of_sight([(0, 2, 1)], [(5, 2, 1)]).all()
    with pytest.raises(ValueError, match="read-only"):
        city.heights[0, 0] = 1


@pytest.mark.parametrize(
    ("heights", "cell_m"),
    [([1, 2], 1), ([[np.nan]], 1), ([[-1.0]], 1), ([[]], 1), ([[1]], 0), ([[1]], np.nan)],
)
def test_a_bad_grid_is_refused(heights, cell_m):
    with pytest.raises(InputError):
        City(heights, cell_m)


@pytest.mark.parametrize("a", [[(0, 0)], [(0, 0, np.nan)], [(0, 0, 0)] * 3, "here"])
def test_bad_points_are_refused(a):
    with pytest.raises(InputError):
        one_tower().line_of_sight(a, [(1, 1, 1)] * 2)
