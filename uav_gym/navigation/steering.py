"""Between continuous actions and moves.

A UAV's action a is a vector in [-1, 1]³. It moves along a by reach · |a|², and by the reach once
|a| > 1. The square gives fine control near zero, so that exploration noise costs little flight.
"""

import math

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats, Singles
from uav_gym.compiled.jit import brief_kernel
from uav_gym.models.flight.motion import Point, within_limits
from uav_gym.simulation.simulator import Simulator

LANDING = -0.5  # Over a depot, an action whose up is this or less asks for a pad.
NOT_LANDING = 0.98 * LANDING


@brief_kernel
def targets_of(action: Floats, xyz: Floats, reach_m: float) -> Floats:
    """Where a (3M,) action sends the UAVs at (M, 3) `xyz`."""
    targets = np.empty(xyz.shape, np.float64)
    for m in range(len(xyz)):
        a = action[3 * m : 3 * m + 3]
        squared = a[0] * a[0] + a[1] * a[1] + a[2] * a[2]
        for axis in range(3):
            targets[m, axis] = xyz[m, axis] + a[axis] * reach_m * math.sqrt(squared) / max(
                squared, 1
            )
    return targets


def asks_to_land(action: Floats) -> Bools:
    """(M,) from a (3M,) action."""
    return action[2::3] <= LANDING


def action_toward(simulator: Simulator, targets: Floats, landing: Bools) -> Singles:
    """The (3M,) action that flies to (M, 3) targets, or as near as the UAVs may go.

    With a depot, just those that are `landing` ask for a pad.
    """
    here, airframe = simulator.fleet.xyz, simulator.airframe
    targets = targets.clip((0, 0, airframe.floor_m), (*simulator.city.size_m, airframe.ceiling_m))
    if airframe.timed:
        pairs = zip(here.tolist(), targets.tolist(), strict=True)
        targets = np.array([within_limits(airframe, Point(*a), Point(*b)) for a, b in pairs])
    action = action_of(targets - here, airframe.reach_m)
    ask_for_pads(simulator, action.reshape(-1, 3), np.broadcast_to(landing, len(here)))
    return action


def ask_for_pads(simulator: Simulator, actions: Singles, landing: Bools) -> None:
    """Change (M, ..., 3) actions so that, with a depot, just those marked `landing` land."""
    if simulator.depot:
        over = simulator.depot.is_under(simulator.fleet.xyz)
        actions[over, ..., 2] = np.maximum(actions[over, ..., 2], NOT_LANDING)
        actions[landing] = 0, 0, -1


def action_of(moves: Floats, reach_m: float) -> Singles:
    """(M, 3) moves to the (3M,) action that makes them, or as much of them as is in reach."""
    length = np.linalg.norm(moves, axis=1, keepdims=True)
    scale = np.sqrt(length * np.maximum(length, reach_m))
    vectors = np.divide(moves, scale, out=np.zeros_like(moves), where=scale > 0)
    return vectors.astype(np.float32).ravel()
