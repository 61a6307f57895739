import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

import agents
from agents.networks.actors import make_actor, make_network
from agents.networks.per_uav import split
from agents.networks.probe_choice import PartChoice
from agents.networks.spaces import Shape
from agents.runs.weights import read_tensors
from uav_gym import InputError
from uav_gym.observations.engineered.probes import NUDGES, OPEN, PROBES, X, Z

SHORT = {"users.count": 32, "uavs.count": 2, "episode_steps": 4}
FLIGHTS = SHORT | {"observation": "flights", "uavs.timed_flight": True}
FEW = {"n_envs": 2, "n_steps": 4, "batch_size": 8, "validation_episodes": 2, "vary_probes": True}


def offered(config):
    """The environment, its probes, and the (M, n, 3) actions among which the network picks."""
    env = gym.make("UAVmmWave-v0", config=config)
    observation = torch.from_numpy(env.reset(seed=3)[0])[None]
    layout = env.unwrapped.observer.layout(env.unwrapped.config)
    network = make_network("shared", Shape(layout, 2, vary_probes=True))
    choice = make_actor(network).distribution(observation)
    return env, split(layout, observation.view(1, 2, -1))[1][0].numpy(), choice.actions[0].numpy()


def flown(env, action):
    """The first UAV's move, while the other stays."""
    env.reset(seed=3)
    before = env.unwrapped.simulator.fleet.xyz[0].copy()
    env.step(np.concatenate([action, np.zeros(3, np.float32)]))
    return before, env.unwrapped.simulator.fleet.xyz[0] - before


def trained(out, config, **options):
    options = {"steps": 8, "hyper": FEW, "eval_episodes": 0, "workers": 1} | options
    return agents.train(config=config, out=out, progress=False, **options).folder


def test_a_level_flight_ends_over_its_viewpoint():
    env, probes, actions = offered(SHORT)
    viewpoints = NUDGES + np.flatnonzero(probes[0, NUDGES:, OPEN])
    assert len(viewpoints) > 2
    for viewpoint in viewpoints:
        start, move = flown(env, actions[0, PROBES + viewpoint - NUDGES])
        over = [*150 * (1 + probes[0, viewpoint, X:Z]), start[2]]
        assert start + move == pytest.approx(over, abs=1e-3)


def test_the_parts_are_shares_of_the_level_way_and_of_the_descent():
    env, probes, actions = offered(FLIGHTS)
    goal = (probes[0, :, 2] * np.abs(probes[0, :, 0])).argmin()  # far off, and down
    (_, whole), parts = flown(env, probes[0, goal, :3]), actions[0].reshape(30, 9, 3)[goal]
    assert whole[2] < -5 and abs(whole[0]) > 20
    shares = [(a, a, b) for a in (1, 0.8, 0.6) for b in (1, 0.5, 0)]
    moves = np.array([flown(env, part)[1] for part in parts])
    assert moves == pytest.approx(whole * shares, abs=1e-3)


def test_the_way_home_is_flown_whole():
    _, probes, actions = offered(FLIGHTS | {"uavs.battery_j": 1e5, "depot.xy": "centre"})
    assert probes[0, -1, :3].any()
    assert (actions[0, -9:] == probes[0, -1, :3]).all()


def test_a_probe_is_no_worse_for_having_several_good_parts():
    chances, parts = torch.tensor([[[0.6, 0.4]]]), torch.tensor([[[[0.45, 0.55], [0.99, 0.01]]]])
    actions = torch.arange(12.0).view(1, 1, 2, 2, 3)
    choice = PartChoice(chances.log(), parts.log(), actions)
    best = choice.get_actions(deterministic=True)
    assert best.tolist() == [[3, 4, 5]]
    assert choice.log_prob(best).exp().item() == pytest.approx(0.6 * 0.55)
    joint = np.array([0.27, 0.33, 0.396, 0.004])
    assert choice.entropy().item() == pytest.approx(-(joint * np.log(joint)).sum())


@pytest.mark.parametrize("config", [SHORT, FLIGHTS], ids=["features", "flights"])
def test_an_agent_plays_under_either_action_and_is_fine_tuned(config, tmp_path):
    folder = trained(tmp_path / "first", config)
    for action in ("continuous", "probes"):
        env = gym.make("UAVmmWave-v0", config=config, action=action)
        answer, _ = agents.make(folder, env).predict(env.reset(seed=0)[0])
        assert env.action_space.contains(answer)
    plain = FEW | {"vary_probes": False}
    with pytest.raises(InputError, match="vary_probes is False"):
        trained(tmp_path / "refused", config, start_from=folder, hyper=plain)
    del plain["vary_probes"]
    tuned = trained(tmp_path / "tuned", config, start_from=folder, hyper=plain)
    weights = [read_tensors(one / "last.safetensors")[0] for one in (folder, tuned)]
    assert weights[0].keys() == weights[1].keys()


def test_only_the_reward_teaches_the_parts(tmp_path):
    for steps, learnt in ((8, False), (0, True)):
        folder = trained(tmp_path / str(steps), FLIGHTS, hyper=FEW | {"imitation_steps": steps})
        head = read_tensors(folder / "last.safetensors")[0]["parts.head.weight"]
        assert head.any() == learnt


@pytest.mark.parametrize(
    ("config", "options"),
    [({"action": "probes"}, {}), ({}, {"policy": "mlp"}), ({}, {"env": "UAVmmWaveAssociation-v0"})],
)
def test_a_run_that_cannot_vary_is_refused(config, options, tmp_path):
    with pytest.raises(InputError, match="vary_probes is true"):
        trained(tmp_path / "run", SHORT | config, **options)
    assert not (tmp_path / "run").exists()


def test_the_policy_class_takes_it_and_saves_it(tmp_path):
    options = {"policy_kwargs": {"vary_probes": True}, "n_steps": 4, "batch_size": 4}
    env = gym.make("UAVmmWave-v0", config=SHORT)
    PPO(agents.SharedPolicy, env, **options).policy.save(tmp_path / "policy")
    assert agents.SharedPolicy.load(tmp_path / "policy").shape.vary_probes
    with pytest.raises(InputError, match="vary_probes is true"):
        PPO(agents.SharedPolicy, gym.make("UAVmmWave-v0", config=SHORT, action="moves"), **options)
