"""Street walkers: where they are, how they move, and that a seed fixes it."""

import copy
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, stats

from tests.geometry.test_street_graph import irregular, on_foot
from tests.worlds import make_env
from uav_gym import City, load_city, make_config
from uav_gym.models.users.street_walk import StreetWalk
from uav_gym.rendering.backdrop import Backdrop
from uav_gym.rendering.style import STREET, WALKWAY, WATER

CROWDS = {"crowd_share": 0.5, "crowd_speed_mps": 1.5, "crowd_stay_s": (10, 60)}


def walk(city, seed=0, slot_s=1.0, **users):
    config = make_config("paper", {"users": users, "slot_s": slot_s, "handover_s": 0})
    return StreetWalk(city, config, np.random.default_rng(seed))


def under(grid, xy):
    return grid[xy[..., 1].astype(int), xy[..., 0].astype(int)]


def strides_m(xy):
    return np.linalg.norm(np.diff(xy, axis=0), axis=-1)


def blocks(rows=4, columns=4):
    """Blocks of 40 m between streets of 20 m."""
    return np.tile(np.pad(np.full((40, 40), 15.0), 10), (rows, columns))


def river_town():
    """A river from south to north at x = 110 to 130, and a bridge at y = 56 to 64."""
    water, ways = np.zeros((2, 240, 240), bool)
    water[:, 110:130] = True
    ways[56:64] = ways[178:182, :100] = ways[178:182, 140:] = True
    ways[:, 58:62] = ways[:, 178:182] = True
    return blocks(), ways, water


@pytest.fixture
def empty_corner(tmp_path):
    """A map file whose blocks fill only the north-western half."""
    features = [
        {
            "type": "Feature",
            "properties": {"height": 15},
            "geometry": {
                "type": "Polygon",
                "coordinates": [
                    [
                        [10 + (62 * column + dx) / 111_320, (62 * row + dy) / 110_574]
                        for dx, dy in [(0, 0), (50, 0), (50, 50), (0, 50), (0, 0)]
                    ]
                ],
            },
        }
        for row in range(6)
        for column in range(row + 1)
    ]
    file = tmp_path / "empty_corner.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return file


def started(config, seed=0, **parts):
    env = make_env(config, scenario="paper", **parts)
    env.reset(seed=seed)
    return env


def test_on_a_real_map_users_keep_out_of_its_empty_corner(empty_corner):
    def share_far(config, **parts):
        state = started(config, **parts).state
        away_m = ndimage.distance_transform_edt(state.city.heights == 0) * state.city.cell_m
        return np.mean(under(away_m, state.user_xy / state.city.cell_m) > 40)

    city = load_city(empty_corner)
    assert share_far({"city.file": empty_corner}) < 0.02
    assert share_far({}, city=city) < 0.02
    assert share_far({"city.file": empty_corner, "users.mobility": "waypoint"}) > 0.4
    assert share_far({}, city=City(city.heights, city.cell_m)) > 0.4


def test_random_windows_keep_to_the_built_up_part_under_streets_only():
    city = City(np.pad(blocks(), ((0, 0), (0, 400))))

    def wests_m(mobility):
        env = make_env(
            {
                "city": {"size_m": 100, "window": "random"},
                "users": {"mobility": mobility, "count": 5},
            },
            city=city,
        )
        return [env.reset(seed=seed) and env.state.city.origin_m[0] for seed in range(30)]

    streets = wests_m("streets")
    assert min(streets) < 40 < 140 < max(streets) < 200
    assert max(wests_m("waypoint")) > 400


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.sampled_from([0.1, 1.0, 4.0, 30.0]), st.floats(0, 0.5))
def test_nobody_enters_a_wall_or_leaves_any_map(seed, cell_m, built_share):
    rng = np.random.default_rng(seed)
    heights = 9.0 * (rng.random(rng.integers(1, 40, 2)) < built_share)
    heights[0, 0] = 0
    city = City(heights, cell_m)
    xy, speed, _ = walk(city, seed, count=30, **CROWDS).advance(100)
    assert under(city.streets, xy / cell_m).all()
    assert xy.min() >= 0
    assert strides_m(xy).max() <= max(speed.max(), 1.5) + 1e-9


