import numpy as np
import pytest

from tests.worlds import make_env, rough_city, started
from uav_gym import City, InputError
from uav_gym.navigation.routes import nearest_clear, next_legs

ONE = {"users.count": 1, "uavs.count": 1, "episode_steps": 200, "city.preset": "open"}
LEVEL = {"uavs.altitude_m": 30}
ZONE = {"city.no_fly": [[60, 20, 90, 150]]}
TIMED = {"uavs.timed_flight": True}


def flown(env, start, target, steps):
    """Follow the waypoints. Returns the energy; no move may be cut short."""
    simulator, joules = env.simulator, 0.0
    simulator.fleet.xyz[0], simulator.fleet.velocity[0] = start, 0
    for _ in range(int(steps)):
        waypoint = next_legs(simulator, simulator.fleet.xyz, [target]).waypoint
        info = env.step(env.action_for(waypoint))[-1]
        assert not info.get("cost")
        joules += info["energy_j"]
    return joules


def test_a_free_way_is_straight_and_costs_what_the_docs_say():
    legs = next_legs(started(ONE, TIMED), [(10, 10, 50)], [(112.12, 10, 50)])
    assert legs.waypoint[0] == pytest.approx([112.12, 10, 50])
    assert (legs.steps[0], legs.joules[0]) == pytest.approx((1, 1260.03 + 106.30), abs=0.05)


@pytest.mark.parametrize("timed", [False, True])
def test_the_way_round_a_zone_takes_the_steps_and_energy_foretold(timed):
    env = make_env(ONE | LEVEL | ZONE | {"uavs.timed_flight": timed})
    env.reset(seed=0)
    start, target = (20, 100, 30), (130, 100, 30)
    legs = next_legs(env.simulator, [start], [target])
    assert legs.steps[0] == 3  # To one southern corner, to the other, and on.
    assert flown(env, start, target, 3) == pytest.approx(legs.joules[0], rel=1e-4)
    assert env.state.uav_xyz[0] == pytest.approx(target, abs=1e-3)


def oblique_streets():
    """A street 16 m wide in the shape of a V, between towers."""
    y, x = np.mgrid[:150, :150]
    return City(np.where(np.abs(y - 20 - 0.7 * np.abs(x - 75)) < 12, 0, 300))


def courtyard():
    heights = np.zeros((150, 150))
    heights[40:110, 40:110] = 100
    heights[68:82, 68:82] = 0
    return City(heights)


@pytest.mark.parametrize(
    ("city", "start", "target"),
    [
        (oblique_streets, (5, 69, 30), (145, 69, 60)),
        (courtyard, (75, 75, 25), (10, 20, 25)),
        (courtyard, (10, 20, 25), (75, 75, 25)),
    ],
)
def test_it_gets_through_an_oblique_street_and_out_of_a_courtyard(city, start, target):
    env = make_env({"users.count": 1, "uavs.count": 1} | TIMED, city=city())
    env.reset(seed=0)
    flown(env, start, target, next_legs(env.simulator, [start], [target]).steps[0])
    assert env.state.uav_xyz[0] == pytest.approx(target, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_any_place_of_a_rough_city_is_reached_in_the_steps_foretold(seed):
    uavs = {"count": 1, "timed_flight": True, "altitude_m": (5, 60), "clearance_m": 1}
    config = {"users.count": 1, "episode_steps": 500, "slots_per_step": 2, "uavs": uavs}
    env = make_env(config, city=rough_city(seed, blocks=60))
    env.reset(seed=0)
    places = np.random.default_rng(seed).random((12, 3)) * (60, 40, 15)
    for start, target in nearest_clear(env.simulator, places).reshape(-1, 2, 3):
        flown(env, start, target, next_legs(env.simulator, [start], [target]).steps[0])
        assert env.state.uav_xyz[0] == pytest.approx(target, abs=1e-3)


def test_a_target_in_an_obstacle_moves_out_by_the_nearest_wall_or_the_roof():
    simulator = started({"users.count": 1}, city=courtyard())
    clear = nearest_clear(simulator, [(43, 60, 30), (55, 55, 98), (20, 20, 30)])
    assert clear == pytest.approx(np.array([(35, 60, 30), (55, 55, 105), (20, 20, 30)]), abs=0.11)


def test_with_no_way_it_stops_short_of_the_obstacle():
    simulator = started(ONE, {"city.no_fly": [[60, -10, 90, 160]]})
    legs = next_legs(simulator, [(20, 100, 30)], [(130, 100, 30)])
    assert legs.steps[0] == legs.joules[0] == np.inf
    assert legs.waypoint[0] == pytest.approx([55, 100, 30], abs=0.02)


def test_starts_and_targets_must_pair():
    with pytest.raises(InputError, match="2 starts and 1 targets"):
        next_legs(started(ONE), np.ones((2, 3)), np.ones((1, 3)))
