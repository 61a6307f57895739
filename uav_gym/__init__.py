"""UAV base stations on millimetre-wave links, as Gymnasium environments."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import gymnasium

from uav_gym.algorithms.rules import associate
from uav_gym.config import RULES, Config
from uav_gym.errors import InputError
from uav_gym.models.city import City
from uav_gym.models.energy import propulsion_power
from uav_gym.models.mobility import Paths
from uav_gym.scenarios import SCENARIOS, make_config

if TYPE_CHECKING:
    from uav_gym.envs.parallel import UAVmmWaveParallelEnv
    from uav_gym.io.cities import load_city
    from uav_gym.io.traces import load_trace

__version__ = "0.1.0"
__all__ = [
    "RULES",
    "SCENARIOS",
    "City",
    "Config",
    "InputError",
    "Paths",
    "associate",
    "load_city",
    "load_trace",
    "make_config",
    "parallel_env",
    "propulsion_power",
]

gymnasium.register(
    "UAVmmWave-v0",
    entry_point="uav_gym.envs.placement:UAVmmWaveEnv",
    vector_entry_point="uav_gym.envs.vector:UAVmmWaveVectorEnv",
)
gymnasium.register(
    "UAVmmWaveAssociation-v0",
    entry_point="uav_gym.envs.association:UAVmmWaveAssociationEnv",
    vector_entry_point="uav_gym.envs.association:UAVmmWaveAssociationVectorEnv",
)


def parallel_env(*args: Any, **kwargs: Any) -> "UAVmmWaveParallelEnv":
    """A PettingZoo environment with an agent for each UAV. It needs the `multiagent` extra.

    It takes the arguments of `UAVmmWave-v0`, and `credit` and `state`: see `docs/parallel.md`.
    """
    from uav_gym.envs.parallel import UAVmmWaveParallelEnv

    return UAVmmWaveParallelEnv(*args, **kwargs)


if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.

    def __getattr__(name: str) -> Any:
        """The file readers are imported when first asked for, which most runs never do."""
        modules = {"load_city": "cities", "load_trace": "traces"}
        if name not in modules:
            raise AttributeError(f"module 'uav_gym' has no attribute {name!r}")
        return getattr(import_module(f"uav_gym.io.{modules[name]}"), name)
