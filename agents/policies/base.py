"""The shape of a policy."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from agents.policies.binding import Binding
from agents.policies.binding import worlds_of as worlds_of
from uav_gym import InputError
from uav_gym.actions.interface import is_discrete
from uav_gym.algorithms.rules import Rule, rule_code
from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.navigation.giving_way import give_way, settle_pads
from uav_gym.navigation.home import charging_plan, way_home
from uav_gym.navigation.routes import next_legs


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
    """A policy that says where the UAVs should be.

    With a control option on, `act` also sends UAVs to charge, finds their ways and
    keeps them apart. A subclass that does one of these itself overrides `going_home`, `waypoints`
    or `kept_apart`.

    Attributes:
        knows_stations: If true, `act` does all that in any world with ground stations too.
    """

    knows_stations = False

    @abstractmethod
    def targets(self, world: UAVmmWaveEnv) -> Floats:
        """The (M, 3) places to fly to. Those of UAVs that are going home are ignored."""

    def going_home(self, world: UAVmmWaveEnv) -> Bools:
        """Which UAVs fly to the depot, or stay on their pads. The others take off."""
        return charging_plan(world.simulator)

    def waypoints(self, world: UAVmmWaveEnv, targets: Floats) -> Floats:
        """Where to fly in this step, on the way to the targets."""
        return next_legs(world.simulator, world.simulator.fleet.xyz, targets).waypoint

    def kept_apart(
        self, world: UAVmmWaveEnv, waypoints: Floats, targets: Floats, going_home: Bools
    ) -> Floats:
        """The waypoints, changed where UAVs would stop each other."""
        return give_way(world.simulator, waypoints, targets, going_home)

    def act(self, world: UAVmmWaveEnv) -> NDArray[Any]:
        simulator, targets = world.simulator, self.targets(world)
        if not (world.config.has_control or (self.knows_stations and simulator.network)):
            return world.action_for(targets)
        here, landed, home = simulator.fleet.xyz, simulator.fleet.landed, self.going_home(world)
        targets = np.where((home | simulator.out)[:, None], here, targets)
        if is_discrete(world.config.action):  # The choice finds the way, and keeps apart.
            if home.any():
                targets = np.where(home[:, None], way_home(simulator).waypoint, targets)
            return world.action_for(targets, home & world.config.has_depot, leave=landed & ~home)
        waypoints = self.waypoints(world, targets)
        if home.any():
            waypoints = np.where(home[:, None], way_home(simulator).waypoint, waypoints)
        on_pad = settle_pads(simulator, home)
        waypoints = self.kept_apart(world, waypoints, targets, home)
        return world.action_for(waypoints, on_pad, leave=landed & ~on_pad)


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
        counts = [world.announcements.made for world in self.worlds]
        answer = self.policy.predict(observation, *args, **kwargs)
        if isinstance(answer, tuple) and len(answer) == 2:
            binding.put_under(self.association, answer[0], counts)
        return answer
