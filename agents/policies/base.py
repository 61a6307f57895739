"""The shape of a policy."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from agents.policies.binding import Binding
from agents.policies.binding import worlds_of as worlds_of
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


def suggest(association: Rule | None, worlds: list[SimulatorEnv]) -> None:
    """Have each world's next step use this rule, if there is one, whatever the action."""
    for world in worlds:
        if association is not None and isinstance(world, UAVmmWaveEnv):
            world.suggest_association(association)


class Policy(ABC):
    """A policy that reads the world of the environment it was made for.

    Attributes:
        association: The rule that its own actions bring along, unless the config names one.
        reads_world: False if its action is the same in every world.
        seed: Picks its stream in `simulator.policy_rng`.
    """

    association: Rule | None = None
    reads_world = True

    def __init__(self, env: Any, seed: int = 0) -> None:
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"seed is {seed!r:.80}: it should be a whole number from 0.")
        self._binding = Binding(env)
        self.worlds = self._binding.worlds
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
        binding = self._binding
        batched = binding.is_batch(observation)
        if self.reads_world or self.association is not None:
            binding.check_own(observation, batched)
        actions = [self.act(world) for world in self.worlds]
        return binding.answer(actions, batched, self.association), None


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
        self._binding = Binding(env)
        self.association, self.policy, self.worlds = association, policy, self._binding.worlds
        if not isinstance(self.worlds[0], UAVmmWaveEnv):
            raise InputError(f"@{association} has no meaning where the policy is the association.")

    def predict(self, observation: Any, *args: Any, **kwargs: Any) -> tuple[NDArray[Any], Any]:
        binding = self._binding
        if binding.fits(observation):
            binding.check_own(observation, binding.is_batch(observation))
        counts = [pending.count for pending in binding.pending]
        answer = self.policy.predict(observation, *args, **kwargs)
        if isinstance(answer, tuple) and len(answer) == 2:
            return binding.put_under(self.association, answer[0], counts), answer[1]
        return answer
