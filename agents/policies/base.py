"""The shape of a policy."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from uav_gym import InputError
from uav_gym.algorithms.rules import Rule, rule_code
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


def suggest(association: Rule | None, worlds: list[SimulatorEnv]) -> None:
    """Have each world's next step use a policy's own rule, if it has one."""
    for world in worlds:
        if association is not None and isinstance(world, UAVmmWaveEnv):
            world.suggest_association(association)


class Policy(ABC):
    """A policy that reads the world of the environment it was made for.

    Attributes:
        association: The rule that it brings along, unless the config names one.
        seed: Picks its stream in `simulator.policy_rng`.
    """

    association: Rule | None = None

    def __init__(self, env: Any, seed: int = 0) -> None:
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"seed is {seed!r:.80}: it should be a whole number from 0.")
        self.worlds = worlds_of(env)
        self.seed = int(seed)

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
        suggest(self.association, self.worlds)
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


class UnderRule:
    """Another policy's moves under a chosen association rule, to cross the two."""

    def __init__(self, association: str, policy: Predictor, env: Any) -> None:
        rule_code(association)
        self.association, self.policy, self.worlds = association, policy, worlds_of(env)
        if not isinstance(self.worlds[0], UAVmmWaveEnv):
            raise InputError(f"@{association} has no meaning where the policy is the association.")

    def predict(self, observation: Any, *args: Any, **kwargs: Any) -> tuple[NDArray[Any], Any]:
        answer = self.policy.predict(observation, *args, **kwargs)
        suggest(self.association, self.worlds)
        return answer
