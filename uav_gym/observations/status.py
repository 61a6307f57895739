"""What every observation adds for each UAV when a control option is on.

Status:
    VELOCITY: Three values, over the limits of level and of vertical speed.
    NEIGHBOUR: Three toward the nearest other UAV in the air, of length 50 m / (50 m + distance).
    ZONE: Two toward the nearest no-fly zone, likewise.
    DEPOT: Three of s(offset of the depot / 200 m).
    TIME_LEFT, STEPS_LEFT: The share of the episode left, and s(steps left / 10).
    BACKLOG: s(mean backlog / what a user is offered in 10 steps).
    ENOUGH: The share of the steps left that the battery can hover for.
    LANDED, FREE_PADS: 1 on a pad, and the share of free pads.
    SPARE: s(charge left after the route home / 10 steps of hover).
    EMPTIER: s(UAVs in the air with less charge / pads).
"""

from typing import Any

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.navigation.home import WayHome, way_home
from uav_gym.simulation.simulator import Simulator

VELOCITY, NEIGHBOUR, ZONE, DEPOT = 0, 3, 6, 8
TIME_LEFT, STEPS_LEFT, BACKLOG, ENOUGH, LANDED, FREE_PADS, SPARE, EMPTIER = range(11, STATUS := 19)

NEAR_M, FAR_M, STEPS = 50.0, 200.0, 10  # the scales of distances and of times


def squash(values: Floats | float) -> Floats:
    """Into (-1, 1), with nothing lost."""
    return np.divide(values, 1 + np.abs(values))


def unsquash(values: Any, most: float) -> Any:
    """Undoes `squash`, in NumPy or torch. It is linear beyond ±`most`, and so stays finite."""
    return values / (1 - abs(values).clip(max=most))


def uav_status(
    simulator: Simulator, home: WayHome | None = None, sensed: Bools | bool = True
) -> Floats:
    """(M, STATUS) values in [-1, 1], from the `sensed` users.

    `home` spares working out the way to the depot again.
    """
    config, fleet = simulator.config, simulator.fleet
    status, left = np.zeros((len(fleet.xyz), STATUS)), max(config.episode_steps - simulator.step, 0)
    step_j = simulator.airframe.hover_w * config.step_s
    limits = (
        *[config.uavs.cruise_speed_mps] * 2,
        max(config.uavs.climb_mps, config.uavs.descent_mps),
    )
    status[:, VELOCITY:NEIGHBOUR] = (fleet.velocity / limits).clip(-1, 1)
    others = fleet.flying & ~np.eye(len(fleet.xyz), dtype=bool)
    status[:, NEIGHBOUR:ZONE] = _nearness(fleet.xyz - fleet.xyz[:, None], others)
    if config.city.no_fly:
        zones, xy = np.array(config.city.no_fly), fleet.xyz[:, None, :2]
        status[:, ZONE:DEPOT] = _nearness(xy.clip(zones[:, :2], zones[:, 2:]) - xy, True)
    status[:, TIME_LEFT], status[:, STEPS_LEFT] = left / config.episode_steps, squash(left / STEPS)
    status[:, ENOUGH] = np.minimum(fleet.charge_j / (max(left, 1) * step_j), 1)
    if simulator.queues:
        status[:, BACKLOG] = squash((queued_steps(simulator) * sensed).mean())
    if depot := simulator.depot:
        spare_j = fleet.charge_j - (home or way_home(simulator)).joules
        status[:, DEPOT:TIME_LEFT] = squash((depot.xyz - fleet.xyz) / FAR_M)
        status[:, LANDED], status[:, FREE_PADS] = fleet.landed, 1 - fleet.landed.sum() / depot.pads
        status[:, SPARE] = squash(np.maximum(spare_j / (STEPS * step_j), -1))
        emptier = others & (fleet.charge_j < fleet.charge_j[:, None])
        status[:, EMPTIER] = squash(emptier.sum(axis=1) / depot.pads)
    return status


def queued_steps(simulator: Simulator) -> Floats:
    """(K,) backlogs in units of `STEPS` steps of a user's offered load. 0 without queues."""
    if simulator.queues is None:
        return np.zeros(simulator.config.users.count)
    unit_bits = STEPS * simulator.config.step_s * simulator.constants.offered_bps
    return simulator.queues.backlog_bits * simulator.now.present[0] / unit_bits


def _nearness(offsets: Floats, counted: np.ndarray | bool) -> Floats:
    """Toward the nearest of each UAV's (M, n, axes) offsets: 1 long at contact, and 0 if none."""
    lengths = np.where(counted, np.sqrt(np.square(offsets).sum(axis=2)), np.inf)
    nearest = np.arange(len(offsets)), lengths.argmin(axis=1)
    length_m = lengths[nearest][:, None]
    return offsets[nearest] / np.maximum(length_m, 1e-9) * NEAR_M / (NEAR_M + length_m)
