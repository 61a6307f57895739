"""A flight plan that is fixed in advance: it knows the size of the map, and nothing of users."""

import math
from typing import Any, NamedTuple

import numpy as np

from agents.policies.base import Placement
from agents.policies.tuned import even_spread
from uav_gym.algorithms.matching import match_centroids
from uav_gym.compiled.arrays import Floats
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.simulation.simulator import Simulator


class CircuitPlan(NamedTuple):
    """Circles. `examples/tune_baseline.py` tunes."""

    spread: float = 1.0  # of their centres: 1 is even over the map, and 0 is all at its centre
    radius: float = 0.3  # in sides of one UAV's share of the map
    speed_mps: float = 10.0
    altitude: float = 1.0  # from 0 at the floor to 1 at the ceiling


# The best found for each task of version 1, and otherwise by the model of traffic.
TUNED: dict[str | None, CircuitPlan] = {
    "full": CircuitPlan(spread=0.5, radius=0.3, speed_mps=9.8),
    "files": CircuitPlan(spread=0.43, radius=0.22, speed_mps=8.9),
    "finite": CircuitPlan(radius=0.33, speed_mps=12.0),
    **dict.fromkeys(["crowds-v1", "endurance-v1", "relief-v1"], CircuitPlan(0.7, 0.25, 9.8)),
    "patrol-v1": CircuitPlan(spread=0.7),
}


class Circuit(Placement):
    """Each UAV follows a point that goes round its circle by the clock."""

    def __init__(self, env: Any, seed: int = 0, *, plan: CircuitPlan | None = None) -> None:
        super().__init__(env, seed)
        self.plan = plan

    def targets(self, world: UAVmmWaveEnv) -> Floats:
        simulator = world.simulator
        plan = self.plan or TUNED.get(world.task) or TUNED[world.config.traffic.model]
        simulator.require_episode()
        airframe, size_m = simulator.airframe, np.array(simulator.city.size_m)
        spots = simulator.per_episode(_nearest_spots) - size_m / 2
        radius_m = max(plan.radius * math.sqrt(size_m.prod() / len(spots)), 1.0)
        flown_m = plan.speed_mps * (simulator.step + 1) * airframe.step_s
        angle = np.arctan2(spots[:, 1], spots[:, 0]) + flown_m / radius_m
        ring = radius_m * np.column_stack([np.cos(angle), np.sin(angle)])
        altitude_m = np.interp(plan.altitude, (0, 1), (airframe.floor_m, airframe.ceiling_m))
        xy = size_m / 2 + plan.spread * spots + ring
        return np.column_stack([xy, np.full(len(xy), altitude_m)])


def _nearest_spots(simulator: Simulator) -> Floats:
    """(M, 2) of the even spread, shared out as the UAVs stand when first asked."""
    here = simulator.fleet.xyz
    spots = even_spread(len(here), simulator.city.size_m)
    in_air = np.column_stack([spots, np.full(len(spots), simulator.airframe.ceiling_m)])
    return spots[match_centroids(here, in_air, simulator.airframe)]
