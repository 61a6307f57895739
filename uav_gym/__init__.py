"""UAV base stations on millimetre-wave links, as Gymnasium environments."""

import sys
from typing import TYPE_CHECKING, Any

from uav_gym.algorithms.rules import associate
from uav_gym.config import RULES, Config
from uav_gym.config.scenarios import SCENARIOS
from uav_gym.env_ids import register_envs
from uav_gym.errors import InputError
from uav_gym.geometry.city import City
from uav_gym.lazy_names import add_lazy_names
from uav_gym.models.flight.energy import propulsion_power
from uav_gym.models.users.mobility import Paths
from uav_gym.moved import keep_old_names
from uav_gym.settings import make_config

if TYPE_CHECKING:
    from uav_gym.envs.multi_agent import UAVmmWaveParallelEnv
    from uav_gym.io.maps.load import load_city
    from uav_gym.io.traces.load import load_trace

__version__ = "0.3.0"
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

register_envs()


def parallel_env(*args: Any, **kwargs: Any) -> "UAVmmWaveParallelEnv":
    """A PettingZoo environment with an agent for each UAV. It needs the `multiagent` extra.

    It takes the arguments of `UAVmmWave-v0`, and `credit`, `state` and `fixed_team`.
    """
    from uav_gym.envs.multi_agent import UAVmmWaveParallelEnv

    return UAVmmWaveParallelEnv(*args, **kwargs)


# Most runs never read a map or a trace.
add_lazy_names(
    sys.modules[__name__],
    {
        "load_city": "uav_gym.io.maps.load:load_city",
        "load_trace": "uav_gym.io.traces.load:load_trace",
    },
)
keep_old_names(__name__)
