import numpy as np
import pytest

from tests.worlds import make_env, started
from uav_gym import InputError
from uav_gym.navigation.home import charging_plan, way_home

DEPOT = {
    "users.count": 1,
    "city.preset": "open",
    "episode_steps": 100,
    "uavs": {"count": 4, "timed_flight": True, "battery_j": 6e4},
    "depot": {"xy": (20, 100), "charge_w": 1000},
}


def test_the_way_home_costs_no_more_than_foretold():
    env = make_env(DEPOT | {"uavs.count": 1, "city.no_fly": [[60, 20, 90, 150]]})
    env.reset(seed=0)
    simulator = env.simulator
    simulator.fleet.xyz[0] = 130, 100, 140
    first = way_home(simulator)
    while not (way := way_home(simulator)).land[0]:
        env.step(env.action_for(way.waypoint))
    assert 3 <= simulator.step <= first.steps[0]
    assert 0.7 * first.joules[0] < 6e4 - simulator.fleet.charge_j[0] <= first.joules[0] + 1
    env.step(env.action_for(way.waypoint, land=way.land))
    assert env.state.landed[0]


def test_there_is_no_way_home_and_no_charging_without_a_depot():
    simulator = started()
    assert not charging_plan(simulator).any()
    with pytest.raises(InputError, match=r"depot\.xy"):
        way_home(simulator)


def test_nobody_charges_who_can_last_the_episode():
    simulator = started(DEPOT)
    simulator.fleet.charge_j[:] = 1e4
    assert charging_plan(simulator).any()
    simulator.step = 97
    assert not charging_plan(simulator).any()


def test_equal_batteries_start_their_turns_early_and_one_at_a_time():
    """Each could hover for 14 steps more, but four turns on one pad take longer."""
    simulator = started(DEPOT)
    simulator.fleet.charge_j[:] = 2.4e4
    assert charging_plan(simulator).sum() == 1


def test_the_plan_follows_the_uavs_and_not_their_indices():
    simulator, rng = started(DEPOT), np.random.default_rng(0)
    fleet, sent = simulator.fleet, 0
    for _ in range(30):
        fleet.charge_j[:] = rng.choice([1.5e4, 2.4e4, 5e4], 4)
        plan, order = charging_plan(simulator), rng.permutation(4)
        for values in fleet:
            values[:] = values[order]
        assert (charging_plan(simulator) == plan[order]).all()
        sent += plan.sum()
    assert 0 < sent < 60
