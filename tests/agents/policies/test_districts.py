import numpy as np
import pytest

from agents.policies import planner
from agents.policies.search.districts import Service, districts
from tests.worlds import Straight, make_env


@pytest.mark.parametrize("uavs", [1, 6, 7, 19, 60, 500])
def test_each_uav_is_in_one_small_district(uavs):
    rng = np.random.default_rng(uavs)
    groups = list(districts(rng.uniform(0, 1000, (uavs, 3)), rng))
    assert sorted(np.concatenate(groups)) == list(range(uavs))
    assert len(groups) == -(-uavs // 6)
    assert max(map(len, groups)) <= 6


def test_far_groups_of_uavs_are_not_mixed():
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 10, (18, 3))
    places[:, 0] += 1000 * (np.arange(18) % 3)
    assert all(len(set(group % 3)) == 1 for group in districts(places, rng))


@pytest.mark.parametrize("capacity", [8, 40])
def test_a_district_and_the_rest_add_up_to_the_whole(capacity):
    env = make_env({"users.count": 300, "uavs.count": 20, "uavs.capacity": capacity})
    env.reset(seed=0)
    fleet, rng = env.simulator.fleet, np.random.default_rng(0)
    problem = planner._problem(env.simulator, rng)
    whole = Service(problem, fleet.capacity, fleet.xyz)
    for uavs in districts(fleet.xyz, rng):
        users = whole.users_of(uavs, fleet.xyz[uavs])
        part = whole.part(uavs, users, 0.0)
        inside = np.take_along_axis(whole.uav, users, axis=1)
        assert np.isin(inside, uavs).sum() == np.isin(whole.uav, uavs).sum()
        assert part.rest.served + (inside >= 0).sum(1).mean() == (whole.uav >= 0).sum(1).mean()
        bps = np.take_along_axis(whole.bps, users, axis=1).sum(axis=1).mean()
        assert part.rest.bps + bps == pytest.approx(whole.bps.sum(axis=1).mean())
        # The district's own forecast gives the same links as the whole one.
        sees = np.take_along_axis(whole.sees[:, uavs], users[:, None], axis=2)
        assert (Service(part, fleet.capacity[uavs], fleet.xyz[uavs]).sees == sees).all()


def test_a_large_fleet_finds_the_known_best_places():
    """Each UAV starts near a group that fills it, and is best as low as it may go over that."""
    spots = 50.0 + 100 * np.indices((5, 4)).reshape(2, -1).T
    config = {
        "users.count": 100,
        "uavs.count": 20,
        "uavs.capacity": 5,
        "uavs.start_xyz": [(x + 20, y - 15, 60) for x, y in spots.tolist()],
        "city.preset": "open",
        "city.size_m": 500,
    }
    env = make_env(config, mobility=Straight(np.repeat(spots, 5, axis=0)))
    env.reset(seed=0)
    layout = planner.Planner(env).layout(env)
    assert layout == pytest.approx(np.column_stack([spots, np.full(20, 22)]), abs=8)
    assert (layout == planner.Planner(env).layout(env)).all()


def test_a_large_fleet_can_plan_for_one_user():
    env = make_env({"users.count": 1, "uavs.count": 19})
    observation, _ = env.reset(seed=0)
    *_, info = env.step(planner.Planner(env, effort=0.1).predict(observation)[0])
    assert info["unserved_fraction"] < 1
