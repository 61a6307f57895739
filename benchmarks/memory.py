"""Resident memory in MB. Each figure is taken in a fresh process."""

import multiprocessing
import re
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import gymnasium as gym
import psutil

from benchmarks.workloads import ENV_ID, play_episodes


def afresh(probe: Callable[..., float], *arguments: Any) -> float:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(probe, *arguments).result()


def peak(scenario: str) -> float:
    """Of the whole process, over two episodes."""
    play_episodes(gym.make(ENV_ID, scenario=scenario), 0, 2)
    if sys.platform == "linux":  # There `ru_maxrss` starts at the parent's peak.
        kib = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
        return int(kib[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def further_world(worlds: int) -> float:
    """What each world after the first adds, once it has played an episode."""
    envs, sizes = [], []
    for seed in range(worlds + 1):
        envs.append(gym.make(ENV_ID))
        play_episodes(envs[-1], seed, 1)
        sizes.append(_resident())
    return (sizes[-1] - sizes[0]) / worlds


def growth(steps: int) -> float:
    """What `steps` steps add, after a hundredth as many in which the allocator settles."""
    env = gym.make(ENV_ID)
    episodes = -(-steps // env.get_wrapper_attr("config").episode_steps)
    play_episodes(env, 0, episodes // 100 + 1)
    before = _resident()
    play_episodes(env, 1, episodes)
    return _resident() - before


def _resident() -> float:
    return psutil.Process().memory_info().rss / 1e6
