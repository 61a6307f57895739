import copy
import pickle
import runpy
import sys
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import supersuit
from pettingzoo.test import parallel_api_test, parallel_seed_test

import uav_gym
from uav_gym import InputError, parallel_env

BATTERIES = {"uavs.battery_j": 9000}
ALL_PHYSICS = {
    "radio": {"nlos": True, "shadowing": True, "interference": True, "outage_snr_db": 0},
    "reward": {"efficiency_weight": 0.2, "service_weight": 1.5},
    **BATTERIES,
}
# The UAVs are lost one by one, in steps 1, 2 and 3.
LOSSES = {
    "users.count": 12,
    "uavs": {"battery_j": 4500, "start_charge": [0.2, 1]},
    "depot.xy": "centre",
    "reward.loss_penalty": 2,
    "traffic.model": "files",
}
STAY = {f"uav_{m}": np.zeros(3) for m in range(3)}


class Altitudes:
    def space(self, config):
        return gym.spaces.Box(0, 200, (config.uavs.count,), np.float64)

    def __call__(self, simulator):
        return simulator.state.uav_xyz[:, 2].copy()


@pytest.mark.parametrize("config", [{"episode_steps": 3}, BATTERIES])
@pytest.mark.parametrize("observation", ["features", "entities", "maps", "users", Altitudes()])
def test_pettingzoos_own_tests_and_the_spaces(observation, config):
    def make():
        return parallel_env("small", config, observation=observation)

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        parallel_api_test(make())
        parallel_seed_test(make)
    env = make()
    assert all(seen in env.observation_space(name) for name, seen in env.reset(0)[0].items())
    assert env.state() in env.state_space


@pytest.mark.parametrize("config", [None, BATTERIES, ALL_PHYSICS])
def test_the_same_moves_give_the_rewards_and_rows_of_the_single_agent_environment(config):
    single = gym.make("UAVmmWave-v0", scenario="small", config=config)
    team, share = (parallel_env("small", config, credit=credit) for credit in ("team", "share"))
    for env in single, team, share:
        env.reset(seed=5)
    rng, over = np.random.default_rng(0), False
    while not over:
        moves = rng.uniform(-1, 1, (3, 3)) * [[0.1], [0.5], [1]]
        whole, reward, terminated, truncated, info = single.step(moves.ravel())
        over, actions = terminated or truncated, {a: moves[int(a[-1])] for a in team.agents}
        seen, rewards, _, _, infos = team.step(actions)
        shares = share.step(actions)[1]
        assert rewards == dict.fromkeys(actions, reward)
        assert sum(shares.values()) == pytest.approx(reward, rel=1e-12)
        assert sum(told["own_bits"] for told in infos.values()) == pytest.approx(info["bits"])
        assert all(np.array_equal(seen[a], whole.reshape(3, -1)[int(a[-1])]) for a in actions)
        assert np.array_equal(team.state(), whole) and bool(team.agents) != over


def test_a_share_is_what_the_uav_delivered_and_whom_it_served():
    env = parallel_env("small", {"slots_per_step": 1, "uavs.capacity": [0, 5, 30]}, credit="share")
    env.reset(seed=0)
    _, shares, _, _, infos = env.step(STAY)
    state, info = env.world.state, infos["uav_0"]
    for m, name in enumerate(env.agents):
        own = state.serving == m
        by_bits = info["efficiency"] * state.delivered_bits[own].sum() / info["bits"]
        assert shares[name] == pytest.approx(0.5 * by_bits + 0.5 * own.mean())
    assert 0 == shares["uav_0"] < shares["uav_1"] < shares["uav_2"]


def test_an_agent_leaves_when_its_battery_is_out():
    env, left = parallel_env("small", BATTERIES | {"city.preset": "open"}), {}
    env.reset(seed=0)
    for step in range(1, 7):
        terminated = env.step(STAY | {"uav_1": [0, 0, (-1) ** step]})[2]
        left |= {name: step for name, out in terminated.items() if out}
    assert left["uav_1"] < left["uav_0"] == left["uav_2"] == 6  # 9000 J hover for 53 slots.
    with pytest.raises(gym.error.ResetNeeded):
        env.step(STAY)


