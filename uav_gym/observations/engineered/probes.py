"""The kernel of the default observation: what each UAV would find at each of its probes.

The *spacing* is a quarter of √(area / M). Probe 0 is to stay, 1 to 4 lie a sixth of a spacing east,
north, west and south, and 5 and 6 lie 1.5 times higher and lower. The other 16 are the nearest
*viewpoints*: street points far from any wall and a spacing apart, as low as a UAV may fly.

Users are forecast one step ahead from their last velocity. A user's rate r is by one ray, in units
of a clear link of 100 m, and is 0 beyond 10 spacings or where outage is likelier than not. Its
*rival rate* is its best to the other UAVs, its *crowding* the share of that rival's users without
room, and its *urgency* its weight in the reward after one more step unserved. n is min(users, the
fleet's capacity) / M.

Header:
    CHARGE: The share of the battery left.
    CAPACITY: s(its capacity / n).
    SERVED: Its users in the last slot, over its capacity.
    DEMAND: s(users / the fleet's capacity).
    UNSERVED: The share of users unserved in the last slot.
    URGENCY: s(the users' mean priority, capped as in the reward).
    UNSEEN: s(urgency of the users that no UAV reaches / users).
    RATE: s(the users' mean best rate).

Probe:
    ACTION: Three values: the action that flies there.
    X, Y, Z: From the centre, over half the longer side, and the altitude over the highest.
    OPEN: 1 for staying, and if one flight of at least a twelfth of a spacing gets there. Otherwise
        the entries after `COST` are 0.
    COST: s(energy of the flight / a step of hover).
    SEEN: s(users with r > 0 / n).
    NEAR: s(Σ max(r − 1, 0) / n).
    WON: s(users with r above their rival rate / n).
    GAIN: s(Σ max(r − rival rate, 0) / n).
    RESCUED: s(urgency of the users with r > 0 whom no rival reaches / n).
    RELIEF: s(Σ crowding over the users won / n).
    BACKUP: s(Σ r · crowding over the other users / n).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.arrays import Floats, Ints, Singles
from uav_gym.compiled.jit import inline, kernel
from uav_gym.compiled.simd import WIDTH, load, select, splat, store, total
from uav_gym.forecasts.users import Forecast, Receiver, forecast_users, rate_snapshot
from uav_gym.geometry.city import Ground
from uav_gym.models.flight.energy import Airframe
from uav_gym.models.flight.motion import Fleet, Point
from uav_gym.models.users.priority import priority_after, service_weight
from uav_gym.observations.engineered.control_probes import (
    RESERVE,
    STEPS,
    ControlProbes,
    QueuedUsers,
    Way,
    follow,
    reserve,
    sum_up_demand,
)
from uav_gym.simulation.slots.data import UserHistory

# A row is a header and then the probes.
CHARGE, CAPACITY, SERVED, DEMAND, UNSERVED, URGENCY, UNSEEN, RATE = range(HEADER := 8)
ACTION, X, Y, Z, OPEN, COST, SEEN, NEAR, WON, GAIN, RESCUED, RELIEF, BACKUP = 0, *range(3, 15)
ENTRIES = BACKUP + 1
NUDGES, VIEWPOINTS = 7, 16  # Staying is the first nudge.
PROBES = NUDGES + VIEWPOINTS
ROW = HEADER + PROBES * ENTRIES

_NUDGE = 1 / 6  # of the viewpoints' spacing, sideways
_CLIMB = 1.5  # the factor on altitude, up or down


class ProbeSetting(NamedTuple):
    """What stays the same during an episode."""

    ground: Ground
    airspace: Ground
    receiver: Receiver
    airframe: Airframe
    viewpoints: Floats  # (n, 3) m
    spacing_m: float
    ahead_s: Floats  # (1,) the time of the forecast
    step_j: float  # to hover for a step
    battery_j: float
    reference_bps: float
    priority_cap: float


class Rivals(NamedTuple):
    """What the other UAVs offer each user of the snapshot, were one UAV not there."""

    rate: Singles  # the best
    crowded: Singles  # the share of its users that the UAV with that rate has no room for
    urgency: Singles  # w_k, should the user go unserved for a step


@inline
def _squash(value: float) -> float:
    return value / (1 + abs(value))


@inline
def _find_rivals(rates: Singles, capacity: Ints, absent: int, rivals: Rivals) -> None:
    """From (M, NUDGES, padded) `rates`, with one UAV left out."""
    for first in range(0, len(rivals.rate), WIDTH):
        best = splat(0)
        for m in range(len(capacity)):
            if m != absent and capacity[m]:
                best = max(best, load(rates, (m, 0, first)))
        store(rivals.rate, (first,), best)
        store(rivals.crowded, (first,), splat(0))
    for m in range(len(capacity)):
        if m == absent or not capacity[m]:
            continue
        users = splat(0)
        for first in range(0, len(rivals.rate), WIDTH):
            users += select(_is_best(rates, m, rivals, first), 1, 0)
        surplus = 1 - capacity[m] / max(total(users), 1)
        for first in range(0, len(rivals.rate) if surplus > 0 else 0, WIDTH):
            before = load(rivals.crowded, (first,))
            store(
                rivals.crowded, (first,), select(_is_best(rates, m, rivals, first), surplus, before)
            )


@inline
def _is_best(rates: Singles, m: int, rivals: Rivals, first: int) -> int:
    rate = load(rates, (m, 0, first))
    return (load(rivals.rate, (first,)) <= rate) & ~(rate <= 0)


@inline
def _nudge(setting: ProbeSetting, here: Floats, places: Floats) -> None:
    """Fill (NUDGES, 3) `places`: stay, east, north, west, south, up and down, within the region."""
    step_m, (width_m, depth_m) = _NUDGE * setting.spacing_m, setting.ground.size_m
    for i in range(NUDGES):
        places[i, 0] = min(max(here[0] + step_m * ((i == 1) - (i == 3)), 0.0), width_m)
        places[i, 1] = min(max(here[1] + step_m * ((i == 2) - (i == 4)), 0.0), depth_m)
        z = here[2] * (_CLIMB if i == 5 else 1 / _CLIMB if i == 6 else 1.0)
        places[i, 2] = min(max(z, setting.airframe.floor_m), setting.airframe.ceiling_m)


@inline
def _nearest_viewpoints(viewpoints: Floats, here: Point, nearest: Ints, gaps: Floats) -> int:
    """Fill `nearest` by insertion, the nearest over the ground first. Returns how many it holds."""
    count = 0
    for viewpoint in range(len(viewpoints)):
        dx, dy = viewpoints[viewpoint, 0] - here.x, viewpoints[viewpoint, 1] - here.y
        gap, place = dx * dx + dy * dy, count
        while place > 0 and gaps[place - 1] > gap:
            gaps[place], nearest[place] = gaps[place - 1], nearest[place - 1]
            place -= 1
        gaps[place], nearest[place] = gap, viewpoint
        count = min(count + 1, VIEWPOINTS)
    return count


@inline
def _describe_flight(
    setting: ProbeSetting, here: Point, there: Point, way: Way, out: Singles
) -> None:
    ground, airframe = setting.ground, setting.airframe
    dx, dy, dz = way.first.x - here.x, way.first.y - here.y, way.first.z - here.z
    length = math.sqrt(dx * dx + dy * dy + dz * dz)
    per_m = 1 / math.sqrt(max(length * max(length, airframe.reach_m), 1e-30))
    out[ACTION], out[ACTION + 1], out[ACTION + 2] = dx * per_m, dy * per_m, dz * per_m
    side_m = max(ground.size_m[0], ground.size_m[1])
    out[X] = (2 * there.x - ground.size_m[0]) / side_m
    out[Y] = (2 * there.y - ground.size_m[1]) / side_m
    out[Z] = there.z / airframe.ceiling_m
    dx, dy, dz = there.x - here.x, there.y - here.y, there.z - here.z
    shortest_m = _NUDGE * setting.spacing_m / 2
    out[OPEN] = way.arrives and math.sqrt(dx * dx + dy * dy + dz * dz) >= shortest_m
    out[COST] = _squash(way.energy_j / setting.step_j)


@inline
def _describe_users(
    rates: Singles, rivals: Rivals, unit_bps: float, share: float, out: Singles
) -> None:
    """Sum up what a UAV with these rates would do, in units of one UAV's `share` of users."""
    seen = near = won = gain = rescued = relief = backup = splat(0)
    for first in range(0, len(rates), WIDTH):
        rate, rival = load(rates, (first,)), load(rivals.rate, (first,))
        crowded = load(rivals.crowded, (first,))
        dark, lost = rate <= 0, rate <= rival
        seen += select(dark, 0, 1)
        near += max(rate - unit_bps, 0)
        won += select(lost, 0, 1)
        gain += max(rate - rival, 0)
        rescued += select(~dark & (rival <= 0), load(rivals.urgency, (first,)), 0)
        relief += select(lost, 0, crowded)
        backup += select(lost, rate * crowded, 0)
    out[SEEN], out[WON] = _squash(total(seen) / share), _squash(total(won) / share)
    out[RESCUED], out[RELIEF] = _squash(total(rescued) / share), _squash(total(relief) / share)
    out[NEAR] = _squash(total(near) / unit_bps / share)
    out[GAIN] = _squash(total(gain) / unit_bps / share)
    out[BACKUP] = _squash(total(backup) / unit_bps / share)


