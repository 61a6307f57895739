import csv

import gymnasium as gym
import numpy as np
import pytest
import torch

import agents
from agents.networks.actors import make_actor, make_network
from agents.networks.flight_scorer import FlightScorer
from agents.networks.spaces import Shape
from uav_gym import InputError
from uav_gym.observations.engineered.flights import FLIGHT_ROW, FlightRows
from uav_gym.observations.engineered.probes import ACTION, OPEN, X

FLIGHTS = {"uavs.timed_flight": True, "observation": "flights", "episode_steps": 5}
MOVES = {"action": "moves", "uavs.battery_j": 1e5, "depot.xy": "centre", "depot.radius_m": 60}
FEW = {"n_envs": 2, "n_steps": 10, "batch_size": 20, "validation_episodes": 2}
TRIAL = {"scenario": "small", "eval_episodes": 0, "workers": 1, "progress": False}


def world(config):
    env = gym.make("UAVmmWave-v0", scenario="small", config=FLIGHTS | config).unwrapped
    return env, torch.from_numpy(env.reset(seed=2)[0])[None]


def scrambled(network):
    generator = torch.Generator().manual_seed(0)
    for weight in network.requires_grad_(False).parameters():
        weight.normal_(std=0.05, generator=generator)
    return network


def test_scores_follow_the_uavs_and_closed_flights_have_no_chance():
    env, observation = world({})
    network, rows = scrambled(FlightScorer(16)), observation.view(1, 3, FLIGHT_ROW)
    chances = network(rows).softmax(dim=-1)
    torch.testing.assert_close(network(rows[:, [2, 0, 1]]).softmax(dim=-1), chances[:, [2, 0, 1]])
    np.testing.assert_array_equal(chances[0] > 0, env.flight_probes()[..., OPEN] > 0)


def test_a_move_has_the_chance_of_the_flights_that_begin_with_it():
    env, _ = world(MOVES | {"uavs.move_directions": 8, "city.preset": "open"})
    fleet = [(75, 75, 22), (5, 5, 100), (140, 20, 60)]
    observation = torch.from_numpy(env.reset(seed=0, options={"uav_xyz": fleet})[0])[None]
    actor = scrambled(
        make_actor(make_network("shared", Shape(FlightRows.layouts[0], 3, "moves", 12)))
    )
    flights = actor.network.flights(observation.view(1, 3, -1)).softmax(dim=-1)[0].numpy()
    expected, probes = np.zeros((3, 12)), env.flight_probes()
    for i in range(probes.shape[1]):
        np.add.at(
            expected, (range(3), env.nearest_action(probes[:, i, ACTION:X].ravel())), flights[:, i]
        )
    assert expected[0, -1] > 0
    np.testing.assert_allclose(actor(observation).softmax(dim=-1)[0], expected, atol=1e-5)


def test_imitation_teaches_what_the_reward_cannot(tmp_path):
    """The reward is 0 throughout, so only the teacher can make the agent as good as itself."""
    hyper = FEW | {"imitation_steps": 400, "n_steps": 20, "validate_every": 200}
    config = FLIGHTS | {"uavs.count": 1}
    agents.train(config=config, reward=lambda *_: 0, steps=400, hyper=hyper, out=tmp_path, **TRIAL)
    with (tmp_path / "curve.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert float(rows[-1]["imitation_loss"]) < 0.7 * np.log(29)
    assert float(rows[-1]["validation_bits_per_joule"]) > 1.1 * float(
        rows[0]["validation_bits_per_joule"]
    )


def test_a_run_that_imitates_resumes_to_the_same_weights(tmp_path):
    hyper = FEW | {"imitation_steps": 40, "validate_every": 20, "lr_decay": 0}
    same = {"config": FLIGHTS | MOVES, "hyper": hyper, **TRIAL}
    agents.train(steps=60, out=tmp_path / "whole", **same)
    agents.train(steps=20, out=tmp_path / "parts", **same)
    agents.train(steps=60, out=tmp_path / "parts", resume=True, **same)
    whole, parts = (
        (tmp_path / one / "last.safetensors").read_bytes() for one in ("whole", "parts")
    )
    assert whole == parts


@pytest.mark.parametrize("algo", ["dqn", "sac", "a2c"])
def test_the_other_algorithms_train_on_flights(algo, tmp_path):
    hyper = {"n_envs": 2, "validation_episodes": 2}
    hyper |= {} if algo == "a2c" else {"learning_starts": 10, "batch_size": 8}
    agents.train(algo, config=FLIGHTS, steps=20, hyper=hyper, out=tmp_path, **TRIAL)
    env, observation = world({"uavs.count": 2})
    assert agents.make(tmp_path, env).predict(observation[0].numpy())[0] in env.action_space


def test_a_stock_network_cannot_imitate(tmp_path):
    with pytest.raises(InputError, match="only the policy 'shared' imitates"):
        agents.train(policy="mlp", hyper={"imitation_steps": 10}, out=tmp_path, **TRIAL)
