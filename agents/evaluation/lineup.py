"""The policies that a caller names, as labelled factories."""

import copy
import io
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import cloudpickle
import numpy as np

from agents.evaluation.episode import name_of
from agents.policies.base import Predictor, worlds_of
from agents.policies.registry import make, names
from uav_gym.envs.base import SimulatorEnv
from uav_gym.envs.features import Features
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.errors import InputError
from uav_gym.simulator import Simulator

Factory = Callable[[Any], Predictor]
Policies = str | os.PathLike[str] | Iterable[Any] | Mapping[str, Any] | None

DEFAULT_PLACEMENT = ("ppo", "paper", "hover", "grid", "random")
DEFAULT_ASSOCIATION = ("paper", "sacrifice", "optimal", "strongest", "random")


def default_policies(env: Any) -> list[str]:
    """The shipped agent where it fits, and baselines that are quick to play."""
    (world,) = worlds_of(env)
    wanted = DEFAULT_PLACEMENT if isinstance(world, UAVmmWaveEnv) else DEFAULT_ASSOCIATION
    usable = set(names(env)) - (set() if isinstance(world.observer, Features) else {"ppo"})
    return [name for name in wanted if name in usable]


def labelled(policies: Policies) -> dict[str, Any]:
    """Each policy under its label. A dict gives labels, alone or inside a list."""
    items: Iterable[Any] = [policies]
    if isinstance(policies, str) and not os.path.isdir(policies):  # noqa: PTH112
        items = [name.strip() for name in policies.split(",")]
    elif isinstance(policies, Iterable) and not isinstance(policies, str | Mapping):
        items = policies
    found: dict[str, Any] = {}
    for item in items:
        name = os.fspath(item) if isinstance(item, os.PathLike) else name_of(item)
        for label, policy in item.items() if isinstance(item, Mapping) else [(name, item)]:
            if not (isinstance(label, str) and label.strip() and label.isprintable()):
                raise InputError(f"A policy is named {label!r:.80}: it should be one line of text.")
            if label in found:
                raise InputError(f"The policy {label!r} is given twice: each needs its own name.")
            found[label] = policy
    if not found:
        raise InputError("policies is empty: name at least one, such as 'paper'.")
    return found


def factory_of(policy: Any) -> Factory:
    """What makes, for an environment, a policy that shares no state with the one given."""
    if isinstance(policy, str | os.PathLike):
        return partial(make, policy)
    if hasattr(policy, "predict") and not isinstance(policy, type):
        return partial(_copy_for, _acting_part(policy))
    if callable(policy):
        return partial(_call, policy)
    raise InputError(
        f"It is {policy!r:.80}: it should be a name, a run folder, an object with "
        "predict(observation), or a function that takes the environment and returns one."
    )


class _Normalised:
    """A policy that was trained behind `VecNormalize`, with the statistics that it ended on."""

    def __init__(self, policy: Any, normaliser: Any) -> None:
        self.policy, self.observation_space = policy, policy.observation_space
        self.mean = normaliser.obs_rms.mean
        self.deviation = np.sqrt(normaliser.obs_rms.var + normaliser.epsilon)
        self.limit = normaliser.clip_obs

    def predict(self, observation: Any, **options: Any) -> Any:
        scaled = np.clip((observation - self.mean) / self.deviation, -self.limit, self.limit)
        return self.policy.predict(scaled.astype(np.float32), **options)


def _acting_part(policy: Any) -> Any:
    """An SB3 model's network, without its training environments, buffers and open logs."""
    sb3 = sys.modules.get("stable_baselines3.common.base_class")
    if sb3 is None or not isinstance(policy, sb3.BaseAlgorithm):
        return policy
    acting = policy.policy
    if type(policy).predict is not sb3.BaseAlgorithm.predict:
        acting = copy.copy(policy)
        acting.env = acting._vec_normalize_env = acting._logger = acting.replay_buffer = None
    normaliser = policy.get_vec_normalize_env()
    return _Normalised(acting, normaliser) if normaliser and normaliser.norm_obs else acting


class _Unbound(cloudpickle.Pickler):
    """Refuses an object that holds an environment, even in a closure."""

    def persistent_id(self, part: object) -> None:
        if isinstance(part, SimulatorEnv | Simulator):
            raise InputError(
                "It is bound to another environment, and would not see the one it is scored in. "
                "Give its name, or a function that makes it: lambda env: MyPolicy(env)."
            )


def _copy_for(policy: Any, env: Any) -> Predictor:
    file = io.BytesIO()
    try:
        _Unbound(file).dump(policy)
        policy = pickle.loads(file.getvalue())
    except InputError:
        raise
    except Exception:  # Such as an open session. The one object then plays every episode.
        pass
    return _fitting(policy, env)


def _call(factory: Callable[[Any], Any], env: Any) -> Predictor:
    policy = factory(env)
    if not hasattr(policy, "predict"):
        raise InputError(
            f"Called with the environment, it returned {policy!r:.80}: it should return an object "
            "with predict(observation)."
        )
    return _fitting(_acting_part(policy), env)


def _fitting(policy: Predictor, env: Any) -> Predictor:
    theirs = getattr(getattr(policy, "observation_space", None), "shape", None)
    ours = env.observation_space.shape
    if theirs and ours and sorted(theirs) != sorted(ours):  # SB3 reorders an image's axes.
        raise InputError(
            f"It takes observations of shape {theirs}, and this environment gives {ours}. Compare "
            "it in the scenario and config that it was trained in."
        )
    return policy
