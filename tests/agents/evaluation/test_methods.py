"""Each policy of a comparison brings its own observation, kind of action and wrappers."""

import sys
from functools import partial
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import FrameStackObservation, TransformReward
from stable_baselines3 import PPO

import agents
import uav_gym
from agents.reports.latex import latex_table
from uav_gym import InputError

WORLD = {"scenario": "small", "config": {"episode_steps": 3, "users.count": 12}}
QUICK = {"episodes": 1, "workers": 1, "progress": False}


class Places:
    def space(self, config):
        return gym.spaces.Box(0, 9, (config.uavs.count, 3))

    def __call__(self, simulator):
        return np.float32(simulator.state.uav_xyz / 300)


class OtherPlaces(Places):
    pass


def make(settings=None, **parts):
    config = WORLD["config"] | (settings or {})
    return gym.make("UAVmmWave-v0", scenario="small", config=config, **parts)


def model_of(env, seed=0):
    small = {"n_steps": 2, "batch_size": 2, "policy_kwargs": {"net_arch": [8]}}
    model = PPO("MlpPolicy", env, seed=seed, **small)
    model.policy.action_net.weight.data *= 60
    return model


def own_loop(policy, env):
    (seen, _), rewards = env.reset(seed=0), []
    for _ in range(3):
        seen, reward, *_ = env.step(policy.predict(seen, deterministic=True)[0])
        rewards.append(reward)
    return pytest.approx(np.mean(rewards))


def team_loop(act, team):
    (seen, _), rewards = team.reset(seed=0), []
    while team.agents:
        seen, paid, *_ = team.step(act(seen))
        rewards.append(next(iter(paid.values())))
    return pytest.approx(np.mean(rewards))


def scored(policy, **options):
    return agents.compare({"it": policy}, **WORLD | options, **QUICK).values("it")[0]


@pytest.mark.parametrize(
    "home",
    [
        lambda: make(observation=Places()),
        lambda: make({"uavs.move_m": 70, "uavs.move_directions": 8}, action="moves"),
        lambda: FrameStackObservation(make(observation="local", action="cells"), 2),
    ],
)
def test_a_model_brings_what_it_is_attached_to(home):
    model = model_of(home())
    assert scored(model) == own_loop(model, home())


def test_a_network_brings_what_its_spaces_tell():
    env = make(observation="users", action="cells")
    network = model_of(env).policy
    assert scored(network) == own_loop(network, env)
    with pytest.raises(InputError, match=r"agents.Method\(policy, observation"):
        scored(model_of(make(observation=Places())).policy)


def test_a_model_that_fits_is_played_as_it_is_with_a_warning():
    model = model_of(make(observation=Places()))
    with pytest.warns(UserWarning, match="played on .*OtherPlaces"):
        scored(model, observation=OtherPlaces())


def test_a_model_of_one_uav_brings_its_view_and_action():
    parts = {"observation": "local", "action": "cells", **WORLD}
    model = model_of(agents.make_per_uav_vec_env(1, threads=1, **parts))

    def act(seen):
        return {name: model.predict(seen[name], deterministic=True)[0] for name in seen}

    assert scored(model) == team_loop(act, uav_gym.parallel_env(**parts))


def test_a_method_states_all_three_and_keeps_the_rewards(monkeypatch):
    stack = partial(FrameStackObservation, stack_size=2)
    env = stack(make(observation=Places(), action="cells"))
    network = model_of(env).policy
    wrappers = [stack, lambda env: TransformReward(env, lambda reward: 100)]
    method = agents.Method(network, observation=Places(), action="cells", wrappers=wrappers)
    monkeypatch.setitem(sys.modules, "mine", SimpleNamespace(it=method, load=lambda env: method))
    for given in (method, "mine:it", "mine:load"):
        assert scored(given) == own_loop(network, env)


def test_a_shipped_agent_brings_its_observation_and_tables_tell():
    result = agents.compare("ppo,paper", observation="users", **WORLD, **QUICK)
    assert result.values("ppo")[0] == scored("ppo")
    assert [row["policy_observation"] for row in result.rows()] == ["features", "users"]
    assert result.summary()["policies"]["ppo"]["observation"] == "features"
    assert "ppo has observation=features." in str(result)


def test_tables_mark_the_baselines_under_a_sensing_range():
    env = make({"uavs.sensing_range_m": 50}, observation="local")
    result = agents.compare([{"mine": model_of(env)}, "paper@optimal"], env=env, **QUICK)
    assert [one["sees_all"] for one in result.summary()["policies"].values()] == [False, True]
    for text in (str(result), latex_table(result)):
        assert "Baselines see all users" in text


def test_a_wrapped_environment_is_not_changed_beneath_its_wrapper():
    with pytest.raises(InputError, match="FrameStackObservation was not made"):
        method = agents.Method("hover", observation="users")
        agents.compare(method, env=FrameStackObservation(make(), 2), **QUICK)


def steer(observations):
    return {name: np.tanh(view[:3] + int(name[-1]) - 1) for name, view in observations.items()}


class Steers:
    def predict(self, observations):
        return steer(observations), None


@pytest.mark.parametrize("policy", [steer, Steers(), lambda env: Steers()])
def test_a_policy_of_dicts_by_agent_goes_in_as_it_is(policy):
    assert scored(policy) == team_loop(steer, uav_gym.parallel_env(**WORLD))


def test_each_agent_may_have_a_policy_of_its_own():
    team, one = uav_gym.parallel_env(observation="local", **WORLD), gym.Env()
    one.observation_space = team.observation_space("uav_0")
    one.action_space = team.action_space("uav_0")
    models = {name: model_of(one, seed) for seed, name in enumerate(team.possible_agents)}

    def act(seen):
        return {name: models[name].predict(seen[name], deterministic=True)[0] for name in seen}

    assert scored(dict(reversed(models.items()))) == team_loop(act, team)
    with pytest.raises(InputError, match="one for each of uav_0, uav_1, uav_2"):
        scored({"uav_0": models["uav_0"]})


@pytest.mark.parametrize("name", ["bt-kmeans", "ppo", "random@optimal"])
def test_make_gives_policies_by_agent_that_keep_their_rule_when_a_uav_is_lost(name):
    config = WORLD["config"] | {"uavs.battery_j": 12_000, "uavs.start_charge": [0.1, 1]}
    team, env = uav_gym.parallel_env(scenario="small", config=config), make(config)
    by_agent, whole = agents.make(name, team), agents.make(name, env)
    (views, _), (seen, _), sizes = team.reset(seed=1), env.reset(seed=1), set()
    while team.agents:
        sizes.add(len(team.agents))
        views, paid, *_ = team.step(by_agent.predict(views, deterministic=True)[0])
        seen, reward, *_ = env.step(whole.predict(seen, deterministic=True)[0])
        assert set(paid.values()) == {reward}
        assert team.world.last_association == env.unwrapped.last_association
    assert len(sizes) > 1
    with pytest.raises(InputError, match="latest of the environment"):
        by_agent.predict({name: view + 1 for name, view in views.items()})
