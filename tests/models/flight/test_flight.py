import numpy as np
import pytest
import shapely
from hypothesis import example, given, settings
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


def meets(a, b, solids, side_m, above_m):
    """Whether a segment touches any (west, south, east, north, top), grown by the margins."""
    low, high = sorted([a, b], key=lambda point: point[2])
    for west, south, east, north, top in solids:
        if (room_m := top + above_m - low[2]) > 0:
            end = (
                high
                if high[2] - low[2] <= room_m
                else low + (high - low) * room_m / (high - low)[2]
            )
            plan = shapely.box(west - side_m, south - side_m, east + side_m, north + side_m)
            if plan.intersects(shapely.MultiPoint([low[:2], end[:2]]).convex_hull):
                return True
    return False


# Places are counted in half cells, so that many lie on walls and corners, or beyond the map.
HALF_CELLS = st.integers(-2, 14)
LEGS = st.tuples(st.none() | HALF_CELLS, st.none() | HALF_CELLS, st.sampled_from([10, 20, 25, 50]))
CELLS = st.tuples(st.integers(0, 5), st.integers(2, 5))
ZONE = 1000


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("clearance_m", [0, 1e-20, 2])
@settings(max_examples=25)
@given(
    st.dictionaries(CELLS, st.sampled_from([20, 30, ZONE]), min_size=4),
    st.sampled_from([4, 4.3]),
    st.integers(0, 12),
    st.lists(LEGS, min_size=3, max_size=8),
)
@example({(0, 3): 30}, 4, 0, [(-2, 14, 10)])  # along the west edge
@example({(5, 3): ZONE}, 4.3, 12, [(14, 14, 10)])  # an east edge that float32 rounds down
@example({(2, 3): 20, (3, 3): 30}, 4, 6, [(None, 14, 10)])  # between two roofs
@example({(2, 3): ZONE, (3, 3): 30}, 4, 6, [(None, 14, 10)])  # between a zone and a building
@example({(2, 3): 30, (3, 2): 30}, 4, 0, [(12, 12, 10)])  # between two corners
def test_no_path_meets_an_obstacle_and_only_an_obstacle_stops_one(
    timed, clearance_m, tops, cell_m, start, legs
):
    lines = np.append(np.float32(cell_m * np.arange(6)), 6 * cell_m)  # Walls are kept in float32.
    solids = [(*lines[[x, y]], *lines[[x + 1, y + 1]], top) for (x, y), top in tops.items()]
    heights = np.zeros((6, 6))
    for (x, y), top in tops.items():
        heights[y, x] = top % ZONE
    uavs = {"altitude_m": (5, 60), "clearance_m": clearance_m, "timed_flight": timed}
    uavs["start_xyz"] = [(start / 2 * cell_m, 0, 10)]
    zones = {"city.no_fly": [solid[:4] for solid in solids if solid[4] == ZONE]}
    simulator = started(QUIET, zones, {"uavs": uavs, "slot_s": 10}, city=City(heights, cell_m))
    for *halves, z in legs:
        here = simulator.state.uav_xyz[0]
        xy = [here[axis] if n is None else n / 2 * cell_m for axis, n in enumerate(halves)]
        (end,) = fly(simulator, [(*xy, z)])
        assert not meets(here, end, solids, max(clearance_m - 1e-6, 0), clearance_m - 1e-6)
        if simulator.metrics(1)["cost"]:
            assert meets(end, end, solids, clearance_m + 0.011, clearance_m + 0.011)
        else:
            assert end[:2] == pytest.approx(np.clip(xy, 0, lines[-1]))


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
