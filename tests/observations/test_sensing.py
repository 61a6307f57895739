from functools import cache

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st

import agents
from tests.worlds import make_env
from uav_gym import InputError, parallel_env
from uav_gym.observations.entities import User
from uav_gym.observations.interface import OBSERVATIONS, uav_views

RAW = ["local", "entities", "users", "maps"]
RANGE = {"uavs.sensing_range_m": 40}
QUEUES = {"traffic.model": "files", "uavs.timed_flight": True, "users.count": 20}


@cache
def ranged_world():
    return make_env(RANGE | QUEUES | {"city.preset": "open"}, observation="local")


def ground_distances(uav_xyz, xy):
    return np.linalg.norm(uav_xyz[:, None, :2] - xy, axis=2)


def disturb(simulator, users, rng):
    """Change all that is known of these users but their places."""
    history, count = simulator.history, users.sum()
    for values in (
        history.priority,
        history.deadline_s,
        history.velocity,
        simulator.queues.backlog_bits,
    ):
        values[users] += rng.integers(1, 10**7, values[users].shape)
    history.wait_slots[users] += 3
    history.delay_slots[users] += 3
    history.served[users] ^= True
    history.serving[users] = rng.integers(-1, 3, count)
    simulator.queues.freshest[users] -= 5
    simulator.results.user_bits[:, users] += 1e6


@pytest.mark.parametrize(
    ("name", "viewer"), [*((name, None) for name in RAW), ("local", 1), ("entities", 1)]
)
@settings(max_examples=10, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6))
def test_a_user_beyond_the_range_changes_nothing_and_one_within_it_does(name, viewer, seed):
    env, rng, observer = ranged_world(), np.random.default_rng(seed), OBSERVATIONS[name]
    env.reset(seed=seed)
    env.step(rng.uniform(-0.5, 0.5, 9))
    simulator, uav_xyz = env.simulator, env.state.uav_xyz
    uav_xyz = uav_xyz if viewer is None else uav_xyz[[viewer]]

    def look():
        seen = observer(simulator)
        return seen if viewer is None else uav_views(observer, seen, simulator)[viewer]

    xy, places = simulator.now.xy[0], rng.uniform(0, 150, (500, 2))
    xy[0] = uav_xyz[0, :2] + np.sign(75 - uav_xyz[0, :2]) * 28  # 39.6 m away
    before, far = look(), ground_distances(uav_xyz, xy).min(axis=0) > 40
    disturb(simulator, far, rng)
    xy[far] = places[ground_distances(uav_xyz, places).min(axis=0) > 40][: far.sum()]
    assert far.any() and data_equivalence(look(), before, exact=True)
    disturb(simulator, np.arange(len(xy)) == 0, rng)
    assert not data_equivalence(look(), before, exact=True)


def test_an_agent_sees_its_own_users_to_the_very_edge_and_a_lost_uav_adds_none():
    config = RANGE | {"city.preset": "open", "uavs.start_xyz": [[20, 20, 100], [120, 120, 100]]}
    config["users.xy"] = [[60, 20], [60.001, 20], [120, 100]]
    env = parallel_env("small", config, observation="entities")
    views = [*env.reset(seed=0)[0].values(), env.state()]
    masks = [view["users"][:, User.MASK].tolist() for view in views]
    assert masks == [[1, 0, 0], [0, 0, 1], [1, 0, 1]]
    env.world.simulator.fleet.flying[1] = False
    assert env.state()["users"][:, User.MASK].tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("make", "instead"),
    [
        (lambda: make_env(RANGE), "'local'"),
        (lambda: gym.make("UAVmmWaveCrowds-v0", config=RANGE), "'local'"),
        (lambda: gym.make("UAVmmWaveAssociation-v0", config=RANGE), "'users'"),
        (lambda: parallel_env("small", RANGE, observation="local", state="features"), "'entities'"),
        (lambda: make_env(RANGE, observation="local", action="probes"), "'cells'"),
        (lambda: setattr(make_env(), "config", RANGE), "'local'"),
    ],
)
def test_what_is_worked_out_from_all_users_refuses_a_range(make, instead):
    with pytest.raises(InputError, match=f"uavs.sensing_range_m is 40.*choose.*{instead}"):
        make()


@pytest.mark.parametrize("name", ["greedy", "paper"])
@pytest.mark.parametrize("timed", [False, True])
def test_baselines_play_as_they_do_without_a_range(name, timed):
    def rewards(config):
        env = make_env(QUEUES | {"uavs.timed_flight": timed} | config, observation="entities")
        policy, _ = agents.make(name, env), env.reset(seed=0)
        return [env.step(policy.predict(env.observe())[0])[1] for _ in range(3)]

    assert rewards({"uavs.sensing_range_m": 1}) == rewards({})
