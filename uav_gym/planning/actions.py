"""The action that makes a wanted move. `uav_gym.envs.actions` says what an action means."""

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats, Singles
from uav_gym.models.flight import Point, within_limits
from uav_gym.simulator import Simulator

LANDING = -0.5  # Over a depot, an action whose up is this or less asks for a pad.
NOT_LANDING = 0.98 * LANDING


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
    if simulator.depot:
        vectors, over = action.reshape(-1, 3), simulator.depot.is_under(here)
        vectors[over, 2] = np.maximum(vectors[over, 2], NOT_LANDING)
        vectors[np.broadcast_to(landing, len(here))] = 0, 0, -1
    return action


def action_of(moves: Floats, reach_m: float) -> Singles:
    """(M, 3) moves to the (3M,) action that makes them, or as much of them as is in reach."""
    length = np.linalg.norm(moves, axis=1, keepdims=True)
    scale = np.sqrt(length * np.maximum(length, reach_m))
    vectors = np.divide(moves, scale, out=np.zeros_like(moves), where=scale > 0)
    return vectors.astype(np.float32).ravel()
