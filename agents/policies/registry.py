"""Any policy by its name."""

import importlib
import os
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from agents.policies.assignment import ByRule, RandomAssignment
from agents.policies.base import Predictor, UnderRule, worlds_of
from agents.policies.kmeans import Clustering, balanced_kmeans, path_loss_kmeans
from agents.policies.planner import Planner
from agents.policies.trivial import Hover, Random
from agents.policies.tuned import Grid, tuned, warm_paper
from uav_gym import RULES, InputError
from uav_gym.envs.association import UAVmmWaveAssociationEnv
from uav_gym.errors import unknown
from uav_gym.placement import throughput_kmeans

Factory = Callable[[Any, int], Predictor]  # Takes the environment and a seed.

SHIPPED = Path(__file__).parents[1] / "shipped"


def _trained(folder: str | Path, env: Any, seed: int) -> Predictor:
    from agents.training.agent import load_agent  # Only a trained agent needs torch.

    return load_agent(folder, env, seed=seed)


_bt = partial(Clustering, scheme=path_loss_kmeans, association="strongest")
_balanced = partial(Clustering, scheme=balanced_kmeans, association="balanced")

PLACEMENT: dict[str, Factory] = {
    "ppo": partial(_trained, SHIPPED / "ppo"),
    "paper": partial(Clustering, scheme=throughput_kmeans, association="paper"),
    "paper-tuned": partial(tuned, warm_paper),
    "bt-kmeans": partial(_bt, matched=False),
    "bt-kmeans-warm": partial(_bt, warm=True),
    "balanced-kmeans": partial(_balanced, matched=False),
    "balanced-kmeans-warm": partial(_balanced, warm=True),
    "grid": partial(tuned, Grid),
    "planner": Planner,
    "hover": Hover,
    "random": Random,
}
ASSOCIATION: dict[str, Factory] = {
    **{rule: partial(ByRule, rule=rule) for rule in RULES},
    "random": RandomAssignment,
}


def names(env: Any) -> dict[str, Factory]:
    """The built-in policies of an environment."""
    return ASSOCIATION if isinstance(worlds_of(env)[0], UAVmmWaveAssociationEnv) else PLACEMENT


def make(name: str | os.PathLike[str], env: Any, *, seed: int = 0) -> Predictor:
    """A policy for `env`, with Stable-Baselines3's `predict`.

    Args:
        name: A built-in policy, a run folder, or `module:callable`, which is called with `env` and
            returns a policy. Add `@rule` to put it under another association rule.
        env: The environment that the policy will act in.
        seed: Picks the random numbers of a policy that uses any. They never touch the world's.
    """
    built_in = names(env)
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"The policy is {name!r:.80}: it should be a name or a path.")
    if isinstance(name, str) and name in built_in:
        return built_in[name](env, seed)
    name = os.fspath(name)
    if name and Path(name).is_dir():
        return _trained(name, env, seed)
    inner, at, rule = name.rpartition("@")
    if at and re.fullmatch(r"[\w-]+", rule):
        return UnderRule(rule, make(inner, env, seed=seed), env)
    if re.fullmatch(r"\w[\w.]*:[\w.]+", name):
        return _imported(name, env)
    if os.sep in name or "/" in name:
        raise InputError(
            f"The policy {name!r} should be a run folder, but there is no such folder."
        )
    raise unknown("policy", name, built_in)


def _imported(name: str, env: Any) -> Predictor:
    module, _, attributes = name.partition(":")
    if (
        here := str(Path.cwd())
    ) not in sys.path:  # As `python -m` has it; a console script does not.
        sys.path.append(here)
    try:
        factory: Any = importlib.import_module(module)
        for attribute in attributes.split("."):
            factory = getattr(factory, attribute)
    except (ImportError, AttributeError, SyntaxError) as error:
        raise InputError(f"Cannot load the policy {name!r}: {error}.") from error
    policy: Any = factory(env) if callable(factory) else None
    if not hasattr(policy, "predict"):
        raise InputError(
            f"{name!r} should take the environment and return an object with predict(observation)."
        )
    return policy
