"""The way to the depot, and when each UAV should take it."""

from typing import NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.errors import InputError
from uav_gym.models.flight.depot import Depot
from uav_gym.models.flight.energy import flight_energy, timed_energy, turning_energy
from uav_gym.navigation.legs import Legs, WaysTo, follow
from uav_gym.navigation.moves import moves_home
from uav_gym.navigation.pad_turns import Charges, Charging, pad_turns
from uav_gym.navigation.road_map import RoadMap
from uav_gym.simulation.simulator import Simulator


class WayHome(NamedTuple):
    waypoint: Floats  # (M, 3) m: where to fly in this step; under `moves`, where to end up
    land: Bools  # (M,) over the depot, or on a pad
    joules: Floats  # (M,) until it can land, hover included; infinite if there is no way
    steps: Floats  # (M,) likewise


def way_home(simulator: Simulator) -> WayHome:
    """Each UAV's way, as if it were alone in the air. One that is out has none."""
    fleet = simulator.fleet
    land = fleet.landed | (fleet.flying & _depot(simulator).is_under(fleet.xyz))
    legs = _legs_home(simulator, fleet.xyz, fleet.velocity, land, fleet.flying)
    return WayHome(legs.waypoint, land, legs.joules, legs.steps)


def steps_home(simulator: Simulator, places: Floats) -> Floats:
    """From each of (n, 3) places that are clear, until a UAV could land."""
    there, at_rest = _depot(simulator).is_under(places), np.zeros(places.shape)
    return _legs_home(simulator, places, at_rest, there, ~there).steps


def _legs_home(
    simulator: Simulator, xyz: Floats, velocity: Floats, there: Bools, flying: Bools
) -> Legs:
    joules = np.where(there, 0.0, np.inf)
    legs, away = Legs(xyz.copy(), joules, joules.copy()), (flying & ~there).nonzero()[0]
    nodes, ways = simulator.per_episode(RoadMap).nodes, simulator.per_episode(_ways_to_depot)
    follow(simulator.airspace, simulator.airframe, nodes, ways, xyz, velocity, away, legs)
    if simulator.config.action == "moves" and len(away):
        legs.waypoint[away] = ways.target
        legs.steps[away] = moves_home(simulator, xyz[away])
        legs.joules[away] = legs.steps[away] * _costliest_move_j(simulator)
    return legs


def _costliest_move_j(simulator: Simulator) -> float:
    """With its step of hovering, or in timed flight with a turn by a right angle."""
    airframe = simulator.airframe
    move_m = min(simulator.config.uavs.move_m, airframe.reach_m)
    rise_m = min(move_m, airframe.ceiling_m - airframe.floor_m)
    if not airframe.timed:
        return airframe.hover_w * airframe.step_s + flight_energy(airframe, move_m, rise_m)
    turn_j = turning_energy(airframe, (move_m / airframe.step_s, move_m / airframe.step_s, 0.0))
    return max(timed_energy(airframe, move_m, 0.0), timed_energy(airframe, 0.0, rise_m)) + turn_j


def charging_plan(simulator: Simulator) -> Bools:
    """Which UAVs should now be going home or staying on their pads. None do without a depot."""
    simulator.require_episode()
    config, fleet = simulator.config, simulator.fleet
    going = np.zeros(len(fleet.xyz), np.bool_)
    if simulator.depot:
        way = way_home(simulator)
        # Equal charges go by place, and not by index.
        order = np.lexsort((*fleet.xyz.T, fleet.charge_j))
        order = order[way.joules[order] < fleet.charge_j[order] + fleet.landed[order]]
        charges = Charges(
            fleet.charge_j[order], fleet.landed[order], way.joules[order], way.steps[order]
        )
        left = max(config.episode_steps - simulator.step, 1)
        going[order] = pad_turns(charges, simulator.per_episode(_charging), left)
    return going


def on_duty(simulator: Simulator) -> Bools:
    """Which UAVs are free to serve in this step, those that are to take off included."""
    return ~charging_plan(simulator) & ~simulator.out


def _depot(simulator: Simulator) -> Depot:
    if simulator.depot is None:
        raise InputError("There is no depot to fly to: set depot.xy.")
    return simulator.depot


def _ways_to_depot(simulator: Simulator) -> WaysTo:
    """To a place half as high over it as landing allows, which leaves room above and below."""
    depot = _depot(simulator)
    target = depot.xyz.copy()
    target[2] = min(target[2] + depot.radius_m / 2, simulator.airframe.ceiling_m)
    return simulator.per_episode(RoadMap).ways_to(target)


def _charging(simulator: Simulator) -> Charging:
    config, airframe = simulator.config, simulator.airframe
    hover_j, height_m = airframe.hover_w * airframe.step_s, airframe.ceiling_m - airframe.floor_m
    if airframe.timed:
        turn_j = airframe.mass_kg * config.uavs.cruise_speed_mps**2  # by a right angle
        level_j, rise_m = airframe.power_w.max() * airframe.step_s + turn_j, airframe.rise_m
    else:
        level_j, rise_m = hover_j + airframe.cruise_j_per_m * airframe.reach_m, airframe.reach_m
    return Charging(
        pads=config.depot.pads,
        notice=int(config.uavs.separation_m > 0.9 * config.depot.radius_m),
        full_j=config.uavs.battery_j or np.inf,
        pad_j=config.depot.charge_w * airframe.step_s,
        hover_j=hover_j,
        fast_step_j=level_j + airframe.climb_j_per_m * min(rise_m, height_m),
    )
