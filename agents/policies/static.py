"""Placement without control: one good layout, kept for the whole episode."""

from typing import Any

import numpy as np

from agents.policies.base import Placement
from agents.policies.planner import Planner
from uav_gym.compiled.arrays import Floats
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.navigation.legs import ARRIVED_M
from uav_gym.simulation.simulator import Simulator


class Static(Placement):
    """Flies to the layout that the planner gives when first asked in an episode, and stays."""

    knows_stations = True

    def __init__(self, env: Any, seed: int = 0) -> None:
        super().__init__(env, seed)
        self._planner = Planner(env, seed)

    def targets(self, world: UAVmmWaveEnv) -> Floats:
        world.simulator.require_episode()
        layouts, here = world.simulator.per_episode(_layouts), world.simulator.fleet.xyz
        if self.seed not in layouts:
            layouts[self.seed] = self._planner.layout(world)
        arrived = np.linalg.norm(layouts[self.seed] - here, axis=1, keepdims=True) < ARRIVED_M
        return np.where(arrived, here, layouts[self.seed])


def _layouts(simulator: Simulator) -> dict[int, Floats]:
    """By the policy's seed. They are kept with the episode, so a reset forgets them."""
    return {}
