"""What a run needs to know of each kind of environment."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from agents.runs import association_defaults, local_defaults, placement_defaults, task_defaults
from agents.runs.networks import STOCK
from uav_gym import Config
from uav_gym.config.tasks import ALL_TASK_IDS
from uav_gym.env_ids import ASSOCIATION, ENV_IDS, PLACEMENT
from uav_gym.envs.association import UAVmmWaveAssociationEnv
from uav_gym.envs.base import SimulatorEnv
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.errors import InputError
from uav_gym.observations.network import shows_network


@dataclass(frozen=True)
class EnvProfile:
    """An environment whose default observation and action are both rows of equal number."""

    world: type[SimulatorEnv]
    defaults: ModuleType  # with STEPS, HYPER and STOCK
    baselines: tuple[str, ...]
    misfit: Callable[[Config, Config], str]  # why a shared network cannot go from one to the other
    chooses: bool = False  # whether the agent flies the UAVs


def _placement_misfit(trained: Config, here: Config) -> str:
    if trained.observation == "local" and shows_network(trained) and not shows_network(here):
        return "with stations, classes of users or the power action"
    return "with a control option on" * (trained.has_control and not here.has_control)


def _queues_misfit(trained: Config, here: Config) -> str:
    return f"with traffic.model={trained.traffic.model!r}" * (trained.has_queues != here.has_queues)


BY_KIND = {
    PLACEMENT: EnvProfile(
        world=UAVmmWaveEnv,
        defaults=placement_defaults,
        baselines=("paper", "hover", "random"),
        misfit=_placement_misfit,
        chooses=True,
    ),
    ASSOCIATION: EnvProfile(
        world=UAVmmWaveAssociationEnv,
        defaults=association_defaults,
        baselines=("paper", "sacrifice", "optimal", "random"),
        misfit=_queues_misfit,
    ),
}
PROFILES = {env_id: BY_KIND[kind] for env_id, kind in ENV_IDS.items()}


def refuse_forecasts_with_stations(config: Config) -> None:
    """An agent would act on forecasts of another world than the one that it is scored in."""
    if config.stations.count and config.observation in ("features", "flights"):
        raise InputError(
            f"observation is {config.observation!r}, whose forecasts know nothing of this world's "
            "ground stations. Train an agent on observation='local', which shows them."
        )


def tasks_among(env: str, scenarios: Collection[str]) -> list[str]:
    """A task's scenario is that task only where the agent flies the UAVs."""
    return [name for name in scenarios if name in ALL_TASK_IDS and ENV_IDS[env] is PLACEMENT]


def sole_task(env: str, scenarios: Collection[str]) -> str | None:
    """The task of a run that trains on nothing else."""
    tasks = tasks_among(env, scenarios)
    return tasks[0] if len(tasks) == len(scenarios) == 1 else None


def run_defaults(
    env: str, scenarios: Collection[str], algo: str, policy: str, world: SimulatorEnv
) -> tuple[int, dict[str, Any]]:
    """The steps and hyperparameters of a run that sets none."""
    defaults = PROFILES[env].defaults
    stock = defaults.STOCK[algo] if policy in STOCK else {}
    steps, hyper = defaults.STEPS[algo], defaults.HYPER[algo] | stock
    task = sole_task(env, scenarios)
    if (algo, world.config.observation) == ("ppo", "local") and policy not in STOCK:
        steps, tuned = local_defaults.defaults_for(world, task)
        return steps, hyper | tuned
    if task and (task := task.removesuffix("-v1")) in task_defaults.HYPER:
        tuned = task_defaults.HYPER[task]
        if (algo, policy) != ("ppo", "shared"):
            tuned = {key: value for key, value in tuned.items() if key == "gamma"}
        return task_defaults.STEPS[task] if algo == "ppo" else steps, hyper | tuned
    return steps, hyper
