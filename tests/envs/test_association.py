import copy
import itertools
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from stable_baselines3.common.env_checker import check_env as sb3_check_env

import agents
from tests.worlds import ALL_OPTIONS, Straight, make_env
from uav_gym import RULES, InputError
from uav_gym.observations.engineered.association import LINK, USER

ID = "UAVmmWaveAssociation-v0"
DATA = Path(__file__).parents[2] / "examples" / "data"
SHORT = {"episode_steps": 2, "slots_per_step": 4}
WORLDS = {
    "plain": {},
    "all options": ALL_OPTIONS,
    "one of each": {"users.count": 1, "uavs.count": 1},
    "a UAV without channels": {"uavs.capacity": [0, 100, 3]},
    "one slot": {"slots_per_step": 1},
    "trace": {"city.file": DATA / "district.geojson", "users.trace": DATA / "walkers.csv"},
    "per-user state": {"observation": "users"},
}


def make(config=None, **parts):
    return gym.make(ID, scenario="small", config=SHORT | (config or {}), **parts).unwrapped


def episode(env, name, seed=0):
    policy, (observation, _), over = agents.make(name, env), env.reset(seed=seed), False
    while not over:
        outcome = env.step(policy.predict(observation)[0])
        observation, over = outcome[0], outcome[2] or outcome[3]
        yield outcome


@pytest.fixture(scope="module")
def tiny():
    env = make({"users.count": 5, "uavs.count": 2, "uavs.capacity": [1, 2]})
    env.reset(seed=0)
    everything = itertools.product((-1, 0, 1), repeat=5)
    return env, [np.array(one) for one in everything if one.count(0) <= 1 and one.count(1) <= 2]


@pytest.mark.filterwarnings("error", "ignore:.*positions are off the map")
@pytest.mark.parametrize("config", WORLDS.values(), ids=WORLDS)
def test_passes_both_checkers_and_stays_in_its_space(config):
    env = make(config)
    check_env(env, skip_render_check=True)
    sb3_check_env(env)
    for name in ("random", "optimal"):
        outcomes = list(episode(env, name))
        assert len(outcomes) == env.config.episode_steps * env.config.slots_per_step
        assert all(one[0] in env.observation_space and np.isfinite(one[1]) for one in outcomes)


def test_every_feasible_assignment_has_an_action(tiny):
    env, feasible = tiny
    for assignment in feasible:
        action = env.action_for(assignment)
        assert action in env.action_space
        assert np.array_equal(env.assignment_of(action), assignment)


@given(bids=arrays(float, (5, 2), elements=st.sampled_from([-3, -1, 0, 1]) | st.floats(-1, 1)))
def test_every_action_gives_the_feasible_assignment_of_greatest_worth(tiny, bids):
    env, feasible = tiny
    worth = np.zeros((5, 3))  # The last column is for -1.
    for k, uavs in enumerate(env.ranked_uavs()):
        worth[k, uavs] = bids[k].clip(-1, 1) + 1
    assigned = env.assignment_of(bids.ravel())
    assert any(np.array_equal(assigned, one) for one in feasible)
    assert worth[range(5), assigned].sum() == pytest.approx(
        max(worth[range(5), one].sum() for one in feasible)
    )
    assert (worth[range(5), assigned][assigned >= 0] > 0).all()


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_earns_what_it_does_under_the_papers_placement(rule):
    slots = list(episode(make(), rule, seed=3))
    for step, macro in enumerate(episode(make_env(SHORT | {"association": rule}), "paper", 3)):
        ours = slots[4 * step : 4 * step + 4]
        assert np.mean([one[1] for one in ours]) == pytest.approx(macro[1], rel=1e-4)
        for key in ("bits", "energy_j", "distance_m", "handovers"):
            assert sum(one[4][key] for one in ours) == pytest.approx(macro[4][key], rel=1e-4)


