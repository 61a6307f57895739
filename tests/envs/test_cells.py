"""The action `cells`."""

import gymnasium as gym
import numpy as np
import pytest

import agents
from uav_gym import City

START = np.array([200, 200, 60])


def make(heights=0, **config):
    config = {"uavs.start_xyz": [START], "users.count": 4, "slots_per_step": 2} | config
    city = City(np.zeros((40, 40)) + heights, 10.0)
    env = gym.make("UAVmmWave-v0", config=config, city=city, action="cells", observation="local")
    env.reset(seed=0)
    return env.unwrapped


@pytest.mark.parametrize(
    ("choice", "offset"),
    [(0, (0, 0, 0)), (2, (8, 0, 0)), (1 + 30 + 6, (0, 45, -20)), (1 + 60 + 13, (-183, 0, 0))],
)
def test_a_choice_is_a_direction_a_length_and_a_level(choice, offset):
    env = make()
    env.step(choice)
    assert env.action_space.n == 121
    assert env.state.uav_xyz[0] == pytest.approx(START + offset)


def test_just_the_flights_that_a_wall_cuts_short_are_closed():
    wall = np.zeros((40, 40))
    wall[:, 23] = 200  # 30 m to the east
    is_open = make(wall).action_masks()[1:].reshape(8, 5, 3)
    expected = np.ones((8, 5, 3), bool)
    expected[[0, 1, 7], 2:] = False
    np.testing.assert_array_equal(is_open, expected)


def test_the_last_choice_flies_straight_to_the_depot_and_lands_there():
    env = make(**{"depot": {"xy": [50, 200], "radius_m": 25}, "uavs.battery_j": 1e5})
    for landed in (False, True, True):
        assert env.action_masks()[121]
        env.step(121)
        assert env.state.uav_xyz[0] == pytest.approx([50 + 20, 200, 22 + 20])
        assert env.state.landed[0] == landed


def test_it_is_closed_over_pads_that_are_all_taken():
    over = [[200, 200, 30], [200, 180, 30], [50, 200, 30]]
    env = make(
        **{"uavs.start_xyz": over, "depot": {"xy": "centre", "radius_m": 25}, "uavs.battery_j": 1e5}
    )
    assert env.action_masks().reshape(3, -1)[:, 121].all()
    env.step([121, 0, 0])
    assert env.action_masks().reshape(3, -1)[:, 121].tolist() == [True, False, True]


@pytest.mark.parametrize(("wall_m", "passes"), [(70, True), (200, False)])
def test_behind_a_wall_it_climbs_until_the_way_is_clear_or_the_ceiling_closes_it(wall_m, passes):
    wall = np.zeros((40, 40))
    wall[:, 15] = wall_m
    env = make(wall, **{"depot.xy": [50, 200], "uavs.battery_j": 1e6})
    env.step(121)
    assert env.state.uav_xyz[0] == pytest.approx([200, 200, 100])
    assert sum(env.step(121)[4]["cost"] for _ in range(5)) == 0
    assert env.state.landed[0] == env.action_masks()[121] == passes


def test_a_baseline_reaches_its_target():
    class Corner(agents.policies.base.Placement):
        def targets(self, world):
            return [(20, 330, 90)]

    env = make()
    policy = Corner(env)
    for _ in range(6):
        assert env.step(policy.predict(None)[0])[4]["cost"] == 0
    assert np.linalg.norm(env.state.uav_xyz[0] - (20, 330, 90)) < 8