@pytest.mark.parametrize("episode_steps", [2, 20])
@pytest.mark.parametrize(
    ("credit", "key"), [("team", None), ("share", "uav_reward"), ("difference", "uav_difference")]
)
def test_a_fixed_team_is_paid_as_the_fleet_is_and_ends_together(credit, key, episode_steps):
    config = LOSSES | {"episode_steps": episode_steps}
    env = parallel_env("small", config, observation="users", credit=credit, fixed_team=True)
    config["reward.differences"] = True
    single = gym.make("UAVmmWave-v0", scenario="small", config=config, observation="users")
    single.reset(seed=0), env.reset(seed=0)
    alive, flying = dict.fromkeys(STAY, True), []
    while env.agents:
        assert env.agents == list(STAY)
        actions = {agent: STAY[agent] if alive[agent] else [1, np.nan, 1] for agent in STAY}
        _, rewards, terminated, truncated, infos = env.step(actions)
        _, reward, *ends, info = single.step(np.zeros(9))
        assert list(rewards.values()) == (info[key].tolist() if key else [reward] * 3)
        assert [terminated, truncated] == [dict.fromkeys(STAY, end) for end in ends]
        for agent, told in infos.items():
            assert told["own_cost"] == (alive[agent] and not told["alive"])
            assert alive[agent] or not key or rewards[agent] == 0
            alive[agent] = told["alive"]
        flying.append(sum(alive.values()))
    assert flying == [2, 1, 0][:episode_steps]


