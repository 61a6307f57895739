"""The classic of data collection: a tour of stops that cover the users."""

from typing import Any

import numpy as np

from agents.policies.base import Placement
from agents.policies.search.stops import choose_stops, order_stops, travel_steps
from uav_gym import InputError
from uav_gym.compiled.arrays import Floats
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.navigation.home import on_duty


class Tour(Placement):
    """Plans tours for the data that is left at each step, and flies to their first stops."""

    def __init__(self, env: Any, seed: int = 0) -> None:
        super().__init__(env, seed)
        for world in self.worlds:
            if (model := world.config.traffic.model) != "finite":
                raise InputError(
                    f"The policy 'tour' collects finite data, but traffic.model is {model!r}: it "
                    "should be 'finite'."
                )

    def targets(self, world: UAVmmWaveEnv) -> Floats:
        simulator = world.simulator
        uavs, targets = np.flatnonzero(on_duty(simulator)), simulator.fleet.xyz.copy()
        uavs = uavs[simulator.fleet.capacity[uavs] > 0]
        if len(uavs) and simulator.has_data.any():
            uavs = uavs[np.lexsort(targets[uavs].T)]  # Ties go by place, and not by index.
            stops, worth = choose_stops(simulator, targets[uavs])
            if len(stops):
                tours = order_stops(travel_steps(simulator, targets[uavs], stops), worth)
                for uav, tour in zip(uavs, tours, strict=True):
                    if tour:
                        targets[uav] = stops[tour[0]]
        return targets
