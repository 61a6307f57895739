"""The observation `flights`: for each UAV, what each of 30 flights would bring.

Probe 0 is to stay. 1 to 4 go 15 m east, north, west and south, and 5 to 8 go 57 m between those. 9
and 10 go 20 m up and 15 m down, and 11 and 12 repeat and reverse the last level step. 13 to 28 lead
toward *goals*, 35 and 75 m over the eight discs of 40 m that hold most demand. 29 follows the route
to the depot, and lands. Under `action="moves"` the first probes are those moves. One that an
obstacle would cut short is all 0.

What a UAV *adds* is M times the fleet's result with it less that without it, over one step and the
users within 300 m. The *unit* is twice the rate of an efficiency of 1, or five times with queues.

Header:
    CHARGE, SERVED, UNSERVED: As in `features`.
    EMPTIEST, NEXT_EMPTIEST: The two lowest `SPARE` among the other UAVs in the air: 1 if there is
        none, and 0 without a depot.
    ON_PAD: The highest charge among the other UAVs on pads.
    STATUS_AT: From here, the status.

Probe:
    ACTION, X, Z, OPEN: As in `features`, with north at 4. The place is where the flight leads.
    COST: s(this step's energy / that of hover − 1).
    PASSING_DATA, PASSING_SERVICE: s(rate added halfway along this step / unit), and s(service
        added).
    DATA, SERVICE: The same where the flight leads. These and the next two are 0 for the way home.
    SEEN, QUEUED: s(M · the share of users in sight from there), and s(M · their backlog / two steps
        at the unit).
    AROUND, BEYOND: Σ share of the demand / (1 + (d / scale)²)² over the discs, on scales of 60 and
        200 m.
    STEPS: s(steps of flight / 2).
    LEAD: s(steps by which it could be there before any other UAV).
    ONWARD: s(this move · the last one / half the reach squared).
    RESERVE: As in `features`.
    GOAL, HOME, LANDS: 1 toward a goal, toward the depot, and if it asks for a pad.
"""

from typing import Any

import gymnasium as gym
import numpy as np

from uav_gym.compiled.arrays import Floats, Singles
from uav_gym.config import Config
from uav_gym.errors import InputError
from uav_gym.forecasts import flight_findings as sums
from uav_gym.forecasts.flight_probes import PROBES, SHORT, Flights, find_goals, list_flights
from uav_gym.forecasts.fluid_setup import fluid_demand, fluid_state, fluid_users, present_unit_bps
from uav_gym.forecasts.users import Receiver, forecast_users
from uav_gym.models.flight.energy import flight_energy
from uav_gym.navigation.first_legs import straight_steps
from uav_gym.navigation.home import WayHome, way_home
from uav_gym.navigation.steering import action_of, ask_for_pads
from uav_gym.observations import status
from uav_gym.observations.engineered.probes import ACTION, COST, OPEN, X, Z
from uav_gym.observations.rows import Layout, RowParts, RowPerUAV
from uav_gym.observations.sensing import refuse_sensing_range
from uav_gym.observations.status import squash
from uav_gym.simulation.simulator import Simulator

# A probe begins as those of `features` do.
CHARGE, SERVED, UNSERVED, EMPTIEST, NEXT_EMPTIEST, ON_PAD, STATUS_AT = range(7)
HEADER = STATUS_AT + status.STATUS
PASSING_DATA, PASSING_SERVICE, DATA, SERVICE, SEEN, QUEUED = range(COST + 1, COST + 7)
AROUND, BEYOND, STEPS, LEAD, ONWARD, RESERVE, GOAL, HOME, LANDS = range(QUEUED + 1, QUEUED + 10)
ENTRIES = LANDS + 1
FLIGHT_ROW = HEADER + PROBES * ENTRIES

# What a weighted sum scores a flight by, in the order of `FlightRule` and of stored weights.
UNDISCOUNTED = [COST, PASSING_DATA, PASSING_SERVICE, Z, LEAD, ONWARD, GOAL]
DISCOUNTED = [DATA, SERVICE, SEEN, QUEUED, AROUND, BEYOND]  # by the STEPS to get there
UNSQUASHED = [*range(COST, AROUND), STEPS]  # before they are summed

STEPS_UNIT = 2.0
_AHEAD_STEPS = np.array([0.5, 1.25])  # the times of the two snapshots
_RANGE_M = 300.0
_SCALES_M = np.array([60.0, 200.0])  # of AROUND and BEYOND
_BURST = 5.0  # With queues, a step can carry many times the load.


def split_flights(rows: Any) -> tuple[Any, Any]:
    """Views of (..., FLIGHT_ROW) rows, in NumPy or torch: headers, and (..., PROBES, ENTRIES)."""
    probes = rows[..., HEADER:FLIGHT_ROW].reshape(*rows.shape[:-1], PROBES, ENTRIES)
    return rows[..., :HEADER], probes


def _parts(rows: Any) -> RowParts:
    header, probes = split_flights(rows)
    return RowParts((header,), (probes,))


class FlightRows(RowPerUAV):
    """M rows of `FLIGHT_ROW` values in [-1, 1], flattened. It needs `uavs.timed_flight`."""

    layouts = (Layout("flights", FLIGHT_ROW, PROBES, _parts),)

    def space(self, config: Config) -> gym.spaces.Box:
        refuse_sensing_range(config, "the observation 'flights'")
        return super().space(config)

    def __call__(self, simulator: Simulator) -> Singles:
        if not simulator.airframe.timed:
            raise InputError("These flights take time, so uavs.timed_flight should be true.")
        rows = np.zeros((len(simulator.fleet.xyz), FLIGHT_ROW), np.float32)
        header, probes = split_flights(rows)
        outlook, home = _outlook(simulator), way_home(simulator) if simulator.depot else None
        goals = find_goals(simulator, outlook)
        flights = list_flights(simulator, goals.places, home)
        _describe_uavs(simulator, home, header)
        _describe_flights(simulator, flights, home, probes)
        if simulator.now.present[0].any():
            _describe_findings(simulator, outlook, flights, goals.rates, probes)
            _describe_demand(flights, goals.clusters, probes)
        probes[~flights.is_open] = 0
        return rows.ravel()


