"""Everything that can be set: validated once, then frozen. Units are in the key names."""

# ruff: noqa: F403
from uav_gym.config.city import *
from uav_gym.config.fields import *
from uav_gym.config.fleet import *
from uav_gym.config.network import *
from uav_gym.config.radio import *
from uav_gym.config.users import *
from uav_gym.config.world import *
