"""The actions `moves` and `probes`, their masks, and the baselines in them."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.spaces import Discrete, MultiDiscrete
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test

import agents
import uav_gym
from tests.worlds import make_env
from uav_gym import City, InputError
from uav_gym.observations.engineered import probes

DEPOT = {"depot.xy": [20, 20], "uavs.battery_j": 60e3, "depot.charge_w": 2000}


def alone(xyz, config=None, action="moves"):
    """One UAV, and a wall from x = 70 to 80 m that leaves a gap north of y = 110 m."""
    heights = np.zeros((150, 150))
    heights[:110, 70:80] = 200
    env = make_env({"uavs.start_xyz": [xyz]} | (config or {}), action=action, city=City(heights))
    env.reset(seed=0)
    return env


@pytest.mark.parametrize(
    ("action", "config", "space"),
    [
        ("moves", {}, MultiDiscrete([7] * 3)),
        ("moves", {"uavs.count": 1, "uavs.altitude_m": 100}, Discrete(5)),
        ("moves", {"uavs.count": 1, "uavs.move_directions": 8} | DEPOT, Discrete(12)),
        ("probes", {}, MultiDiscrete([23] * 3)),
        ("probes", {"uavs.count": 1} | DEPOT, Discrete(24)),
    ],
)
def test_the_spaces(action, config, space):
    env = make_env(config, action=action)
    assert env.action_space == space
    check_env(env, skip_render_check=True)


@pytest.mark.parametrize("timed", [False, True])
def test_each_move_has_its_direction_and_length(timed):
    s = 10 / np.sqrt(2)
    level = [(0, 0), (10, 0), (0, 10), (-10, 0), (0, -10), (s, s), (-s, s), (-s, -s), (s, -s)]
    config = {"uavs.move_m": 10, "uavs.move_directions": 8, "uavs.timed_flight": timed}
    for choice, move in enumerate([*((*xy, 0) for xy in level), (0, 0, 10), (0, 0, -10)]):
        env = alone([30, 30, 50], config)
        env.step(choice)
        assert env.state.uav_xyz[0] == pytest.approx(np.add([30, 30, 50], move), abs=1e-9)


def test_a_timed_move_costs_what_the_same_continuous_flight_does():
    config = {"uavs.timed_flight": True, "uavs.move_m": 40, "uavs.move_directions": 8}
    discrete, continuous = (alone([10, 30, 50], config, kind) for kind in ("moves", "continuous"))
    info = discrete.step(5)[-1]
    same = continuous.step(continuous.action_for(discrete.state.uav_xyz))[-1]
    assert info["energy_j"] == pytest.approx(same["energy_j"], rel=1e-5)


def test_masks_close_moves_into_walls_and_off_the_edges():
    assert alone([55, 0, 22]).action_masks().tolist() == [1, 0, 1, 1, 0, 1, 0]
    assert alone([20, 20, 30], DEPOT).action_masks().all()
    assert not alone([20, 20, 60], DEPOT).action_masks()[-1]
    env = alone([55, 0, 22])
    assert env.step(1)[-1]["cost"] == 1  # A closed move is played as far as it goes.
    assert env.state.uav_xyz[0, 0] == pytest.approx(65, abs=0.02)


@pytest.mark.parametrize("action", ["moves", "probes"])
def test_an_open_choice_gets_somewhere_and_costs_nothing(action):
    env = make_env({"city.preset": "high-rise", "uavs.count": 1}, action=action)
    for seed in range(3):
        env.reset(seed=seed)
        for choice in np.flatnonzero(env.action_masks())[1:]:
            twin = copy.deepcopy(env)
            info = twin.step(choice)[-1]
            assert info["cost"] == 0 and info["distance_m"] > 0


@pytest.mark.parametrize("observation", ["features", "users"])
def test_a_probe_is_its_continuous_action(observation):
    discrete, continuous = make_env(action="probes", observation=observation), make_env()
    discrete.reset(seed=0)
    rows, rng = continuous.reset(seed=0)[0], np.random.default_rng(0)
    for picks in rng.integers(23, size=(4, 3)):
        found = rows.reshape(3, -1)[:, probes.HEADER :].reshape(3, 23, -1)
        assert np.array_equal(discrete.action_masks(), found[..., probes.OPEN].ravel())
        rows, reward, *_ = continuous.step(found[range(3), picks, :3].ravel())
        seen, same, *_ = discrete.step(picks)
        seen[:] = 0  # What the caller does to an observation changes no later action.
        assert same == reward


@pytest.mark.parametrize("action", [[0, 0], [0, 0, 7], [0, -1, 0], [0, 0.5, 0], "up", [np.nan] * 3])
def test_an_unfit_action_is_refused_and_moves_nothing(action):
    env = make_env(action="moves")
    env.reset(seed=0)
    with pytest.raises(InputError, match="The action is"):
        env.step(action)
    assert env.state.step == 0


def test_what_has_no_meaning_is_refused():
    with pytest.raises(InputError, match="Only discrete"):
        alone([30, 30, 50], action="continuous").action_masks()
    with pytest.raises(InputError, match="here the action is the association"):
        gym.make("UAVmmWaveAssociation-v0", action="moves")
    with pytest.raises(InputError, match=r"at least uavs\.move_m"):
        make_env(DEPOT | {"uavs.move_m": 50}, action="moves")
    with pytest.raises(InputError, match="Spaces are fixed"):
        make_env(action="moves").config = {"uavs.altitude_m": 50}


@pytest.mark.parametrize("directions", [4, 8])
def test_action_for_leads_round_a_wall(directions):
    env = alone([30, 30, 50], {"uavs.move_directions": directions})
    for _ in range(22):
        assert env.step(env.action_for([[120, 30, 50]]))[-1]["cost"] == 0
    assert np.linalg.norm(env.state.uav_xyz - [120, 30, 50]) < 11


@pytest.mark.parametrize("action", ["moves", "probes"])
@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("name", ["paper", "greedy"])
def test_baselines_choose_open_actions_keep_apart_and_charge_in_time(action, timed, name):
    config = {"uavs.timed_flight": timed, "uavs.separation_m": 5, "episode_steps": 50}
    config |= DEPOT | {"depot.xy": "centre", "depot.pads": 3, "uavs.count": 2}
    env = make_env(config, action=action)
    policy, (observation, _), landed = agents.make(name, env), env.reset(seed=1), 0
    for _ in range(50):
        picks = policy.predict(observation)[0]
        assert env.action_masks().reshape(2, -1)[range(2), picks].all()
        observation, *_, info = env.step(picks)
        landed += info["landed_uavs"]
        assert info["cost"] == 0
    assert landed and not env.state.out.any()


@pytest.mark.parametrize("uavs", [1, 3])
def test_a_vector_environment_plays_as_single_ones_do(uavs):
    kwargs = {"scenario": "small", "config": {"uavs.count": uavs}, "action": "moves"}
    vector, single = gym.make_vec("UAVmmWave-v0", 2, **kwargs), make_env(**kwargs)
    observations, _ = vector.reset(seed=0)
    single.reset(seed=1)
    for name in ("random", "hover", "paper"):
        assert np.array_equal(vector.action_masks()[1], single.action_masks())
        actions = agents.make(name, vector).predict(observations)[0]
        observations, rewards, *_ = vector.step(actions)
        assert rewards[1] == single.step(actions[1])[1]


def test_each_agent_gets_its_mask():
    team = uav_gym.parallel_env("small", action="moves")
    parallel_api_test(team, 25)
    _, infos = team.reset(seed=0)
    for _ in range(2):
        masks = [infos[agent]["action_mask"] for agent in team.agents]
        assert np.array_equal(np.concatenate(masks), team.world.action_masks())
        infos = team.step(dict.fromkeys(team.agents, 6))[-1]
    assert team.world.state.uav_xyz[:, 2].tolist() == [70] * 3

    rows = agents.make_per_uav_vec_env(2, seed=0, scenario="small", action="moves")
    rows.reset()
    rows.step(np.arange(6))
    masks = np.concatenate(rows.env_method("action_masks")[3:])
    assert rows.has_attr("action_masks")
    assert np.array_equal(masks, rows.worlds[1].world.action_masks())
