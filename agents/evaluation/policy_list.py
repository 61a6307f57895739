"""The policies that a caller names, as labelled factories."""

import io
import os
import pickle
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import cloudpickle

from agents.evaluation.adapters import fitted
from agents.evaluation.episode import name_of
from agents.evaluation.model_wrappers import StoredWrapper, training_wrappers, under
from agents.evaluation.sb3_adapter import standalone_policy
from agents.policies.base import Predictor, worlds_of
from agents.policies.registry import BUILT_IN, source_of
from agents.policies.task_lineup import task_lineup
from uav_gym.envs.base import SimulatorEnv
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.errors import InputError
from uav_gym.observations.engineered.features import Features
from uav_gym.simulation.simulator import Simulator

Factory = Callable[[Any], tuple[Any, Predictor]]
Policies = str | os.PathLike[str] | Iterable[Any] | Mapping[str, Any] | None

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


def factory_of(policy: Any) -> Factory:
    """What makes, for an environment, a policy that shares no state with the one given.

    It also gives the environment to step, which is under any wrappers that the policy brings.
    """
    if isinstance(policy, str | os.PathLike):
        return partial(_named, policy)
    if hasattr(policy, "predict") and not isinstance(policy, type):
        return partial(_copy_for, standalone_policy(policy), training_wrappers(policy))
    if callable(policy):
        return partial(_call, policy)
    raise InputError(
        f"It is {policy!r:.80}: it should be a name, a run folder, an object with "
        "predict(observation), or a function that takes the environment and returns one."
    )


def _named(name: str | os.PathLike[str], env: Any) -> tuple[Any, Predictor]:
    source = source_of(name, env)
    policy = source.load(env)
    worlds_of(env)[0].announcements.strict = source.kind != "code"
    if source.kind == "code":
        env, policy = _fit(standalone_policy(policy), training_wrappers(policy), env)
    return env, source.under_rules(policy, env)


def _fit(policy: Any, wrappers: list[StoredWrapper], env: Any) -> tuple[Any, Predictor]:
    env = under(wrappers, env)
    return env, fitted(policy, env)


class _Unbound(cloudpickle.Pickler):
    """Refuses an object that holds an environment, even in a closure."""

    def persistent_id(self, part: object) -> None:
        if isinstance(part, SimulatorEnv | Simulator):
            raise InputError(
                "It is bound to another environment, and would not see the one it is scored in. "
                "Give its name, or a function that makes it: lambda env: MyPolicy(env)."
            )


def _copy_for(policy: Any, wrappers: list[StoredWrapper], env: Any) -> tuple[Any, Predictor]:
    file = io.BytesIO()
    try:
        _Unbound(file).dump(policy)
        policy = pickle.loads(file.getvalue())
    except InputError:
        raise
    except Exception:  # Such as an open session. The one object then plays every episode.
        pass
    return _fit(policy, wrappers, env)


def _call(factory: Callable[[Any], Any], env: Any) -> tuple[Any, Predictor]:
    policy = factory(env)
    if not hasattr(policy, "predict"):
        raise InputError(
            f"Called with the environment, it returned {policy!r:.80}: it should return an object "
            "with predict(observation)."
        )
    return _fit(standalone_policy(policy), training_wrappers(policy), env)
