"""The way to a target, round or over buildings and no-fly zones."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from uav_gym.compiled.arrays import Floats
from uav_gym.errors import InputError
from uav_gym.geometry.city import as_points
from uav_gym.models.flight.energy import Airframe
from uav_gym.navigation.legs import Legs as Legs
from uav_gym.navigation.legs import fly_direct, follow, move_clear
from uav_gym.navigation.road_map import RoadMap
from uav_gym.simulation.simulator import Simulator


def nearest_clear(simulator: Simulator, places: ArrayLike) -> Floats:
    """Each of (n, 3) places if a UAV may be there, or else the nearest above or beside it."""
    simulator.require_episode()
    airframe = simulator.airframe
    corner = (*simulator.city.size_m, airframe.ceiling_m)
    clear = as_points(places, "targets").clip((0, 0, airframe.floor_m), corner)
    move_clear(simulator.airspace, airframe, clear)
    return clear


def next_legs(simulator: Simulator, starts: ArrayLike, targets: ArrayLike) -> Legs:
    """The ways of UAVs at rest at (n, 3) `starts`, each as if it were alone in the air.

    The waypoint is the target itself where flying at it gets there. With no way at all, it leads
    as near as a straight flight goes. A target in an obstacle stands for `nearest_clear` of it.
    """
    return _ways(simulator, simulator.airframe, RoadMap, starts, targets)


def route_lengths(simulator: Simulator, starts: ArrayLike, targets: ArrayLike) -> Floats:
    """The metres of the shortest ways between the same pairs. Infinite where there is none."""
    return _ways(simulator, _by_the_metre(simulator), _map_by_the_metre, starts, targets).joules


def _by_the_metre(simulator: Simulator) -> Airframe:
    """An airframe whose flights take one step, and a joule for each metre."""
    return simulator.airframe._replace(
        timed=False, reach_m=1e9, hover_w=0.0, cruise_j_per_m=1.0, climb_j_per_m=0.0
    )


def _map_by_the_metre(simulator: Simulator) -> RoadMap:
    return RoadMap(simulator, _by_the_metre(simulator))


def _ways(
    simulator: Simulator,
    airframe: Airframe,
    road_map: Callable[[Simulator], RoadMap],
    starts: ArrayLike,
    targets: ArrayLike,
) -> Legs:
    ends, here = nearest_clear(simulator, targets), as_points(starts, "starts")
    if len(here) != len(ends):
        raise InputError(f"There are {len(here)} starts and {len(ends)} targets: they should pair.")
    space = simulator.airspace, airframe
    legs = Legs(np.empty(here.shape), np.empty(len(here)), np.empty(len(here)))
    fly_direct(*space, here, ends, legs)
    blocked = np.flatnonzero(legs.joules == np.inf)
    while len(blocked):
        roads, target = simulator.per_episode(road_map), ends[blocked[0]]
        same, at_rest = (ends[blocked] == target).all(axis=1), np.zeros(here.shape)
        follow(*space, roads.nodes, roads.ways_to(target), here, at_rest, blocked[same], legs)
        blocked = blocked[~same]
    return legs