@inline
def _describe_fleet(
    setting: ProbeSetting,
    fleet: Fleet,
    history: UserHistory,
    users: Forecast,
    rivals: Rivals,
    rows: Singles,
) -> float:
    """Fill the headers and `rivals.urgency`, with all UAVs as rivals. Returns a UAV's share."""
    uavs, count, channels = len(rows), max(users.user.shape[1], 1), 0
    for m in range(uavs):
        channels += fleet.capacity[m]
    unserved = waiting = unseen = bps = 0.0
    for place in range(users.user.shape[1], len(rivals.urgency)):
        rivals.urgency[place] = 0
    for place, k in enumerate(users.user[0]):
        later = history.priority[k] + priority_after(setting.ahead_s[0], history.deadline_s[k])
        rivals.urgency[place] = service_weight(later, setting.priority_cap)
        if 0 <= history.serving[k] < uavs:  # Ground stations are numbered after the UAVs.
            rows[history.serving[k], SERVED] += 1
        unserved += not history.served[k]
        waiting += service_weight(history.priority[k], setting.priority_cap) - 1
        unseen += rivals.urgency[place] * (rivals.rate[place] == 0)
        bps += rivals.rate[place]
    share = min(count, channels) / uavs  # of the users who can be served at once
    for m, row in enumerate(rows):
        row[CHARGE] = min(fleet.charge_j[m] / setting.battery_j, 1.0)
        row[CAPACITY] = _squash(fleet.capacity[m] / share)
        row[SERVED] /= max(fleet.capacity[m], 1)
        row[DEMAND] = _squash(users.user.shape[1] / channels)
        row[UNSERVED], row[URGENCY] = unserved / count, _squash(waiting / count)
        row[UNSEEN] = _squash(unseen / count)
        row[RATE] = _squash(bps / count / setting.reference_bps)
    return share


