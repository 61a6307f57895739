"""Everything that can be set: validated once, then frozen. Units are in the key names."""

# ruff: noqa: F401
from uav_gym.config.city import DEFAULT_SIZE_M, MAX_CELLS, CityConfig
from uav_gym.config.fields import (
    MAX_DEPTH,
    MAX_SIDE_M,
    MAX_USERS,
    PLACES,
    Positive,
    Section,
    is_too_deep,
)
from uav_gym.config.fleet import DepotConfig, Rotor, Uavs
from uav_gym.config.radio import PathLoss, Radio, RadioPreset
from uav_gym.config.users import Traffic, Users
from uav_gym.config.world import REWARDS, RULES, Config, ConfigLike, RewardConfig
