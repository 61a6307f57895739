import json
import pickle
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch

import agents
from agents.policies.trained import load_agent
from agents.runs.weights import write_tensors
from tests.agents.training.runs import ASSOCIATION, WORLD, record, train
from tests.worlds import make_env
from uav_gym import InputError


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("agents.training.final_scoring._draw", lambda *_: None)
        train(folder / "shared")
        train(folder / "mlp", policy="mlp")
        train(folder / "association", env=ASSOCIATION)
    return folder


@pytest.fixture
def shipped(trained, tmp_path):
    for name in ("run.json", "best.safetensors"):
        shutil.copy(trained / "shared" / name, tmp_path)
    return tmp_path


def test_two_files_are_an_agent_and_it_takes_batches(trained, shipped):
    env = make_env(WORLD)
    batch = np.array([env.reset(seed=seed)[0] for seed in range(3)])
    actions, _ = agents.make(shipped, env).predict(batch, deterministic=True)
    original = agents.make(trained / "shared", env)
    for observation, action in zip(batch, actions, strict=True):
        assert original.predict(observation, deterministic=True)[0] == pytest.approx(
            action, abs=1e-6
        )
    with pytest.raises(InputError, match="shape"):
        original.predict(batch[:, 1:])


def test_exploration_follows_the_seed_and_spares_torchs_generator(shipped):
    env, before = make_env(WORLD), torch.get_rng_state()
    observation, _ = env.reset(seed=0)
    a, b, c = (agents.make(shipped, env, seed=seed).predict(observation)[0] for seed in (1, 1, 2))
    assert np.array_equal(a, b)
    assert not np.array_equal(a, c)
    assert torch.equal(torch.get_rng_state(), before)


@pytest.mark.parametrize("run", ["shared", "association"])
def test_a_shared_network_takes_other_numbers_of_users_and_uavs(trained, run):
    env = gym.make(record(trained / run)["env"], scenario="small", config={"uavs.count": 5})
    agent = load_agent(trained / run, env, weights="last")
    assert agent.predict(env.reset(seed=0)[0])[0] in env.action_space


class Altitudes:
    def space(self, config):
        return gym.spaces.Box(0, 150, (config.uavs.count,))

    def __call__(self, simulator):
        return simulator.state.uav_xyz[:, 2].astype(np.float32)


@pytest.mark.parametrize(
    ("run", "parts", "message"),
    [
        ("mlp", {}, "2 UAVs and 12 users, and this environment has 3 and 60"),
        ("association", {}, f"trained in {ASSOCIATION}"),
        ("shared", {"observation": "maps"}, "observation='features'"),
        ("shared", {"observation": Altitudes()}, "built-in observation"),
        (".", {}, "Name one of the runs inside it"),
    ],
)
def test_an_agent_that_does_not_fit_is_refused(trained, run, parts, message):
    with pytest.raises(InputError, match=message):
        agents.make(trained / run, make_env(**parts))


def edited(**changes):
    return lambda data: json.dumps(json.loads(data) | changes).encode()


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("run.json", lambda data: data[:99], "not JSON"),
        ("run.json", lambda data: b"[]", "format None"),
        ("run.json", lambda data: data + b" " * 10**6, "limit"),
        ("run.json", edited(format=4), "format 4, and this release reads 1 to 3"),
        ("run.json", edited(algo="os.system"), "Unknown algorithm"),
        ("run.json", edited(hyper={}), "hyper lacks"),
        ("run.json", edited(scenarios={"small": {"users": {"count": -1}}}), "users.count"),
        ("run.json", edited(policy="mlp"), "does not fit"),
        ("best.safetensors", lambda data: b"", "damaged"),
        ("best.safetensors", lambda data: data[:-9], "damaged"),
        ("best.safetensors", lambda data: data[:-1] + bytes([data[-1] ^ 1]), "checksum"),
    ],
)
def test_a_damaged_folder_is_refused(shipped, name, damage, message):
    (shipped / name).write_bytes(damage((shipped / name).read_bytes()))
    with pytest.raises(InputError, match=message):
        agents.make(shipped, make_env(WORLD))


def test_missing_foreign_and_infinite_weights_are_refused(shipped):
    path = shipped / "best.safetensors"
    for value, message in [(1.0, "does not fit"), (np.inf, "NaN or infinity")]:
        write_tensors(path, {"other": torch.tensor([value])})
        with pytest.raises(InputError, match=message):
            agents.make(shipped, make_env(WORLD))
    path.unlink()
    with pytest.raises(InputError, match="missing"):
        agents.make(shipped, make_env(WORLD))


def test_a_pickle_in_place_of_the_weights_is_not_run(shipped):
    class Marker:
        def __reduce__(self):
            return Path.touch, (shipped / "ran",)

    (shipped / "best.safetensors").write_bytes(pickle.dumps(Marker()))
    with pytest.raises(InputError, match="damaged"):
        agents.make(shipped, make_env(WORLD))
    assert not (shipped / "ran").exists()
