"""UAV base stations on millimetre-wave links, as Gymnasium environments."""

import gymnasium

from uav_gym.algorithms.rules import associate
from uav_gym.config import RULES, Config
from uav_gym.errors import InputError
from uav_gym.io.cities import load_city
from uav_gym.io.traces import load_trace
from uav_gym.models.city import City
from uav_gym.models.energy import propulsion_power
from uav_gym.models.mobility import Paths
from uav_gym.scenarios import SCENARIOS, make_config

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
