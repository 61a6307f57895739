"""The policies that are played on a task unless others are named."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from agents.policies.registry import BUILT_IN, PLACEMENT, make
from uav_gym import InputError
from uav_gym.config.tasks import SUITES

REFERENCE = "greedy"
BASELINES = (REFERENCE, "hover")
_BASELINES_OF_1 = (REFERENCE, "paper", "idle")


def task_lineup(task: str, env: Any, load: Callable[[str, Any], Any] = make) -> list[str]:
    """The task's shipped agent, if it loads for `env`, and baselines that need no tuning."""
    agent, baselines = f"ppo-{task}", _BASELINES_OF_1 if task in SUITES["v1"] else BASELINES
    with suppress(InputError):
        if agent in PLACEMENT and load(BUILT_IN + agent, env):
            return [agent, *baselines]
    return [*baselines]
