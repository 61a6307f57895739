"""Runs that start from another agent."""

import shutil

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.runs.curve import read_curve
from agents.runs.weights import read_tensors
from tests.agents.training.runs import ASSOCIATION, HYPER, WORLD, record, train, weights
from uav_gym import InputError


def stop(*_):
    return False


@pytest.mark.parametrize("options", [{}, {"uavs.timed_flight": True, "traffic.model": "files"}])
def test_it_first_acts_as_the_shipped_agent_does(tmp_path, no_plot, options):
    config = WORLD | {"uavs.count": 3} | options
    train(tmp_path, config=config, start_from="ppo", callback=stop)
    env = gym.make("UAVmmWave-v0", scenario="small", config=config)
    mine, shipped = agents.make(tmp_path, env), agents.make("ppo", env)
    for seed in range(10):
        observation, _ = env.reset(seed=seed)
        action, _ = shipped.predict(observation, deterministic=True)
        assert action.any()
        assert np.array_equal(mine.predict(observation, deterministic=True)[0], action)


@pytest.mark.parametrize("algo", ["ppo", "td3"])
def test_it_resumes_without_its_source(tmp_path, no_plot, monkeypatch, algo):
    source, whole, stopped = (tmp_path / name for name in ("source", "whole", "stopped"))
    train(source, algo, steps=16, seed=5)
    train(whole, algo, start_from=source)
    with monkeypatch.context() as patch:
        patch.setattr("agents.training.api._train_all", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            train(stopped, algo, start_from=source)
    shutil.rmtree(source)
    train(stopped, algo, start_from=source, resume=True)
    assert weights(stopped) == weights(whole)
    assert record(stopped)["start_from"]["name"] == str(source)
    with pytest.raises(InputError, match="was not begun from"):
        train(stopped, algo, start_from="ppo", resume=True)


def test_the_actor_waits_for_the_new_critic(tmp_path, no_plot):
    moved = {}

    def note(variables, _):
        model, (start, _) = variables["self"], read_tensors(tmp_path / "start.safetensors")
        now = model.policy.actor.state_dict()
        moved[model.num_timesteps] = any((now[name] != start[name]).any() for name in start)
        return model.num_timesteps < 50

    train(tmp_path, steps=320, start_from="ppo", callback=note)
    assert min(steps for steps in moved if moved[steps]) == 50  # after the updates at 16, 32 and 48


def test_an_association_agent_gains_the_inputs_of_queues(tmp_path, no_plot):
    train(tmp_path / "a", env=ASSOCIATION, steps=16)
    queues = {"traffic.model": "files"}
    train(tmp_path / "b", config=queues, start_from=tmp_path / "a", steps=16)
    name = "network.encoder.user.weight"
    old = read_tensors(tmp_path / "a" / "best.safetensors")[0][name]
    new = read_tensors(tmp_path / "b" / "start.safetensors")[0][name]
    assert new[:, : old.shape[1]].equal(old) and new[:, old.shape[1] :].abs().max() == 0
    with pytest.raises(InputError, match=r"was trained with traffic\.model='files'"):
        train(tmp_path / "c", start_from=tmp_path / "b")


@pytest.mark.parametrize("action", [None, "moves"])
def test_dqn_starts_with_both_its_networks_at_the_source(tmp_path, no_plot, action):
    options = {"scenario": "small", "config": WORLD, "action": action, "hyper": HYPER["td3"]}
    options |= {"steps": 16, "eval_episodes": 0, "workers": 1, "progress": False}
    agents.train("dqn", out=tmp_path / "a", seed=3, **options)
    assert record(tmp_path / "a")["scenarios"]["small"]["action"] == (action or "probes")
    models = []

    def stop_and_keep(variables, _):
        models.append(variables["self"])
        return False

    agents.train(out=tmp_path / "b", start_from=tmp_path / "a", callback=stop_and_keep, **options)
    assert weights(tmp_path / "b")[0].endswith(weights(tmp_path / "a")[0][-1000:])
    target = models[0].q_net_target.state_dict()
    assert all(one.equal(target[name]) for name, one in models[0].q_net.state_dict().items())


def test_the_shipped_agent_learns_on_with_probes_as_its_action(tmp_path, no_plot):
    for action in ("continuous", "probes"):
        train(tmp_path / action, start_from="ppo", action=action, steps=16)
    first = [read_curve(run)[0]["validation_reward"] for run in tmp_path.iterdir()]
    assert first[0] == pytest.approx(first[1], rel=1e-3)
    with pytest.raises(InputError, match="action is 'moves'"):
        train(tmp_path / "moves", start_from="ppo", action="moves")
