"""Blocked links under `radio.reflections`."""

import numpy as np
import pytest

from tests.reference import reflections as reference
from tests.worlds import EVERY_OPTION, assert_steps_follow_reference, make_env, rough_city, started
from uav_gym import City, InputError
from uav_gym.models.radio.reflections import excess_loss, exposures

ON = {"radio.reflections": True}
FEW = {"users.count": 24, "uavs.capacity": 7, "slots_per_step": 3}
DENSE = {"city.size_m": 150, "city.preset": "high-rise"}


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


@pytest.mark.parametrize(
    "config",
    [
        {},
        {"uavs.timed_flight": True, "radio.interference": True},
        {"radio.preset": "free-space", "radio.downlink": True, "uavs.capacity": (9, 2, 5)},
        EVERY_OPTION,
    ],
    ids=["alone", "timed", "downlink", "all"],
)
def test_steps_follow_the_reference(config):
    assert_steps_follow_reference(started(FEW, DENSE, config, ON))


def test_the_excess_is_over_the_los_law_of_ones_own():
    def law(distance_m, altitude_m, los):
        return (60 if los else 200) + 23 * np.log10(distance_m)

    simulator = started(FEW, DENSE, ON, path_loss=law)
    assert_steps_follow_reference(simulator, steps=1, path_loss=law)


@pytest.mark.parametrize("nlos", [False, True])
def test_a_blocked_link_carries_data_just_if_it_has_a_path(nlos):
    simulator = started(DENSE, ON, {"users.speed_mps": 0, "radio.nlos": nlos})
    simulator.relocate(simulator.state.uav_xyz.copy())
    state = simulator.state
    users = np.column_stack([state.user_xy, np.full(len(state.user_xy), 1.5)])
    los = np.column_stack([state.city.line_of_sight(users, uav) for uav in state.uav_xyz])
    path = np.isfinite(reference.excess_db(state.city, state.user_xy, 1.5, state.uav_xyz))
    assert (path & ~los).any() and not (path | los).all()
    np.testing.assert_array_equal(simulator.expected_data() > 0, los | path)
    np.testing.assert_array_equal(simulator._macro.links.chance[..., 0].T, los | path)


def test_forecasts_count_blocked_links_as_dead():
    plain, reflecting, nlos = (
        make_env(DENSE | more).reset(seed=0)[0] for more in ({}, ON, {"radio.nlos": True})
    )
    np.testing.assert_array_equal(reflecting, plain)
    assert not np.array_equal(nlos, plain)


def test_line_of_sight_by_probability_is_refused():
    with pytest.raises(InputError, match=r"radio\.los should be 'map'"):
        started(ON, {"radio.preset": "free-space", "radio.los": "probability"})
