"""The kernel of the observation `flights`: what each flight would add to the other UAVs' work."""

import math
from typing import NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats, Ints, Singles
from uav_gym.compiled.jit import inline, kernel, unsigned
from uav_gym.compiled.simd import WIDTH, load, splat, total
from uav_gym.forecasts.fluid import BACKLOG, WORK_ROWS, Demand, flow
from uav_gym.forecasts.users import Forecast, Receiver, rate_snapshot
from uav_gym.geometry.city import Ground
from uav_gym.models.flight.energy import Airframe, timed_energy, turning_energy
from uav_gym.models.flight.motion import Fleet

# The sums of a probe, in bit/s, shares of the service, users and bits.
PASSING_BPS, PASSING_SERVICE, BPS, SERVICE, USERS, BITS = range(SUMS := 6)
ON_THE_WAY, THERE = range(2)  # the snapshots


class Outlook(NamedTuple):
    """The users to come. They are numbered as in `demand` and `state`."""

    ground: Ground
    receiver: Receiver
    users: Forecast
    demand: Demand
    state: Singles
    step_s: float


class _Offers(NamedTuple):
    """What the fleet offers the users, and working space."""

    rates: Singles  # (2, M, padded) in each snapshot
    capacity: Ints
    after: Singles
    room: Singles
    work: Singles


@inline
def _offer(outlook: Outlook, offers: _Offers, t: int, m: int, found: Singles) -> None:
    """Let UAV m offer the rates `found`, which are in the order of snapshot t."""
    user = outlook.users.user
    for i in range(user.shape[1]):
        offers.rates[t, m, unsigned(user[t, i])] = found[i]


@inline
def _outcome(outlook: Outlook, offers: _Offers, t: int) -> tuple[float, float]:
    """The fleet's bit/s and service in a step."""
    rates, state = offers.rates[t], outlook.state
    space = offers.after, offers.room, offers.work
    return flow(outlook.demand, rates, offers.capacity, outlook.step_s, state, *space)


@inline
def _reaches_anyone(rates: Singles) -> bool:
    summed = splat(0)
    for first in range(0, len(rates), WIDTH):
        summed += load(rates, (first,))
    return total(summed) > 0


@kernel
def sum_up_flights(
    outlook: Outlook,
    fleet: Fleet,
    ends: Floats,
    serves: Bools,
    goal_rates: Singles,
    short: int,
    sums: Floats,
) -> None:
    """Fill zeroed (M, probes, SUMS) `sums` for the flights that `serves` marks, others staying.

    The first `short` flights are rated where they end, and the next at their goals, whose rates are
    given. All are rated halfway along this step's leg.
    """
    ground, receiver, users = outlook.ground, outlook.receiver, outlook.users
    (uavs, probes), padded = serves.shape, outlook.state.shape[1]
    offers = _Offers(
        np.zeros((2, uavs, padded), np.float32),
        np.empty(uavs, np.int64),
        np.empty(outlook.state.shape, np.float32),
        np.empty(uavs, np.float32),
        np.empty((WORK_ROWS, padded), np.float32),
    )
    still, halfway = np.empty((2, uavs, padded), np.float32), np.empty((probes, 3))
    passing, there = np.empty((probes, padded), np.float32), np.empty((short, padded), np.float32)
    for m in range(uavs):
        offers.capacity[m] = fleet.capacity[m] * fleet.flying[m]
        for t in range(2):
            rate_snapshot(ground, receiver, users, t, fleet.xyz[m : m + 1], still[t, m : m + 1])
            _offer(outlook, offers, t, m, still[t, m])

    for m in range(uavs):
        offers.capacity[m] = 0
        without = _outcome(outlook, offers, ON_THE_WAY), _outcome(outlook, offers, THERE)
        offers.capacity[m] = fleet.capacity[m]
        for probe in range(probes):
            for axis in range(3):
                halfway[probe, axis] = (fleet.xyz[m, axis] + ends[m, probe, axis]) / 2
        rate_snapshot(ground, receiver, users, ON_THE_WAY, halfway[:short], passing)
        rate_snapshot(ground, receiver, users, THERE, ends[m, :short], there)
        for probe in range(probes):
            if not serves[m, probe]:
                continue
            if probe >= short:
                one = slice(probe, probe + 1)
                rate_snapshot(ground, receiver, users, ON_THE_WAY, halfway[one], passing[one])
            out = sums[m, probe]
            if _reaches_anyone(passing[probe]):
                _offer(outlook, offers, ON_THE_WAY, m, passing[probe])
                bps, service = _outcome(outlook, offers, ON_THE_WAY)
                out[PASSING_BPS] = bps - without[0][0]
                out[PASSING_SERVICE] = service - without[0][1]
            if probe >= short + len(goal_rates):
                continue
            found = there[probe] if probe < short else goal_rates[probe - short]
            if not _reaches_anyone(found):
                continue
            _offer(outlook, offers, THERE, m, found)
            bps, service = _outcome(outlook, offers, THERE)
            out[BPS], out[SERVICE] = bps - without[1][0], service - without[1][1]
            seen, bits = 0, 0.0
            for k in range(padded):
                seen += offers.rates[THERE, m, k] > 0
                bits += outlook.state[BACKLOG, k] * (offers.rates[THERE, m, k] > 0)
            out[USERS], out[BITS] = seen, bits
        offers.capacity[m] = fleet.capacity[m] * fleet.flying[m]
        for t in range(2):
            _offer(outlook, offers, t, m, still[t, m])


@kernel
def price_legs(airframe: Airframe, fleet: Fleet, ends: Floats, joules: Floats) -> None:
    """Fill (M, n) `joules` with the energy of a step to each of (M, n, 3) `ends`."""
    per_s = 1 / airframe.step_s
    for m in range(len(ends)):
        here, velocity = fleet.xyz[m], fleet.velocity[m]
        for i, end in enumerate(ends[m]):
            dx, dy, dz = end[0] - here[0], end[1] - here[1], end[2] - here[2]
            change = dx * per_s - velocity[0], dy * per_s - velocity[1], dz * per_s - velocity[2]
            joules[m, i] = timed_energy(airframe, math.hypot(dx, dy), dz)
            joules[m, i] += turning_energy(airframe, change)
