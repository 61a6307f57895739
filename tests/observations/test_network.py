"""What the observations show of stations, routes and classes, in a world worked on paper."""

import numpy as np
import pytest

from tests.worlds import fly_at_random, make_env
from uav_gym import City, parallel_env
from uav_gym.observations import compass_grid as grid
from uav_gym.observations import local_network as added
from uav_gym.observations import maps
from uav_gym.observations.engineered import flights, probes
from uav_gym.observations.engineered.features import make_probe_setting
from uav_gym.observations.entities import Entities, Station, Uav, User
from uav_gym.observations.local import LOCAL_ROW, NETWORK_ROW, Local, split_local
from uav_gym.observations.users import UserRows

# A wall hides station 0, the only one with fibre, from UAV 1, which sends over UAV 0. UAV 2 is
# walled in. User 0 stands by station 1, user 1 under UAV 1, and user 2 under UAV 2.
HEIGHTS = np.zeros((64, 64))
HEIGHTS[:30, 14:16] = HEIGHTS[48:57, 48:57] = 200
HEIGHTS[49:56, 49:56] = 0
CITY = City(HEIGHTS, 4.0)
WORLD = {
    "city.size_m": None,
    "uavs": {"start_xyz": [[22, 202, 50], [112, 202, 60], [210, 210, 30]], "capacity": 4},
    "users": {"xy": [[202, 30], [112, 202], [210, 210]], "speed_mps": 0},
    "stations": {"xyz": [[22, 22, 10], [202, 22, 10]], "fibre": [0], "capacity": 5},
    "backhaul.enabled": True,
}
CLASSES = {
    "users.classes": [
        {"name": "rescue", "share": 1 / 3, "weight": 4, "least_rate_bps": 1e6},
        {"name": "public", "share": 2 / 3},
    ],
    "traffic": {"model": "files", "files_per_s": 500},
}


def stepped(*layers, observation="local"):
    config = {key: value for layer in (WORLD, *layers) for key, value in layer.items()}
    env = make_env(config, city=CITY, observation=observation)
    env.reset(seed=0)
    return env, env.step(np.zeros(9))[0]


def totals(cells):
    """(M, channels) amounts in each grid."""
    return np.expm1(4 * np.arctanh(cells.astype(float).clip(-0.99, 0.99))).sum(axis=(1, 2))


def unsquashed(values):
    return values / (1 - np.abs(values))


def test_local_shows_the_routes_and_the_stations():
    env, seen = stepped()
    state, (header, cells) = env.state, split_local(seen.reshape(3, NETWORK_ROW))
    assert state.backhaul_parent.tolist() == [3, 0, -1] and state.serving.tolist() == [4, 1, -1]
    hop_bps, carried_bps = state.backhaul_capacity_bps, state.backhaul_bps[1]
    to_fibre = np.array([[0, -180], [-90, -180], [-188, -188]])
    for found, truth in [
        (header[:, added.PARENT :][:, :2], [[0, -180 / 280], [-90 / 190, 0], [0, 0]]),
        (header[:, added.NEAREST_FIBRE :][:, :2].T, to_fibre.T / (100 + np.hypot(*to_fibre.T))),
        (header[:, added.ROUTED], [1, 1, 0]),
        (unsquashed(header[:, [added.HOPS, added.RELAYED]]).T, [[1, 2, 0], [1, 0, 0]]),
        (unsquashed(header[:, added.HOP_CAPACITY]) * 1e9, hop_bps),
        (header[:, added.HOP_LOAD], [*carried_bps / hop_bps[:2], 0]),
        (unsquashed(header[:, added.ABOVE_PARENT]) * 25, [40, 10, 0]),
        (
            totals(cells)[:, [grid.SERVED_BY_OTHERS, added.SERVED_BY_STATIONS]].T,
            [[2, 1, 2], [1] * 3],
        ),
        (totals(cells)[:, added.STATIONS_UP : added.FIBRE_IN_SIGHT], [[20, 0, 10]] * 3),
        (totals(cells)[:, added.FIBRE_IN_SIGHT :].T, [[10, 0, 0], [10, 10, 0], [10, 10, 0]]),
    ]:
        np.testing.assert_allclose(found, truth, rtol=1e-4, atol=1e-4)
    assert carried_bps > 0 and np.argwhere(cells[0, ..., added.FIBRE]).tolist() == [[6, 4]]


def test_a_station_that_is_down_is_shown_as_such():
    env, seen = stepped({"stations.outage": 1})
    cells = split_local(seen.reshape(3, -1))[1]
    np.testing.assert_allclose(totals(cells)[0, added.STATIONS_UP : added.FIBRE], 10, rtol=1e-4)
    assert Entities()(env.simulator)["stations"][:, Station.UP].tolist() == [1, 0]
    planes = maps.Maps()(env.simulator)[maps.FIRST_UAV + 3 :]
    brightest = [np.unravel_index(one.argmax(), one.shape) for one in planes[: maps.ROUTES]]
    assert brightest == [(5, 5), (5, 50), (5, 5)]


def test_a_longer_row_begins_as_the_usual_one():
    rows = stepped()[1].reshape(3, -1)
    (header, cells), usual = split_local(rows), split_local(rows[:, :LOCAL_ROW])
    assert header.shape == (3, added.HEADER) and cells.shape == (3, 8, 6, added.CHANNELS)
    np.testing.assert_array_equal(header[:, : added.PARENT], usual[0])
    np.testing.assert_array_equal(cells[..., : grid.CHANNELS], usual[1])


