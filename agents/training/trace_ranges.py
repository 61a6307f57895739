"""Which time range of a trace training, validation and scoring each play."""

import warnings
from collections.abc import Iterable
from typing import Literal

from uav_gym import Config, make_config
from uav_gym.io.scene import configured_trace

Phase = Literal["training", "validation"]
PHASES: tuple[Phase, ...] = ("training", "validation")


def has_ranges(config: Config) -> bool:
    return bool(config.users.trace) and (
        config.users.trace_options.get("training_range_s") is not None
    )


def phase_config(config: Config, phase: Phase) -> Config:
    """The config that plays the phase's range, from random starts. Scoring plays `config`."""
    if not has_ranges(config):
        return config
    options = {f"{one}_range_s": None for one in PHASES} | {
        "range_s": config.users.trace_options[f"{phase}_range_s"],
        "start_s": "random",
    }
    return make_config("paper", config, {"users.trace_options": options})


def warn_of_shared_paths(configs: Iterable[Config]) -> None:
    for trace in {one.users.trace for one in configs if _moves(one) and not has_ranges(one)}:
        warnings.warn(
            f"{trace}: training, validation and scoring all replay the same paths, so the scores "
            "do not show how the agent does on others. Set training_range_s, validation_range_s "
            "and range_s in users.trace_options.",
            stacklevel=2,
        )


def _moves(config: Config) -> bool:
    """Whether it replays a trace that has times, and so could be divided."""
    return bool(config.users.trace) and not configured_trace(config).standing