def test_users_walk_at_their_own_speed_in_long_straight_lines_clear_of_walls():
    city = irregular(1)
    xy, speed, present = walk(city, count=100, slot_s=0.1).advance(2000)
    assert present.all()
    assert (speed == speed[0]).all()
    assert stats.kstest(speed[0], stats.uniform(0.5, 1.5).cdf).pvalue > 0.001
    shares = strides_m(xy) / (0.1 * speed[0])
    assert shares.max() < 1 + 1e-9
    corners = np.sum(shares < 1 - 1e-9)
    assert strides_m(xy).sum() / corners > 15
    feet = on_foot(xy.reshape(-1, 2))
    assert city.line_of_sight(feet, feet, 0.015).all()


def test_users_spread_over_the_width_of_a_street():
    heights = np.full((60, 400), 15.0)
    heights[20:40] = 0
    y = walk(City(heights), count=2000).advance(0).xy[0, :, 1]
    assert np.histogram(y, 5, (20, 40))[0].min() > 0.05 * len(y)


def test_along_one_street_the_density_is_the_parabola_of_uniform_destinations():
    """On a line, with uniform destinations, it is 6 x (1 - x): Bettstetter et al. (2003)."""
    xy = walk(City(np.zeros((4, 500))), count=3000, slot_s=100).advance(20).xy
    for row in (0, 1, 20):
        assert stats.kstest(xy[row, :, 0] / 500, stats.beta(2, 2).cdf).pvalue > 0.001


def test_the_reset_is_in_steady_state_even_where_routes_are_far_from_straight():
    heights = np.full((70, 420), 15.0)
    heights[:14] = heights[56:] = heights[:, 406:] = 0
    xy = walk(City(heights), count=12_000, slot_s=600).advance(4).xy[::4]
    first, later = (np.histogram(row[:, 0], 6, (0, 420))[0] / len(row) for row in xy)
    np.testing.assert_allclose(first, later, atol=0.02)


def test_a_route_of_more_corners_than_a_walker_remembers_is_walked_to_its_end():
    heights = np.zeros((42, 1400))
    for wall in range(1, 50):
        heights[np.s_[:28] if wall % 2 else np.s_[14:], 28 * wall - 14 : 28 * wall] = 9
    x = walk(City(heights), count=1500, slot_s=600, speed_mps=20).advance(1).xy[1, :, 0]
    assert stats.kstest(x / 1400, stats.beta(2, 2).cdf).statistic < 0.06


def test_users_keep_to_the_ways_and_cross_water_on_the_bridge():
    heights, ways, water = river_town()
    xy = walk(City(heights, 1, ways, water), **CROWDS).advance(300).xy
    assert under(ways, xy).all()
    assert np.mean((xy[0, :, 0] < 120) != (xy[-1, :, 0] < 120)) > 0.2


def test_without_a_bridge_each_bank_keeps_its_users():
    heights, _, water = river_town()
    xy = walk(City(heights, water=water), **CROWDS).advance(300).xy
    assert not under(water, xy).any()
    west = xy[..., 0] < 120
    assert (west == west[0]).all()
    assert west[0, 200:].mean() == pytest.approx(0.5, abs=0.12)


def test_with_too_few_ways_users_take_the_open_ground_and_the_bridge():
    heights, ways, water = river_town()
    ways[:, :105] = ways[:, 135:] = False
    xy = walk(City(heights, 1, ways, water)).advance(300).xy
    assert under(ways, xy).mean() < 0.3
    assert under(water, xy).any()
    assert not under(water & ~ways, xy).any()


