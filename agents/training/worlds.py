"""The worlds of a run, and a policy's reward on its validation seeds."""

import copy
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from agents.evaluation.slot_log import SlotLog
from agents.parts import NO_PARTS, Parts
from agents.policies.base import Predictor
from agents.runs import seeds
from agents.runs.curve import METRIC_COLUMNS, CurveRow
from agents.runs.env_profiles import PROFILES
from agents.runs.record import RunRecord
from agents.training.trace_ranges import Phase, phase_config
from agents.vec_env import make_vec_env
from uav_gym import make_config
from uav_gym.envs.base import SimulatorEnv

MAX_IDLE_SLOTS = 10_000  # after the last battery, that each validation episode may play out


def make_worlds(
    record: RunRecord, threads: int | None, phase: Phase = "training", parts: Parts = NO_PARTS
) -> VecEnv:
    """One vector environment, whose worlds take the run's scenarios in turn."""
    configs = [phase_config(config, phase) for config in record.configs().values()]
    if record.hyper.get("credit") == "difference" and phase == "training":
        configs = [make_config("paper", one, {"reward.differences": True}) for one in configs]
    count, world = record.hyper["n_envs"], PROFILES[record.env].world
    worlds = make_vec_env(record.env, count, threads=threads, config=configs[0], **parts.own)
    inner: Any = worlds.unwrapped
    for i in range(count):
        if turn := i % len(configs):
            inner.envs[i] = inner.vector.envs[i] = world(config=configs[turn], **parts.own)
        inner.envs[i].scenario = list(record.scenarios)[turn]
    return worlds


def validate(policy: Predictor, worlds: VecEnv, episodes: int) -> float:
    """The mean over episodes of `episode_reward`. It ends the episodes under way."""
    return validation_figures(policy, worlds, episodes)["validation_reward"]


def validation_figures(policy: Predictor, worlds: VecEnv, episodes: int) -> CurveRow:
    """`validate`, with the means of the paper's metrics as `compare` measures them."""
    rewards, lengths = [], horizons(worlds)
    meters: list[_EpisodeMeter] = []
    for first in range(0, episodes, worlds.num_envs):
        worlds.seed(seeds.VALIDATION + first)
        observations = worlds.reset()
        running = first + np.arange(worlds.num_envs) < episodes
        meters += map(_EpisodeMeter, worlds.get_attr("unwrapped")[: episodes - first])
        while running.any():
            actions, _ = policy.predict(observations, deterministic=True)
            observations, _, dones, infos = worlds.step(actions)
            rewards += [
                episode_reward(infos[i], lengths[i]) for i in np.flatnonzero(running & dones)
            ]
            running &= ~dones
    for meter in meters:
        meter.world.step_listeners.remove(meter)
    figures = {"validation_reward": float(np.mean(rewards))}
    for column, name in METRIC_COLUMNS.items():
        if math.isfinite(mean := float(np.mean([meter.totals[name] for meter in meters]))):
            figures[column] = mean
    return figures


class _EpisodeMeter:
    """Measures a world's episode in its last step, before the vector environment resets it."""

    def __init__(self, world: SimulatorEnv) -> None:
        self.world, self._log = world, SlotLog(world)
        self.totals: dict[str, float] = {}
        world.step_listeners.append(self)

    def __call__(self, slots: int, info: Mapping[str, float]) -> None:
        if self.totals:
            return
        log, simulator, config = self._log, self.world.simulator, self.world.config
        log(slots, info)
        played, horizon = log.slot_count, config.episode_steps * config.slots_per_step
        if simulator.terminated and horizon - played > MAX_IDLE_SLOTS:
            self.totals = dict.fromkeys(METRIC_COLUMNS.values(), math.nan)
            return
        if simulator.terminated:  # On a copy, since the step's reward is yet to be worked out.
            log.world = copy.copy(self.world)
            log.world.simulator = copy.deepcopy(simulator)
            log.play_out(horizon)
        if simulator.terminated or played == horizon:
            self.totals = log.totals(played / horizon)


def horizons(worlds: VecEnv) -> list[int]:
    """The steps of each world's episode, if it does not end early."""
    return [world.episode_length(world.config) for world in worlds.get_attr("unwrapped")]


def episode_reward(info: dict[str, Any], horizon: int) -> float:
    """The mean reward per step of the episode that `info` ends. Steps after its end count 0."""
    return float(info["episode"]["r"] / horizon)
