import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.reference import geometry
from tests.worlds import rough_city, started
from uav_gym import City, InputError

QUIET = {"users.count": 1, "slots_per_step": 1}


def fly(simulator, targets):
    simulator.relocate(np.array(targets, float))
    simulator.play("paper", 1)
    return simulator.state.uav_xyz


@given(st.integers(0, 1000), st.sampled_from([0, 2, 5]))
def test_flights_end_where_the_reference_ends_them(seed, clearance_m):
    uavs = {"altitude_m": (5, 60), "start_altitude_m": 20, "clearance_m": clearance_m}
    city = rough_city(seed, cell_m=2.0)
    simulator = started(QUIET, {"uavs": uavs | {"relocation_s": 4}}, city=city, key=seed)
    for targets in np.random.default_rng(seed).uniform(-10, (130, 90, 50), (3, 3, 3)):
        legs = zip(simulator.state.uav_xyz, targets, strict=True)
        expected = [geometry.fly(city, simulator.config.uavs, *leg) for leg in legs]
        assert fly(simulator, targets) == pytest.approx(np.array(expected), abs=0.05)


def test_a_uav_stops_short_of_a_wall_and_can_leave_it_or_climb_over():
    heights = np.zeros((50, 100))
    heights[:, 60:70] = 50
    simulator = started(QUIET, {"uavs.count": 1}, city=City(heights))
    fly(simulator, [(10, 25, 100)])
    fly(simulator, [(10, 25, 30)])
    for target, end in [
        ((90, 25, 30), (55, 25, 30)),
        ((90, 25, 30), (55, 25, 30)),
        ((50, 40, 30), (50, 40, 30)),
        ((50, 40, 56), (50, 40, 56)),
        ((65, 40, 56), (65, 40, 56)),
        ((65, 40, 22), (65, 40, 55)),
    ]:
        assert fly(simulator, [target])[0] == pytest.approx(end, abs=0.02)


def test_uavs_start_100_m_up_and_clear_of_buildings():
    state = started(QUIET, {"uavs.count": 100}, scenario="high-rise").state
    assert (state.uav_xyz[:, 2] == 100).all()
    assert (np.ptp(state.uav_xyz[:, :2], axis=0) > 250).all()
    up = np.array([1e-6, 1e-6, 1])
    assert all(geometry.first_contact(state.city, uav, uav + up, 5) > 1 for uav in state.uav_xyz)


def test_a_city_that_leaves_no_room_to_fly_is_refused():
    heights = np.full((30, 30), 200.0)
    heights[15] = 0
    with pytest.raises(InputError, match=r"uavs\.altitude_m"):
        started(city=City(heights))
