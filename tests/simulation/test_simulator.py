"""Whole macro slots against the plain reference."""

import numpy as np
import pytest

from tests.worlds import assert_steps_follow_reference, rough_city, started
from uav_gym import InputError

FEW = {"users.count": 24, "uavs.capacity": 7, "city.size_m": 100, "slots_per_step": 5}


def test_slots_at_full_size():
    simulator = started({"slots_per_step": 2}, scenario="paper")
    (info,) = assert_steps_follow_reference(simulator, steps=1)
    assert info["handovers"] > 0


def test_macro_slots_of_the_default_length():
    infos = assert_steps_follow_reference(started(), steps=3)
    assert all(sum(info[name] for info in infos) > 0 for name in infos[0])


@pytest.mark.parametrize("rule", ["priority", "sacrifice", "strongest", "max-throughput"])
def test_macro_slots_under_each_rule(rule):
    assert_steps_follow_reference(started(FEW, key=1), rule=rule)


@pytest.mark.parametrize(
    "config",
    [
        {"slots_per_step": 1},
        {"slots_per_step": 15, "users.count": 12},
        {"slots_per_step": 16, "users.count": 12},
        {"slots_per_step": 35, "users.count": 8, "uavs.capacity": 2},
        {"users.search_rings": 1, "users.search_sectors": 5},
        {"users.search_rings": 3, "users.search_sectors": 11},
        {"users.speed_mps": 0},
        {"users.speed_mps": (10, 30)},
        {"users.crowd_share": 0.8},
        {"city.size_m": (220, 50)},
        {"city.size_m": (50, 220), "city.preset": "high-rise"},
        {"uavs.count": 17, "uavs.capacity": 1, "slots_per_step": 2},
        {"uavs.capacity": (12, 0, 3)},
        {"users.cumulative_priority": True},
        {"slot_s": 0.25, "handover_s": 0.1, "users.deadline_s": (0.3, 1)},
        {"reward.priority_cap": 0.2},
        {"rotor.cruise_formula": "paper", "uavs.cruise_speed_mps": 6, "uavs.relocation_s": 4},
    ],
    ids=str,
)
def test_macro_slots_with_other_settings(config):
    assert_steps_follow_reference(started(FEW, config, key=2))


@pytest.mark.parametrize("seed", range(3))
def test_macro_slots_in_rough_cities(seed):
    config = {"users.count": 24, "uavs.capacity": 7, "uavs.altitude_m": (8, 60)}
    assert_steps_follow_reference(started(config, city=rough_city(seed, cell_m=1.5), key=seed))


@pytest.mark.parametrize("rule", ["paper", "optimal", "balanced"])
def test_slots_played_one_by_one_or_together_come_to_the_same(rule):
    single, together = started(), started()
    for simulator, counts in ((single, [1] * 10), (together, [10])):
        simulator.relocate(np.full((3, 3), 60.0))
        for count in counts:
            simulator.play(rule, count)
    assert single.metrics(10) == together.metrics(10)
    np.testing.assert_array_equal(single.state.delivered_bits, together.state.delivered_bits)


def test_no_slot_is_played_outside_a_macro_slot():
    simulator = started()
    with pytest.raises(InputError):
        simulator.play("paper", 1)
    simulator.relocate(simulator.state.uav_xyz.copy())
    with pytest.raises(InputError):
        simulator.play("paper", 11)
    simulator.play("paper", 10)
    with pytest.raises(InputError):
        simulator.play("paper", 1)
