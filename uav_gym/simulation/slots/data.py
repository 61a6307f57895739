"""What the kernels of a slot are handed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.arrays import Bools, Floats, Ints
from uav_gym.compiled.jit import inline
from uav_gym.models.flight.schedule import FLEET_COLUMNS
from uav_gym.models.network.band_sharing import Allotment
from uav_gym.models.radio.channel import Channel
from uav_gym.models.radio.interference import Antennas
from uav_gym.models.radio.survey import Links
from uav_gym.models.users.mobility import Paths

# The columns of `SlotResults.slots`, after those of `Schedule.totals`. Shares are of the users
# present, and delays of those that have been present so far. IDLE_J is what efficiency charges
# for the UAVs that do not fly.
BITS, IDLE_J, REFERENCE, SERVICE, UNSERVED, MISSED, HANDOVERS = range(FLEET_COLUMNS, 14)
DELAY_MEAN_S, DELAY_STD_S, DELAY_P95_S = range(14, 17)
ARRIVED_BITS, DROPPED_BITS, BACKLOG_BITS, FILE_DELAY_S, AOI_S = range(17, 22)
# ROUTED and UNROUTED count the UAVs in the air, and HOPS those of all their routes.
UAV_BITS, ROUTED, UNROUTED, HOPS = range(22, COLUMNS := 26)


class SlotConstants(NamedTuple):
    """The constants of a slot."""

    channel: Channel
    antennas: Antennas
    uavs: int  # M. The stations from there on stand on the ground.
    user_height_m: float
    slot_s: float
    handover_s: float
    hover_j: float  # of one UAV for one slot
    idle_j: float  # what efficiency charges a slot for a UAV that is landed or out
    offered_bps: float  # by one user
    cumulative: bool
    priority_cap: float
    efficiency_weight: float
    service_weight: float


@inline
def unit_bps(constants: SlotConstants, users: int, channels: int) -> float:
    """The rate at which a hovering fleet has an efficiency of 1.

    It is what the channels carry over clear links of 100 m, or the offered load if that is less.
    """
    clear_bps = min(users, channels) * constants.channel.reference_bps
    return min(clear_bps, users * constants.offered_bps)


class UserHistory(NamedTuple):
    """The account of each user. All but the last are (K,)."""

    deadline_s: Floats  # t_k
    wait_slots: Ints  # since it was last served; with queues, the age of its oldest data
    delay_slots: Ints  # unserved in all
    priority: Floats  # pr_k of (16)
    serving: Ints  # the station that carried its data in the last slot, or -1
    served: Bools  # in the last slot; with queues, whether that left its queue empty
    bits: Floats  # delivered in all
    seen: NDArray[np.bool_]  # whether it has been present in any slot
    velocity: Floats  # (K, 2) m/s over the last slot; 0 until a user has been there for one


class Stations(NamedTuple):
    """What users associate with. The M UAVs come first, in their order."""

    xyz: Floats  # (N + 1, S, 3) m
    capacity: Ints  # (S,) users
    on: Bools  # (N + 1, S) whether it takes any


class Routes(NamedTuple):
    """The backhaul's tree in each slot."""

    parent: Ints  # (rows, M) the next station toward fibre, or -1
    hop_bps: Floats  # (rows, M) the capacity of that hop
    flying: Bools  # (rows, M)
    capacity_bps: Floats  # (rows, M, S) of every hop that could be taken


class Classes(NamedTuple):
    """What each user takes from its class, and what the slots came to for each class."""

    weight: Floats  # (K,) on w_k
    least_bits: Floats  # (K,) that its link must carry in a slot to serve it
    members: Bools  # (classes, K)
    slots: Floats  # (classes, N, COLUMNS)


class MacroSlot(NamedTuple):
    """The world during one macro slot. Slot i starts at row i and ends at row i + 1."""

    first_slot: int  # the number played before it since reset
    paths: Paths
    stations: Stations
    links: Links
    shadow: NDArray[np.float32]  # (2, N + 1, K, S) factors on each link's loss; empty if none
    fading: NDArray[np.float32]  # (N, K, 2) standard normal draws
    # These are None where their option is off, and their code is then not compiled.
    mast_channel: Channel | None = None
    routes: Routes | None = None
    classes: Classes | None = None
    allotment: Allotment | None = None


class SlotResults(NamedTuple):
    """What each slot of the macro slot came to."""

    slots: Floats  # (N, COLUMNS)
    uav_bits: Floats  # (N, S)
    uav_service: Floats  # (N, S)
    user_bits: Floats  # (N, K) delivered
    sinr: NDArray[np.float32]  # (N, K) as a ratio; 0 with no link
    serving: NDArray[np.int16]  # (N, K) as in `UserHistory`


class SlotBuffers(NamedTuple):
    """What one stage of a slot leaves for the next."""

    value: Floats  # (S, K) what the rule is handed
    order: Ints  # (K,)
    capacity: Ints  # (S,) 0 for a station that is off
    assigned: Ints  # (K,) each user's station, or -1
    on_channel: Ints  # (C + 1, S) see `allot_channels`
    interference: Floats  # (K,) over the noise
    body_share: Floats  # (K,) of the slot, for which a body blocks each assigned link
    link: Floats  # (K,) the SINR of each assigned link, then its bit/s/Hz, then its bits
