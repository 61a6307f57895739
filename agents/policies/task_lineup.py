"""The policies that are played on a task unless others are named."""

from typing import Any

from agents.policies.registry import BUILT_IN, PLACEMENT, make
from uav_gym import InputError

REFERENCE = "greedy"
BASELINES = (REFERENCE, "hover")


def task_lineup(task: str, env: Any) -> list[str]:
    """The task's shipped agent, if it can act in `env`, and baselines that need no tuning."""
    agent = f"ppo-{task}"
    return [agent, *BASELINES] if agent in PLACEMENT and _fits(agent, env) else [*BASELINES]


def _fits(agent: str, env: Any) -> bool:
    try:
        make(BUILT_IN + agent, env)
    except InputError:
        return False
    return True
