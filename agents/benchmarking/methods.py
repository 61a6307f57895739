"""The methods that a caller names, and the policies that each has for a task."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from agents.benchmarking.task_worlds import task_name
from agents.evaluation.method import Method
from agents.evaluation.policy_list import Policies, is_by_agent, label_of, labelled, listed
from agents.policies.registry import BUILT_IN, PolicySource, source_of
from agents.runs.folder import runs_in
from agents.scores.normalised import BEST, TASK_MARK
from agents.scores.suites import suite_of, task_in
from uav_gym.config.tasks import ALL_TASK_IDS
from uav_gym.errors import InputError

SHIPPED_AGENT = f"{BUILT_IN}ppo-{TASK_MARK}"


class Player(NamedTuple):
    """The policy of one run. `source` is None for an object."""

    policy: Any
    source: PolicySource | None = None

    @property
    def name(self) -> str:
        return label_of(self.policy)

    @property
    def is_built_in(self) -> bool:
        """Whether it is a built-in policy as it stands, which brings nothing of the user's."""
        stated = isinstance(self.policy, Method)
        return self.source is not None and self.source.kind == "built-in" and not stated


def named_methods(policies: Policies, tasks: list[str]) -> dict[str, dict[str, Any]]:
    """By label, what each method has for each of the tasks that it plays."""
    suite, methods = suite_of(tasks[0]), {}
    if policies is None:
        policies = [SHIPPED_AGENT] if suite.baselines else [SHIPPED_AGENT, f"{BUILT_IN}greedy"]
    for label, method in by_label(policies).items():
        as_named = isinstance(method, str) and label_of(method) == label
        if label == suite.floor and as_named:
            continue  # It has its row anyway.
        if label in (suite.floor, BEST) or (label in suite.baselines and not as_named):
            raise InputError(f"A policy is labelled {label!r}, as an anchor is. Choose another.")
        if task_in(suite, label):
            raise InputError(
                f"A policy is labelled {label!r}, as a task is. Choose another label. A dict by "
                f"task needs one too, as in {{'mine': {{{label!r}: policy}}}}."
            )
        methods[label] = _by_task(label, method, tasks)
    return methods


def by_label(policies: Policies) -> dict[str, Any]:
    return labelled(list(map(_with_label, listed(policies))))


def players(given: Any, task: str, env: Any) -> list[Player]:
    """One for each run: a list holds several, as does a folder of `seed-N` runs."""
    several = given if isinstance(given, list | tuple) else [given]
    if not several:
        raise InputError("The list of runs is empty: it should hold a policy for each run.")
    return [player for one in several for player in _players(one, task, env)]


def _players(given: Any, task: str, env: Any) -> Iterator[Player]:
    if isinstance(given, Method):
        for player in players(given.policy, task, env):
            yield player._replace(policy=given.around(player.policy))
        return
    if not isinstance(given, str | os.PathLike):
        yield Player(given)
        return
    text = os.fspath(given).replace(TASK_MARK, task)
    name = text if isinstance(given, str) else Path(text)
    source = source_of(name, env)
    runs = runs_in(Path(source.name)) if source.kind == "folder" else []
    if runs in ([], [Path(source.name)]):
        yield Player(name, source)
        return
    for run in sorted(runs, key=lambda run: (len(run.name), run.name)):  # seed-2 before seed-10
        yield Player("@".join([str(run), *source.rules]), source._replace(name=str(run)))


def _with_label(item: Any) -> Any:
    """`LABEL=POLICY` as a dict, unless the whole text names a folder."""
    found = re.fullmatch(r"([^=/\\]+)=(.+)", item) if isinstance(item, str) else None
    if not found or any(Path(item.replace(TASK_MARK, task)).is_dir() for task in ALL_TASK_IDS):
        return item
    return {found[1].strip(): found[2].strip()}


def _by_task(label: str, method: Any, tasks: list[str]) -> dict[str, Any]:
    if isinstance(method, Method):
        inner = _by_task(label, method.policy, tasks)
        return {task: method.around(policy) for task, policy in inner.items()}
    if not isinstance(method, Mapping) or is_by_agent(method):
        return dict.fromkeys(tasks, method)
    given = {task_name(task, suite_of(tasks[0])): policy for task, policy in method.items()}
    if len(given) < len(method):
        raise InputError(f"{label!r} names a task twice: by its name, and by its id.")
    if not given.keys() & tasks:
        raise InputError(f"{label!r} has no policy for any of the tasks {', '.join(tasks)}.")
    return {task: given[task] for task in tasks if task in given}
