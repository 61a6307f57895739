"""Runs that would exhaust the memory, or never get past their first validation."""

import math
import os
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from gymnasium.spaces import Box, Dict, flatdim

from agents.runs.env_profiles import PROFILES
from agents.runs.record import RunRecord
from uav_gym import InputError
from uav_gym.envs.base import SimulatorEnv

MAX_BUFFER_BYTES = 16 * 10**9
MAX_VALIDATION_STEPS = 5_000_000  # Or the run's own steps, if they are more.
LONG_VALIDATION_STEPS = 100_000
# The peak memory of an update of the shared networks, for each sample of its batch.
BYTES_PER_UAV_PAIR = 3_000  # `networks.Scorer`
BYTES_PER_UAV = 15_000  # `networks.Actor`
BYTES_PER_LINK = 250  # `association_networks.Actor`
_WIDTH = 32  # of the hidden layers, at which these were measured


def check_buffer(record: RunRecord, world: SimulatorEnv) -> None:
    key, size = _buffer(record, world)
    if size > MAX_BUFFER_BYTES:
        raise InputError(
            f"{key} is {record.hyper[key]:,}, which takes {size / 1e9:,.0f} GB of observations: it "
            f"should take at most {MAX_BUFFER_BYTES / 1e9:.0f} GB."
        )


def check_memory(record: RunRecord, world: SimulatorEnv) -> None:
    """Refuse what this machine cannot hold, since the system may kill it without a word."""
    hyper, config = record.hyper, world.config
    key = "batch_size" if "batch_size" in hyper else "n_steps"
    batch = hyper.get("batch_size", math.inf)
    if "n_steps" in hyper:
        batch = min(batch, hyper["n_steps"] * hyper["n_envs"])
    buffer_key, stored = _buffer(record, world)
    update, memory = batch * _bytes_per_sample(record, world), machine_bytes()
    if stored + update > memory:
        key = key if update > stored else buffer_key
        raise InputError(
            f"With {config.uavs.count:,} UAVs, {config.users.count:,} users and {key} = "
            f"{hyper[key]:,}, training takes about {(stored + update) / 1e9:,.0f} GB, and this "
            f"machine has {memory / 1e9:,.0f} GB. Lower {key} or n_envs, or train in a smaller "
            "world: an agent of the policy 'shared' then flies any number of UAVs."
        )


def check_validation(record: RunRecord, worlds: Iterable[SimulatorEnv]) -> None:
    """A validation comes before any learning, and its worlds all step until the last one ends."""
    episodes, n_envs = record.hyper["validation_episodes"], record.hyper["n_envs"]
    longest = max(_longest_episode(record, world) for world in worlds)
    steps = math.ceil(episodes / n_envs) * n_envs * longest
    if steps <= max(record.steps, LONG_VALIDATION_STEPS):
        return
    message = (
        f"With episodes of {longest:,} steps, each validation plays {steps:,} steps, and all the "
        f"training is {record.steps:,}. Lower episode_steps, or validation_episodes and n_envs: "
        "an agent that trains on short episodes also acts in long ones."
    )
    if steps > MAX_VALIDATION_STEPS:
        raise InputError(f"{message} The limit is {MAX_VALIDATION_STEPS:,}, or the run's steps.")
    warnings.warn(message, stacklevel=2)


def machine_bytes() -> float:
    """The memory of this machine or container. Infinite where the system does not tell."""
    sizes = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_bytes()))
    return min(size for size in sizes if size > 0)


def boxes_of(world: SimulatorEnv) -> list[Box]:
    """The arrays of an observation. Refuses a space that the stock networks cannot read."""
    space = world.observation_space
    members = list(space.values()) if isinstance(space, Dict) else [space]
    boxes = [one for one in members if isinstance(one, Box)]
    if not boxes or len(boxes) < len(members):
        raise InputError(
            f"The observation's space is {space!r:.200}: for training it should be a Box, or a "
            "Dict of them."
        )
    return boxes


def _buffer(record: RunRecord, world: SimulatorEnv) -> tuple[str, int]:
    """The hyperparameter that sizes the rollout or replay buffer, and its observations' bytes."""
    boxes, hyper = boxes_of(world), record.hyper
    if "buffer_size" in hyper:
        key, observations = "buffer_size", 2 * min(hyper["buffer_size"], record.steps)
    else:
        key, observations = "n_steps", hyper["n_steps"] * hyper["n_envs"]
    return key, observations * sum(box.low.nbytes for box in boxes)


def _bytes_per_sample(record: RunRecord, world: SimulatorEnv) -> int:
    uavs, users = world.config.uavs.count, world.config.users.count
    if not record.shares:
        return 4 * flatdim(world.observation_space)
    if not PROFILES[record.env].chooses:
        return BYTES_PER_LINK * users * uavs
    pairs = uavs**2 * (record.algo in ("ppo", "a2c", "dqn"))
    of_uavs = round(BYTES_PER_UAV * uavs * max(record.hyper.get("width", 0) / _WIDTH, 1))
    return (of_uavs + BYTES_PER_UAV_PAIR * pairs) * (2 if record.hyper.get("vary_probes") else 1)


def _longest_episode(record: RunRecord, world: SimulatorEnv) -> int:
    """In steps. With batteries and no depot, no episode outlasts a UAV that only hovers."""
    config = world.config
    steps = PROFILES[record.env].world.episode_length(config)
    if config.uavs.battery_j is None or config.has_depot:
        return steps
    hover_s = config.uavs.battery_j / world.simulator.airframe.hover_w
    episode_s = config.episode_steps * config.slots_per_step * config.slot_s
    return min(steps, math.ceil(steps * hover_s / episode_s))
