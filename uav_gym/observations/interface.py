"""What an observation is, and the built-in ones by name."""

from copy import deepcopy
from typing import Any, Protocol, runtime_checkable

import gymnasium as gym

from uav_gym.config import Config
from uav_gym.observations.engineered.features import Features
from uav_gym.observations.engineered.flights import FlightRows
from uav_gym.observations.entities import Entities
from uav_gym.observations.local import Local
from uav_gym.observations.maps import Maps
from uav_gym.observations.rows import Layout, RowPerUAV
from uav_gym.observations.users import UserRows
from uav_gym.simulation.simulator import Simulator


@runtime_checkable
class Observation(Protocol):
    """It keeps no state between calls, so that worlds can share it."""

    def space(self, config: Config) -> gym.Space[Any]:
        """The space of all that `__call__` returns."""

    def __call__(self, simulator: Simulator) -> Any:
        """A fresh observation. Read the world through `simulator.state` and `.expected_rates`."""


@runtime_checkable
class Divisible(Observation, Protocol):
    """An observation that also says what each UAV sees of it in the multi-agent environment."""

    def local_space(self, config: Config) -> gym.Space[Any]:
        """The space of one UAV's view."""

    def local(self, observation: Any, uavs: int) -> list[Any]:
        """Each UAV's view of what `__call__` returned."""


OBSERVATIONS: dict[str, Observation] = {
    "entities": Entities(),
    "features": Features(),
    "flights": FlightRows(),
    "local": Local(),
    "maps": Maps(),
    "users": UserRows(),
}


def layout_of(observation: str, config: Config) -> Layout:
    """Of a built-in observation that has a row for each UAV."""
    observer = OBSERVATIONS[observation]
    assert isinstance(observer, RowPerUAV)
    return observer.layout(config)


def view_space(observer: Observation, config: Config) -> gym.Space[Any]:
    """The space of what one UAV sees: its own part if the observer can say, and otherwise all."""
    if isinstance(observer, Divisible):
        return observer.local_space(config)
    return observer.space(config)


def uav_views(observer: Observation, observation: Any, simulator: Simulator) -> list[Any]:
    """What each UAV sees of the observation of this moment."""
    uavs = simulator.config.uavs.count
    if isinstance(observer, Divisible):
        return observer.local(observation, uavs)
    if isinstance(observer, Entities):  # Its tables do not say which UAV senses whom.
        return observer.views(observation, simulator)
    return [deepcopy(observation) for _ in range(uavs)]
