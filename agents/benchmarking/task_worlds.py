"""The tasks by name, and the environment of each."""

from collections.abc import Iterable
from typing import Any

from agents.evaluation.env_setup import EnvSetup, env_setup
from agents.parts import sort_parts
from agents.scores.suites import DEFAULT_SUITE, Suite, suite_named, suite_of, task_in
from uav_gym.config import ConfigLike
from uav_gym.config.tasks import ALL_TASK_IDS
from uav_gym.errors import InputError, unknown


def task_names(tasks: str | Iterable[str] | None, suite: str | None) -> list[str]:
    """Those given by name or by id, in their suite's order. None stands for all."""
    chosen = suite_named(DEFAULT_SUITE if suite is None else suite)
    if tasks is None:
        return list(chosen.tasks)
    if isinstance(tasks, str):
        tasks = [name.strip() for name in tasks.split(",")]
    if not isinstance(tasks, Iterable) or not (given := list(tasks)):
        names = ", ".join(chosen.tasks)
        raise InputError(f"tasks is {tasks!r:.80}: it should name some of {names}.")
    if suite is None and (first := _any_task(given[0])):
        chosen = suite_of(first)
        for task in filter(None, map(_any_task, given)):  # Here `crowds` is version 0's.
            task_name(task if task in chosen.tasks else ALL_TASK_IDS[task], chosen)
    named = {task_name(task, chosen) for task in given}
    return [task for task in chosen.tasks if task in named]


def task_name(given: object, suite: Suite) -> str:
    if task := task_in(suite, given):
        return task
    if other := _any_task(given):
        raise InputError(
            f"The task {other} is of the suite {suite_of(other).name}, and cannot be scored with "
            f"the suite {suite.name}, whose tasks are {', '.join(suite.tasks)}."
        )
    raise unknown("task", given, suite.tasks if suite.name != DEFAULT_SUITE else ALL_TASK_IDS)


def _any_task(given: object) -> str | None:
    return next((task for task, env_id in ALL_TASK_IDS.items() if given in (task, env_id)), None)


def task_world(task: str, observation: Any = None, config: ConfigLike = None) -> EnvSetup:
    """With the observation that a policy sees unless it brings its own."""
    return env_setup(ALL_TASK_IDS[task], task, config, sort_parts({"observation": observation}))
