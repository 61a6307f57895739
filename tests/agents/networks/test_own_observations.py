"""Stock networks on a user's own observation: loading their agents, and keeping their buffers."""

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.networks import sb3_models
from agents.runs.placement_defaults import HYPER
from agents.runs.record import checked_record, write_record
from agents.runs.replay_buffer import StoredReplayBuffer
from agents.runs.weights import write_tensors
from tests.agents.evaluation.test_own_models import Picture, Waits
from uav_gym import InputError, make_config

CONFIG = make_config("small", {"episode_steps": 4})


def model_of(algo, observation):
    names = {"env": "UAVmmWave-v0", "algo": algo, "policy": "mlp", "seed": 0, "steps": 16}
    hyper = HYPER[algo] | {"net_arch": [8]} | ({"batch_size": 8} if algo == "ppo" else {})
    about = {"parts": {"observation": "mine:seen"}, "commands": [], "versions": {}}
    record = checked_record(names | about | {"hyper": hyper, "scenarios": {"a": CONFIG.to_dict()}})
    worlds = agents.make_vec_env(n_envs=2, config=CONFIG, observation=observation)
    return record, sb3_models.make_model(record, worlds)


@pytest.mark.parametrize(
    ("algo", "observation"), [("ppo", Waits()), ("sac", Waits()), ("ppo", Picture())]
)
def test_the_agent_acts_as_its_model_did(algo, observation, tmp_path):
    record, model = model_of(algo, observation)
    acting = sb3_models.acting_part(record, model.policy)
    write_record(tmp_path, record)
    write_tensors(tmp_path / "best.safetensors", acting.state_dict())
    env = gym.make("UAVmmWave-v0", config=CONFIG, observation=observation)
    env.reset(seed=0)
    seen, *_ = env.step(np.zeros(9))
    action = agents.make(tmp_path, env).predict(seen, deterministic=True)[0]
    assert action == pytest.approx(model.predict(seen, deterministic=True)[0], abs=1e-6)
    worlds = agents.make_vec_env(n_envs=2, seed=0, config=CONFIG, observation=observation)
    batch = worlds.reset()
    actions = agents.make(tmp_path, worlds).predict(batch, deterministic=True)[0]
    assert actions == pytest.approx(model.predict(batch, deterministic=True)[0], abs=1e-6)
    with pytest.raises(InputError, match="your own, 'mine:seen'"):
        agents.make(tmp_path, gym.make("UAVmmWave-v0", config=CONFIG))
    other = Picture() if isinstance(observation, Waits) else Waits()
    with pytest.raises(InputError, match="does not fit the network"):
        agents.make(tmp_path, gym.make("UAVmmWave-v0", config=CONFIG, observation=other))


def test_a_buffer_of_dicts_comes_back_from_disk(tmp_path):
    (_, model), (_, fresh) = model_of("sac", Waits()), model_of("sac", Waits())
    StoredReplayBuffer(tmp_path, model.learn(8).replay_buffer).save(4)
    StoredReplayBuffer(tmp_path, fresh.replay_buffer).restore(0, 4)
    for key, held in model.replay_buffer.next_observations.items():
        assert held.any() and np.array_equal(held, fresh.replay_buffer.next_observations[key])
