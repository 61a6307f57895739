"""UAV base stations on millimetre-wave links, as Gymnasium environments."""

from uav_gym.config import Config
from uav_gym.errors import InputError
from uav_gym.io.cities import load_city
from uav_gym.io.traces import load_trace
from uav_gym.models.city import City
from uav_gym.scenarios import SCENARIOS, make_config

__version__ = "0.1.0"
__all__ = ["SCENARIOS", "City", "Config", "InputError", "load_city", "load_trace", "make_config"]
