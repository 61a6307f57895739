"""A policy class of one's own, the device, and SB3's logger."""

import gymnasium as gym
import pytest
import torch
from stable_baselines3.common.policies import ActorCriticPolicy

import agents
from agents.policies.trained import load_agent
from agents.runs.curve import read_curve
from uav_gym import InputError

pytestmark = pytest.mark.usefixtures("no_figures")
WORLD = {"scenario": "small", "config": {"users.count": 8, "episode_steps": 2}}
HYPER = {"n_envs": 2, "n_steps": 4, "batch_size": 8, "validation_episodes": 2, "validate_every": 8}
QUICK = {"progress": False, "workers": 1}


class Narrow(ActorCriticPolicy):
    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs, net_arch=[5], activation_fn=torch.nn.ELU)


def train(out, **options):
    options = {"steps": 16, "eval_episodes": 0} | options
    return agents.train(out=out, hyper=HYPER, **WORLD, **QUICK, **options)


def test_a_policy_class_is_trained_scored_resumed_and_loaded(tmp_path):
    training = train(tmp_path, policy=Narrow, eval_episodes=1, device="cpu")
    env = gym.make("UAVmmWave-v0", **WORLD)
    with pytest.raises(InputError, match=r"Narrow.*load_agent"):
        agents.make(tmp_path, env)
    mine = {"mine": lambda env: load_agent(tmp_path, env, policy=Narrow)}
    scored = agents.compare(mine, episodes=1, **WORLD, **QUICK)
    assert scored.values("mine") == training.scores["small"].values("ppo")
    with pytest.raises(InputError, match="give it again"):
        train(tmp_path, resume=True, steps=24)
    train(tmp_path, resume=True, steps=24, policy=Narrow)
    assert read_curve(tmp_path)[-1]["steps"] == 24


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policy": torch.nn.Linear}, "subclass of ActorCriticPolicy"),
        ({"device": "gpu"}, "device is 'gpu'"),
        ({"device": "cuda:99"}, "device is 'cuda:99'"),
        ({"device": "meta"}, "CPU alone"),
        ({"policy": "mlp", "hyper": {"credit": "share"}}, "credit is 'share'"),
    ],
)
def test_what_cannot_be_trained_is_refused_before_a_folder_is_written(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        agents.train(out=tmp_path / "run", **WORLD, **QUICK, **options)
    assert not (tmp_path / "run").exists()


def test_a_callback_reads_the_validation_reward_in_the_logger(tmp_path):
    seen = []

    def note(variables, _):
        seen.append(variables["self"].logger.name_to_value["validation_reward"])
        return True

    train(tmp_path, callback=note)
    assert list(dict.fromkeys(seen)) == [
        row["validation_reward"] for row in read_curve(tmp_path)[:2]
    ]


@pytest.mark.parametrize("policy", [None, Narrow])
def test_the_baselines_are_not_held_to_the_learners_cells(policy, tmp_path):
    interface = {"observation": "local", "action": "cells"}
    table = train(tmp_path, policy=policy, eval_episodes=1, **interface).scores["small"]
    free = agents.compare(["paper"], episodes=1, **WORLD, **QUICK)
    assert table.values("paper") == free.values("paper")
