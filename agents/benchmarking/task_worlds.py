"""The tasks by name, and the environment of each."""

from collections.abc import Iterable
from typing import Any

from agents.evaluation.env_setup import EnvSetup, env_setup
from agents.parts import sort_parts
from uav_gym.config import ConfigLike
from uav_gym.config.tasks import TASK_IDS
from uav_gym.errors import InputError, unknown


def task_names(tasks: str | Iterable[str] | None) -> list[str]:
    """Those given by name or by id, in the suite's order. None stands for all."""
    if tasks is None:
        return list(TASK_IDS)
    if isinstance(tasks, str):
        tasks = [name.strip() for name in tasks.split(",")]
    if not isinstance(tasks, Iterable) or not (chosen := set(map(task_name, tasks))):
        raise InputError(f"tasks is {tasks!r:.80}: it should name some of {', '.join(TASK_IDS)}.")
    return [task for task in TASK_IDS if task in chosen]


def task_name(given: object) -> str:
    for task, env_id in TASK_IDS.items():
        if given in (task, env_id):
            return task
    raise unknown("task", given, TASK_IDS)


def task_world(task: str, observation: Any = None, config: ConfigLike = None) -> EnvSetup:
    """With the observation that a policy sees unless it brings its own."""
    return env_setup(TASK_IDS[task], task, config, sort_parts({"observation": observation}))
