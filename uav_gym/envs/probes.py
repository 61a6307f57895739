"""The kernel of the default observation: what each UAV would find at each of its probes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.algorithms.ranking import Floats, Ints
from uav_gym.jit import inline, kernel
from uav_gym.lanes import WIDTH, load, select, splat, total
from uav_gym.models.city import Ground
from uav_gym.models.energy import Airframe
from uav_gym.models.flight import Fleet, Point, fly
from uav_gym.models.forecast import Forecast, Receiver, forecast_users, rate_snapshot
from uav_gym.slots import Ledger

Singles = NDArray[np.float32]

# A row is a header and then the probes. `docs/features.md` defines each entry.
CHARGE, CAPACITY, SERVED, DEMAND, UNSERVED, URGENCY, UNSEEN, RATE = range(HEADER := 8)
ACTION, X, Y, Z, OPEN, COST, SEEN, NEAR, WON, GAIN, RESCUED, RELIEF, BACKUP = 0, *range(3, 15)
ENTRIES = BACKUP + 1
NUDGES, PERCHES = 7, 16  # Staying is the first nudge.
PROBES = NUDGES + PERCHES
ROW = HEADER + PROBES * ENTRIES

_NUDGE = 1 / 6  # of the perches' spacing, sideways
_CLIMB = 1.5  # the factor on altitude, up or down


class Lookout(NamedTuple):
    """What stays the same during an episode."""

    ground: Ground
    receiver: Receiver
    airframe: Airframe
    perches: Floats  # (n, 3) m
    spacing_m: float
    ahead_s: Floats  # (1,) the time of the forecast
    slot_j: float  # to hover for a slot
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
    return value / (1 + value)


@inline
def _rank_uavs(rates: Singles, capacity: Ints, best: Ints) -> None:
    """Fill (2, n) `best` with each user's best and second UAV. Row M of `rates` is no UAV."""
    for k in range(best.shape[1]):
        first = second = len(capacity)
        most = next_most = np.float32(0)
        for m in range(len(capacity)):
            rate = rates[m, k] if capacity[m] else np.float32(0)
            second = first if rate > most else m if rate > next_most else second
            first = m if rate > most else first
            next_most, most = max(next_most, min(rate, most)), max(most, rate)
        best[0, k], best[1, k] = first, second


@inline
def _find_rivals(
    rates: Singles, capacity: Ints, best: Ints, m: int, surplus: Floats, rivals: Rivals
) -> None:
    for other in range(len(surplus)):
        surplus[other] = 0
    for k in range(best.shape[1]):
        surplus[np.uint64(best[np.uint64(best[0, k] == m), k])] += 1
    for other in range(len(capacity)):
        surplus[other] = max(0.0, surplus[other] - capacity[other]) / max(surplus[other], 1.0)
    surplus[len(capacity)] = 0
    for k in range(best.shape[1]):
        rival = np.uint64(best[np.uint64(best[0, k] == m), k])
        rivals.rate[k], rivals.crowded[k] = rates[rival, k], surplus[rival]


@inline
def _nudge(lookout: Lookout, here: Point, probe: int) -> Point:
    """Stay, east, north, west, south, up or down, within the region."""
    step_m, (width_m, depth_m) = _NUDGE * lookout.spacing_m, lookout.ground.size_m
    z = here.z * (_CLIMB if probe == 5 else 1 / _CLIMB if probe == 6 else 1.0)
    return Point(
        min(max(here.x + step_m * ((probe == 1) - (probe == 3)), 0.0), width_m),
        min(max(here.y + step_m * ((probe == 2) - (probe == 4)), 0.0), depth_m),
        min(max(z, lookout.airframe.floor_m), lookout.airframe.ceiling_m),
    )


@inline
def _nearest_perches(perches: Floats, here: Point, nearest: Ints, gaps: Floats) -> int:
    """Fill `nearest` by insertion, the nearest over the ground first. Returns how many it holds."""
    count = 0
    for perch in range(len(perches)):
        dx, dy = perches[perch, 0] - here.x, perches[perch, 1] - here.y
        gap, place = dx * dx + dy * dy, count
        while place > 0 and gaps[place - 1] > gap:
            gaps[place], nearest[place] = gaps[place - 1], nearest[place - 1]
            place -= 1
        gaps[place], nearest[place] = gap, perch
        count = min(count + 1, PERCHES)
    return count


