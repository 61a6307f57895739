"""The fluid model on cases worked on paper. Each is ten slots of 1 s."""

import numpy as np
import pytest

from uav_gym.compiled.jit import kernel
from uav_gym.forecasts.fluid import BACKLOG, STATE_ROWS, WAIT_S, WORK_ROWS, Demand, flow


@kernel
def _flow(demand, rates, capacity, before, after, room, work):
    return flow(demand, rates, capacity, 10.0, before, after, room, work)


def flowed(rates, capacity, backlog=None, files_per_s=0.0):
    """Bit/s, service, and the state after. Files have 10 bits, and deadlines are 5 s."""
    uavs, users = np.shape(rates)
    padded, counted = np.zeros((uavs, 16), "f4"), (np.arange(16) < users).astype("f4")
    before, after = np.zeros((2, STATE_ROWS, 16), "f4")
    padded[:, :users], before[BACKLOG, :users] = rates, backlog or 0
    demand = Demand(backlog is not None, files_per_s, 10.0, 1000.0, 1.0, 4.0, counted / 5, counted)
    space = np.empty(uavs, "f4"), np.empty((WORK_ROWS, 16), "f4")
    return *_flow(demand, padded, np.array(capacity), before, after, *space), after[:, :users]


def test_those_whom_a_full_uav_turns_away_try_the_next():
    """Each of four users has the first UAV half the time, and the second a quarter of it."""
    bps, service, _ = flowed([[100] * 4, [40] * 4], [2, 1])
    assert (bps, service) == pytest.approx((2 * 100 + 40, 3 / 4))


def test_a_user_out_of_sight_weighs_more_as_it_waits():
    _, service, after = flowed([[100, 0]], [2])
    assert service == pytest.approx(1 / (1 + 2))  # Its mean wait is one deadline.
    assert after[WAIT_S] == pytest.approx([0, 10])


def test_a_user_is_served_once_its_data_is_gone():
    bps, service, after = flowed([[100]], [1], backlog=[400])
    assert (bps, after[BACKLOG, 0]) == pytest.approx((40, 0))
    assert service == pytest.approx(0.6, abs=0.03)


def test_queues_grow_by_the_load_less_the_rate_until_they_are_full():
    bps, service, after = flowed([[5, 0]], [2], backlog=[100, 900], files_per_s=2.0)
    assert (bps, service) == pytest.approx((5, 0))
    assert after[BACKLOG] == pytest.approx([100 + 200 - 50, 1000])
