"""Taking turns on the pads. Times are steps from now."""

from typing import NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats

_SHORT_TURN = 2.0  # steps on a pad that get a UAV out of danger
_CHANGE = 1.0  # steps that a pad may stand empty between two UAVs
_PADS_BUSY = 0.9  # the share of the time that pads in demand are counted on to be taken


class Charging(NamedTuple):
    pads: int
    notice: int  # steps by which a pad is left early, where two UAVs do not fit over the depot
    full_j: float
    pad_j: float  # gained in a step on a pad
    hover_j: float  # spent in a step of hover
    fast_step_j: float  # spent in a step of fast flight, with a turn and a climb


class Charges(NamedTuple):
    """The UAVs that can get home, the emptiest first."""

    charge_j: Floats
    landed: Bools
    way_j: Floats
    way_steps: Floats


def pad_turns(uavs: Charges, charging: Charging, left: int) -> Bools:
    """Which UAVs should be going home or staying there, with `left` steps to play.

    Turns are laid out backward from the moments at which the batteries end, so each starts as
    late as the later ones allow. A UAV sets off when its turn is due and a pad will be free. If
    even short turns leave it no time, it sets off anyway, and a fuller UAV gives up its pad.
    """
    hover_j, pad_j = charging.hover_j, charging.pad_j
    reserve_j = 2 * charging.fast_step_j  # for one more step away from home, and the step back
    extra_j = charging.fast_step_j - hover_j
    lack_j = (left + 1) * hover_j + extra_j - uavs.charge_j
    # Setting out again costs more than hovering.
    lack_j += extra_j * uavs.landed
    # A step on a pad both gains charge and spares a step of hover.
    to_last = lack_j / (pad_j + hover_j)
    to_fill = (charging.full_j - uavs.charge_j) / pad_j if pad_j else np.full(len(lack_j), np.inf)
    stay = np.minimum(np.ceil(to_last), np.floor(to_fill + 0.5))
    # However little a pad gives, a UAV does not leave it with less than its reserve.
    going = uavs.landed & (lack_j > 0) & ((stay > 0) | (uavs.charge_j < reserve_j + hover_j))

    deadline = uavs.way_steps + (uavs.charge_j - uavs.way_j - reserve_j) / hover_j
    waiting = np.flatnonzero(~uavs.landed & (lack_j > 0) & _can_be_kept(uavs, charging, left))
    waiting = waiting[np.argsort(deadline[waiting], kind="stable")]
    full_turn = _latest_starts(charging, deadline[waiting], to_last[waiting], to_fill[waiting])
    short = np.minimum(to_last[waiting], _SHORT_TURN) if pad_j else to_last[waiting]
    short_turn = _latest_starts(charging, deadline[waiting], short, to_fill[waiting])

    holders = list(np.flatnonzero(going))
    free_at = [*stay[holders], *[0.0] * (charging.pads - len(holders))]
    for m, due, latest in zip(waiting, full_turn, short_turn, strict=True):
        arrival, pad = uavs.way_steps[m], int(np.argmin(free_at))
        if free_at[pad] <= arrival and due < arrival + 1:
            if to_fill[m] >= 1 or latest < arrival + 1:
                going[m], free_at[pad] = True, np.inf
        elif latest < arrival + 1:
            arriving_j = uavs.charge_j[m] - uavs.way_j[m]
            least_j = max(arriving_j + hover_j, reserve_j)
            relieves = bool(holders) and uavs.charge_j[holders[-1]] + arrival * pad_j > least_j
            going[m] = relieves or pad_j > 0
            if relieves and arrival <= charging.notice:
                going[holders.pop()] = False
    return going


def _latest_starts(
    charging: Charging, deadline: Floats, to_last: Floats, to_fill: Floats
) -> Floats:
    """Of turns in the order of their deadlines. A turn that starts later has more to fill."""
    starts, taken_from = deadline.copy(), np.full(charging.pads, np.inf)
    share = charging.pad_j / (charging.pad_j + charging.hover_j)
    for i in reversed(range(len(starts))):
        pad = taken_from.argmax()
        end = taken_from[pad] - _CHANGE
        filled = (end - to_fill[i]) * share if share else -np.inf
        starts[i] = taken_from[pad] = min(deadline[i], max(end - to_last[i], filled))
    return starts


def _can_be_kept(uavs: Charges, charging: Charging, left: int) -> Bools:
    """All that the pads can keep going to the end. The emptiest others serve until they are lost.

    Sharing too few pads among all would lose nearly all.
    """
    kept = np.ones(len(uavs.landed), np.bool_)
    lack_j = (left * charging.hover_j - uavs.charge_j).clip(0)
    supply_j = _PADS_BUSY * charging.pads * left * (charging.pad_j + charging.hover_j)
    for m in np.flatnonzero(~uavs.landed):
        if lack_j[kept].sum() <= supply_j or np.count_nonzero(lack_j[kept]) <= charging.pads:
            break
        kept[m] = False
    return kept
