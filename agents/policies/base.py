"""The shape of a policy."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from uav_gym import InputError
from uav_gym.algorithms.rules import Rule
from uav_gym.envs.base import SimulatorEnv
from uav_gym.envs.placement import UAVmmWaveEnv


class Predictor(Protocol):
    """Stable-Baselines3's convention, which all that `agents.make` returns follows."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[NDArray[Any], Any]:
        """The action, and a recurrent state or None."""


def worlds_of(env: Any) -> list[SimulatorEnv]:
    """The unwrapped environment, or those of a vector environment in this process."""
    worlds = [getattr(one, "unwrapped", one) for one in getattr(env.unwrapped, "envs", [env])]
    if not all(isinstance(world, SimulatorEnv) for world in worlds):
        raise InputError(f"env is {env!r:.80}: it should be a uav_gym environment of this process.")
    return worlds


class Policy(ABC):
    """A policy that reads the world of the environment it was made for.

    Attributes:
        association: The rule that it brings along, unless the config names one.
        seed: Picks its stream in `simulator.policy_rng`.
    """

    association: Rule | None = None

    def __init__(self, env: Any, seed: int = 0) -> None:
        self.worlds = worlds_of(env)
        self.seed = seed

    @abstractmethod
    def act(self, world: Any) -> NDArray[Any]:
        """The action for one unwrapped environment."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[NDArray[Any], None]:
        """The action, or a batch of them if `observation` is a batch."""
        if self.association is not None:
            for world in self.worlds:
                if isinstance(world, UAVmmWaveEnv):
                    world.suggest_association(self.association)
        actions = [self.act(world) for world in self.worlds]
        shape = self.worlds[0].observation_space.shape
        batched = len(actions) > 1 or (shape is not None and np.ndim(observation) > len(shape))
        return (np.stack(actions) if batched else actions[0]), None


class Placement(Policy):
    """A policy that says where the UAVs should be."""

    @abstractmethod
    def targets(self, world: UAVmmWaveEnv) -> NDArray[np.float64]:
        """The (M, 3) places to fly to."""

    def act(self, world: UAVmmWaveEnv) -> NDArray[np.float32]:
        return world.action_for(self.targets(world))
