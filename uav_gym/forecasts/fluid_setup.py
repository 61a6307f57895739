"""The inputs of the fluid model, from what a controller can know of the world."""

import numpy as np

from uav_gym.compiled.arrays import Floats, Singles
from uav_gym.compiled.simd import WIDTH
from uav_gym.forecasts.fluid import BACKLOG, EMPTY, STATE_ROWS, WAIT_S, Demand
from uav_gym.forecasts.users import Forecast
from uav_gym.simulation.simulator import Simulator
from uav_gym.simulation.slots.data import unit_bps


def present_unit_bps(simulator: Simulator) -> float:
    """The unit of efficiency, with the users now present."""
    users, channels = int(simulator.now.present[0].sum()), int(simulator.fleet.capacity.sum())
    return unit_bps(simulator.constants, users, channels)


def _padded(simulator: Simulator, values: Floats) -> Singles:
    """Those of the users present, and zeros up to a multiple of 16."""
    kept = values[simulator.now.present[0]].astype(np.float32)
    return np.concatenate([kept, np.zeros(-len(kept) % WIDTH, np.float32)])


def fluid_users(simulator: Simulator, users: Forecast) -> Forecast:
    """The forecast, with the users numbered as in `fluid_demand` and `fluid_state`."""
    return users._replace(user=(np.cumsum(simulator.now.present[0]) - 1)[users.user])


def fluid_demand(simulator: Simulator) -> Demand:
    config, queues, deadline_s = simulator.config, simulator.queues, simulator.history.deadline_s
    file_bits = float(queues.file_bits.mean()) if queues else 0.0  # The classes count as one.
    files_per_s = config.traffic.files_per_s * (config.traffic.model == "files")
    if files_per_s and config.users.classes:
        files_per_s = simulator.constants.offered_bps / file_bits
    return Demand(
        queued=queues is not None,
        files_per_s=files_per_s,
        file_bits=file_bits,
        most_bits=file_bits * queues.born.shape[1] if queues else 0.0,
        slot_s=config.slot_s,
        priority_cap=config.reward.priority_cap,
        per_deadline_s=_padded(simulator, 1 / deadline_s),
        counted=_padded(simulator, np.ones(len(deadline_s))),
    )


def fluid_state(simulator: Simulator) -> Singles:
    wait_s = _padded(simulator, np.multiply(simulator.history.wait_slots, simulator.config.slot_s))
    state = np.zeros((STATE_ROWS, len(wait_s)), np.float32)
    state[WAIT_S] = wait_s
    if queues := simulator.queues:
        state[BACKLOG] = _padded(simulator, queues.backlog_bits)
        state[EMPTY] = _padded(simulator, 1.0 * (queues.files == 0))
    return state
