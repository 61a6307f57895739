"""One episode's fleet: from the targets of a step to its schedule, under the rules of flight."""

import math

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.config import Config
from uav_gym.geometry.city import Ground
from uav_gym.models.flight.depot import land, place_depot, take_off
from uav_gym.models.flight.energy import Airframe, can_hover
from uav_gym.models.flight.motion import Fleet, Moves, head_for, launch
from uav_gym.models.flight.schedule import Batteries, lay_out, new_schedule
from uav_gym.models.flight.separation import keep_apart


class FlightControl:
    """Launches the fleet when it is made: from (M, 3) `start`, or else from random places.

    Attributes:
        airspace: The ground with the no-fly zones on it.
        schedule: Of the latest step.
        cut_short: (M,) whose move in that step was cut short, or who could not take off.
    """

    def __init__(
        self,
        config: Config,
        airspace: Ground,
        airframe: Airframe,
        rng: np.random.Generator,
        start: Floats | None,
    ) -> None:
        uavs = config.uavs
        self._airframe, self._separation_m = airframe, uavs.separation_m
        self._batteries = Batteries(
            full_j=uavs.battery_j or math.inf,
            hover_j=airframe.hover_w * config.slot_s,
            pad_j=config.depot.charge_w * config.slot_s,
        )
        self.airspace = airspace
        self.depot = place_depot(config, self.airspace, airframe) if config.has_depot else None
        if (xyz := start) is None:
            xyz = launch(
                airspace, airframe, uavs.count, uavs.start_altitude_m, uavs.separation_m, rng
            )
        lowest, highest = uavs.start_charge
        charge_j = np.full(uavs.count, self._batteries.full_j * highest)
        if lowest < highest:  # Dealt out at random, so that no index has more.
            charge_j *= rng.permutation(np.linspace(1, lowest / highest, uavs.count))
        self.fleet = Fleet(
            xyz=xyz,
            velocity=np.zeros(xyz.shape),
            charge_j=charge_j,
            capacity=np.array(uavs.capacities),
            flying=can_hover(charge_j, self._batteries.hover_j),
            landed=np.zeros(uavs.count, np.bool_),
        )
        self.schedule = new_schedule(uavs.count, config.slots_per_step)
        self.schedule.xyz[:], self.schedule.flying[:] = xyz, self.fleet.flying
        self._moves = Moves(xyz.copy(), np.zeros(uavs.count, np.bool_))
        self.cut_short = self._moves.cut_short

    def open_step(self, targets: Floats, landing: Bools | None) -> None:
        """Lay out the step toward (M, 3) targets. Those that are `landing` ask for a pad.

        A landed UAV takes off if it has a target elsewhere and is not `landing`.
        """
        fleet = self.fleet
        self.schedule.totals.fill(0)
        if self.depot:
            asking = np.zeros_like(fleet.landed) if landing is None else landing
            leaving = (targets != fleet.xyz).any(axis=1) & ~asking
            held = take_off(fleet, leaving, self._batteries.hover_j, self._separation_m)
            land(self.depot, fleet, asking)
        head_for(self.airspace, self._airframe, fleet, targets, self._moves)
        if self._separation_m:
            keep_apart(fleet, self._separation_m, self._moves)
        if self.depot:
            self.cut_short[:] |= held
        lay_out(self._airframe, self._batteries, fleet, self._moves, self.schedule)