def _outlook(simulator: Simulator) -> sums.Outlook:
    now, constants, step_s = simulator.now, simulator.constants, simulator.config.step_s
    walkers = now.xy[0], simulator.history.velocity, now.present[0]
    users = forecast_users(simulator.ground, *walkers, _AHEAD_STEPS * step_s)
    return sums.Outlook(
        ground=simulator.link_ground,
        receiver=Receiver(constants.channel, constants.user_height_m, _RANGE_M),
        users=fluid_users(simulator, users),
        demand=fluid_demand(simulator),
        state=fluid_state(simulator),
        step_s=step_s,
    )


def _describe_uavs(simulator: Simulator, home: WayHome | None, header: Singles) -> None:
    history, present = simulator.history, simulator.now.present[0]
    served = (history.serving[present] == np.arange(len(header))[:, None]).sum(axis=1)
    header[:, CHARGE] = simulator.charge
    header[:, SERVED] = served / np.maximum(simulator.fleet.capacity, 1)
    header[:, UNSERVED] = (present & ~history.served).sum() / max(present.sum(), 1)
    header[:, STATUS_AT:] = status.uav_status(simulator, home)
    if home:
        fleet, others = simulator.fleet, ~np.eye(len(header), dtype=bool)
        spare = np.where(others & fleet.flying, header[:, STATUS_AT + status.SPARE], 1)
        header[:, EMPTIEST:ON_PAD] = np.sort(np.c_[spare, np.ones(len(spare))])[:, :2]
        header[:, ON_PAD] = (simulator.charge * (others & fleet.landed)).max(axis=1)


def _describe_flights(
    simulator: Simulator, flights: Flights, home: WayHome | None, probes: Singles
) -> None:
    fleet, airframe, size_m = simulator.fleet, simulator.airframe, np.array(simulator.city.size_m)
    legs, step_j = flights.ends - fleet.xyz[:, None], airframe.hover_w * airframe.step_s
    actions = action_of(legs.reshape(-1, 3), airframe.reach_m).reshape(legs.shape)
    joules = np.empty(flights.steps.shape)
    sums.price_legs(airframe, fleet, flights.ends, joules)
    ask_for_pads(simulator, actions, flights.lands)
    joules[flights.lands] = step_j
    if (depot := simulator.depot) and home:
        back = depot.xyz - flights.places
        back_j = flight_energy(airframe, np.linalg.norm(back, axis=2), back[..., 2])
        way_j = back_j + joules + np.maximum(flights.steps - 1, 0) * step_j
        way_j[:, -1] = np.nan_to_num(home.joules, posinf=0)
        probes[..., RESERVE] = squash((fleet.charge_j[:, None] - way_j) / (status.STEPS * step_j))
    probes[..., ACTION:X] = actions
    probes[..., X:Z] = (2 * flights.places[..., :2] - size_m) / size_m.max()
    probes[..., Z] = flights.places[..., 2] / airframe.ceiling_m
    probes[..., OPEN], probes[..., COST] = 1, squash(joules / step_j - 1)
    probes[..., STEPS] = squash(flights.steps / STEPS_UNIT)
    probes[..., LEAD] = _lead(simulator, flights)
    along = (legs @ fleet.velocity[..., None])[..., 0] * airframe.step_s
    probes[..., ONWARD] = squash(along / (airframe.reach_m / 2) ** 2)
    probes[:, SHORT:-1, GOAL], probes[:, -1, HOME], probes[..., LANDS] = 1, 1, flights.lands


def _lead(simulator: Simulator, flights: Flights) -> Floats:
    """How much sooner than any other UAV in the air it could be there. 1 if there is none."""
    fleet, uavs = simulator.fleet, np.arange(len(flights.steps))
    theirs = straight_steps(simulator.airframe, fleet.xyz[:, None, None], flights.places)
    theirs[~fleet.flying] = theirs[uavs, uavs] = 1e9
    return squash(theirs.min(axis=0) - flights.steps)


def _describe_findings(
    simulator: Simulator,
    outlook: sums.Outlook,
    flights: Flights,
    goal_rates: Singles,
    probes: Singles,
) -> None:
    fleet, queued = simulator.fleet, simulator.config.has_queues
    serves, found = flights.is_open & ~flights.lands, np.zeros((*flights.steps.shape, sums.SUMS))
    serves[:, 0] = fleet.flying
    sums.sum_up_flights(outlook, fleet, flights.ends, serves, goal_rates, SHORT, found)
    bps = present_unit_bps(simulator) * (_BURST if queued else 2)
    units = bps, 1, bps, 1, simulator.now.present[0].sum(), 2 * bps * outlook.step_s
    probes[..., PASSING_DATA:AROUND] = squash(found / units * len(found))


def _describe_demand(flights: Flights, clusters: Floats, probes: Singles) -> None:
    gaps_m2 = np.square(flights.places[:, :, None, :2] - clusters[:, :2]).sum(axis=3)
    nearness = 1 / np.square(1 + gaps_m2[:, :, None] / _SCALES_M[:, None] ** 2)
    probes[..., AROUND:STEPS] = nearness @ clusters[:, 2]
