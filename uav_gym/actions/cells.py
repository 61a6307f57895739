"""The action `cells`: stay, land, or fly toward a cell of the grid of the observation `local`."""

from functools import cache

import numpy as np

from uav_gym.actions.interface import DiscreteKind, World
from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.config import Config
from uav_gym.models.flight.depot import Depot
from uav_gym.navigation.choices import Choices, open_choices
from uav_gym.navigation.giving_way import flown
from uav_gym.observations.compass_grid import EAST, NORTH, RADII_M, SECTORS

LENGTHS, LEVELS = 5, 3
FLIGHTS = SECTORS * LENGTHS * LEVELS
_ALTITUDE_FACTORS = np.tile([1 / 1.5, 1, 1.5], SECTORS * LENGTHS)
_INSIDE = 0.8  # of the depot's radius, where a flight to it ends
_CLIMB_M = 40.0


class Cells(DiscreteKind):
    """Choice 1 + 15 sector + 3 length + level flies: down, level or up.

    With a depot, a last choice flies straight toward it, or climbs while that way is blocked. It
    lands once the UAV is over the depot.
    """

    def count(self, config: Config) -> int:
        return 1 + FLIGHTS + config.has_depot

    def choices(self, world: World) -> Choices:
        simulator = world.simulator
        here, count = simulator.fleet.xyz, self.count(simulator.config)
        factors, offsets_m = _flights(count, simulator.airframe.reach_m)
        choices = Choices(here[:, None] * factors + offsets_m, np.zeros((len(here), count), bool))
        if depot := simulator.depot:
            over = choices.landing[:, -1] = depot.is_under(here)
            homeward = _nearest_over(depot, here)
            blocked = flown(simulator, simulator.fleet, homeward).cut_short
            homeward[blocked] = here[blocked] + (0, 0, _CLIMB_M)
            choices.targets[~over, -1] = homeward[~over]
        return choices

    def masks(self, world: World) -> Bools:
        simulator, choices = world.simulator, self.choices(world)
        is_open, landed = open_choices(simulator, choices), simulator.fleet.landed
        # Waiting over the pads would keep their holders from taking off.
        if simulator.depot and landed.sum() == simulator.depot.pads:
            is_open[choices.landing[:, -1] & ~landed, -1] = False
        return is_open

    def misfit(self, trained: Config, here: Config, shared: bool) -> str:
        lands = trained.has_depot, here.has_depot
        if lands == (False, True) or (lands == (True, False) and not shared):
            return f"on cells with{'' if trained.has_depot else 'out'} a depot to land at"
        return ""


@cache
def _flights(count: int, reach_m: float) -> tuple[Floats, Floats]:
    """The (n, 3) factors and offsets from a place to its targets.

    The lengths are the grid's first four radii, and the reach.
    """
    factors, offsets_m, flights = np.ones((count, 3)), np.zeros((count, 3)), slice(1, 1 + FLIGHTS)
    lengths = np.append(np.minimum(RADII_M[: LENGTHS - 1], reach_m), reach_m)
    level = np.column_stack([EAST, NORTH])[:, None] * lengths[:, None]
    offsets_m[flights, :2] = level.reshape(-1, 2).repeat(LEVELS, axis=0)
    factors[flights, 2] = _ALTITUDE_FACTORS
    return factors, offsets_m


def _nearest_over(depot: Depot, xyz: Floats) -> Floats:
    """(n, 3) places to land from. Each is on its UAV's side, so that they seldom meet."""
    inner_m, away = _INSIDE * depot.radius_m, xyz - depot.xyz
    away[:, :2] *= inner_m / np.maximum(np.hypot(away[:, :1], away[:, 1:2]), inner_m)
    away[:, 2] = away[:, 2].clip(0, inner_m)
    return depot.xyz + away
