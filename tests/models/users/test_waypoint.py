import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tests.reference import geometry
from tests.worlds import rough_city, started
from uav_gym import City, make_config
from uav_gym.models.users.waypoint import RandomWaypoint

SQUARE = City(np.zeros((100, 100)))


def walk(city, seed=0, **users):
    return RandomWaypoint(city, make_config("paper", {"users": users}), np.random.default_rng(seed))


def test_the_share_in_the_central_square_is_steady_from_the_start():
    xy = walk(SQUARE, count=20_000, speed_mps=(2, 8)).advance(40).xy
    central = (np.abs(xy - 50) < 25).all(axis=2).mean(axis=1)
    assert central == pytest.approx(np.full(41, 0.4545), abs=0.012)


def test_the_mean_leg_in_an_empty_square():
    """A slot with a turn in it covers less ground than the speed."""
    xy = walk(SQUARE, count=1000, speed_mps=0.5).advance(2000).xy
    turns = (np.linalg.norm(np.diff(xy, axis=0), axis=2) < 0.5 - 1e-9).sum()
    assert 1000 * 2000 * 0.5 / turns == pytest.approx(52.1405, rel=0.015)


def test_the_start_among_buildings_is_the_steady_state():
    city = started(scenario="dense").city
    paths = walk(city, count=4000, speed_mps=10).advance(100)
    from_centre = np.linalg.norm(paths.xy - 150, axis=2)
    assert stats.ks_2samp(from_centre[0], from_centre[-1]).pvalue > 0.001


def test_each_user_keeps_a_uniform_speed_of_its_own():
    paths = walk(SQUARE).advance(20)
    strides = np.linalg.norm(np.diff(paths.xy, axis=0), axis=2)
    assert np.median(strides, axis=0) == pytest.approx(paths.speed[0])
    assert (strides <= paths.speed[0] + 1e-9).all()
    assert stats.kstest(paths.speed[0], stats.uniform(0.5, 1.5).cdf).pvalue > 0.001


@settings(max_examples=15)
@given(st.integers(0, 1000), st.sampled_from([0, 0.8]))
def test_users_keep_to_the_streets_and_cross_no_building(seed, crowd_share):
    city = rough_city(seed, cell_m=1.5)
    paths = walk(city, seed, count=30, crowd_share=crowd_share).advance(60)
    ix, iy = (paths.xy // 1.5).astype(int).T
    assert paths.xy.min() >= 0
    assert city.streets[iy, ix].all()
    straight = np.isclose(np.linalg.norm(np.diff(paths.xy, axis=0), axis=2), paths.speed[1:])
    xyz = np.insert(paths.xy, 2, 0.1, axis=2)
    assert geometry.line_of_sight(city, xyz[:-1][straight], xyz[1:][straight]).all()


def test_paths_do_not_depend_on_how_they_are_cut_up():
    city = rough_city(0)
    whole, parts = (walk(city, count=40, crowd_share=0.5) for _ in range(2))
    pieces = [parts.advance(slots).xy[1:] for slots in (3, 0, 20, 7)]
    np.testing.assert_array_equal(np.concatenate(pieces), whole.advance(30).xy[1:])


def test_a_crowd_drifts_and_stays_together():
    spreads, drifts = [], []
    for seed in range(10):
        city = started(scenario="hotspots", key=seed).city
        xy = walk(city, seed, count=100, crowd_share=1, crowd_count=1).advance(200).xy
        spreads.append(xy.std(axis=1).mean(axis=1))
        drifts.append(np.linalg.norm(xy[-1].mean(axis=0) - xy[0].mean(axis=0)))
    assert np.mean(spreads, axis=0) == pytest.approx(np.full(201, 20), rel=0.25)
    assert 30 < np.mean(drifts) < 0.7 * 200
