"""The default observation."""

import numpy as np
import pytest

from tests.reference import features
from tests.worlds import DETAIL, Straight, fly_at_random, make_env, rough_city
from uav_gym.observations.engineered import probes as p
from uav_gym.observations.engineered.features import make_probe_setting

LEAVING = Straight(np.random.default_rng(0).uniform(0, 150, (60, 2)), 0.3, leave=np.arange(60))
WORLDS = {
    "small": {},
    "too few channels": {"config": {"uavs.capacity": (4, 0, 9), "city.preset": "dense"}},
    "blocked links carry data": {"config": {"radio.nlos": True, "uavs.battery_j": 1e5}},
    "antenna, bodies and modem": {"config": DETAIL},
    "a downlink by probability": {
        "config": {"radio": {"preset": "al-hourani-urban", "los": "probability", "downlink": True}}
    },
    "users who leave": {"mobility": LEAVING},
    "a rough map": {"city": rough_city(0, cell_m=2.0)},
}


def split(observation):
    rows = observation.reshape(-1, p.ROW)
    return rows[:, : p.HEADER], rows[:, p.HEADER :].reshape(-1, p.PROBES, p.ENTRIES)


@pytest.mark.parametrize("world", WORLDS)
def test_every_entry_follows_its_definition(world):
    env = make_env(**WORLDS[world])
    for observation, *_ in fly_at_random(env, seed=0, steps=2):
        expected = features.rows(
            env.config, env.state, make_probe_setting(env.simulator).viewpoints
        )
        for found, wanted in zip(split(observation), expected[:2], strict=True):
            np.testing.assert_allclose(found, wanted, atol=2e-3)


def test_the_action_of_an_open_probe_flies_there():
    env = make_env({"city.preset": "dense"})
    probes = split(env.reset(seed=0)[0])[1][0]
    reachable = probes[probes[:, p.OPEN] == 1]
    assert p.NUDGES < len(reachable) < p.PROBES
    for probe in reachable:
        env.reset(seed=0)
        env.step(np.pad(probe[p.ACTION : p.X], (0, 6)))
        place = (probe[p.X : p.OPEN] + np.array([1, 1, 0])) * (75, 75, 150)
        assert env.state.uav_xyz[0] == pytest.approx(place, abs=0.01)


def test_users_beyond_ten_spacings_are_left_out():
    def seen(distance_m):
        config = {
            "users.count": 1,
            "uavs.count": 4,
            "city": {"preset": "open", "size_m": (900, 36)},
        }
        env = make_env(config, mobility=Straight([(distance_m, 18)]))
        env.reset(seed=0)
        for _ in range(6):
            observation = env.step(env.action_for([(0, 18, 50)] * 4))[0]
        return split(observation)[1][0, 0, p.SEEN] > 0

    assert seen(220)  # A spacing is 22.5 m.
    assert not seen(230)