def test_water_and_ways_are_drawn():
    heights, ways, water = river_town()
    backdrop = Backdrop(City(heights, 1, ways, water))
    pixels = backdrop.place(np.array([[120.0, 200], [120, 60], [5, 5]])).astype(int).tolist()
    assert [backdrop.ground.getpixel(tuple(at)) for at in pixels] == [WATER, WALKWAY, STREET]


def test_users_start_at_given_places_and_those_in_a_courtyard_stand():
    heights, ways, water = river_town()
    heights[20:30, 20:30] = 0
    places = [[25.0, 25.0], [5.0, 120.0], [60.0, 60.0], [240.0, 240.0]]
    config = {"users": {"mobility": "streets", "xy": places, "crowd_share": 0.5, "speed_mps": 2}}
    simulator = started(config, city=City(heights, 1, ways, water)).simulator
    np.testing.assert_array_equal(simulator.state.user_xy, places)
    xy, speed, _ = simulator._walk.advance(200)
    assert (xy[:, 0] == 25).all()
    assert (speed[:, 0] == 0).all()
    assert (strides_m(xy)[:, 1:].sum(axis=0) > 100).all()
    assert under(ways, xy[-1, 1:]).all()
    assert under(heights == 0, xy[1:]).all()


def test_at_speed_zero_nobody_moves():
    xy, speed, _ = walk(City(blocks()), speed_mps=0, **CROWDS).advance(400)
    assert (xy == xy[0]).all()
    assert not speed.any()


def test_a_crowd_of_speed_zero_stays_with_its_spread():
    users = {"crowd_share": 1, "crowd_count": 1, "crowd_speed_mps": 0, "crowd_spread_m": 10}
    xy = walk(City(np.zeros((2000, 2000), np.float32), 5), slot_s=100, **users).advance(10).xy
    np.testing.assert_allclose(xy.std(axis=1), 10, rtol=0.15)
    assert np.ptp(xy.mean(axis=1), axis=0).max() < 4


def test_a_crowd_stays_and_moves_on_together():
    users = {"crowd_share": 1, "crowd_count": 1, "crowd_spread_m": 8, "crowd_stay_s": 300}
    xy, speed, _ = walk(City(np.zeros((300, 300))), count=40, **users).advance(6000)
    staying = np.mean(speed == 0.7, axis=1) < 0.5
    stays_s = np.bincount(ndimage.label(staying)[0])[2:-1]
    assert len(stays_s) > 5
    np.testing.assert_allclose(stays_s, 300, atol=30)
    assert np.ptp(xy.mean(axis=1), axis=0).min() > 100
    assert xy.std(axis=1).max() < 20


def test_crowds_start_in_their_steady_state():
    """Two uniform points of a square are 0.5214 sides apart on average."""
    users = {"crowd_share": 1, "crowd_count": 1000, "crowd_spread_m": 2, "crowd_stay_s": 200}
    speed = walk(City(np.zeros((280, 280))), count=1000, slot_s=5, **users).advance(200).speed
    way_s = 0.5214 * 280 / 0.7
    moving = np.mean(speed[[0, 20, 50, 200]] == 0.7, axis=1)
    np.testing.assert_allclose(moving, way_s / (way_s + 200), atol=0.06)


def test_a_seed_fixes_the_walk_however_it_is_cut_copied_or_shared():
    whole = walk(irregular(2), **CROWDS).advance(300).xy
    city = irregular(2)
    assert not np.array_equal(walk(city, seed=1, **CROWDS).advance(300).xy, whole)
    first = walk(city, **CROWDS)
    first.advance(7), first.advance(0), first.advance(93)
    copies = [copy.deepcopy(first), pickle.loads(pickle.dumps(first)), first]
    for other in copies:
        np.testing.assert_array_equal(other.advance(200).xy, whole[100:])
    shared = irregular(2)
    with ThreadPoolExecutor(4) as pool:
        for xy in pool.map(lambda _: walk(shared, **CROWDS).advance(300).xy, range(4)):
            np.testing.assert_array_equal(xy, whole)
