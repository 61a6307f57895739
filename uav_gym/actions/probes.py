"""The action `probes`: one of the flights that an engineered observation has rated."""

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from uav_gym.actions.interface import DiscreteKind, World
from uav_gym.compiled.arrays import Bools, Singles
from uav_gym.config import Config
from uav_gym.navigation.choices import Choices
from uav_gym.navigation.steering import asks_to_land, targets_of
from uav_gym.observations.engineered.probes import ACTION, OPEN, X
from uav_gym.observations.interface import layout_of
from uav_gym.observations.rows import Layout
from uav_gym.observations.sensing import refuse_sensing_range


class Probes(DiscreteKind):
    """Each choice does what the probe's own continuous action does."""

    masks_are_observed = True

    def space(self, config: Config, uavs: int) -> gym.Space[Any]:
        others = "the action 'cells', 'moves' or 'continuous'"
        refuse_sensing_range(config, "the action 'probes'", others)
        return super().space(config, uavs)

    def count(self, config: Config) -> int:
        return _layout(config).probes

    def choices(self, world: World) -> Choices:
        simulator, found = world.simulator, _probes(world)
        uavs, count, _ = found.shape
        actions = found[..., ACTION:X].astype(np.float64).ravel()
        starts = simulator.fleet.xyz.repeat(count, axis=0)
        targets = targets_of(actions, starts, simulator.airframe.reach_m).reshape(uavs, count, 3)
        landing = np.zeros((uavs, count), np.bool_)
        if simulator.depot:
            over_depot = simulator.depot.is_under(simulator.fleet.xyz)
            landing = asks_to_land(actions).reshape(uavs, count) & over_depot[:, None]
        return Choices(targets, landing)

    def masks(self, world: World) -> Bools:
        return _probes(world)[..., OPEN] > 0

    def as_continuous(self, world: World, action: NDArray[Any]) -> NDArray[Any]:
        return _probes(world)[np.arange(action.size), action.ravel(), ACTION:X].ravel()

    def misfit(self, trained: Config, here: Config, shared: bool) -> str:
        lacks = trained.has_control and not here.has_control and not shared
        return "with a control option on, which adds a probe that this environment lacks" * lacks


def _layout(config: Config) -> Layout:
    return layout_of("flights" if config.observation == "flights" else "features", config)


def _probes(world: World) -> Singles:
    """(M, n, entries)."""
    layout = _layout(world.simulator.config)
    return layout.split(world.rows_of(layout.observation)).probes[0]
