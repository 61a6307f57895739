"""The observation `flights`, held against what the simulator does when a flight is played."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uav_gym import City, InputError, Paths
from uav_gym.forecasts.demand_clusters import find_demand_clusters
from uav_gym.forecasts.flight_probes import PROBES, SHORT
from uav_gym.observations.engineered import flights as f
from uav_gym.observations.engineered.probes import ACTION, COST, OPEN, X, Z

BASE = {"uavs.timed_flight": True, "observation": "flights"}
DEPOT = {"uavs.battery_j": 1e5, "depot.xy": "centre", "depot.radius_m": 30}
FILES = {"traffic.model": "files"}
MOVES = {"action": "moves", "uavs.move_m": 25, "uavs.move_directions": 8}
OPEN_GROUND = {"city.preset": "open", "city.size_m": 600, "users.speed_mps": 0}


def make(config, **parts):
    return gym.make("UAVmmWave-v0", scenario="small", config=BASE | config, **parts).unwrapped


def unbounded(values):
    return values / (1 - np.abs(values))


def place_of(env, probe):
    size_m = np.array(env.state.city.size_m)
    return np.r_[(probe[X:Z] * size_m.max() + size_m) / 2, probe[Z] * env.config.uavs.altitude_m[1]]


def test_a_cluster_lies_at_the_weighted_mean_of_its_users():
    xy, weight = np.zeros((2, 16), np.float32), np.zeros(16, np.float32)
    xy[:, :5] = np.transpose([(0, 0), (20, 0), (300, 300), (300, 330), (700, 0)])
    weight[:5] = 1, 3, 4, 2, 0
    found = np.zeros((4, 3))
    assert find_demand_clusters(xy, weight, found) == 2
    np.testing.assert_allclose(found[:2], [(300, 310, 6), (15, 0, 4)], rtol=1e-6)


def test_an_open_flight_is_free_and_costs_what_it_says():
    env = make({"uavs.count": 1, "city.preset": "high-rise", "uavs.start_altitude_m": 50})
    env.reset(seed=3)
    env.step(np.array([0.2, 0.1, 0]))
    probes, hover_j = env.flight_probes()[0], 1684.84
    assert 8 < probes[:, OPEN].sum() < PROBES - 1
    for i in np.flatnonzero(probes[:, OPEN]):
        trial = copy.deepcopy(env)
        info = trial.step(probes[i, ACTION:X])[-1]
        assert info["cost"] == 0
        assert info["energy_j"] / hover_j - 1 == pytest.approx(unbounded(probes[i, COST]), abs=1e-3)
        if i < SHORT:
            np.testing.assert_allclose(trial.state.uav_xyz[0], place_of(env, probes[i]), atol=1e-3)


def test_what_staying_adds_is_what_the_fleet_would_lose_without_that_uav():
    users = [(100 + 3 * k, 100) for k in range(12)] + [(500, 470 + 3 * k) for k in range(6)]
    fleet = [(110, 100, 60), (500, 480, 90)]
    world = OPEN_GROUND | {"users.xy": users, "radio.outage_snr_db": 5, "episode_steps": 40}
    env = make(world | {"uavs.start_xyz": fleet})
    env.reset(seed=0)
    stay = unbounded(0.999999 * env.flight_probes()[:, 0].astype(float))
    bits = [env.step(np.zeros(6))[-1]["bits"] for _ in range(40)]
    unit_bits = 18 * env.simulator.constants.channel.reference_bps * env.config.step_s
    assert stay[:, f.DATA].sum() == pytest.approx(np.mean(bits) / unit_bits, rel=0.02)
    np.testing.assert_allclose(stay[:, f.SEEN], [2 * 12 / 18, 2 * 6 / 18], rtol=1e-5)
    assert stay[0, f.SERVICE] > stay[1, f.SERVICE] > 0


@pytest.mark.parametrize("action", [{}, MOVES], ids=["continuous", "moves"])
def test_following_a_goal_leads_over_a_wall_to_the_users(action):
    heights = np.zeros((60, 60))
    heights[10:50, 28:32] = 110
    users = {"users.xy": [(500 + k, 300) for k in range(8)], "users.speed_mps": 0}
    start = {"uavs.start_xyz": [(200, 300, 40)], "city.size_m": 600}
    env = make(users | start | action | {"episode_steps": 60}, city=City(heights, 10))
    env.reset(seed=0)
    for _ in range(40 if action else 8):
        goal = env.flight_probes()[0, SHORT]
        assert goal[f.GOAL] == 1
        assert env.step(env.nearest_action(goal[ACTION:X]))[-1]["cost"] == 0
    assert np.linalg.norm(env.state.uav_xyz[0] - (503, 300, 35)) < 30


def test_the_last_flight_leads_to_a_pad():
    env = make(DEPOT | {"action": "probes", "uavs.count": 2, "depot.pads": 2})
    env.reset(seed=1)
    assert env.action_space == gym.spaces.MultiDiscrete([PROBES] * 2)
    for _ in range(8):
        env.step([PROBES - 1] * 2)
    assert env.state.landed.all()
    probes = env.flight_probes()
    assert probes[:, -1, f.LANDS].all()
    assert not probes[:, 0, f.PASSING_DATA : f.AROUND].any()


@pytest.mark.parametrize("action", [{}, MOVES], ids=["continuous", "moves"])
def test_the_way_home_leads_past_a_uav_that_stands_in_it(action):
    fleet = {"uavs.start_xyz": [(100, 300, 37), (112, 300, 37)], "uavs.separation_m": 10}
    env = make(OPEN_GROUND | DEPOT | fleet | action)
    env.reset(seed=0)
    for _ in range(14):
        home = np.r_[env.flight_probes()[0, -1, ACTION:X], 0, 0, 0]
        assert env.step(env.nearest_action(home))[-1]["cost"] == 0
    assert env.state.landed[0]


def test_the_header_tells_of_the_other_batteries():
    env = make(DEPOT | {"uavs.start_charge": [0.2, 1]})
    header = f.split_flights(env.reset(seed=0)[0].reshape(3, -1))[0]
    low, middle, high = np.argsort(env.state.charge)
    assert header[high, f.EMPTIEST] == header[middle, f.EMPTIEST] < header[low, f.EMPTIEST]
    assert header[high, f.NEXT_EMPTIEST] == header[low, f.EMPTIEST]


def test_rows_follow_the_uavs_and_not_their_order():
    fleet, order = np.array([(20, 30, 140), (75, 90, 150), (120, 40, 130)]), [2, 0, 1]
    first, second = (
        make(FILES).reset(seed=5, options={"uav_xyz": xyz})[0].reshape(3, -1)
        for xyz in (fleet, fleet[order])
    )
    np.testing.assert_allclose(first[order], second, atol=1e-5)


@settings(max_examples=12, deadline=None)
@given(
    st.sampled_from([{}, FILES, {"traffic.model": "finite", "traffic.volume_bits": 1e3}]),
    st.sampled_from([{}, DEPOT, DEPOT | {"uavs.battery_j": 2500}]),
    st.sampled_from([{}, MOVES, {"uavs.altitude_m": 120}, {"uavs.count": 1}]),
    st.integers(0, 1000),
)
def test_it_stays_in_its_space_and_changes_nothing(traffic, depot, fleet, seed):
    env, blind = (make(traffic | depot | fleet | one) for one in ({}, {"observation": "maps"}))
    observation, _ = env.reset(seed=seed)
    blind.reset(seed=seed)
    env.action_space.seed(seed)
    for _ in range(3):
        assert observation in env.observation_space
        action = env.action_space.sample()
        observation, reward, ended, *_ = env.step(action)
        assert reward == blind.step(action)[1]
        np.testing.assert_array_equal(env.flight_probes(), blind.flight_probes())
        if ended:
            break


def test_with_nobody_present_there_are_only_short_flights():
    class Away:
        def __init__(self, city, config, rng):
            self.users = config.users.count

        def advance(self, slots):
            shape = slots + 1, self.users
            return Paths(np.zeros((*shape, 2)), np.zeros(shape), np.zeros(shape, bool))

    env = make({"city.preset": "open"}, mobility=Away)
    assert env.reset(seed=0)[0] in env.observation_space
    assert not env.flight_probes()[:, SHORT:].any()


def test_it_needs_timed_flight():
    with pytest.raises(InputError, match=r"uavs\.timed_flight"):
        make({"uavs.timed_flight": False})
    env = make({"uavs.timed_flight": False, "observation": "features"})
    env.reset(seed=0)
    with pytest.raises(InputError, match=r"uavs\.timed_flight"):
        env.flight_probes()
