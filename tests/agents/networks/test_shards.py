"""Updates that threads share, and the crowding that they spend much of their time on."""

import itertools
import math
from contextlib import closing

import gymnasium as gym
import numpy as np
import pytest
import torch

import agents
from agents.networks import per_uav, shards
from agents.networks.actors import one_thread
from uav_gym.envs.threads import WorkerThreads


def policy_and_batch(action):
    env = gym.make("UAVmmWave-v0", scenario="small", action=action)
    torch.manual_seed(0)
    policy = agents.SharedPolicy(env.observation_space, env.action_space, lambda _: 1e-3)
    env.reset(seed=0)
    env.action_space.seed(0)
    seen = torch.tensor(np.array([env.step(env.action_space.sample())[0] for _ in range(11)]))
    with torch.no_grad():
        return policy, seen, policy(seen)[0]


def outputs_and_gradients(policy, seen, actions, threads):
    """Of a loss in which each sample and output has a weight of its own."""
    policy.zero_grad()
    with closing(WorkerThreads(threads or 1)) as workers, one_thread():
        policy.threads = workers if threads else None
        outputs = torch.cat([one.flatten() for one in policy.evaluate_actions(seen, actions)])
        (outputs @ torch.linspace(-1, 2, len(outputs))).backward()
    return [outputs, *(one.grad for one in policy.parameters())]


@pytest.mark.parametrize("action", ["continuous", "probes", "moves"])
@pytest.mark.parametrize("actor_learns", [True, False])
def test_shards_give_the_gradient_of_the_whole_batch(action, actor_learns, monkeypatch):
    monkeypatch.setattr(shards, "MOST_SAMPLES", 3)
    policy, *batch = policy_and_batch(action)
    policy.actor.requires_grad_(actor_learns)
    whole, one, three = (outputs_and_gradients(policy, *batch, count) for count in (None, 1, 3))
    torch.testing.assert_close(one, whole, rtol=1e-4, atol=1e-5)
    torch.testing.assert_close(three, one, rtol=0, atol=0)


@pytest.mark.parametrize(
    ("samples", "sizes"), [(128, [128]), (129, [65, 64]), (384, [96] * 4), (480, [120] * 4)]
)
def test_a_batch_is_halved_until_its_shards_are_small(samples, sizes):
    met, weight = [], torch.ones((), requires_grad=True)

    def scaled(batch):
        met.append(len(batch))
        return (weight * batch,)

    batch = torch.arange(float(samples))
    (output,) = shards.in_shards(scaled, [batch], [weight], WorkerThreads(1))
    output.sum().backward()
    assert met == sizes
    assert torch.equal(output, batch)
    assert weight.grad == samples * (samples - 1) / 2


def test_crowding_is_a_sum_of_gaussians_over_the_spots_of_the_other_uavs():
    noise = torch.Generator().manual_seed(0)
    places, spots = (3 * torch.randn(2, 3, n, 2, generator=noise) for n in (5, 2))
    weights = torch.rand(2, 3, 2, generator=noise)
    expected = torch.zeros(4, 2, 3, 5)
    for b, uav, place, other, spot in itertools.product(*map(range, (2, 3, 5, 3, 2))):
        if other != uav:
            dx2, dy2 = (places[b, uav, place] - spots[b, other, spot]).square().tolist()
            exponents = [(dx2 + dy2) / reach**2 for reach in (1, 2.2, 4.5)]
            exponents.append(4 * min(dx2, dy2) + 0.02 * (dx2 + dy2))
            for kind, exponent in enumerate(exponents):
                expected[kind, b, uav, place] += weights[b, other, spot] * math.exp(-exponent)
    torch.testing.assert_close(per_uav._crowding(places, spots, weights), expected)
