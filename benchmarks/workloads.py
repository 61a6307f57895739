"""What is timed. A workload is a generator: each `next` does one round, and gives its seconds."""

import subprocess
import sys
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

import agents
from tests.reference.world import World

Workload = Iterator[float]
ENV_ID = "uav_gym:UAVmmWave-v0"
ROOT = Path(__file__).parents[1]
FIRST_SEED = 1_000_000
EPISODES = 8  # in a round


def moves(env: Any, steps: int, seed: int) -> NDArray[np.float32]:
    """Actions that send every UAV somewhere new at every step, about 45 m away.

    Uniform actions over the whole space would keep the UAVs at the edges of the region.
    """
    shape = steps, *env.action_space.shape
    return np.random.default_rng(seed).uniform(-0.5, 0.5, shape).astype(np.float32)


def play_episodes(env: Any, seed: int, episodes: int) -> tuple[float, float, int]:
    """The processor's seconds for the resets, those for the steps, and the number of steps."""
    length = env.unwrapped.config.episode_steps
    resetting = stepping = 0.0
    steps = 0
    for episode in range(seed * episodes, (seed + 1) * episodes):
        actions = moves(env, length, episode)
        start = process_time()
        env.reset(seed=FIRST_SEED + episode)
        ready = process_time()
        for action in actions:
            steps += 1
            if env.step(action)[2]:
                break
        stepping += process_time() - ready
        resetting += ready - start
    return resetting, stepping, steps


def step(episodes: int = EPISODES, *, resets: bool = True, **arguments: Any) -> Workload:
    """One `env.step`, with its observation and its share of the resets."""
    env = gym.make(ENV_ID, **arguments)
    for seed in count():
        resetting, stepping, steps = play_episodes(env, seed, episodes)
        yield (resets * resetting + stepping) / steps


def reset(episodes: int = EPISODES, **arguments: Any) -> Workload:
    env = gym.make(ENV_ID, **arguments)
    for seed in count():
        yield play_episodes(env, seed, episodes)[0] / episodes


def vector_step(worlds: int) -> Workload:
    """One world's step in a vector environment. A call that only resets counts as no step."""
    envs: Any = gym.make_vec(ENV_ID, worlds)
    length = envs.envs[0].config.episode_steps
    envs.reset(seed=FIRST_SEED)
    for seed in count():
        actions = moves(envs, EPISODES * (length + 1), seed)
        start = perf_counter()
        for action in actions:
            envs.step(action)
        yield (perf_counter() - start) / (EPISODES * length * worlds)


def decision(name: str) -> Workload:
    """One `predict`, along an episode of the policy's own."""
    env: Any = gym.make(ENV_ID)
    policy, length = agents.make(name, env), env.unwrapped.config.episode_steps
    for seed in count(FIRST_SEED):
        observation, seconds = env.reset(seed=seed)[0], 0.0
        for _ in range(length):
            start = perf_counter()
            action, _ = policy.predict(observation, deterministic=True)
            seconds += perf_counter() - start
            observation = env.step(action)[0]
        yield seconds / length


def frame(frames: int = 5) -> Workload:
    env = gym.make(ENV_ID, render_mode="rgb_array")
    for seed in count(FIRST_SEED):
        env.reset(seed=seed)
        seconds = 0.0
        for action in moves(env, frames, seed):
            env.step(action)
            start = perf_counter()
            env.render()
            seconds += perf_counter() - start
        yield seconds / frames


def reference_slot() -> Workload:
    """One slot of the plain reference. It is handed the city, the users and the UAVs' places."""
    env: Any = gym.make(ENV_ID, config={"slots_per_step": 1}).unwrapped
    for seed in count(FIRST_SEED):
        env.reset(seed=seed)
        before = env.state
        env.step(moves(env, 1, seed)[0])
        after = env.state
        world = World(env.config, after.city, after.uav_xyz, after.deadline_s)
        world.relocate(after.uav_xyz)
        draws = np.random.default_rng(seed).standard_normal(after.user_xy.shape)
        start = perf_counter()
        data = world.expected_data(before.user_xy, before.user_speed, before.present)
        world.transmit(world.associate("sacrifice", data), after.user_xy, before.present, draws)
        yield perf_counter() - start


def peer_slot(python: Path, steps: int = 4) -> Workload:
    """One step of mobile-env. Its process sleeps while the other workloads run."""
    command = [str(python), str(ROOT / "benchmarks" / "peer.py")]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as peer:
        assert peer.stdin and peer.stdout
        while True:
            print(steps, file=peer.stdin, flush=True)
            if not (answer := peer.stdout.readline()):
                raise SystemExit(f"mobile-env did not run under {python}: is it installed there?")
            yield float(answer)


def process(code: str) -> Workload:
    """A fresh interpreter that runs `code`."""
    while True:
        start = perf_counter()
        subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
        yield perf_counter() - start
