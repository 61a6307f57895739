"""`make_config`: settings in any form that a user may give them, as one `Config`."""

import os
from collections.abc import Mapping

from pydantic import BaseModel

from uav_gym.config import MAX_DEPTH, Config, ConfigLike, is_too_deep
from uav_gym.config.scenarios import SCENARIOS, Layer, merge_settings
from uav_gym.errors import InputError


def make_config(scenario: str = "paper", *layers: ConfigLike) -> Config:
    """The scenario with each layer laid over it in turn.

    A layer is a nested dict (a key may be dotted, as "users.count"), a `Config`, of which only
    the keys that were set count, or the path of a TOML, YAML or JSON file.
    """
    return merge_settings(scenario, *(_read(layer) for layer in layers if layer is not None))


def _read(layer: ConfigLike) -> Layer:
    if is_too_deep(layer):
        raise InputError(f"config is nested more than {MAX_DEPTH} deep, or holds itself.")
    if isinstance(layer, Mapping | BaseModel):
        return layer
    if isinstance(layer, str) and layer in SCENARIOS:
        raise InputError(f"config is {layer!r}, which is a scenario: pass it as `scenario`.")
    if isinstance(layer, str | os.PathLike):
        from uav_gym.io.config_files import read_settings  # The parsers are slow to import.

        return read_settings(layer)
    raise InputError(f"config is {layer!r}: it should be a dict, a Config or the path of a file.")
