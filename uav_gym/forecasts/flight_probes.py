"""The flights that the observation `flights` describes: short ones, to goals, and home."""

from typing import NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats, Singles
from uav_gym.forecasts.demand_clusters import find_demand_clusters, pick_best_places
from uav_gym.forecasts.flight_findings import THERE, Outlook
from uav_gym.navigation.choices import Choices, flights
from uav_gym.navigation.first_legs import first_legs, first_moves, straight_steps
from uav_gym.navigation.giving_way import flown_by, intrusion
from uav_gym.navigation.home import WayHome, steps_home
from uav_gym.navigation.moves import LEAST_M, move_directions
from uav_gym.navigation.routes import nearest_clear
from uav_gym.simulation.simulator import Simulator

SHORT, GOALS = 13, 16
PROBES = SHORT + GOALS + 1  # The last leads home.

# East, north, west and south by 15 m; the diagonals by 57 m; up and down.
_OFFSETS_M = np.array([
    (0, 0, 0), (15, 0, 0), (0, 15, 0), (-15, 0, 0), (0, -15, 0),
    (40, 40, 0), (-40, 40, 0), (-40, -40, 0), (40, -40, 0), (0, 0, 20), (0, 0, -15),
], float)  # fmt: skip
_GOAL_ALTITUDES_M = (35.0, 75.0)
_TRIES_M = np.array([(0, 0, 0), (12, 0, 0), (-6, 10, 0), (-6, -10, 0)], float)  # about a cluster
_ASIDE = np.vstack([size * np.eye(3) for size in (2, -2, 6, -6)])  # in separations
_INSIDE = 0.8  # of the depot's radius, where a flight home stops
_SHARES = np.linspace(0, 1, 41)[:, None]  # of a leg, at which it may stop


class Goals(NamedTuple):
    clusters: Floats  # (g, 3): x, y, and the share of all demand
    places: Floats  # (n, 3) m, for each cluster at each altitude
    rates: Singles  # (n, padded) bit/s, in the order of the snapshot THERE


class Flights(NamedTuple):
    """Each array has the leading shape (M, PROBES)."""

    places: Floats  # (..., 3) m, that it leads to
    ends: Floats  # (..., 3) m, after this step
    steps: Floats  # until it is there
    is_open: Bools
    lands: Bools  # Its action asks for a pad.


