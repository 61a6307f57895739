"""The policies of `UAVmmWaveAssociation-v0`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.policies.base import Policy
from uav_gym.envs.association import UAVmmWaveAssociationEnv


class ByRule(Policy):
    """Assigns as a built-in association rule does."""

    def __init__(self, env: Any, seed: int = 0, *, rule: str) -> None:
        super().__init__(env, seed)
        self.rule = rule

    def act(self, world: UAVmmWaveAssociationEnv) -> NDArray[np.float32]:
        world.simulator.require_episode()
        return world.action_for(world.simulator.assignment_by(self.rule))


class RandomAssignment(Policy):
    """Deals the channels out to the users present, blind to their links, until either run out."""

    def act(self, world: UAVmmWaveAssociationEnv) -> NDArray[np.float32]:
        simulator = world.simulator
        rng, present = simulator.policy_rng(self.seed), simulator.now.present[0]
        ends = np.cumsum(simulator.capacity)
        count = min(present.sum(), ends[-1])
        users = rng.choice(np.flatnonzero(present), count, replace=False)
        channels = rng.choice(ends[-1], count, replace=False)
        assigned = np.full(len(present), -1)
        assigned[users] = np.searchsorted(ends, channels, side="right")
        return world.action_for(assigned)
