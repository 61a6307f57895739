"""The shared network under discrete actions, and as a policy class of plain SB3."""

import itertools
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, PPO
from stable_baselines3.common.logger import Logger

import agents
from agents.networks.distributions import Picks
from agents.networks.dqn import FleetDQN, SharedDQNPolicy
from agents.networks.masked_worlds import MaskedWorlds
from agents.networks.move_scorer import directions_of
from uav_gym import InputError, make_config
from uav_gym.navigation.moves import move_directions

# Moves this long are often closed.
WORLD = {"users.count": 12, "uavs.count": 2, "episode_steps": 4, "uavs.move_m": 150}


def make(action, **config):
    return gym.make("UAVmmWave-v0", scenario="small", config=WORLD | {"action": action} | config)


def fleet_dqn(action):
    worlds = agents.make_vec_env(n_envs=2, scenario="small", config=WORLD | {"action": action})
    worlds = MaskedWorlds(worlds) if action == "moves" else worlds
    model = FleetDQN(SharedDQNPolicy, worlds, buffer_size=64, learning_starts=24, seed=0)
    model.run_steps = 48
    model.set_logger(Logger(None, []))
    return model, worlds


@pytest.mark.parametrize("directions", [4, 8])
@pytest.mark.parametrize("more", [{}, {"uavs.altitude_m": [100, 100]}])
@pytest.mark.parametrize("depot", [{}, {"depot.xy": [5, 5], "uavs.battery_j": 1e5}])
def test_the_number_of_moves_tells_their_directions(directions, more, depot):
    moves = move_directions(
        make_config("small", {"uavs.move_directions": directions} | more | depot)
    )
    assert directions_of(len(moves)) == pytest.approx(np.array(list(moves.values())))


def test_picks_are_independent_categoricals():
    logits = torch.randn(5, 3, 7, generator=torch.Generator().manual_seed(0))
    picks, truth = Picks(logits), torch.distributions.Categorical(logits=logits)
    actions = picks.get_actions()
    assert torch.allclose(picks.log_prob(actions.float()), truth.log_prob(actions).sum(1))
    assert torch.allclose(picks.entropy(), truth.entropy().sum(1))


@pytest.mark.parametrize("action", ["moves", "probes"])
def test_dqn_explores_and_acts_among_the_open_choices(action):
    model, worlds = fleet_dqn(action)
    masks, step = [], worlds.step_async

    def checked_step(actions):
        masks.append(np.reshape(worlds.env_method("action_masks"), (2, 2, -1)))
        assert np.take_along_axis(masks[-1], actions[..., None], axis=2).all()
        step(actions)

    worlds.step_async = checked_step
    model.learn(48)
    assert not np.all(masks) and len(np.unique(model.replay_buffer.actions)) > 4


def test_the_target_values_the_best_of_all_open_joint_actions():
    model, worlds = fleet_dqn("moves")
    for weight in model.q_net.parameters():  # So that the two networks disagree.
        weight.data += 0.3 * torch.randn_like(weight)
    seen = torch.as_tensor(worlds.reset())
    masks = np.reshape(worlds.env_method("action_masks"), (2, 2, -1))
    assert not masks.all()
    rewards, dones = torch.tensor([[0.5], [0.25]]), torch.tensor([[0.0], [1.0]])
    targets = model.targets(SimpleNamespace(next_observations=seen, rewards=rewards, dones=dones))
    joint = torch.tensor(list(itertools.product(*map(np.flatnonzero, masks[0]))))
    best = joint[model.q_net(seen[:1].expand(len(joint), -1), joint).argmax()]
    later = model.q_net_target(seen[:1], best[None]).item()
    assert targets.ravel().tolist() == pytest.approx([0.5 + model.gamma * later, 0.25])


@pytest.mark.parametrize(
    ("algo", "action", "uavs"),
    [
        (PPO, "continuous", 2),
        (PPO, "probes", 1),
        (A2C, "moves", 2),
        (MaskablePPO, "moves", 1),
        (MaskablePPO, "probes", 2),
    ],
)
def test_the_policy_classes_learn_save_and_load(algo, action, uavs, tmp_path):
    policy = agents.SharedMaskablePolicy if algo is MaskablePPO else agents.SharedPolicy
    env = make(action, **{"uavs.count": uavs})
    options = {} if algo is A2C else {"batch_size": 8, "n_epochs": 1}
    sized = {"width": 8} if uavs == 1 else None
    model = algo(policy, env, n_steps=8, seed=0, policy_kwargs=sized, **options)
    before = model.policy.parameters_to_vector()
    assert (model.learn(8).policy.parameters_to_vector() != before).any()
    model.save(tmp_path / "model")
    model.policy.save(tmp_path / "policy")
    seen, _ = env.reset(seed=0)
    action = model.predict(seen, deterministic=True)[0]
    assert action in env.action_space
    for loaded in algo.load(tmp_path / "model").policy, policy.load(tmp_path / "policy"):
        assert np.array_equal(loaded.parameters_to_vector(), model.policy.parameters_to_vector())
        assert np.array_equal(loaded.predict(seen, deterministic=True)[0], action)


def test_the_maskable_policy_obeys_the_masks_that_it_is_given():
    env = make("moves")
    model = MaskablePPO(agents.SharedMaskablePolicy, env, n_steps=8, batch_size=8)
    masks = np.eye(env.action_space.nvec[0], dtype=bool)[[3, 1]].ravel()
    assert model.predict(env.reset(seed=0)[0], action_masks=masks)[0].tolist() == [3, 1]


def test_the_policy_class_refuses_what_it_cannot_read():
    with pytest.raises(InputError, match="observation='features'"):
        PPO(agents.SharedPolicy, make("continuous", observation="users"))
    with pytest.raises(InputError, match="takes width"):
        PPO(agents.SharedPolicy, make("continuous"), policy_kwargs={"net_arch": [8]})
