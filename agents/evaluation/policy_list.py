"""The policies that a caller names, under their labels."""

import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from agents.evaluation.episode import name_of
from agents.evaluation.method import Method
from agents.policies.base import worlds_of
from agents.policies.registry import BUILT_IN
from agents.policies.task_lineup import task_lineup
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.errors import InputError
from uav_gym.observations.engineered.features import Features

Policies = str | os.PathLike[str] | Iterable[Any] | Mapping[str, Any] | Method | None

DEFAULT_PLACEMENT = ("ppo", "paper", "hover", "grid", "random")
DEFAULT_ASSOCIATION = ("paper", "sacrifice", "optimal", "strongest", "random")


def task_of(env: Any) -> str | None:
    world = worlds_of(env)[0]
    return world.task if isinstance(world, UAVmmWaveEnv) else None


def default_policies(env: Any) -> list[str]:
    """The shipped agent where it fits, and baselines that are quick to play."""
    if task := task_of(env):
        return [BUILT_IN + name for name in task_lineup(task, env)]
    (world,) = worlds_of(env)
    wanted = DEFAULT_PLACEMENT if isinstance(world, UAVmmWaveEnv) else DEFAULT_ASSOCIATION
    agent_fits = isinstance(world.observer, Features)
    return [BUILT_IN + name for name in wanted if name != "ppo" or agent_fits]


def default_policy(env: Any) -> str:
    """The one that is drawn unless another is named."""
    return default_policies(env)[0] if task_of(env) else "paper"


def listed(policies: Policies) -> Iterable[Any]:
    """The items of a list, or of a text with commas between that is not itself a folder."""
    if isinstance(policies, str) and not os.path.isdir(policies):  # noqa: PTH112
        return [name.strip() for name in policies.split(",")]
    if isinstance(policies, Iterable) and not isinstance(policies, str | Mapping):
        return policies
    return [policies]


def label_of(policy: Any) -> str:
    if isinstance(policy, Method):
        return label_of(policy.policy)
    if isinstance(policy, os.PathLike):
        return os.fspath(policy)
    return name_of(policy).removeprefix(BUILT_IN)


def labelled(policies: Policies) -> dict[str, Any]:
    """Each policy under its label. A dict gives labels, alone or inside a list."""
    found: dict[str, Any] = {}
    for item in listed(policies):
        for label, policy in (
            item.items() if isinstance(item, Mapping) else [(label_of(item), item)]
        ):
            if not (isinstance(label, str) and label.strip() and label.isprintable()):
                raise InputError(f"A policy is named {label!r:.80}: it should be one line of text.")
            if label in found:
                raise InputError(f"The policy {label!r} is given twice: each needs its own name.")
            found[label] = policy
    if not found:
        raise InputError("policies is empty: name at least one, such as 'paper'.")
    return found


def is_by_agent(policy: Any) -> bool:
    """Whether it is a dict by the names of the agents of `parallel_env`."""
    keys = list(policy) if isinstance(policy, Mapping) else []
    return bool(keys) and all(re.fullmatch(r"uav_\d+", str(key)) for key in keys)
