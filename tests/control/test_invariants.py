"""What holds under any actions, with the options of control in any combination."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import agents
from tests.reference import geometry
from tests.worlds import make_env
from uav_gym import make_config

BASE = {
    "users.count": 20,
    "uavs": {"count": 5, "capacity": 3, "altitude_m": (22, 70), "start_altitude_m": 30},
    "city": {"size_m": 120, "preset": "urban"},
    "slots_per_step": 4,
}
TIMED = {"uavs.timed_flight": True}
APART = {"uavs.separation_m": 18}
ZONES = {"city.no_fly": [[20, 20, 35, 70], [90, 0, 120, 15]]}
BATTERIES = {"uavs.battery_j": 7000, "uavs.start_charge": (0.3, 1)}
DEPOT = BATTERIES | {"depot": {"xy": (70, 70), "pads": 2, "radius_m": 45, "charge_w": 150}}
FILES = {"traffic": {"model": "files", "file_bits": 3.3e7, "queue_files": 3}}
FINITE = {"traffic": {"model": "finite", "volume_bits": 4e8}}
EVERYTHING = make_config("small", BASE, TIMED, APART, ZONES, DEPOT, FILES)

seeds = st.integers(0, 10_000)


def configs(*required):
    choices = [[{}, TIMED], [{}, APART], [{}, ZONES], [{}, BATTERIES, DEPOT], [{}, FILES, FINITE]]
    layers = st.tuples(*map(st.sampled_from, [*choices, *required]))
    return layers.map(lambda chosen: make_config("small", BASE, *chosen))


def steps(config, seed, count=8):
    """The environment, its state before, and the `info`, for each of some random steps."""
    env, rng = make_env(config), np.random.default_rng(seed)
    env.reset(seed=seed)
    for _ in range(count):
        before = env.state
        action = rng.uniform(-1, 1, (5, 3)) * (rng.random((5, 1)) < 0.8)
        observation, *_, info = env.step(action.ravel())
        assert observation in env.observation_space
        yield env, before, info


@given(configs([FILES, FINITE]), seeds)
def test_data_that_arrived_is_delivered_queued_or_dropped(config, seed):
    for env, before, info in steps(config, seed):
        now = env.state
        kept = now.delivered_bits + now.backlog_bits + now.dropped_bits
        assert kept == pytest.approx(now.arrived_bits, rel=1e-8)
        left = info["bits"] + info["dropped_bits"] + info["backlog_bits"]
        assert left == pytest.approx(before.backlog_bits.sum() + info["arrived_bits"], rel=1e-8)
        assert (now.backlog_bits >= 0).all()


@given(configs([BATTERIES, DEPOT]), seeds)
def test_energy_drawn_is_energy_reported(config, seed):
    for env, before, info in steps(config, seed):
        now = env.state
        drawn_j = 7000 * (before.charge - now.charge)
        assert drawn_j[~now.landed].sum() == pytest.approx(info["energy_j"], abs=1e-6)
        charged = np.minimum(before.charge + 4 * 150 / 7000, 1)
        assert now.charge[now.landed] == pytest.approx(charged[now.landed])
        assert (now.charge >= 0).all()
        assert now.landed.sum() <= 2 * config.has_depot
        assert (now.out >= before.out).all()


@given(configs(), seeds)
def test_no_uav_is_ever_in_a_building_a_zone_or_too_near_or_too_fast(config, seed):
    uavs = config.uavs
    for env, before, _ in steps(config, seed, 5):
        now = env.state
        start, move = before.uav_xyz, now.uav_xyz - before.uav_xyz
        for a, b in zip(start, now.uav_xyz + 1e-9, strict=True):
            assert geometry.first_contact(now.city, a, b, 4.99, config.city.no_fly) > 1
        up = ~(now.landed | now.out)
        for share in np.linspace(0, 1, 50):
            assert (pdist((start + share * move)[up]) >= uavs.separation_m - 1e-6).all()
        if uavs.timed_flight:
            velocity = np.diff(env.simulator.uav_path, axis=0)
            assert env.simulator.uav_path[0] == pytest.approx(start)
            assert np.hypot(velocity[..., 0], velocity[..., 1]).max() <= 18.3 + 1e-9
            assert -3 - 1e-9 <= velocity[..., 2].min() <= velocity[..., 2].max() <= 5 + 1e-9


@given(configs([APART]), seeds, st.permutations(range(5)))
def test_no_uav_gains_from_its_index(config, seed, order):
    env, rng = make_env(config), np.random.default_rng(seed)
    env.reset(seed=seed)
    twin = copy.deepcopy(env)
    for values in twin.simulator.fleet:
        values[:] = values[order]
    for action in rng.uniform(-1, 1, (6, 5, 3)):
        ours, theirs = env.step(action.ravel())[-1], twin.step(action[order].ravel())[-1]
        assert ours["cost"] == theirs["cost"]
        for name in ("uav_xyz", "charge", "landed"):
            np.testing.assert_array_equal(
                getattr(env.state, name)[order], getattr(twin.state, name)
            )


@given(configs([FILES]), seeds)
def test_one_seed_gives_the_same_arrivals_under_any_policy(config, seed):
    *_, (moved, _, _) = steps(config, seed, 3)
    still = make_env(config, association="strongest")
    still.reset(seed=seed)
    for _ in range(3):
        still.step(np.zeros(15))
    assert still.state.arrived_bits.any()
    np.testing.assert_array_equal(moved.state.arrived_bits, still.state.arrived_bits)


def test_vector_environments_and_copies_play_as_single_ones():
    actions = np.random.default_rng(0).uniform(-1, 1, (4, 2, 15))
    envs, env = gym.make_vec("UAVmmWave-v0", 2, config=EVERYTHING), make_env(EVERYTHING)
    envs.reset(seed=4), env.reset(seed=5)
    for batch in actions:
        env = pickle.loads(pickle.dumps(env))
        (observations, rewards, *_, infos), single = envs.step(batch), env.step(batch[1])
        own = {key: infos[key][1] for key in single[-1]}
        info = {key: one if one.ndim else one.item() for key, one in own.items()}
        assert data_equivalence(
            (observations[1], float(rewards[1]), info), (*single[:2], single[-1])
        )


@pytest.mark.parametrize("timed", [{}, TIMED], ids=["untimed", "timed"])
def test_the_association_environment_keeps_the_same_accounts(timed):
    config = make_config("small", BASE, timed, APART, ZONES, BATTERIES, FILES)
    env = gym.make("UAVmmWaveAssociation-v0", config=config).unwrapped
    policy, (observation, _) = agents.make("optimal", env), env.reset(seed=0)
    told, over = {"energy_j": 0, "bits": 0, "dropped_bits": 0, "arrived_bits": 0}, False
    while not over:
        observation, _, over, _, info = env.step(policy.predict(observation)[0])
        told = {name: told[name] + info[name] for name in told}
    assert told["energy_j"] == pytest.approx(7000 * (5 * 0.65 - env.state.charge.sum()))
    left = told["bits"] + told["dropped_bits"] + info["backlog_bits"]
    assert left == pytest.approx(told["arrived_bits"])
