"""A world from an id, with what the id was registered with beneath the caller's settings."""

from typing import Any

import gymnasium as gym

from uav_gym.config import Config, ConfigLike
from uav_gym.env_ids import scenario_of
from uav_gym.settings import make_config


def config_of(env_id: str, scenario: str, *layers: ConfigLike) -> Config:
    """The scenario, then any config that the id was registered with, then the layers."""
    return make_config(scenario, gym.spec(env_id).kwargs.get("config"), *layers)


def make_world(env_id: str, scenario: str, config: Config, **arguments: Any) -> gym.Env[Any, Any]:
    """`gym.make`. A user's entry point may hold a scenario, which the default leaves alone."""
    if scenario != scenario_of(env_id):
        arguments["scenario"] = scenario
    # By its spec, or Gymnasium would call each task of version 0 out of date.
    return gym.make(gym.spec(env_id), config=config, **arguments)