@kernel
def describe(
    setting: ProbeSetting,
    fleet: Fleet,
    history: UserHistory,
    xy: Floats,
    present: NDArray[np.bool_],
    rows: Singles,
    control: ControlProbes | None,
) -> float:
    """Fill the first ROW of (M, n) `rows`, which start at 0. Returns a UAV's share of users."""
    ground, receiver, viewpoints, uavs = (
        setting.ground,
        setting.receiver,
        setting.viewpoints,
        len(rows),
    )
    airframe = setting.airframe
    users = forecast_users(ground, xy, history.velocity, present, setting.ahead_s)
    padded, most = users.xy.shape[2], min(len(viewpoints), uavs * VIEWPOINTS)
    nudges, nudged = np.empty((uavs, NUDGES, 3)), np.empty((uavs, NUDGES, padded), np.float32)
    capacity, lanes = np.empty(uavs, np.int64), np.empty((4, padded), np.float32)
    for m in range(uavs):
        capacity[m] = fleet.capacity[m] * fleet.flying[m]
        _nudge(setting, fleet.xyz[m], nudges[m])
        rate_snapshot(ground, receiver, users, 0, nudges[m], nudged[m])
    rivals = Rivals(lanes[0], lanes[1], lanes[2])
    _find_rivals(nudged, capacity, -1, rivals)
    share = _describe_fleet(setting, fleet, history, users, rivals, rows)
    if control is not None:
        for place in range(padded):
            real = place < users.user.shape[1]
            lanes[3, place] = control.due_bits[users.user[0, place]] if real else 1e-9

    # UAVs share viewpoints, so each is rated once, when it is first wanted.
    at_viewpoints, rated = np.empty((most, padded), np.float32), 0
    row_of = np.empty(len(viewpoints), np.int64)
    for viewpoint in range(len(viewpoints)):
        row_of[viewpoint] = -1
    nearest, gaps = np.empty(VIEWPOINTS + 1, np.int64), np.empty(VIEWPOINTS + 1, np.float64)
    for m in range(uavs):
        here = Point(fleet.xyz[m, 0], fleet.xyz[m, 1], fleet.xyz[m, 2])
        charge_j = fleet.charge_j[m]
        if not (capacity[m] or fleet.landed[m] or charge_j == math.inf):
            charge_j = 0.0  # Closes its probes.
        _find_rivals(nudged, capacity, m, rivals)
        for probe in range(NUDGES + _nearest_viewpoints(viewpoints, here, nearest, gaps)):
            viewpoint = nearest[max(probe - NUDGES, 0)]
            place = nudges[m, probe] if probe < NUDGES else viewpoints[viewpoint]
            out, there = rows[m, HEADER + probe * ENTRIES :], Point(place[0], place[1], place[2])
            way = follow(setting.airspace, airframe, here, there, fleet.velocity[m], charge_j)
            _describe_flight(setting, here, there, way, out)
            if probe > 0 and not out[OPEN]:
                continue
            if probe >= NUDGES and row_of[viewpoint] < 0:
                rate_snapshot(
                    ground,
                    receiver,
                    users,
                    0,
                    viewpoints[viewpoint : viewpoint + 1],
                    at_viewpoints[rated:],
                )
                row_of[viewpoint], rated = rated, rated + 1
            rates = nudged[m, probe] if probe < NUDGES else at_viewpoints[row_of[viewpoint]]
            _describe_users(rates, rivals, setting.reference_bps, share, out)
            if control is not None:
                sums, demand = (
                    control.sums[m, probe],
                    QueuedUsers(users.xy[0], lanes[3], rivals.urgency),
                )
                sums[STEPS] = way.steps
                sums[RESERVE] = reserve(airframe, way, there, control.depot_xyz, charge_j)
                step_s, spacing_m = airframe.step_s, setting.spacing_m
                sum_up_demand(demand, rates, rivals.rate, there, step_s, spacing_m, sums)
        rows[m, HEADER + OPEN] = 1
    return share
