"""Runs under discrete actions and with other network sizes, and where their agents can act."""

import json

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.networks import sb3_models
from agents.runs.record import read_record
from agents.runs.weights import read_tensors
from agents.training import loop
from tests.agents.training.runs import WORLD, record, weights
from uav_gym import InputError

_ALL = {"n_envs": 2, "validate_every": 16, "validation_episodes": 2}
HYPER = {
    "dqn": _ALL | {"learning_starts": 8, "batch_size": 8, "target_update_interval": 6},
    "ppo": _ALL | {"n_steps": 8, "batch_size": 8, "n_epochs": 1},
}
ONE = {"uavs.count": 1}


def train(out, algo, action, config=None, hyper=None, **options):
    config, hyper = WORLD | {"action": action} | (config or {}), HYPER[algo] | (hyper or {})
    options = {"scenario": "small", "steps": 32, "eval_episodes": 0, "workers": 1} | options
    agents.train(algo, out=out, hyper=hyper, config=config, progress=False, **options)
    return out


def rewards(policy, action, config=None):
    config = WORLD | {"action": action} | (config or {})
    options = {"scenario": "small", "episodes": 2, "workers": 1, "progress": False}
    return agents.compare({"it": policy}, config=config, **options).values("it").tolist()


@pytest.mark.parametrize(
    ("action", "policy", "config"),
    [("probes", "shared", {}), ("moves", "shared", {}), ("moves", "mlp", ONE)],
)
def test_a_stopped_dqn_resumes_to_the_same_weights(action, policy, config, tmp_path, monkeypatch):
    whole = train(tmp_path / "whole", "dqn", action, config, policy=policy)
    learn = loop.Trainer._learn

    def stopping(self, *args):
        if self.model.num_timesteps:
            raise KeyboardInterrupt
        return learn(self, *args)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(loop.Trainer, "_learn", stopping)
        train(tmp_path / "cut", "dqn", action, config, policy=policy)
    assert weights(tmp_path / "cut")[1] != weights(whole)[1]
    loop.train_folder(tmp_path / "cut")
    assert weights(tmp_path / "cut") == weights(whole)
    assert np.isfinite(rewards(whole, action, config)).all()


def test_the_shipped_agent_plays_probes_as_it_plays_continuous_actions():
    assert rewards("ppo", "probes") == rewards("ppo", "continuous") != rewards("ppo", "moves")


@pytest.mark.parametrize(("algo", "policy"), [("dqn", "shared"), ("ppo", "shared"), ("ppo", "mlp")])
def test_an_agent_of_probes_plays_the_same_under_continuous_actions(algo, policy, tmp_path):
    run = train(tmp_path / "run", algo, "probes", policy=policy, steps=16)
    assert rewards(run, "probes") == rewards(run, "continuous")


def test_an_agent_of_moves_keeps_to_open_moves_in_any_fleet_and_to_moves(tmp_path):
    run = train(tmp_path / "run", "ppo", "moves", steps=16)
    # They start at the ceiling, where the move up is closed.
    config = WORLD | {"action": "moves", "uavs.count": 5, "uavs.altitude_m": [30, 100]}
    env = gym.make("UAVmmWave-v0", scenario="small", config=config)
    agent, (seen, _) = agents.make(run, env), env.reset(seed=0)
    masks = env.unwrapped.action_masks().reshape(5, -1)
    drawn = np.array([agent.predict(seen)[0] for _ in range(20)])
    assert not masks.all() and masks[np.arange(5), drawn].all()
    with pytest.raises(InputError, match="one observation of each"):
        agent.predict(np.stack([seen] * 3))
    with pytest.raises(InputError, match="trained on action='moves'"):
        agents.make(run, gym.make("UAVmmWave-v0", scenario="small", action="probes"))
    np.testing.assert_equal(rewards(run, "probes"), rewards(run, "moves"))  # It brings its own.


def test_unfit_algorithms_and_other_moves_are_refused(tmp_path):
    run = train(
        tmp_path / "run", "ppo", "moves", {"uavs.move_directions": 4}, policy="mlp", steps=16
    )
    with pytest.raises(InputError, match="trained on the moves stay, east"):
        rewards(run, "moves", {"uavs.move_directions": 8})
    for algo, words in ("sac", "should be 'continuous'"), ("dqn", "flies one UAV"):
        with pytest.raises(InputError, match=words):
            sb3_models.check_action(read_record(run).model_copy(update={"algo": algo}))


@pytest.mark.parametrize(
    ("policy", "sizes", "layer"),
    [
        ("shared", {"width": 5}, "network.mix.weight"),
        ("mlp", {"net_arch": [5, 5]}, "mlp_extractor.policy_net.2.weight"),
    ],
)
def test_a_network_has_the_size_that_was_asked_for(policy, sizes, layer, tmp_path):
    run = train(tmp_path / "run", "ppo", "continuous", hyper=sizes, policy=policy, steps=16)
    assert read_tensors(run / "best.safetensors")[0][layer].shape == (5, 5)
    assert np.isfinite(rewards(run, "continuous")).all()
    (key,), fields = sizes, record(run)
    fields["hyper"][key] = 10**6 if key == "width" else [10**6]
    (run / "run.json").write_text(json.dumps(fields))
    with pytest.raises(InputError, match=f"{key} is .* less than"):
        rewards(run, "continuous")
    other = "mlp" if policy == "shared" else "shared"
    with pytest.raises(InputError, match="is sized by"):
        train(tmp_path / "other", "ppo", "continuous", hyper=sizes, policy=other)
