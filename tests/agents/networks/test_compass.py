"""The shared network of `local`, and the PPO that pays each UAV its own credit."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger

import agents
from agents.networks.actors import make_network
from agents.networks.fleet_ppo import FleetPolicy, FleetPPO, Pay
from agents.networks.spaces import Shape
from uav_gym.observations.local import (
    CHARGE,
    LANDED,
    LOCAL_ROW,
    NETWORK_ROW,
    VECTORS_END,
    Local,
    split_local,
)
from uav_gym.observations.local_network import NEAREST_FIBRE, PARENT

WORLD = {"scenario": "small", "observation": "local"}
TINY = {"users.count": 8, "episode_steps": 3, "slots_per_step": 2}


def network(action="cells", choices=122):
    return make_network("shared", Shape(Local.layouts[0], 3, action, choices))


def scrambled(module):
    for weight in module.parameters():
        torch.nn.init.normal_(weight, std=0.1)
    return module


@pytest.mark.parametrize(("eighths", "sign"), [(1, 1), (2, 1), (0, -1), (3, -1)])
def test_its_action_turns_and_mirrors_with_the_rows(eighths, sign):
    torch.manual_seed(0)
    rows, angle = torch.rand(2, 3, LOCAL_ROW), torch.tensor(eighths * np.pi / 4)
    turn = torch.tensor([[angle.cos(), -sign * angle.sin()], [angle.sin(), sign * angle.cos()]])
    sectors, turned = (sign * torch.arange(8) + eighths) % 8, rows.clone()
    split_local(turned)[1][:, :, sectors] = split_local(rows)[1]
    turned[..., :VECTORS_END] = (rows[..., :VECTORS_END].view(2, 3, -1, 2) @ turn.T).flatten(2)

    scorer, means, critic = map(
        scrambled, (network().scorer(), network().means(), network().critic(0))
    )
    before, after = scorer(rows), scorer(turned)
    torch.testing.assert_close(after[..., [0, -1]], before[..., [0, -1]])
    flights = [scores[..., 1:-1].view(2, 3, 8, 15) for scores in (before, after)]
    torch.testing.assert_close(flights[1][:, :, sectors], flights[0])
    torch.testing.assert_close(means(turned)[..., :2], means(rows)[..., :2] @ turn.T)
    torch.testing.assert_close(critic.by_row(turned), critic.by_row(rows))


def test_it_turns_with_the_longer_rows_too():
    torch.manual_seed(0)
    rows, quarter = torch.rand(2, 3, NETWORK_ROW), torch.tensor([[0.0, 1], [-1, 0]])
    (header, cells), turned = split_local(torch.arange(NETWORK_ROW)), rows.clone()
    turned[..., cells.roll(-2, dims=0)] = rows[..., cells]
    for at in *range(0, VECTORS_END, 2), PARENT, NEAREST_FIBRE:
        turned[..., header[at : at + 2]] = rows[..., header[at : at + 2]] @ quarter
    means = scrambled(make_network("shared", Shape(Local.layouts[1], 3)).means())
    torch.testing.assert_close(means(turned)[..., :2], means(rows)[..., :2] @ quarter)


def test_a_move_has_the_score_of_its_direction():
    rows, scorer = torch.rand(1, 3, LOCAL_ROW), scrambled(network("moves", 12).scorer())
    turned = rows.clone()
    turned[..., :VECTORS_END] = rows[..., :VECTORS_END] = 0
    split_local(turned)[1][:] = split_local(rows)[1].roll(2, dims=2)
    # Stay; east to south; north-east to south-east; up, down and land.
    order = [0, 2, 3, 4, 1, 6, 7, 8, 5, 9, 10, 11]
    torch.testing.assert_close(scorer(turned)[..., order], scorer(rows))
    assert len(scorer(rows)[0, 0].unique()) == 12


def test_an_actor_reads_its_own_row_and_the_critic_all():
    rows = torch.rand(1, 3, LOCAL_ROW)
    others = torch.cat([rows[:, :1], torch.rand(1, 2, LOCAL_ROW)], dim=1)
    scorer, critic = scrambled(network().scorer()), scrambled(network().critic(0))
    torch.testing.assert_close(scorer(others)[:, 0], scorer(rows)[:, 0])
    assert critic.by_row(others)[0, 0] != critic.by_row(rows)[0, 0]


def test_it_keeps_no_tensor_on_the_cpu():
    rows = torch.empty(2, 3, LOCAL_ROW, device="meta")
    for module in network().scorer(), network().means(), network().critic(0):
        assert module.to("meta")(rows).is_meta


@pytest.mark.parametrize("action", ["continuous", "cells"])
def test_each_uavs_return_is_that_of_its_own_shares(action):
    worlds = agents.make_vec_env(n_envs=2, config=TINY, action=action, **WORLD)
    worlds.unwrapped.stagger = lambda: None
    model = FleetPPO(FleetPolicy, worlds, n_steps=3, batch_size=6, gamma=0.5, gae_lambda=1, seed=0)
    model.set_logger(Logger(None, []))
    model.train, infos = lambda: None, []
    model.learn(6, lambda seen, _: infos.append(seen["infos"]) or True)
    shares = np.array([[info["uav_reward"] for info in step] for step in infos])
    last = torch.as_tensor(np.array([info["terminal_observation"] for info in infos[-1]]))
    later = model.policy.predict_values(last).detach().numpy()
    expected = shares[0] + 0.5 * shares[1] + 0.25 * shares[2] + 0.125 * later
    np.testing.assert_allclose(model.rollout_buffer.returns[0], expected, rtol=1e-5)


def test_the_first_episodes_end_at_even_gaps_and_are_valued_beyond_their_end():
    config = TINY | {"episode_steps": 6, "last_step_terminates": True}
    worlds = agents.make_vec_env(n_envs=3, config=config, action="cells", **WORLD)
    model = FleetPPO(FleetPolicy, worlds, n_steps=10, batch_size=30, gamma=0.5, seed=0)
    model.set_logger(Logger(None, []))
    model.train, infos = lambda: None, []
    model.learn(30, lambda seen, _: infos.append(seen["infos"]) or True)
    ends = [[t + 1 for t, step in enumerate(infos) if "episode" in step[i]] for i in range(3)]
    assert ends == [[6], [2, 8], [4, 10]]
    cut = infos[1][1]
    later = model.policy.predict_values(torch.as_tensor(cut["terminal_observation"][None]))
    expected = cut["uav_reward"] + 0.5 * later[0].detach().numpy()
    np.testing.assert_allclose(model.rollout_buffer.rewards[1, 1], expected, rtol=1e-5)


@pytest.mark.parametrize(("start", "counts"), [(0.16, True), (0.9, False)])
def test_spending_charge_comes_off_a_uavs_credit_unless_it_has_enough(start, counts):
    """Hovering through the episode takes 0.15 of a battery. The reset at its end adds nothing."""
    config = TINY | {"uavs.battery_j": 1e4, "uavs.start_charge": start, "uavs.timed_flight": True}
    config |= {"slots_per_step": 3, "last_step_terminates": True}
    worlds = agents.make_vec_env(n_envs=1, config=config, action="cells", **WORLD)
    model = FleetPPO(FleetPolicy, worlds, n_steps=3, batch_size=3, seed=0)
    model.set_logger(Logger(None, []))
    model.pay, model.train, infos, charges = Pay(charge_worth=5), lambda: None, [], []

    def note(seen, _):
        infos.append(seen["infos"][0])
        charges.append(worlds.get_attr("unwrapped")[0].simulator.fleet.charge_j / 1e4)
        return True

    model.learn(3, note)
    shaping = model.rollout_buffer.rewards[:, 0] - [info["uav_reward"] for info in infos]
    # After the first step it needs 0.05 + 1.07 x 2 steps x 3 s x 168.5 W / 10 kJ = 0.158.
    first = 5 * np.log((charges[0] + 0.05) / (0.158 + 0.05))
    assert shaping[0] == pytest.approx(first * counts, abs=0.01)
    assert shaping[2] == pytest.approx(0, abs=1e-6)


def test_the_weight_of_the_entropy_falls_with_the_learning_rate(monkeypatch):
    worlds = agents.make_vec_env(n_envs=1, config=TINY, action="cells", **WORLD)
    model = FleetPPO(FleetPolicy, worlds, n_steps=2, batch_size=2, learning_rate=0.01, ent_coef=0.2)
    model.set_logger(Logger(None, []))
    model.lr_schedule, weights = lambda left: 0.01 * left, []
    monkeypatch.setattr(PPO, "train", lambda self: weights.append(self.ent_coef))
    model.learn(8)
    assert weights == pytest.approx([0.15, 0.1, 0.05, 0])
    assert model.ent_coef == 0.2


@pytest.mark.parametrize(
    ("charge", "landed", "lands"), [(0.9, 0, False), (0.1, 0, True), (0.6, 1, True), (1, 1, False)]
)
def test_a_new_network_leans_toward_charging_when_it_is_needed(charge, landed, lands):
    rows = torch.zeros(1, 3, LOCAL_ROW)
    rows[..., CHARGE], rows[..., LANDED] = charge, landed
    chance = network().scorer()(rows).softmax(dim=-1)[0, 0, -1]
    assert chance > 0.7 if lands else chance < 0.01


@pytest.mark.parametrize("action", ["continuous", "cells"])
def test_plain_sb3_takes_it_as_a_policy_class(action):
    env = gym.make("UAVmmWave-v0", config=TINY, action=action, **WORLD)
    model = PPO(agents.SharedPolicy, env, n_steps=4, batch_size=4, n_epochs=1).learn(4)
    assert model.predict(env.reset(seed=0)[0])[0] in env.action_space


@pytest.mark.parametrize(
    ("algo", "action", "hyper"),
    [
        ("ppo", "cells", {"credit": "difference", "n_steps": 4, "batch_size": 8}),
        ("ppo", "continuous", {"n_steps": 4, "batch_size": 8}),
        ("sac", "continuous", {"learning_starts": 4, "batch_size": 4}),
        ("dqn", None, {"learning_starts": 4, "batch_size": 4}),
    ],
)
def test_what_train_makes_of_it_flies_any_fleet(algo, action, hyper, tmp_path, no_figures):
    hyper |= {"n_envs": 2, "validation_episodes": 2}
    quick = {"steps": 16, "eval_episodes": 0, "progress": False, "workers": 1, "out": tmp_path}
    agents.train(algo, config=TINY, action=action, hyper=hyper, **WORLD, **quick)
    for uavs in 1, 5:
        env = gym.make(
            "UAVmmWave-v0", config=TINY | {"uavs.count": uavs}, action=action or "cells", **WORLD
        )
        assert agents.make(tmp_path, env).predict(env.reset(seed=0)[0])[0] in env.action_space
