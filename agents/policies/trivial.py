"""Policies that ignore the users. They belong in every comparison, since they can win it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.policies.base import Placement, Policy
from uav_gym.actions.continuous import with_usual_power
from uav_gym.actions.interface import is_discrete
from uav_gym.compiled.arrays import Floats
from uav_gym.envs.base import SimulatorEnv
from uav_gym.envs.placement import UAVmmWaveEnv


class Hover(Policy):
    """Never moves."""

    reads_world = False

    def act(self, world: SimulatorEnv) -> NDArray[Any]:
        if world.config.uavs.power_action:
            return with_usual_power(world.config, np.zeros(3 * world.config.uavs.count))
        return np.zeros(world.action_space.shape or (), world.action_space.dtype)


class Idle(Placement):
    """Hovers, and goes to land when its battery demands it."""

    def targets(self, world: UAVmmWaveEnv) -> Floats:
        world.simulator.require_episode()
        return world.simulator.fleet.xyz.copy()


class Random(Policy):
    """Uniform actions, drawn anew for each moment of each episode. No choice is a closed one."""

    def act(self, world: Any) -> NDArray[Any]:
        rng = world.simulator.policy_rng(self.seed)
        if not is_discrete(world.config.action):
            return rng.uniform(-1, 1, world.action_space.shape).astype(np.float32)
        is_open = world.action_masks().reshape(world.config.uavs.count, -1)
        picks = (rng.random(is_open.shape) + is_open).argmax(axis=1)
        return picks.reshape(world.action_space.shape)
