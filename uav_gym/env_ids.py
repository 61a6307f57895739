"""The ids of the environments, and their registration with Gymnasium."""

from typing import NamedTuple

import gymnasium

from uav_gym.config.tasks import ALL_TASK_IDS
from uav_gym.errors import InputError, unknown


class EntryPoints(NamedTuple):
    """The classes of one kind of environment, by name, so that registering imports none."""

    single: str
    vector: str


PLACEMENT = EntryPoints(
    "uav_gym.envs.placement:UAVmmWaveEnv", "uav_gym.envs.vector:UAVmmWaveVectorEnv"
)
ASSOCIATION = EntryPoints(
    "uav_gym.envs.association:UAVmmWaveAssociationEnv",
    "uav_gym.envs.association:UAVmmWaveAssociationVectorEnv",
)
TASK = EntryPoints("uav_gym.envs.task:UAVmmWaveTaskEnv", "uav_gym.envs.task:UAVmmWaveTaskVectorEnv")
DEFAULT_ENV = "UAVmmWave-v0"
ENV_IDS = {DEFAULT_ENV: PLACEMENT, "UAVmmWaveAssociation-v0": ASSOCIATION}
MULTI_OBJECTIVE = "UAVmmWaveMultiObjective-v0"


class _Unchosen(str):
    """A default that can be told from the same text, given."""


# As `scenario`: the one that the id was registered with, or else `paper`.
DEFAULT_SCENARIO: str = _Unchosen("paper")


def register_envs() -> None:
    for env_id, kind in ENV_IDS.items():
        gymnasium.register(env_id, entry_point=kind.single, vector_entry_point=kind.vector)
    for task, env_id in ALL_TASK_IDS.items():
        gymnasium.register(
            env_id,
            entry_point=TASK.single,
            vector_entry_point=TASK.vector,
            kwargs={"scenario": task, "task": task},
        )
    gymnasium.register(
        MULTI_OBJECTIVE,
        entry_point="uav_gym.envs.multi_objective:UAVmmWaveMultiObjectiveEnv",
        disable_env_checker=True,  # It would take the reward for a faulty number.
    )


def known_id(env_id: str) -> str:
    """The registered id of one of our environments, which may be one that a user registered."""
    name = str(env_id).removeprefix("uav_gym:")
    if name == MULTI_OBJECTIVE:
        raise InputError(
            f"{name} has a vector reward, and a single number is needed here. Use {DEFAULT_ENV} "
            "with reward.efficiency_weight and reward.service_weight."
        )
    ours = [key for key, spec in gymnasium.registry.items() if "uav_gym." in str(spec.entry_point)]
    if name not in ours:
        raise unknown("environment", env_id, ours)
    return name


def scenario_of(env_id: str, scenario: str | None = None) -> str:
    """The scenario that is played under an id: the one chosen, or else the id's own."""
    registered = gymnasium.spec(known_id(env_id)).kwargs
    if scenario is None or isinstance(scenario, _Unchosen):
        return registered.get("scenario", "paper")
    if "task" in registered:
        check_task_scenario(registered["task"], scenario)
    return scenario


def check_task_scenario(task: str, scenario: object) -> None:
    if not isinstance(task, str) or task not in ALL_TASK_IDS:
        raise unknown("task", task, ALL_TASK_IDS)
    if scenario != task:
        raise InputError(
            f"scenario is {scenario!r:.80}, but {ALL_TASK_IDS[task]} is the scenario {task!r}. "
            f"Leave the scenario out, or use {DEFAULT_ENV}."
        )
