"""What a kind of action is. In every kind, zeros mean that the UAVs stay."""

from abc import ABC, abstractmethod
from functools import cache
from pkgutil import resolve_name
from typing import Any, NamedTuple, Protocol

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.arrays import Bools, Floats, Singles
from uav_gym.config import ACTIONS, Config
from uav_gym.navigation.choices import Choices, choose_toward
from uav_gym.navigation.steering import action_toward
from uav_gym.simulation.simulator import Simulator


class World(Protocol):
    """What a kind of action may ask of its environment."""

    simulator: Simulator

    def rows_of(self, observation: str) -> Singles:
        """The (M, n) rows of a built-in observation at this moment."""


class Flight(NamedTuple):
    """What an action asks for."""

    targets: Floats  # (M, 3) m
    landing: Bools | None  # (M,) asks for a pad
    power_dbm: Floats | None = None  # (M,) under `uavs.power_action`


class ActionKind(ABC):
    """It keeps no state, so that worlds can share it.

    Attributes:
        converts: Whether an agent that learnt it can play under other kinds, by `as_continuous`.
    """

    converts = True

    @abstractmethod
    def space(self, config: Config, uavs: int) -> gym.Space[Any]:
        """For this many of the config's UAVs."""

    @abstractmethod
    def flight(self, world: World, action: NDArray[Any]) -> Flight:
        """What a checked action asks for."""

    @abstractmethod
    def toward(self, world: World, targets: Floats, landing: Bools, leaving: Bools) -> NDArray[Any]:
        """The action that comes nearest to a flight. UAVs that are `leaving` a pad do not stay."""

    def as_continuous(self, world: World, action: NDArray[Any]) -> NDArray[Any]:
        """The `continuous` action that does the same."""
        targets, landing, _ = self.flight(world, action)
        return action_toward(world.simulator, targets, np.asarray(landing, bool))

    def misfit(self, trained: Config, here: Config, shared: bool) -> str:
        """Why what an agent learnt under one config means nothing under the other, or ''.

        A `shared` network scores whatever choices it is offered.
        """
        if not self.converts and here.action != trained.action:
            return f"on action={trained.action!r}, and this environment has {here.action!r}"
        return ""


class DiscreteKind(ActionKind):
    """Each UAV takes one of its choices, of which the first is to stay.

    Attributes:
        masks_are_observed: Whether the observation tells which choices are open.
    """

    masks_are_observed = False

    @abstractmethod
    def count(self, config: Config) -> int:
        """Of one UAV's choices."""

    @abstractmethod
    def choices(self, world: World) -> Choices:
        """Where each leads."""

    @abstractmethod
    def masks(self, world: World) -> Bools:
        """(M, n): which are open."""

    def space(self, config: Config, uavs: int) -> gym.Space[Any]:
        count = self.count(config)
        return gym.spaces.Discrete(count) if uavs == 1 else gym.spaces.MultiDiscrete([count] * uavs)

    def flight(self, world: World, action: NDArray[Any]) -> Flight:
        choices, picked = self.choices(world), (np.arange(action.size), action.ravel())
        return Flight(choices.targets[picked], choices.landing[picked])

    def toward(self, world: World, targets: Floats, landing: Bools, leaving: Bools) -> NDArray[Any]:
        """The open choices that leave the shortest ways, round obstacles and other UAVs."""
        allowed = self.masks(world)
        allowed[leaving, 0] = False
        picks = choose_toward(world.simulator, self.choices(world), allowed, targets, landing)
        return picks.reshape(()) if len(picks) == 1 else picks


@cache
def action_kind(name: str) -> ActionKind:
    return resolve_name(ACTIONS[name])()


def is_discrete(name: str) -> bool:
    return isinstance(action_kind(name), DiscreteKind)


def needs_masks(name: str) -> bool:
    """Whether a network must be handed the masks, since the observation lacks them."""
    kind = action_kind(name)
    return isinstance(kind, DiscreteKind) and not kind.masks_are_observed
