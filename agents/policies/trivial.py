"""Policies that ignore the users. They belong in every comparison, since they can win it."""

import numpy as np
from numpy.typing import NDArray

from agents.policies.base import Policy
from uav_gym.envs.base import SimulatorEnv


class Hover(Policy):
    """Never moves."""

    reads_world = False

    def act(self, world: SimulatorEnv) -> NDArray[np.float32]:
        return np.zeros(world.action_space.shape or (), np.float32)


class Random(Policy):
    """Uniform actions, drawn anew for each moment of each episode."""

    def act(self, world: SimulatorEnv) -> NDArray[np.float32]:
        rng = world.simulator.policy_rng(self.seed)
        return rng.uniform(-1, 1, world.action_space.shape).astype(np.float32)
