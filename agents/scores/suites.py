"""The versions of the task suite, and how the scoring of each differs."""

from typing import NamedTuple

from uav_gym.config.tasks import SUITES
from uav_gym.errors import unknown

DEFAULT_SUITE = "v0"  # A call that names none must keep its numbers.
NEWEST_SUITE = "v1"


class Suite(NamedTuple):
    name: str
    floor: str  # The baseline that scores 0.
    baselines: tuple[str, ...] = ()  # Every table has those of them that are stored.
    by_track: bool = False  # Whether its table of scores is grouped so.

    @property
    def tasks(self) -> dict[str, str]:
        """The id of each, by its name."""
        return SUITES[self.name]


_SUITES = {
    "v0": Suite("v0", "hover"),
    "v1": Suite(
        "v1",
        "idle",
        ("planner", "greedy", "paper-tuned", "paper", "circuit", "static"),
        by_track=True,
    ),
}


def suite_named(name: object) -> Suite:
    if not isinstance(name, str) or name not in _SUITES:
        raise unknown("suite", name, _SUITES)
    return _SUITES[name]


def suite_of(task: str) -> Suite:
    return next(suite for suite in _SUITES.values() if task in suite.tasks)


def task_in(suite: Suite, given: object) -> str | None:
    """The task with that name or id. Within a suite, `crowds` also stands for `crowds-v1`."""
    for task, env_id in suite.tasks.items():
        if given in (task, env_id, task.removesuffix(f"-{suite.name}")):
            return task
    return None
