"""What training needs to know of each environment."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from agents.runs import association_defaults, placement_defaults
from uav_gym import Config
from uav_gym.envs.association import UAVmmWaveAssociationEnv
from uav_gym.envs.base import SimulatorEnv
from uav_gym.envs.placement import UAVmmWaveEnv


@dataclass(frozen=True)
class EnvProfile:
    """An environment whose default observation and action are both rows of equal number."""

    world: type[SimulatorEnv]
    rows: Callable[[Config], int]
    episode_length: Callable[[Config], int]
    std_size: int  # a row's action values have this many σ: one each, or one for all
    defaults: ModuleType  # with STEPS, HYPER and STOCK
    networks_module: str  # with Actor and Critic; by name, since it imports torch
    baselines: tuple[str, ...]
    chooses: bool = False  # whether PPO and A2C act through a `ChoiceActor`

    @property
    def networks(self) -> ModuleType:
        return import_module(f"agents.networks.{self.networks_module}")


PROFILES = {
    "UAVmmWave-v0": EnvProfile(
        world=UAVmmWaveEnv,
        rows=lambda config: config.uavs.count,
        episode_length=lambda config: config.episode_steps,
        std_size=3,
        defaults=placement_defaults,
        networks_module="per_uav",
        baselines=("paper", "hover", "random"),
        chooses=True,
    ),
    "UAVmmWaveAssociation-v0": EnvProfile(
        world=UAVmmWaveAssociationEnv,
        rows=lambda config: config.users.count,
        episode_length=lambda config: config.episode_steps * config.slots_per_step,
        std_size=1,
        defaults=association_defaults,
        networks_module="per_user",
        baselines=("paper", "sacrifice", "optimal", "random"),
    ),
}
