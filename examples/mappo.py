"""MAPPO on raw input, in one file to copy and change. It ends by scoring itself on the suite.

python examples/mappo.py --tasks crowds-v1

After Yu et al., "The surprising effectiveness of PPO in cooperative multi-agent games": all UAVs
share an actor that sees one UAV's row, and a critic that sees the whole fleet. Each UAV is paid its
share of the reward.
"""

import argparse
import math

import gymnasium as gym
import numpy as np
import torch
from torch import nn

import agents
from uav_gym.config.tasks import SUITES
from uav_gym.observations.local import split_local

INTERFACE = {"observation": "local", "action": "cells"}
TRAINING_SEED = 2_000_000  # Seeds below a million are kept for evaluation.
WORLDS, ROLLOUT, EPOCHS, MINIBATCHES = 32, 8, 3, 4
GAMMA, LAMBDA, CLIP, ENTROPY, LEARNING_RATE = 0.85, 0.6, 0.2, 0.03, 2e-3
WIDTH = 64


class Actor(nn.Module):
    """Scores the flights of each of the 8 directions with the same weights."""

    def __init__(self, row_size):
        super().__init__()
        self.row_size = row_size
        header, cells = split_local(torch.empty(row_size))
        self.own, self.direction = nn.Linear(len(header), WIDTH), nn.Linear(cells[0].numel(), WIDTH)
        self.mix = nn.Linear(4 * WIDTH, WIDTH)
        self.flights, self.stay_or_land = nn.Linear(WIDTH, 15), nn.Linear(WIDTH, 2)

    def forward(self, rows, masks):
        header, cells = split_local(3 * rows)
        seen = (self.direction(cells.flatten(-2)) + self.own(header)[..., None, :]).relu()
        around = seen.mean(dim=-2, keepdim=True).expand_as(seen)
        seen = self.mix(torch.cat([seen, seen.roll(1, -2), seen.roll(-1, -2), around], -1)).relu()
        stay, land = self.stay_or_land(seen.mean(dim=-2)).split(1, dim=-1)
        logits = torch.cat([stay, self.flights(seen).flatten(-2), land], dim=-1)
        logits = logits[..., : masks.shape[-1]]  # Only a world with a depot offers landing.
        return torch.distributions.Categorical(logits=logits.masked_fill(~masks, -1e8))

    @torch.no_grad()
    def predict(self, observation, action_masks):
        """What `agents.benchmark` calls, with the whole fleet's observation."""
        rows = torch.as_tensor(observation).view(-1, self.row_size)
        choices = self(rows, torch.as_tensor(action_masks).view(len(rows), -1)).mode
        return choices.squeeze().numpy(), None


class Critic(nn.Module):
    """The value of each UAV's share, from its own row and the mean of the fleet's."""

    def __init__(self, row_size):
        super().__init__()
        self.row = nn.Sequential(nn.Linear(row_size, WIDTH), nn.ReLU())
        self.value = nn.Sequential(nn.Linear(2 * WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))

    def forward(self, rows):
        own = self.row(rows)
        fleet = own.mean(dim=-2, keepdim=True).expand_as(own)
        return self.value(torch.cat([own, fleet], dim=-1))[..., 0]


def by_uav(batch, envs):
    """(worlds, UAVs, n), from the flat observations or masks of all worlds."""
    return torch.as_tensor(batch).view(WORLDS, envs.envs[0].config.uavs.count, -1)


