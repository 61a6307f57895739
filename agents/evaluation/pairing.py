"""Any policy that a caller gives, made ready to play, with the environment that it steps."""

import io
import os
import pickle
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, NamedTuple

import cloudpickle

from agents.evaluation import interfaces
from agents.evaluation.adapters import fitted, fitted_by_agent
from agents.evaluation.interfaces import Env, Interface, refitted
from agents.evaluation.method import Method
from agents.evaluation.method_track import track_of
from agents.evaluation.model_wrappers import Beneath, training_wrappers, under
from agents.evaluation.policy_list import is_by_agent
from agents.evaluation.sb3_adapter import standalone_policy
from agents.imports import imported
from agents.policies.base import Predictor, worlds_of
from agents.policies.registry import source_of
from agents.scores.tracks import Track
from uav_gym.config import Config
from uav_gym.envs.base import SimulatorEnv
from uav_gym.errors import InputError
from uav_gym.simulation.simulator import Simulator

MakeEnv = Callable[[], Env]


class Pair(NamedTuple):
    env: Env  # with the observation, the action and the wrappers that the policy brings
    policy: Predictor  # It shares no state with the one given.
    config: Config  # of the world, before any code of the user's had it
    track: Track


def paired(policy: Any, make_env: MakeEnv, by_agent: bool = False) -> Pair:
    """With `by_agent`, the policy is taken to map observations by agent to actions by agent."""
    method = Method(None).around(policy)
    if isinstance(method.policy, str | os.PathLike):
        return _named(method, make_env, by_agent)
    return _own(method, make_env, by_agent)


def _named(method: Method, make_env: MakeEnv, by_agent: bool) -> Pair:
    env = make_env()
    source, stated = source_of(method.policy, env), interfaces.stated_by(method)
    if source.kind == "code":
        found = imported("policy", source.name)
        if not (callable(found) or isinstance(found, Method)):
            raise InputError(
                f"{source.name!r} should take the environment and return an object with "
                "predict(observation), or be an agents.Method."
            )
        pair = paired(method.around(found), make_env, by_agent)
        return pair._replace(policy=source.under_rules(pair.policy, pair.env))
    if by_agent:
        raise InputError("It acts for the whole fleet.")
    (world,) = worlds_of(env)
    if record := source.run_record():
        refitted(env, interfaces.of_run(record, world).without(stated))
    config = worlds_of(refitted(env, stated))[0].assigned_config
    env = _wrapped(env, method)
    world.announcements.strict = True
    policy = source.under_rules(source.load(env), env)
    return Pair(env, policy, config, track_of(method, world, source))


def _own(method: Method, make_env: MakeEnv, by_agent: bool, may_bring: bool = True) -> Pair:
    stated, given = interfaces.stated_by(method), method.policy
    (world,) = worlds_of(env := refitted(make_env(), stated))
    config, env = world.assigned_config, _wrapped(env, method)
    made = _made(given, env, by_agent) if _is_factory(given) else given
    if isinstance(made, Method):
        if _acts(made.policy):  # It may hold the environment, so it is made anew for the right one.
            made = replace(made, policy=lambda env: given(env).policy)
        return paired(method.around(made), make_env, by_agent)
    if not _acts(made):
        raise InputError(
            f"{'It is' if made is given else 'Called with the environment, it returned'} "
            f"{made!r:.80}: it should be a name, a run folder, an object with predict(observation),"
            " a dict of those objects by agent, or a function that takes the environment and "
            "returns one."
        )

    team = isinstance(made, Mapping)
    acting = {a: standalone_policy(one) for a, one in made.items()} if team else None
    acting = acting or standalone_policy(made)
    acting = _copy(acting) if made is given else acting
    model = next(iter(made.values())) if team else made
    try:
        env = under(training_wrappers(model), env) if method.wrappers is None else env
        policy = fitted_by_agent(acting, env) if team or by_agent else fitted(acting, env)
    except InputError:
        first = next(iter(acting.values())) if team else acting
        brought = interfaces.of_model(model, first, world).without(stated)
        if not may_bring or brought == Interface():
            raise
        return _own(method, lambda: refitted(make_env(), brought), by_agent, may_bring=False)
    if stated.observation is None:
        interfaces.warn_of_other_observation(model, world)
    return Pair(env, policy, config, track_of(method, world))


def _acts(policy: Any) -> bool:
    if is_by_agent(policy):
        return all(map(_acts, policy.values()))
    return hasattr(policy, "predict") and not isinstance(policy, type)


def _is_factory(policy: Any) -> bool:
    return callable(policy) and not _acts(policy)


def _made(function: Callable[[Any], Any], env: Env, by_agent: bool) -> Any:
    """What it makes of the environment. A function by agent may also be the policy itself."""
    if not by_agent:
        return function(env)
    with suppress(Exception):
        if isinstance(made := function(env), Method) or _acts(made):
            return made
    return SimpleNamespace(predict=_copy(function))


def _wrapped(env: Env, method: Method) -> Env:
    if method.wrappers:
        env = Beneath(env)
    for wrap in method.wrappers or ():
        inner, env = env, wrap(env)
        if getattr(env, "unwrapped", None) is not inner.unwrapped:
            raise InputError(
                f"One of its wrappers returned {env!r:.80}: it should return the environment that "
                "it is given, wrapped."
            )
    return env


class _Unbound(cloudpickle.Pickler):
    """Refuses an object that holds an environment, even in a closure."""

    def persistent_id(self, part: object) -> None:
        if isinstance(part, SimulatorEnv | Simulator):
            raise InputError(
                "It is bound to another environment, and would not see the one it is scored in. "
                "Give its name, or a function that makes it: lambda env: MyPolicy(env)."
            )


def _copy(policy: Any) -> Any:
    file = io.BytesIO()
    try:
        _Unbound(file).dump(policy)
        return pickle.loads(file.getvalue())
    except InputError:
        raise
    except Exception:  # Such as an open session. The one object then plays every episode.
        return policy
