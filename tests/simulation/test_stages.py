"""Python stages within a slot."""

import numpy as np
import pytest

from tests.worlds import started
from uav_gym.simulation.slots.play import DELIVER, STAGES, TRANSMIT

FEW = {"users.count": 12, "uavs.capacity": 3, "city.size_m": 100, "slots_per_step": 4}


def best_user_of_last_station(data, priority, capacity):
    assigned = np.full(len(data), -1)
    assigned[data[:, -1].argmax()] = len(capacity) - 1
    return assigned


def played(rule, stages=()):
    simulator = started(FEW)
    simulator.stages += stages
    for _ in range(2):
        simulator.relocate(np.full((3, 3), 60.0))
        simulator.play(rule, 4)
    return simulator


@pytest.mark.parametrize("rule", ["paper", "strongest", best_user_of_last_station])
def test_a_stage_before_delivery_limits_the_bits(rule):
    def halve(simulator):
        simulator.buffers.link[:] /= 2

    whole, halved = played(rule), played(rule, [(DELIVER, halve)])
    assert whole.metrics(4)["bits"] == 2 * halved.metrics(4)["bits"] > 0
    np.testing.assert_array_equal(whole.state.delivered_bits, 2 * halved.state.delivered_bits)


def test_a_stage_before_transmission_follows_the_rule():
    def drop_all(simulator):
        simulator.buffers.assigned[:] = -1

    assert played("strongest", [(TRANSMIT, drop_all)]).metrics(4)["bits"] == 0


def test_stages_run_in_order_and_stopping_for_them_changes_nothing():
    seen = []
    stages = [(i, lambda world, i=i: seen.append((world.slots_played, i))) for i in range(STAGES)]
    assert played("paper", stages[::-1]).metrics(4) == played("paper").metrics(4)
    assert seen == [(slot, i) for slot in range(8) for i in range(STAGES)]
