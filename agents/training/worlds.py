"""The worlds of a run, and a policy's reward on its validation seeds."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from agents.policies.base import Predictor
from agents.training import seeds
from agents.training.problems import PROBLEMS
from agents.training.record import Record
from agents.vec_env import make_vec_env


def make_worlds(record: Record, threads: int | None) -> VecEnv:
    """One vector environment, whose worlds take the run's scenarios in turn."""
    configs = list(record.configs().values())
    worlds = make_vec_env(record.env, record.hyper["n_envs"], threads=threads, config=configs[0])
    inner: Any = worlds.unwrapped
    for i in range(worlds.num_envs):
        if turn := i % len(configs):
            inner.envs[i] = inner.vector.envs[i] = PROBLEMS[record.env].world(config=configs[turn])
    return worlds


def validate(policy: Predictor, worlds: VecEnv, episodes: int) -> float:
    """The mean over episodes of the mean reward per step. It ends the episodes under way."""
    rewards = []
    for first in range(0, episodes, worlds.num_envs):
        worlds.seed(seeds.VALIDATION + first)
        observations = worlds.reset()
        running = first + np.arange(worlds.num_envs) < episodes
        while running.any():
            actions, _ = policy.predict(observations, deterministic=True)
            observations, _, dones, infos = worlds.step(actions)
            rewards += [episode_reward(infos[i]) for i in np.flatnonzero(running & dones)]
            running &= ~dones
    return float(np.mean(rewards))


def episode_reward(info: dict[str, Any]) -> float:
    """The mean reward per step of the episode that `info` ends."""
    return float(info["episode"]["r"] / info["episode"]["l"])
