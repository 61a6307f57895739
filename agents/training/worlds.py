"""The worlds of a run, and a policy's reward on its validation seeds."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from agents.policies.base import Predictor
from agents.runs import seeds
from agents.runs.env_profiles import BY_KIND, PROFILES
from agents.runs.record import RunRecord
from agents.training.trace_ranges import Phase, phase_config
from agents.vec_env import make_vec_env


def make_worlds(record: RunRecord, threads: int | None, phase: Phase = "training") -> VecEnv:
    """One vector environment, whose worlds take the run's scenarios in turn."""
    configs = [phase_config(config, phase) for config in record.configs().values()]
    worlds = make_vec_env(record.env, record.hyper["n_envs"], threads=threads, config=configs[0])
    inner: Any = worlds.unwrapped
    for i in range(worlds.num_envs):
        if turn := i % len(configs):
            inner.envs[i] = inner.vector.envs[i] = PROFILES[record.env].world(config=configs[turn])
    return worlds


def validate(policy: Predictor, worlds: VecEnv, episodes: int) -> float:
    """The mean over episodes of `episode_reward`. It ends the episodes under way."""
    rewards, lengths = [], horizons(worlds)
    for first in range(0, episodes, worlds.num_envs):
        worlds.seed(seeds.VALIDATION + first)
        observations = worlds.reset()
        running = first + np.arange(worlds.num_envs) < episodes
        while running.any():
            actions, _ = policy.predict(observations, deterministic=True)
            observations, _, dones, infos = worlds.step(actions)
            rewards += [
                episode_reward(infos[i], lengths[i]) for i in np.flatnonzero(running & dones)
            ]
            running &= ~dones
    return float(np.mean(rewards))


def horizons(worlds: VecEnv) -> list[int]:
    """The steps of each world's episode, if it does not end early."""
    return [
        profile.episode_length(world.config)
        for world in worlds.get_attr("unwrapped")
        for profile in BY_KIND.values()
        if isinstance(world, profile.world)
    ]


def episode_reward(info: dict[str, Any], horizon: int) -> float:
    """The mean reward per step of the episode that `info` ends. Steps after its end count 0."""
    return float(info["episode"]["r"] / horizon)
