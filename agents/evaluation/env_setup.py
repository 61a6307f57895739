"""The environment that a comparison is played in, and its description."""

import copy
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import gymnasium as gym

from agents.evaluation.episode import name_of, rule_name
from agents.evaluation.fingerprint import Fingerprint, digest, versions
from agents.evaluation.policy_list import task_of
from agents.parts import Parts, description
from agents.policies.base import worlds_of
from agents.scores.metrics import Metric, metrics_of
from uav_gym.config import Config, ConfigLike
from uav_gym.env_ids import known_id, scenario_of
from uav_gym.envs.by_id import config_of, make_world
from uav_gym.errors import InputError
from uav_gym.io.digests import scene_digests
from uav_gym.settings import make_config

Env = gym.Env[Any, Any]


class EnvSetup(NamedTuple):
    make_env: Callable[[], Env]
    setting: dict[str, Any]  # For the summary.
    fingerprint: Fingerprint
    metrics: dict[str, Metric]  # That its episodes will have.
    task: str | None


def env_setup(
    env: str | Env, scenario: str, config: ConfigLike, parts: Parts, swept: ConfigLike = None
) -> EnvSetup:
    """From an id with a scenario, a config and parts, or from an environment."""
    make_env: Callable[[], Env]
    layers = config, parts.settings or None, swept
    if isinstance(env, str):
        name, scenario = known_id(env), scenario_of(env, scenario)
        config = config_of(name, scenario, *layers)
        make_env = partial(
            make_world, name, scenario, config, disable_env_checker=True, **parts.own
        )
        base, asked = dotted(_as_json(make_config(scenario))), dotted(_as_json(config))
        changes = {key: value for key, value in asked.items() if base.get(key) != value}
        changes |= parts.names
    elif not isinstance(env, gym.Env):
        raise InputError(f"env is {env!r:.80}: it should be an id or a single environment.")
    elif scenario != "paper" or parts.own or any(layer is not None for layer in layers):
        raise InputError(
            "env is an environment, which has its config and parts: give its id to change them."
        )
    else:
        make_env, changes = partial(copy.deepcopy, env), {}
        name = env.spec.id if env.spec else name_of(env.unwrapped)
    made = make_env()
    played = worlds_of(made)[0].config
    setting = {
        "env": name,
        "scenario": scenario if isinstance(env, str) else None,
        "changes": changes,
        "parts": parts.names,
        "config": _as_json(played),
        "versions": dict(versions()),
    }
    spec = _plain_spec(name) if isinstance(env, str) else None
    files = list(scene_digests(played).values())
    known = digest([name, spec, setting["config"], files, parts.names])
    own_code = parts.own or callable(played.association) or callable(played.radio.band_sharing)
    complete = spec is not None and not own_code
    metrics = metrics_of(played)
    return EnvSetup(make_env, setting, Fingerprint(known, complete), metrics, task_of(made))


def _plain_spec(name: str) -> str | None:
    """What an id was registered with, or None if that includes a user's class, wrapper or part."""
    spec = gym.spec(name)
    if spec.additional_wrappers or not str(spec.entry_point).startswith("uav_gym."):
        return None
    try:
        return spec.to_json()
    except (TypeError, ValueError):
        return None


def _as_json(config: Config) -> dict[str, Any]:
    rule = config.association and rule_name(config.association)
    radio, sharing = (
        config.radio.model_copy(update={"band_sharing": "fixed"}),
        config.radio.band_sharing,
    )
    written = config.model_copy(update={"association": rule, "radio": radio}).to_dict()
    written["radio"]["band_sharing"] = description(sharing) if callable(sharing) else sharing
    return written


def dotted(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Each value of nested dicts, under its keys with dots between."""
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        name = prefix + key
        flat |= dotted(value, f"{name}.") if isinstance(value, Mapping) else {name: value}
    return flat
