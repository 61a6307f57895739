"""Any policy by its name."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from agents.policies.base import Predictor, worlds_of
from agents.policies.kmeans import Paper
from agents.policies.trivial import Hover, Random
from uav_gym.errors import unknown

Factory = Callable[..., Predictor]

PLACEMENT: dict[str, Factory] = {"paper": Paper, "hover": Hover, "random": Random}


def names(env: Any) -> dict[str, Factory]:
    """The built-in policies of an environment."""
    worlds_of(env)
    return PLACEMENT


def make(name: str | os.PathLike[str], env: Any, *, seed: int = 0) -> Predictor:
    """A policy for `env`, with Stable-Baselines3's `predict`.

    Args:
        name: A built-in policy, a run folder, or `module:callable`, which is called with `env`.
        env: The environment that the policy will act in.
        seed: Picks the random numbers of a policy that uses any. They never touch the world's.
    """
    built_in = names(env)
    if isinstance(name, str) and name in built_in:
        return built_in[name](env, seed)
    if Path(name).is_dir():
        raise NotImplementedError
    raise unknown("policy", os.fspath(name), built_in)
