"""What a controller can know of a world at one moment."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_gym.config import Config
from uav_gym.geometry.city import City
from uav_gym.models.users.traffic import Queues


@dataclass(frozen=True, eq=False)
class State:
    """A read-only snapshot: later steps leave it as it is.

    A field is None where its option is off. In `serving` and `backhaul_parent`, mast s is M + s.
    """

    city: City  #: x is east and y north, from its south-west corner
    step: int  #: macro slots completed
    slot: int  #: slots completed of the macro slot under way
    uav_xyz: NDArray[np.float64]  #: (M, 3) m
    capacity: NDArray[np.int64]  #: (M,) n_m, or 0 while it is landed or out
    charge: NDArray[np.float64]  #: (M,) share of the battery left; 1 without batteries
    user_xy: NDArray[np.float64]  #: (K, 2) m; meaningless for an absent user
    user_speed: NDArray[np.float64]  #: (K,) m/s
    user_velocity: NDArray[np.float64]  #: (K, 2) m/s over the last slot; 0 at reset
    present: NDArray[np.bool_]  #: (K,) false while a trace has the user away
    priority: NDArray[np.float64]  #: (K,) equation (16)
    deadline_s: NDArray[np.float64]  #: (K,) t_k
    wait_s: NDArray[np.float64]  #: (K,) since it was last served; or the age of its oldest data
    delay_s: NDArray[np.float64]  #: (K,) unserved in all
    delivered_bits: NDArray[np.float64]  #: (K,) in all
    serving: NDArray[np.int64]  #: (K,) the UAV that carried its data in the last slot, or -1
    served: NDArray[np.bool_]  #: (K,) in the last slot; with queues, whether that left it empty
    sinr_db: NDArray[np.float64]  #: (K,) in the last slot, with fading; -inf with no signal
    rate_bps: NDArray[np.float64]  #: (K,) the bits delivered in the last slot, over its length
    uav_velocity: NDArray[np.float64]  #: (M, 3) m/s over the last slot; 0 unless flight is timed
    landed: NDArray[np.bool_]  #: (M,) on a pad
    out: NDArray[np.bool_]  #: (M,) ran dry in the air
    depot_xyz: NDArray[np.float64] | None  #: (3,) m, the lowest place to fly at over the depot
    free_pads: int  #: 0 without a depot
    backlog_bits: NDArray[np.float64] | None  #: (K,) queued
    arrived_bits: NDArray[np.float64] | None  #: (K,) in all
    dropped_bits: NDArray[np.float64] | None  #: (K,) in all
    aoi_s: NDArray[np.float64] | None  #: (K,) age of information
    station_xyz: NDArray[np.float64] | None = None  #: (S, 3) m
    station_up: NDArray[np.bool_] | None = None  #: (S,) it works in this episode
    station_fibre: NDArray[np.bool_] | None = None  #: (S,) it has fibre
    backhaul_parent: NDArray[np.int64] | None = None  #: (M,) the next node in the last slot, or -1
    backhaul_capacity_bps: NDArray[np.float64] | None = None  #: (M,) of the hop to that node
    backhaul_bps: NDArray[np.float64] | None = None  #: (M,) carried for its own users in that slot
    user_class: NDArray[np.int64] | None = None  #: (K,) indices into `users.classes`
    uav_power_dbm: NDArray[np.float64] | None = None  #: (M,) under `uavs.power_action`

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                value = value.copy()
                value.flags.writeable = False
                object.__setattr__(self, field.name, value)


def queue_fields(queues: Queues | None, slots_played: int, slot_s: float) -> dict[str, Any]:
    if queues is None:
        return dict.fromkeys(["backlog_bits", "arrived_bits", "dropped_bits", "aoi_s"])
    return {
        "backlog_bits": queues.backlog_bits,
        "arrived_bits": (queues.admitted + queues.dropped) * queues.file_bits,
        "dropped_bits": queues.dropped * queues.file_bits,
        "aoi_s": (slots_played - queues.freshest) * slot_s,
    }


def decibels(ratio: NDArray[np.floating]) -> NDArray[np.float64]:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio, dtype=float)


class UserSlots(NamedTuple):
    """The users in n slots. The fields mean what those of `State` do."""

    xy: NDArray[np.float64]  #: (n, K, 2) m at the end of each slot, where its link is judged
    present: NDArray[np.bool_]  #: (n, K), as are the rest
    serving: NDArray[np.int64]
    sinr_db: NDArray[np.float64]
    rate_bps: NDArray[np.float64]


@dataclass(frozen=True, eq=False, repr=False)
class RecordedEpisode:
    """n slots of M UAVs. Row 0 is the start, and row i is the end of slot i."""

    label: str
    config: Config
    city: City
    time_s: NDArray[np.float64]  #: (n + 1,) since the reset
    uav_xyz: NDArray[np.float64]  #: (n + 1, M, 3) m
    landed: NDArray[np.bool_]  #: (n + 1, M) on a pad
    lost: NDArray[np.bool_]  #: (n + 1, M) ran dry in the air
    users: UserSlots  #: n rows, since the start has no links
    depot_xyz: NDArray[np.float64] | None = None  #: as in `State`, like the rest
    station_xyz: NDArray[np.float64] | None = None
    station_up: NDArray[np.bool_] | None = None
    station_fibre: NDArray[np.bool_] | None = None
    user_class: NDArray[np.int64] | None = None
    backhaul_parent: NDArray[np.int64] | None = None  #: (n, M), as are the next two
    backhaul_capacity_bps: NDArray[np.float64] | None = None
    backhaul_bps: NDArray[np.float64] | None = None