@pytest.mark.parametrize(
    "options", [{}, {"config": LOSSES, "action": "cells", "credit": "difference"}]
)
def test_a_fixed_teams_infos_are_all_of_one_form(options):
    def form(info):
        return {k: (type(v), np.shape(v), np.asarray(v).dtype) for k, v in info.items()}

    env = parallel_env("small", observation="local", fixed_team=True, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        parallel_api_test(env)
    infos = env.reset(seed=0)[1]
    first = infos["uav_0"]
    assert first["alive"] and first["own_bits"] == first["bits"] == 0
    while env.agents:
        infos = env.step({a: env.action_space(a).sample() for a in STAY if infos[a]["alive"]})[4]
        assert all(form(info) == form(first) for info in infos.values())
        assert all(np.any(info.get("action_mask", 1)) for info in infos.values())


def test_the_multi_objective_shares_add_up_to_its_vector():
    options = {"scenario": "small", "config": LOSSES, "observation": "users"}
    env = gym.make("UAVmmWaveMultiObjective-v0", **options)
    scalar = gym.make("UAVmmWave-v0", **options)
    env.reset(seed=0), scalar.reset(seed=0)
    for _ in range(3):
        _, terms, *_, info = env.step(np.zeros(9))
        assert info["uav_reward"].sum(axis=0) == pytest.approx(terms, rel=1e-5)
        shares = scalar.step(np.zeros(9))[4]["uav_reward"]
        assert info["uav_reward"] @ [0.5, 0.5] == pytest.approx(shares)
    with pytest.raises(InputError, match=r"reward\.differences is true"):
        gym.make("UAVmmWaveMultiObjective-v0", config={"reward.differences": True})


def test_views_of_maps_and_users_say_who_is_looking():
    env = parallel_env("small", observation="maps", state="users")
    seen, whole = env.reset(seed=0)[0]["uav_1"], env.world.observe()
    assert np.array_equal(seen, [*whole[:4], whole[5], np.maximum(whole[4], whole[6])])
    users = parallel_env("small", observation="users").reset(seed=0)[0]["uav_1"]
    assert np.array_equal(users, [*env.state(), 0, 1, 0])


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ({"uav_0": np.ones(3)}, "none for uav_1"),
        (STAY | {"uav_3": np.ones(3)}, "Unknown agent 'uav_3'"),
        (STAY | {"uav_2": [1, np.nan, 0]}, "uav_2: .*NaN"),
        (STAY | {"uav_2": 1}, r"uav_2: .*\(3,\)"),
        (np.ones((3, 3)), "should be a dict"),
    ],
)
def test_a_refused_step_changes_nothing(actions, message):
    env = parallel_env("small")
    env.reset(seed=0)
    twin = pickle.loads(pickle.dumps(env))
    with pytest.raises(InputError, match=message):
        env.step(actions)
    assert env.step(STAY)[1] == twin.step(STAY)[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"credit": "shares"}, "Did you mean 'share'"),
        ({"state": "user"}, "Did you mean 'users'"),
        ({"credit": "share", "reward": lambda info, simulator: 1}, "cannot be shared"),
        ({"credit": "difference", "reward": "sum-rate"}, "cannot be shared"),
        ({"fixed_team": "no"}, "fixed_team is 'no'"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        parallel_env("small", **arguments)


def test_without_pettingzoo_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    monkeypatch.delitem(sys.modules, "uav_gym.envs.multi_agent", raising=False)
    with pytest.raises(InputError, match="'multiagent' extra"):
        uav_gym.parallel_env()


def test_the_example_scores_hover_as_the_single_agent_environment_does(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["", "--steps=300", "--episodes=1", "--scenario=small"])
    runpy.run_path(str(Path(__file__).parents[2] / "examples/multi_agent.py"), run_name="__main__")
    env = gym.make("UAVmmWave-v0", scenario="small")
    env.reset(seed=0)
    hover = np.mean([env.step(np.zeros(9))[1] for _ in range(20)])
    assert f"hover          {hover:.3f}" in capsys.readouterr().out


def test_supersuits_copies_of_a_seeded_environment_play_different_worlds():
    env = parallel_env("small", {"episode_steps": 1})
    env.reset(seed=0)
    copies = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(env), 4)
    for starts in copies.reset()[0], copies.step(np.zeros((12, 3)))[0]:
        assert len(np.unique(starts.reshape(4, -1), axis=0)) == 4
    by_seed = [list(env.reset(seed=seed)[0].values()) for seed in range(7, 11)]
    assert np.array_equal(copies.reset(seed=7)[0], np.concatenate(by_seed))


@pytest.mark.parametrize(
    ("clone", "steps_before", "steps_after"),
    [
        (copy.deepcopy, 0, 0),
        (lambda env: pickle.loads(pickle.dumps(env)), 0, 1),
        (lambda env: pickle.loads(pickle.dumps(env)), 1, 0),
        (lambda env: pickle.loads(pickle.dumps(env)), 2, 0),
    ],
)
def test_any_other_copy_meets_the_originals_next_world(clone, steps_before, steps_after):
    env = parallel_env("small", {"episode_steps": 2})
    env.reset(seed=0)
    for _ in range(steps_before):
        env.step(STAY)
    twin = clone(env)
    for _ in range(steps_after):
        assert env.step(STAY)[1] == twin.step(STAY)[1]
    assert np.array_equal(env.reset()[0]["uav_0"], twin.reset()[0]["uav_0"])


@pytest.mark.parametrize("config", [{"episode_steps": 3}, BATTERIES])
def test_supersuits_black_death_ends_the_episode_and_keeps_the_returns(config):
    def returns(env):
        env.reset(seed=0)
        paid = []
        while env.agents:
            paid.append(env.step(STAY | {"uav_1": [0, 0, (-1) ** len(paid)]})[1])
        return [sum(rewards.get(agent, 0) for rewards in paid) for agent in STAY]

    env = parallel_env("small", config)
    assert returns(supersuit.black_death_v3(env)) == returns(env)


def test_an_empty_step_before_the_first_reset_is_refused():
    with pytest.raises(gym.error.ResetNeeded):
        parallel_env("small").step({})