def find_goals(simulator: Simulator, outlook: Outlook) -> Goals:
    """Places from which to serve the heaviest clusters of demand."""
    airframe, users, padded = simulator.airframe, outlook.users, outlook.state.shape[1]
    due = np.ones(simulator.config.users.count)
    if simulator.queues:
        arriving = outlook.demand.files_per_s * outlook.demand.file_bits * outlook.step_s
        due = simulator.queues.backlog_bits + arriving
    due = due[simulator.now.present[0]][users.user[THERE]]
    weight = np.zeros(padded, np.float32)
    weight[: len(due)] = due / max(due.sum(), 1.0)

    altitudes = np.unique(np.clip(_GOAL_ALTITUDES_M, airframe.floor_m, airframe.ceiling_m))
    clusters = np.empty((GOALS // len(altitudes), 3))
    clusters = clusters[: find_demand_clusters(users.xy[THERE], weight.copy(), clusters)]
    over = clusters.repeat(len(altitudes), axis=0)
    over[:, 2] = np.tile(altitudes, len(clusters))
    places, rates = np.empty(over.shape), np.empty((len(over), padded), np.float32)
    if len(over):
        tried = nearest_clear(simulator, (over[:, None] + _TRIES_M).reshape(-1, 3))
        tried = tried.reshape(len(over), -1, 3)
        pick_best_places(
            outlook.ground, outlook.receiver, users, THERE, weight, tried, places, rates
        )
    return Goals(clusters, places, rates)


def list_flights(simulator: Simulator, goals: Floats, home: WayHome | None) -> Flights:
    """Under `moves`, every flight's step is one of them."""
    here, by_moves = simulator.fleet.xyz, simulator.config.action == "moves"
    ends, is_open = here[:, None].repeat(PROBES, axis=1), np.zeros((len(here), PROBES), bool)
    targets = here[:, None] + _short_offsets(simulator)
    short, to_goals = slice(targets.shape[1]), slice(SHORT, SHORT + len(goals))
    ends[:, short], cut = flights(simulator, Choices(targets, np.zeros(targets.shape[:2], bool)))
    is_open[:, short] = ~cut & (np.abs(ends[:, short] - here[:, None]).max(axis=2) > LEAST_M)
    is_open[:, 0] = True
    if by_moves and len(goals):
        ends[:, to_goals] = first_moves(simulator, ends[:, short], is_open[:, short], goals)
        is_open[:, to_goals] = True
    elif len(goals):
        ends[:, to_goals], is_open[:, to_goals] = first_legs(simulator, goals)
    places, lands = ends.copy(), np.zeros(is_open.shape, bool)
    places[:, to_goals] = goals
    steps = straight_steps(simulator.airframe, here[:, None], places)
    if home and simulator.depot:
        is_open[:, -1], lands[:, -1] = np.isfinite(home.steps), home.land
        places[:, -1], steps[:, -1] = simulator.depot.xyz, np.nan_to_num(home.steps, posinf=0)
        searching = np.flatnonzero(is_open[:, -1] & ~home.land)
        if not by_moves:  # A UAV takes its route's leg, unless another is in the way.
            legs = _stops_on_way_home(simulator, here[searching], home.waypoint[searching])
            ends[searching, -1] = legs
            searching = searching[_meets_others(simulator, here[searching], legs)]
        for m in searching.tolist():
            near = ends[m, 1:SHORT][is_open[m, 1:SHORT]]
            if not by_moves:
                near = np.vstack([near, _ends_beside(simulator, m, ends[m, -1])])
            if len(near):
                ends[m, -1] = _best_for_home(simulator, here[m], near)
    is_open[simulator.out, 1:] = False
    return Flights(places, ends, steps, is_open, lands)


def _short_offsets(simulator: Simulator) -> Floats:
    """(M, n, 3) m: the `moves`, or else the fixed ones, the last step again, and its reverse."""
    config, last_m = simulator.config, simulator.fleet.velocity[:, None] * simulator.config.step_s
    if config.action == "moves":
        directions = [way for name, way in move_directions(config).items() if name != "land"]
        return np.tile(config.uavs.move_m * np.array(directions, float), (len(last_m), 1, 1))
    level_m = last_m * (1, 1, 0)
    return np.concatenate([np.tile(_OFFSETS_M, (len(last_m), 1, 1)), level_m, -level_m], axis=1)


def _meets_others(simulator: Simulator, starts: Floats, ends: Floats) -> Bools:
    """Which flights from UAVs' places to (n, 3) ends would come too near a UAV that stayed.

    So does one that ends over a taken pad, since waiting there keeps its holder from taking off.
    """
    fleet, separation_m = simulator.fleet, simulator.config.uavs.separation_m
    if not separation_m or len(fleet.xyz) == 1:
        return np.zeros(len(ends), bool)
    aloft = fleet.xyz[fleet.flying]  # A UAV's gap to itself is 0, and so cannot shrink.
    meets = intrusion(aloft - starts[..., None, :], aloft - ends[:, None], separation_m) > 0
    to_pads_m = np.linalg.norm(fleet.xyz[fleet.landed, :2] - ends[:, None, :2], axis=2)
    return meets | (to_pads_m <= separation_m).any(axis=1)


def _ends_beside(simulator: Simulator, m: int, end: Floats) -> Floats:
    """Those that UAV m can reach of some places round the end of a leg."""
    targets = end + simulator.config.uavs.separation_m * _ASIDE
    ends, cut_short = flown_by(simulator, simulator.fleet, m, targets)
    return ends[~cut_short]


def _best_for_home(simulator: Simulator, start: Floats, ends: Floats) -> Floats:
    """Of (n, 3) ends: clear of the other UAVs, then with the fewest steps left, then nearest."""
    assert simulator.depot is not None
    away_m = np.linalg.norm(ends - simulator.depot.xyz, axis=1)
    meets = _meets_others(simulator, start, ends)
    return ends[np.lexsort((away_m, steps_home(simulator, ends), meets))[0]]


def _stops_on_way_home(simulator: Simulator, here: Floats, waypoints: Floats) -> Floats:
    """(n, 3) ends. Each stops once well over the depot, so that UAVs from two sides keep apart."""
    assert simulator.depot is not None
    inner = simulator.depot._replace(radius_m=_INSIDE * simulator.depot.radius_m)
    along = here[:, None] + _SHARES * (waypoints - here)[:, None]
    inside = inner.is_under(along.reshape(-1, 3)).reshape(along.shape[:2])
    stops = along[np.arange(len(along)), inside.argmax(axis=1)]
    return np.where(inside.any(axis=1, keepdims=True), stops, waypoints)
