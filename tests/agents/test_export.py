"""Agents as ONNX files."""

import json

import gymnasium as gym
import numpy as np
import onnxruntime
import pytest
import torch

import agents
from agents.cli import main
from agents.exporting import check, conversion
from agents.exporting.controller import Controller
from agents.networks.per_uav import _crowding
from uav_gym import InputError

TINY = {"episode_steps": 3, "users.count": 12, "uavs.count": 2}
HYPER = {"n_envs": 1, "n_steps": 4, "batch_size": 4, "validation_episodes": 1}
QUICK = {"eval_episodes": 0, "workers": 1, "progress": False}


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    """A shared network that needs masks: its run folder, its world and its file."""
    run = tmp_path_factory.mktemp("cells") / "run"
    config = TINY | {"observation": "local", "action": "cells"}
    agents.train(config=config, steps=4, hyper=HYPER | {"width": 8}, out=run, **QUICK)
    done = agents.export(run, run.with_name("agent.onnx"), config={"uavs.count": 3})
    return run, gym.make("UAVmmWave-v0", config=config | {"uavs.count": 3}), done.path


def test_the_file_flies_another_fleet_as_its_agent_does_and_obeys_masks(cells):
    run, env, path = cells
    session, agent = onnxruntime.InferenceSession(path), agents.make(run, env)
    observation, _ = env.reset(seed=5)
    action = agent.predict(observation, deterministic=True)[0]
    only_last = np.zeros((3, env.action_space.nvec[0]), bool)
    only_last[:, -1] = True
    masks = np.stack([env.unwrapped.action_masks(), only_last.ravel()])
    (found,) = session.run(None, {"observation": [observation] * 2, "action_masks": masks})
    assert found[0].tolist() == action.tolist()
    assert set(found[1]) <= {0, only_last.shape[1] - 1}
    facts = session.get_modelmeta().custom_metadata_map
    assert (facts["observation"], facts["action"], facts["uavs"]) == ("local", "cells", "3")
    assert json.loads(facts["versions"])["onnxruntime"] == onnxruntime.__version__
    assert b"networks/compass.py" not in path.read_bytes()


def test_a_model_that_acts_otherwise_is_not_written(cells, tmp_path, monkeypatch):
    run, _, path = cells
    model = conversion.onnx.load(path)
    next(node for node in model.graph.node if node.op_type == "ArgMax").op_type = "ArgMin"
    model.ClearField("metadata_props")
    monkeypatch.setattr(conversion, "to_onnx", lambda *_: model)
    with pytest.raises(InputError, match="does not act as the agent does"):
        agents.export(run, tmp_path / "agent.onnx", config={"uavs.count": 3})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("gap", "tied"), [(1e-5, True), (1e-2, False)])
def test_only_a_choice_that_scores_like_the_best_is_a_tie(cells, gap, tied, monkeypatch):
    run, env, _ = cells
    agent = agents.make(run, env)
    controller = Controller(agent.record, agent.network, env.unwrapped)
    scores = torch.tensor([1.0, 1.0 - gap, 0.0]).expand(1, 3, 3)
    monkeypatch.setattr(agent.network, "forward", lambda *_: scores)
    assert check._tied(controller, [torch.zeros(1, 3)] * 2, [0, 0, 0], [0, 1, 0]) is tied


def test_the_command_writes_a_stock_network(tmp_path, capsys):
    run, out = tmp_path / "run", tmp_path / "agent.onnx"
    agents.train(policy="mlp", config=TINY, steps=4, hyper=HYPER, out=run, **QUICK)
    with pytest.raises(SystemExit, match="0"):
        main(["export", str(run), "--out", str(out), "--set", "episode_steps=2"])
    assert "on 6 observations" in capsys.readouterr().out
    env = gym.make("UAVmmWave-v0", config=TINY)
    observation, _ = env.reset(seed=5)
    (found,) = onnxruntime.InferenceSession(out).run(None, {"observation": observation[None]})
    action, _ = agents.make(run, env).predict(observation, deterministic=True)
    assert found[0] == pytest.approx(action, abs=1e-6)


def test_the_layer_of_the_shipped_ppo_that_writes_in_place_is_exported():
    """The whole agent takes ten seconds."""

    class Crowding(torch.nn.Module):
        def forward(self, inputs):
            return _crowding(*inputs)

    rng, layer = np.random.default_rng(0), Crowding()
    shapes = {"places": (3, 2, 5, 2), "spots": (3, 2, 2, 2), "weights": (3, 2, 2)}
    inputs = {name: rng.random(shape, np.float32) for name, shape in shapes.items()}
    model = conversion.to_onnx(layer, inputs).SerializeToString()
    (found,) = onnxruntime.InferenceSession(model).run(None, inputs)
    assert found == pytest.approx(layer(map(torch.from_numpy, inputs.values())).numpy(), abs=1e-5)


def test_what_cannot_be_exported_is_refused_with_the_cause(tmp_path, monkeypatch):
    out = tmp_path / "agent.onnx"
    with pytest.raises(InputError, match=r"should end in \.onnx"):
        agents.export("ppo", tmp_path / "agent.zip")
    with pytest.raises(InputError, match="should be a run folder"):
        agents.export("greedy", out)
    with pytest.raises(InputError, match="export it with action='continuous'"):
        agents.export("ppo", out, config=TINY, action="moves")
    monkeypatch.setattr("agents.exporting.api.find_spec", lambda _: None)
    with pytest.raises(InputError, match="needs the 'export' extra"):
        agents.export("ppo", out)