def test_the_observation_is_as_its_table_says():
    env = make({"uavs.battery_j": 50e3})
    *_, (observation, _, _, _, info) = itertools.islice(episode(env, "random"), 6)
    state, data, uavs = env.state, env.expected_data(), env.ranked_uavs()
    assert (np.diff(np.take_along_axis(data, uavs, 1)) <= 0).all()
    demand = [np.sum((data.argmax(1) == m) & data.any(1)) for m in range(3)]
    for k, row in enumerate(observation.reshape(60, -1)):
        urgency, flight = state.priority[k], info["flight_energy_j"] / info["energy_j"]
        expected = [1, urgency / (1 + urgency), 1 / (1 + state.deadline_s[k])]
        expected += [state.delay_s[k] / 6, 0.5, flight]
        for m in uavs[k]:
            length = np.linalg.norm(state.uav_xyz[m] - [*state.user_xy[k], 1.5])
            expected += [data[k, m] / (data[k, m] + 74.584e6), length / (length + 100)]
            expected += [state.serving[k] == m, demand[m] / (demand[m] + 18), state.charge[m]]
        assert len(row) == USER + 3 * LINK
        assert row == pytest.approx(np.array(expected, float), abs=1e-4)


def test_the_observation_holds_nothing_of_the_future():
    """Two crowds stand on the same spots at the same speed, and are about to walk apart."""
    spots = np.random.default_rng(0).uniform(20, 130, (60, 2))
    envs = [make(mobility=Straight(spots, (way, 0.0))) for way in (2.0, -2.0)]
    close = {"atol": 1e-3}  # The kernels rate a link to 0.2%.
    assert np.allclose(*(env.reset(seed=0)[0] for env in envs), **close)
    assert not np.allclose(*(env.step(np.zeros(180))[0] for env in envs), **close)


def test_absent_users_take_no_channel_whatever_they_bid():
    arrive = np.where(np.arange(4) < 2, 99, 0)
    crowd = Straight([[50, 50]] * 4, arrive=arrive)
    config = {"users.count": 4, "uavs.count": 1, "uavs.capacity": 2, "city.preset": "open"}
    env = make(config, mobility=crowd)
    observation, _ = env.reset(seed=0)
    assert not observation.reshape(4, -1)[:2].any()
    env.step([1, 1, -0.5, -0.5])
    assert env.state.serving.tolist() == [-1, -1, 0, 0]


def test_it_terminates_when_all_batteries_are_out():
    env = make({"uavs.battery_j": 2500, "episode_steps": 20})
    *earlier, last = episode(env, "random")
    assert last[2:4] == (True, False)
    assert 0 < len(earlier) < 2500 / 168
    assert not env.state.capacity.any()


def test_the_random_assignment_fills_the_channels_evenly():
    env = make({"users.count": 6, "uavs.count": 2, "uavs.capacity": [1, 3]})
    env.reset(seed=0)
    actions = [agents.make("random", env, seed=seed).predict(None)[0] for seed in range(300)]
    drawn = np.array([env.assignment_of(action) for action in actions])
    assert (np.sort(drawn) == [-1, -1, 0, 1, 1, 1]).all()
    assert (drawn == 0).mean(axis=0) == pytest.approx([1 / 6] * 6, abs=0.07)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_inside_a_macro_slot_plays_on_alike(clone):
    env = make(ALL_OPTIONS)
    next(episode(env, "random"))
    twin = clone(env)
    for action in np.random.default_rng(0).uniform(-1, 1, (6, 180)):
        assert data_equivalence(env.step(action), twin.step(action), exact=True)


def test_the_vector_environment_equals_single_ones_across_resets():
    world = {"scenario": "small", "config": SHORT | {"uavs.battery_j": 2000}}
    ours = gym.make_vec(ID, 3, threads=2, **world)
    theirs = gym.make_vec(ID, 3, vectorization_mode="sync", **world)
    assert np.array_equal(ours.reset(seed=1)[0], theirs.reset(seed=1)[0])
    for actions in np.random.default_rng(0).uniform(-1, 1, (20, 3, 180)):
        assert data_equivalence(ours.step(actions)[:4], theirs.step(actions)[:4], exact=True)
    ours.close()


def test_bad_input_is_refused_and_changes_nothing():
    with pytest.raises(InputError, match="association is 'optimal'"):
        make(association="optimal")
    env = make()
    with pytest.raises(InputError, match="reset"):
        env.action_for(np.zeros(60, int))
    with pytest.raises(gym.error.ResetNeeded):
        env.step(np.zeros(180))
    before, _ = env.reset(seed=0)
    for call, argument, message in [
        (env.step, np.zeros(60), r"\(180,\)"),
        (env.step, np.full(180, np.nan), "NaN"),
        (env.action_for, np.zeros(60, int), "UAV 0 60 users"),
        (lambda name: agents.make(name, env), "hover", "Choose from: paper, priority"),
    ]:
        with pytest.raises(InputError, match=message):
            call(argument)
    assert np.array_equal(env.observe(), before)
