"""The observation `users`: the state of every user and UAV, with nothing summed up.

K rows of 10 + 2M values come first, then M rows of 5, and then the share of the steps played. The
row of a user that is absent or not sensed is all 0.

User column:
    0, 1, 2: 1, east and north.
    3, 4, 5: s(v / 2 m/s) of its velocity east and north, and of its speed.
    6: s(priority).
    7, 8, 9: s(t / 10 s) of its deadline, wait and total delay.
    10 + m: 1 if UAV m served it in the last slot.
    10 + M + m: s(expected rate to UAV m / that of a clear link of 100 m).

UAV column:
    0, 1, 2: East, north and up.
    3, 4: Its capacity over the largest, which is 0 once it is out, and its charge.

With a control option on, K rows of `BACKLOG` and `AGE` follow, as in `entities`, and then M rows of
the status. With masts, classes or the power action, three blocks of the columns of `entities` come
last: K rows of `WEIGHT`, `LEAST_RATE` and S flags for the mast that served it, M rows of the nine
from `ROUTED` on, and S rows of a mast's seven from `EAST` on.
"""

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from uav_gym.config import Config
from uav_gym.observations import network
from uav_gym.observations.sensing import sensed_by_any
from uav_gym.observations.status import STATUS, queued_steps, squash, uav_status
from uav_gym.simulation.simulator import Simulator

USER_COLUMNS, UAV_COLUMNS = 10, 5
SPEED_MPS, TIME_S = 2.0, 10.0


class UserRows:
    """A flat `Box(-1, 1)` of a row for each user and each UAV."""

    def space(self, config: Config) -> gym.spaces.Box:
        users, uavs = config.users.count, config.uavs.count
        size = users * (USER_COLUMNS + 2 * uavs) + uavs * UAV_COLUMNS + 1
        size += config.has_control * (2 * users + STATUS * uavs)
        if network.shows_network(config):
            size += users * network.CLASS_COLUMNS + uavs * network.UAV_COLUMNS
            size += config.stations.count * (users + network.STATION_COLUMNS)
        return gym.spaces.Box(-1, 1, (size,), np.float32)

    def __call__(self, simulator: Simulator) -> NDArray[np.float32]:
        state, config, sensed = simulator.state, simulator.config, sensed_by_any(simulator)
        region = np.array([*state.city.size_m, config.uavs.altitude_m[1]])
        unit_bps = simulator.constants.channel.reference_bps
        unbounded = np.column_stack([
            state.user_velocity / SPEED_MPS,
            state.user_speed / SPEED_MPS,
            state.priority,
            np.column_stack([state.deadline_s, state.wait_s, state.delay_s]) / TIME_S,
        ])  # fmt: skip
        users = np.column_stack([
            state.present,
            2 * state.user_xy / region[:2] - 1,
            squash(unbounded),
            state.serving[:, None] == np.arange(config.uavs.count),
            squash(simulator.expected_rates(state.uav_xyz) / unit_bps),
        ])  # fmt: skip
        users[~sensed] = 0
        capacity = state.capacity / max(config.uavs.capacities)
        uavs = np.column_stack([2 * state.uav_xyz / region - 1, capacity, state.charge])
        parts = [users.ravel(), uavs.ravel(), np.array([state.step / config.episode_steps])]
        if config.has_control:
            age = np.zeros(len(sensed)) if state.aoi_s is None else state.aoi_s / TIME_S
            queues = squash(np.column_stack([queued_steps(simulator), age])) * sensed[:, None]
            parts += [queues.ravel(), uav_status(simulator, sensed=sensed).ravel()]
        if network.shows_network(config):
            by_station = state.serving[:, None] - len(uavs) == np.arange(config.stations.count)
            parts += [
                (np.hstack([network.class_rows(simulator), by_station]) * sensed[:, None]).ravel(),
                network.uav_rows(simulator, state).ravel(),
                network.station_rows(simulator, sensed).ravel(),
            ]
        return np.concatenate(parts, dtype=np.float32).clip(-1, 1)

    def local_space(self, config: Config) -> gym.spaces.Box:
        return gym.spaces.Box(-1, 1, (self.space(config).shape[0] + config.uavs.count,), np.float32)

    def local(self, observation: NDArray[np.float32], uavs: int) -> list[NDArray[np.float32]]:
        """For each UAV: all of it, then M flags that say which UAV is looking."""
        return [np.concatenate([observation, flags]) for flags in np.eye(uavs, dtype=np.float32)]
