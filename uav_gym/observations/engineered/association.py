"""The default observation of `UAVmmWaveAssociation-v0`: what each user is offered in the next slot.

A user's row has 6 values, and then 5 for each of its M links, in the order of the bids. With queues
it ends in s(backlog), in the unit of link entry 0. The row of an absent user is all 0.

User entry:
    0, 1: 1, and s(priority).
    2: δt / (δt + its deadline).
    3: The share of the episode so far that it went unserved.
    4, 5: The share of the macro slot that is played, and flight's share of its energy.

Link entry:
    0: s(expected data / that of a clear link of 100 m).
    1: s(length / 100 m).
    2: 1 if this UAV served the user in the last slot.
    3: s(users whose best link is to this UAV / its capacity).
    4: The share of the UAV's battery left.
"""

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.config import Config
from uav_gym.models.flight.schedule import FLIGHT_J
from uav_gym.models.radio.loss_table import REFERENCE_DISTANCE_M
from uav_gym.observations.rows import Layout
from uav_gym.observations.sensing import refuse_sensing_range
from uav_gym.simulation.simulator import Simulator

USER, LINK = 6, 5


def ranked_links(simulator: Simulator) -> tuple[Ints, Floats]:
    """(K, M) UAVs of each user by falling expected data, then rising index, and that data.

    A UAV without channels offers no data.
    """
    data = simulator.expected_data() * (simulator.capacity > 0)
    uavs = np.argsort(-data, axis=1, kind="stable")
    return uavs, np.take_along_axis(data, uavs, axis=1)


class LinkFeatures:
    """K rows, flattened."""

    def layout(self, config: Config) -> Layout:
        return Layout("links", USER + LINK * config.uavs.count + config.has_queues)

    def space(self, config: Config) -> gym.spaces.Box:
        refuse_sensing_range(config, "the observation 'features'")
        return gym.spaces.Box(0, 1, (config.users.count * self.layout(config).size,), np.float32)

    def __call__(self, simulator: Simulator) -> NDArray[np.float32]:
        config, history, fleet = simulator.config, simulator.history, simulator.fleet
        (xy,), _, (present,) = simulator.now
        uavs, data = ranked_links(simulator)
        (users, count), slots = uavs.shape, config.slots_per_step
        rows = np.empty((users, USER + LINK * count + config.has_queues), np.float32)

        rows[:, 0] = 1
        rows[:, 1] = _share(history.priority, 1)
        rows[:, 2] = _share(config.slot_s, history.deadline_s)
        rows[:, 3] = history.delay_slots / max(1, simulator.slots_played)
        rows[:, 4] = simulator.slot / slots
        rows[:, 5] = _share(
            simulator.schedule.totals[:, FLIGHT_J].sum(),
            simulator.constants.hover_j * count * slots,
        )

        x, y, z = fleet.xyz.T
        east, north = x[uavs] - xy[:, :1], y[uavs] - xy[:, 1:]
        length_m = np.sqrt(east**2 + north**2 + (z[uavs] - config.users.height_m) ** 2)
        demand = np.bincount(uavs[data[:, 0] > 0, 0], minlength=count)
        links = rows[:, USER : USER + LINK * count]
        unit_bits = max(simulator.constants.channel.reference_bps * config.slot_s, 1)
        links[:, 0::LINK] = _share(data, unit_bits)
        links[:, 1::LINK] = _share(length_m, REFERENCE_DISTANCE_M)
        links[:, 2::LINK] = uavs == history.serving[:, None]
        links[:, 3::LINK] = _share(demand, np.maximum(simulator.capacity, 1))[uavs]
        links[:, 4::LINK] = simulator.charge.clip(0)[uavs]
        if simulator.queues:
            rows[:, -1] = _share(simulator.queues.backlog_bits, unit_bits)
        rows[~present] = 0
        return rows.ravel()


def _share(amount: NDArray[np.number] | float, scale: NDArray[np.number] | float) -> Floats:
    """From 0 up toward 1, and a half at `scale`."""
    return np.divide(amount, np.add(amount, scale))