@inline
def _describe_flight(
    lookout: Lookout, here: Point, there: Point, charge_j: float, out: Singles
) -> None:
    ground, airframe = lookout.ground, lookout.airframe
    dx, dy, dz = there.x - here.x, there.y - here.y, there.z - here.z
    length = math.sqrt(dx * dx + dy * dy + dz * dz)
    per_m = 1 / math.sqrt(max(length * max(length, airframe.reach_m), 1e-30))
    out[ACTION], out[ACTION + 1], out[ACTION + 2] = dx * per_m, dy * per_m, dz * per_m
    side_m = max(ground.size_m[0], ground.size_m[1])
    out[X] = (2 * there.x - ground.size_m[0]) / side_m
    out[Y] = (2 * there.y - ground.size_m[1]) / side_m
    out[Z] = there.z / airframe.ceiling_m
    flight = fly(ground.sky, ground.size_m, airframe, here, there, charge_j, ground.found)
    out[OPEN] = flight.distance_m >= length >= _NUDGE * lookout.spacing_m / 2
    out[COST] = _squash(flight.energy_j / lookout.step_j)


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
    lookout: Lookout,
    fleet: Fleet,
    ledger: Ledger,
    users: Forecast,
    rates: Singles,
    best: Ints,
    rivals: Rivals,
    rows: Singles,
) -> float:
    """Fill the headers and `rivals.urgency`. Returns one UAV's share of the users."""
    uavs, count, channels = len(rows), max(users.user.shape[1], 1), 0
    for m in range(uavs):
        channels += fleet.capacity[m]
    unserved = waiting = unseen = bps = 0.0
    for place, k in enumerate(users.user[0]):
        later = ledger.priority[k] + lookout.ahead_s[0] / ledger.deadline_s[k]
        rivals.urgency[place] = 1 + min(later, lookout.priority_cap)
        rows[max(ledger.serving[k], 0), SERVED] += ledger.serving[k] >= 0
        unserved += ledger.serving[k] < 0
        waiting += min(ledger.priority[k], lookout.priority_cap)
        unseen += rivals.urgency[place] * (best[0, place] == uavs)
        bps += rates[best[0, place], place]
    share = min(count, channels) / uavs
    for m, row in enumerate(rows):
        row[CHARGE] = min(fleet.charge_j[m] / lookout.battery_j, 1.0)
        row[CAPACITY] = _squash(fleet.capacity[m] / share)
        row[SERVED] /= max(fleet.capacity[m], 1)
        row[DEMAND] = _squash(users.user.shape[1] / channels)
        row[UNSERVED], row[URGENCY] = unserved / count, _squash(waiting / count)
        row[UNSEEN], row[RATE] = _squash(unseen / count), _squash(bps / count / lookout.reference_bps)
    return share


@kernel
def describe(
    lookout: Lookout,
    fleet: Fleet,
    ledger: Ledger,
    xy: Floats,
    velocity: Floats,
    present: NDArray[np.bool_],
    rows: Singles,
) -> None:
    """Fill (M, ROW) `rows`, which start at 0."""
    ground, receiver, perches, uavs = lookout.ground, lookout.receiver, lookout.perches, len(rows)
    users = forecast_users(ground, xy, velocity, present, lookout.ahead_s)
    padded, most = users.xy.shape[2], min(len(perches), uavs * PERCHES)
    # The rates to each UAV, to no UAV, to one nudge, and to each perch that some UAV is near.
    rates, stored = np.empty((uavs + 2 + most, padded), np.float32), uavs + 2
    lanes = np.empty((3, padded), np.float32)
    rivals = Rivals(lanes[0], lanes[1], lanes[2])
    for place in range(padded):
        rates[uavs, place] = rivals.urgency[place] = 0
    capacity, best = np.empty(uavs, np.int64), np.empty((2, padded), np.int64)
    for m in range(uavs):
        capacity[m] = fleet.capacity[m] * (fleet.charge_j[m] >= lookout.slot_j)
        here = Point(fleet.xyz[m, 0], fleet.xyz[m, 1], fleet.xyz[m, 2])
        rate_snapshot(ground, receiver, users, 0, here, rates[m])
    _rank_uavs(rates, capacity, best)
    share = _describe_fleet(lookout, fleet, ledger, users, rates, best, rivals, rows)

    row_of, nearest = np.empty(len(perches), np.int64), np.empty(PERCHES + 1, np.int64)
    gaps, surplus = np.empty(PERCHES + 1, np.float64), np.empty(uavs + 1, np.float64)
    for perch in range(len(perches)):
        row_of[perch] = -1
    for m in range(uavs):
        here = Point(fleet.xyz[m, 0], fleet.xyz[m, 1], fleet.xyz[m, 2])
        _find_rivals(rates, capacity, best, m, surplus, rivals)
        for probe in range(NUDGES + _nearest_perches(perches, here, nearest, gaps)):
            if probe < NUDGES:
                there = _nudge(lookout, here, probe)
                fresh = there.x != here.x or there.y != here.y or there.z != here.z
                row = uavs + 1 if fresh else m
            else:
                perch = nearest[probe - NUDGES]
                there = Point(perches[perch, 0], perches[perch, 1], perches[perch, 2])
                fresh = row_of[perch] < 0
                row = row_of[perch] = stored if fresh else row_of[perch]
                stored += fresh
            if fresh:
                rate_snapshot(ground, receiver, users, 0, there, rates[row])
            out = rows[m, HEADER + probe * ENTRIES :]
            _describe_flight(lookout, here, there, fleet.charge_j[m] * (capacity[m] > 0), out)
            _describe_users(rates[row], rivals, lookout.reference_bps, share, out)
        rows[m, HEADER + OPEN] = 1
