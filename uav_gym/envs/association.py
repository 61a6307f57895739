"""`UAVmmWaveAssociation-v0`: the agent decides who is served by whom."""

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike, NDArray

from uav_gym.actions.checks import checked_action
from uav_gym.algorithms.rules import checked_assignment
from uav_gym.algorithms.transport import by_value
from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.config import Config
from uav_gym.envs.base import SimulatorEnv, other_spaces
from uav_gym.envs.vector import ThreadedVectorEnv
from uav_gym.errors import InputError
from uav_gym.navigation.cluster_targets import paper_targets
from uav_gym.navigation.giving_way import give_way
from uav_gym.navigation.routes import next_legs
from uav_gym.observations.engineered.association import LinkFeatures, ranked_links
from uav_gym.observations.interface import Observation
from uav_gym.simulation.state import State


class UAVmmWaveAssociationEnv(SimulatorEnv):
    """The paper's second problem: assign moving users to UAVs that have few channels.

    A step is one slot. Before each macro slot the UAVs fly to where Algorithms 1 and 2 send them.

    Action:
        `Box(-1, 1, (KM,))`: for each user, a bid on each of its M links, in the order of
        `ranked_uavs`. A link is worth its bid + 1, and -1 rules it out. The feasible assignment
        of greatest worth is played. `action_for` gives an action for any feasible assignment.

    Observation:
        By default a flat `Box(0, 1)` with one row for each user;
        `uav_gym.observations.engineered.association` has the table of its entries.

    Reward:
        That of `UAVmmWave-v0`, for one slot. Each slot bears an equal share of the flight.

    Start:
        The world that `UAVmmWave-v0` has for the seed, after the first flight.

    End:
        Truncated after `episode_steps` macro slots. With batteries, terminated when all UAVs
        are out.

    It takes the arguments of `UAVmmWave-v0`, but for `association`.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        _refuse_unfit(self.config)
        self._final_state: State | None = None
        self._action_shape = (self.config.users.count * self.config.uavs.count,)
        self.action_space = gym.spaces.Box(-1, 1, self._action_shape, np.float32)

    @property
    def state(self) -> State:
        """At the end of an episode it leaves out the flight to a macro slot that is not played."""
        return self._final_state or self.simulator.state

    def expected_data(self) -> Floats:
        """(K, M) values of (13) in bits for the next slot, by UAV index."""
        self.simulator.require_episode()
        return self.simulator.expected_data()

    def ranked_uavs(self) -> Ints:
        """(K, M): the UAV that each bid of the next action is for. A user's best link is first."""
        self.simulator.require_episode()
        return ranked_links(self.simulator)[0]

    def action_for(self, assignment: ArrayLike) -> NDArray[np.float32]:
        """The action that plays this UAV, or -1, for each user in the next slot."""
        uavs = self.ranked_uavs()
        assigned = checked_assignment(assignment, len(uavs), self.simulator.capacity)
        return np.where(uavs == assigned[:, None], 1, -1).astype(np.float32).ravel()

    def assignment_of(self, action: ArrayLike) -> Ints:
        """The UAV, or -1, that an action gives each user in the next slot. Changes nothing."""
        bids, uavs = checked_action(action, self._action_shape), self.ranked_uavs()
        worth = np.empty(uavs.shape)
        np.put_along_axis(worth, uavs, bids.reshape(uavs.shape) + 1, axis=1)
        worth[~self.simulator.has_data] = 0
        assigned = np.empty(len(uavs), np.int64)
        by_value(worth.T.copy(), self.simulator.capacity, assigned)
        return assigned

    def step(self, action: ArrayLike) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self._require_running()
        simulator = self.simulator
        assigned = self.assignment_of(action)
        # No rule applies, but a wrapper may have changed a policy's action.
        self.announcements.rule_for(checked_action(action, self._action_shape))
        simulator.play_assignment(assigned)
        self._running = False  # Stays so if a user's reward or mobility fails.
        if simulator.terminated:
            simulator.settle_flight()
        reward, terminated, truncated, info = self._score(1)
        self._final_state = simulator.state if simulator.step >= self.config.episode_steps else None
        if simulator.slot == 0:  # Also after the last slot, whose observation needs links.
            self._fly()
        self._running = True
        return self._emit_observation(), reward, terminated, truncated, info

    @staticmethod
    def episode_length(config: Config) -> int:
        return config.episode_steps * config.slots_per_step

    def _observation(self) -> Observation:
        return LinkFeatures() if self.config.observation == "features" else super()._observation()

    def _check_replacement(self, new: Config) -> None:
        _refuse_unfit(new)
        super()._check_replacement(new)
        if new.users.count != self.config.users.count:
            raise other_spaces(self.config, new)

    def _begin_episode(self) -> None:
        self._final_state = None
        self._fly()

    def _fly(self) -> None:
        """As the policy `paper` flies."""
        simulator, here = self.simulator, self.simulator.fleet.xyz
        targets = paper_targets(simulator)
        if self.config.has_control:
            targets = np.where(simulator.out[:, None], here, targets)
            waypoints = next_legs(simulator, here, targets).waypoint
            targets = give_way(simulator, waypoints, targets, np.zeros(len(here), np.bool_))
        simulator.relocate(targets)


def _refuse_unfit(config: Config) -> None:
    if config.association is not None:
        raise InputError(
            f"association is {config.association!r:.80}: it should be left out, since the action "
            "is the association here. Each rule is a policy of agents.make."
        )
    if config.action != "continuous":
        raise InputError(
            f"action is {config.action!r}, which flies the UAVs, but here the action is the "
            "association. Use UAVmmWave-v0."
        )
    if config.stations.count or config.uavs.power_action:
        key = "stations.count" if config.stations.count else "uavs.power_action"
        raise InputError(
            f"{key} is set, but here the action holds only bids on UAVs. Use UAVmmWave-v0, where "
            "association= takes a rule of your own."
        )
    if config.has_depot:
        raise InputError(
            "depot.xy is set, but here the agent does not fly the UAVs, and nothing would land "
            "them. Use UAVmmWave-v0."
        )


class UAVmmWaveAssociationVectorEnv(ThreadedVectorEnv):
    """Many worlds of `UAVmmWaveAssociation-v0`."""

    world = UAVmmWaveAssociationEnv
