"""Where the time of an episode goes: to each kernel, or to the Python around them."""

import sys
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from time import perf_counter
from typing import Any
from unittest.mock import patch

import gymnasium as gym
from numba.extending import is_jitted

from benchmarks.workloads import ENV_ID, FIRST_SEED, moves, play_episodes

_REST = "Python and NumPy"


def measure(episodes: int) -> dict[str, float]:
    """The seconds that each part takes of a step, with the resets spread over the steps."""
    env: Any = gym.make(ENV_ID)
    length = env.unwrapped.config.episode_steps
    play_episodes(env, 0, 1)  # A kernel cannot be compiled once those that it calls are wrapped.
    seconds: defaultdict[str, float] = defaultdict(float)
    phase = ""

    def clocked(kernel: Any) -> Callable[..., Any]:
        name = f"{kernel.__module__.rpartition('.')[2]}.{kernel.__name__}"

        def call(*arguments: Any) -> Any:
            start = perf_counter()
            result = kernel(*arguments)
            spent = perf_counter() - start
            seconds[f"{phase}: {name}"] += spent
            seconds[f"{phase}: {_REST}"] -= spent
            return result

        return call

    with ExitStack() as patches:
        for module in [each for name, each in sys.modules.items() if name.startswith("uav_gym.")]:
            for name, value in list(vars(module).items()):
                if is_jitted(value):
                    patches.enter_context(patch.object(module, name, clocked(value)))
        for seed in range(FIRST_SEED, FIRST_SEED + episodes):
            actions = moves(env, length, seed)
            phase, start = "reset", perf_counter()
            env.reset(seed=seed)
            phase, ready = "step", perf_counter()
            for action in actions:
                env.step(action)
            end = perf_counter()
            seconds[f"step: {_REST}"] += end - ready
            seconds[f"reset: {_REST}"] += ready - start
    longest_first = sorted(seconds, key=seconds.__getitem__, reverse=True)
    return {part: seconds[part] / (episodes * length) for part in longest_first}