def test_entities_and_users_show_the_same_network():
    env, seen = stepped(CLASSES, observation="entities")
    state, users, uavs, stations = env.state, seen["users"], seen["uavs"], seen["stations"]

    def metres(places):
        return (places + np.array([1, 1, 0])) * [128, 128, 150]

    rescue = state.user_class == 0
    for found, truth in [
        (metres(stations[:, Station.EAST : Station.CAPACITY]), WORLD["stations"]["xyz"]),
        (stations[:, Station.CAPACITY :], [[5 / 55, 0, 1, 1], [5 / 55, 1 / 5, 1, 0]]),
        (metres(users[0, User.LINK_EAST : User.OWN]), [202, 22, 10]),
        (users[:, User.LINK_ON_GROUND], [1, 0, 0]),
        (unsquashed(users[:, User.WEIGHT]), np.where(rescue, 2, 0.5)),
        (unsquashed(users[:, User.LEAST_RATE]) * 74.584, rescue),
        (uavs[:, Uav.LOAD], [0, 1 / 4, 0]),
        (metres(uavs[:2, Uav.PARENT_EAST :]), [[22, 22, 10], [22, 202, 50]]),
        (uavs[2, Uav.ROUTED :], 0),
    ]:
        np.testing.assert_allclose(found, truth, rtol=1e-3, atol=1e-4)
    of_users = np.hstack([users[:, User.WEIGHT :], [[0, 1], [0, 0], [0, 0]]])
    blocks = of_users, uavs[:, Uav.ROUTED :], stations[:, Station.EAST :]
    end = np.concatenate([block.ravel() for block in blocks])
    np.testing.assert_allclose(UserRows()(env.simulator)[-len(end) :], end, atol=1e-6)


def test_waiting_users_count_by_their_class():
    env, seen = stepped(CLASSES, {"uavs.sensing_range_m": 20})
    found = totals(split_local(seen.reshape(3, -1))[1])
    weight = 2 if env.state.user_class[2] == 0 else 0.5
    assert found[2, added.WAITING_BY_CLASS] == pytest.approx(weight * found[2, grid.WAITING], 1e-3)
    assert found[2, grid.WAITING] > 0
    planes = maps.Maps()(env.simulator)[:, 52, 52].astype(int)
    by_class = planes[maps.FIRST_UAV + 3 + maps.UNSERVED_BY_CLASS]
    assert by_class == pytest.approx(weight * planes[maps.UNSERVED], abs=2) and by_class


def test_maps_draw_each_hop():
    routes = stepped(observation="maps")[1][maps.FIRST_UAV + 3 + maps.ROUTES]
    expected = np.zeros((64, 64), bool)
    expected[5:51, 5] = expected[50, 5:29] = True
    np.testing.assert_array_equal(routes > 127, expected)


def test_a_stations_users_are_hidden_beyond_the_sensing_range():
    env, seen = stepped({"uavs.sensing_range_m": 20})
    assert env.state.serving[0] == 4
    assert not split_local(seen.reshape(3, -1))[1][..., added.SERVED_BY_STATIONS].any()
    assert not Entities()(env.simulator)["stations"][:, Station.LOAD].any()
    assert not UserRows()(env.simulator)[-(3 * 4 + 3 * 9 + 2 * 7) :][:4].any()


@pytest.mark.parametrize("name", ["local", "entities", "users", "maps"])
def test_each_stays_in_its_space(name):
    config = {"stations.count": 3, "backhaul.enabled": True} | CLASSES
    env = parallel_env("small", config, observation=name, fixed_team=True)
    infos = env.reset(seed=0)[1]
    views, *_, later = env.step({agent: np.full(3, 0.2) for agent in env.agents})
    assert env.state() in env.state_space and infos["uav_0"].keys() == later["uav_0"].keys()
    assert all(view in env.observation_space(agent) for agent, view in views.items())


def test_a_row_has_one_length_for_any_stations():
    env = make_env({"stations.count": 7, "backhaul.enabled": True}, observation="local")
    for seen, *_ in fly_at_random(env, 0, 2):
        assert seen.shape == (3 * NETWORK_ROW,) and seen in env.observation_space
    assert Local().layout(make_env().config).size == LOCAL_ROW


@pytest.mark.parametrize(
    ("name", "served"), [("features", probes.SERVED), ("flights", flights.SERVED)]
)
def test_the_engineered_rows_count_only_their_own_users(name, served):
    env, seen = stepped({"uavs.timed_flight": name == "flights"}, observation=name)
    assert env.state.serving[0] == 4 and seen in env.observation_space
    assert seen.reshape(3, -1)[:, served].tolist() == [0, 1 / 4, 0]


def test_the_kernel_of_features_writes_nothing_after_its_rows():
    simulator = stepped()[0].simulator
    rows, (xy, _, present) = np.zeros((5, probes.ROW), np.float32), simulator.now
    world = simulator.fleet, simulator.history, xy[0], present[0]
    probes.describe(make_probe_setting(simulator), *world, rows[:3], None)
    assert not rows[3:].any()