@torch.no_grad()
def collect(envs, observations, actor, critic):
    """Play one rollout. Gives its samples, its mean reward, and the next observations."""
    steps, team_rewards = [], []
    for _ in range(ROLLOUT):
        rows, masks = by_uav(observations, envs), by_uav(envs.action_masks(), envs)
        choices = actor(rows, masks)
        actions = choices.sample()
        observations, team_reward, terminated, truncated, info = envs.step(
            actions.view(envs.action_space.shape).numpy()
        )
        # A world that has ended is reset at once, and its step's info is kept apart.
        shares = info.get("uav_reward", 0) + info.get("final_info", {}).get("uav_reward", 0)
        goes_on = torch.as_tensor(~(terminated | truncated))[:, None]
        rewards = torch.as_tensor(shares, dtype=torch.float32)
        steps.append((rows, masks, actions, choices.log_prob(actions), rewards, goes_on))
        team_rewards.append(team_reward)
    rows, masks, actions, log_chances, rewards, goes_on = map(torch.stack, zip(*steps, strict=True))

    # Generalised advantage estimation. The time left is observed, so nothing follows the last step.
    values = critic(torch.cat([rows, by_uav(observations, envs)[None]]))
    advantages, later = torch.zeros_like(rewards), 0
    for t in reversed(range(ROLLOUT)):
        error = rewards[t] + GAMMA * goes_on[t] * values[t + 1] - values[t]
        advantages[t] = later = error + GAMMA * LAMBDA * goes_on[t] * later
    samples = rows, masks, actions, log_chances, advantages, advantages + values[:-1]
    return [part.flatten(0, 1) for part in samples], np.mean(team_rewards), observations


def update(samples, actor, critic, optimizer):
    for _ in range(EPOCHS):
        for picked in torch.randperm(WORLDS * ROLLOUT).chunk(MINIBATCHES):
            rows, masks, actions, before, advantages, returns = (part[picked] for part in samples)
            advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
            choices = actor(rows, masks)
            ratio = (choices.log_prob(actions) - before).exp()
            gain = torch.min(ratio * advantages, ratio.clamp(1 - CLIP, 1 + CLIP) * advantages)
            error = (critic(rows) - returns).square()
            optimizer.zero_grad()
            (0.5 * error - gain - ENTROPY * choices.entropy()).mean().backward()
            nn.utils.clip_grad_norm_(optimizer.param_groups[0]["params"], 1.0)
            optimizer.step()


def train(task, steps, seed):
    torch.set_num_threads(1)  # The networks are too small to gain from more.
    torch.manual_seed(seed)
    envs = gym.make_vec(
        "UAVmmWave-v0", WORLDS, scenario=task, autoreset_mode="SameStep", **INTERFACE
    )
    observations, _ = envs.reset(seed=TRAINING_SEED + WORLDS * seed)
    row_size = by_uav(observations, envs).shape[-1]
    actor, critic = Actor(row_size), Critic(row_size)
    optimizer = torch.optim.Adam([*actor.parameters(), *critic.parameters()], LEARNING_RATE)
    rewards = []
    for done in range(0, steps, WORLDS * ROLLOUT):
        optimizer.param_groups[0]["lr"] = LEARNING_RATE * (1 - done / steps)
        samples, reward, observations = collect(envs, observations, actor, critic)
        update(samples, actor, critic, optimizer)
        rewards.append(reward)
        if len(rewards) % 60 == 0:
            print(f"{done:>9,} steps: reward {np.mean(rewards[-60:]):.3f}", flush=True)
    envs.close()
    return actor


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tasks", default=",".join(SUITES["v1"]))
    parser.add_argument("--steps", type=int, default=40_960, help="of all worlds together")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--episodes", type=int, default=100, help="of the scoring")
    parser.add_argument("--eval-seed", type=int, default=0, help="to tune, take 1000000")
    parser.add_argument("--out", help="a folder for the scores")
    given = parser.parse_args()
    rollout = WORLDS * ROLLOUT
    steps = math.ceil(given.steps / rollout) * rollout
    track = {"steps": steps, "input": "raw", "imitation": False}
    by_task = {
        task: agents.Method(train(task, steps, given.seed), **INTERFACE, **track)
        for task in given.tasks.split(",")
    }
    scoring = {"episodes": given.episodes, "seed": given.eval_seed, "out": given.out}
    print(agents.benchmark({"MAPPO": by_task}, tasks=given.tasks, **scoring))
