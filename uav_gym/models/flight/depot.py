"""The depot: where it is, and who gets onto and off its pads."""

from typing import NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats, Ints
from uav_gym.config import Config
from uav_gym.errors import InputError
from uav_gym.geometry.airspace import lowest_clear_altitude
from uav_gym.geometry.city import Ground
from uav_gym.models.flight.energy import Airframe, can_hover
from uav_gym.models.flight.motion import Fleet

_MARGIN_M = 1.0  # on top of the clearance
_RING_M, _BEARINGS = 5.0, 16  # of the search for another place


class Depot(NamedTuple):
    xyz: Floats  # (3,) m: the lowest place that a UAV may fly at over it
    radius_m: float
    pads: int

    def is_under(self, uav_xyz: Floats) -> Bools:
        """Whether each of (n, 3) places is near and low enough to land from."""
        away = uav_xyz - self.xyz
        return (np.hypot(away[:, 0], away[:, 1]) <= self.radius_m) & (away[:, 2] <= self.radius_m)


def place_depot(config: Config, airspace: Ground, airframe: Airframe) -> Depot:
    """At `depot.xy`, on the roof if there is one, or beside a tower that no UAV can fly over."""
    size_m, chosen = np.array(airspace.size_m), config.depot.xy
    xy = size_m / 2 if chosen == "centre" else np.array(chosen)
    if (xy < 0).any() or (xy > size_m).any():
        raise InputError(
            f"depot.xy is {chosen}: it should be in the region of {size_m[0]:g} x {size_m[1]:g} m."
        )
    for zone in config.city.no_fly:
        if (zone[:2] <= xy).all() and (xy <= zone[2:]).all():
            raise InputError(f"depot.xy is {chosen}: it should be outside the no-fly zone {zone}.")
    angles = np.linspace(0, 2 * np.pi, _BEARINGS, endpoint=False)
    for radius_m in np.arange(0, size_m.max(), _RING_M):
        ring = (xy + radius_m * np.column_stack([np.cos(angles), np.sin(angles)])).clip(0, size_m)
        lowest_m = lowest_clear_altitude(airspace, ring, airframe.clearance_m + _MARGIN_M)
        if lowest_m.min() <= airframe.ceiling_m:
            xyz = np.array([*ring[lowest_m.argmin()], max(lowest_m.min(), airframe.floor_m)])
            return Depot(xyz, config.depot.radius_m, config.depot.pads)
    raise InputError("No place for the depot is clear of buildings. Raise uavs.altitude_m.")


def take_off(fleet: Fleet, leaving: Bools, slot_j: float, separation_m: float) -> Bools:
    """Put the landed UAVs that are `leaving` back where they landed from, the fullest first.

    Returns those that stay since another UAV is in the way.
    """
    held = np.zeros(len(leaving), np.bool_)
    if not fleet.landed.any():
        return held
    ready = leaving & fleet.landed & can_hover(fleet.charge_j, slot_j)
    for m in _emptiest_first(fleet, ready)[::-1]:
        if (np.linalg.norm(fleet.xyz[fleet.flying] - fleet.xyz[m], axis=1) < separation_m).any():
            held[m] = True
        else:
            fleet.landed[m], fleet.flying[m] = False, True
    return held


def land(depot: Depot, fleet: Fleet, asking: Bools) -> None:
    """Give the free pads to those over the depot that are `asking`, the emptiest first."""
    if not asking.any():
        return
    queue = _emptiest_first(fleet, asking & fleet.flying & depot.is_under(fleet.xyz))
    landing = queue[: depot.pads - fleet.landed.sum()]
    fleet.landed[landing], fleet.flying[landing], fleet.velocity[landing] = True, False, 0


def _emptiest_first(fleet: Fleet, among: Bools) -> Ints:
    """Equal charges go by place, and not by index."""
    uavs = np.flatnonzero(among)
    return uavs[np.lexsort((*fleet.xyz[uavs].T, fleet.charge_j[uavs]))]
