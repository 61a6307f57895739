"""Timed flight, separation, zones, the depot and traffic against the plain reference."""

import numpy as np
import pytest

from tests.worlds import (
    ALL_OPTIONS,
    Straight,
    assert_step_follows_reference,
    assert_steps_follow_reference,
    reference_world,
    rough_city,
    started,
)

FEW = {"users.count": 24, "uavs.capacity": 7, "city.size_m": 100, "slots_per_step": 5}
TIMED = {"uavs.timed_flight": True}
FILES = {"traffic": {"model": "files", "file_bits": 3e7, "files_per_s": 2, "queue_files": 4}}
FINITE = {"traffic": {"model": "finite", "volume_bits": 3e8}}
ZONES = {"city.no_fly": [[30, 0, 40, 70], [70, 60, 90, 80]]}
APART = {"uavs.separation_m": 35}


def total(infos, name):
    return sum(info[name] for info in infos)


@pytest.mark.parametrize(
    "config",
    [
        {},
        {"slots_per_step": 1},
        {"slots_per_step": 17, "users.count": 8, "slot_s": 0.3},
        {"uavs.battery_j": 1400},
        {"radio": ALL_OPTIONS["radio"]},
    ],
    ids=str,
)
def test_timed_flight(config):
    infos = assert_steps_follow_reference(started(FEW, TIMED, config), steps=3)
    assert total(infos, "distance_m") > 30


def test_timed_flight_low_in_a_rough_city():
    config = {"users.count": 24, "uavs": {"altitude_m": (8, 60), "start_altitude_m": 20}}
    assert_steps_follow_reference(started(config, TIMED, city=rough_city(1, cell_m=1.5)), steps=3)


@pytest.mark.parametrize("timed", [{}, TIMED], ids=["untimed", "timed"])
@pytest.mark.parametrize("config", [ZONES, APART], ids=["zones", "separation"])
def test_moves_that_are_cut_short(config, timed):
    infos = assert_steps_follow_reference(started(FEW, {"city.preset": "open"}, config, timed), 4)
    assert total(infos, "cost") >= 2


@pytest.mark.parametrize("rule", ["paper", "strongest", "max-throughput"])
@pytest.mark.parametrize("traffic", [FILES, FINITE], ids=["files", "finite"])
def test_traffic(traffic, rule):
    infos = assert_steps_follow_reference(started(FEW, traffic), steps=3, rule=rule)
    assert 0 < infos[-1]["service"] < 1 or traffic is FINITE
    assert (total(infos, "dropped_bits") > 0) == (traffic is FILES)


def test_light_traffic_of_users_who_come_and_go():
    rng = np.random.default_rng(0)
    users = Straight(rng.uniform(0, 100, (24, 2)), 0.5, rng.integers(6, size=24), 12)
    light = {"traffic": {"model": "files", "files_per_s": 0.5}, "slot_s": 0.5}
    assert_steps_follow_reference(started(FEW, light, mobility=users), steps=3)


@pytest.mark.parametrize("more", [[], [TIMED, FILES, ZONES, {"uavs.separation_m": 8}]], ids=len)
def test_the_depot(more):
    depot = {
        "depot": {"xy": (10, 50), "pads": 1, "radius_m": 30, "charge_w": 300},
        "uavs": {"battery_j": 7000, "start_charge": (0.5, 1), "altitude_m": (22, 40)},
        "city.preset": "suburban",
    }
    simulator = started(FEW, depot, *more, key=3)
    world, rng, infos = reference_world(simulator), np.random.default_rng(0), []
    for _ in range(10):
        targets = simulator.depot.xyz + rng.uniform(-12, 12, (3, 3))
        landing = rng.random(3) < 0.6
        infos.append(assert_step_follows_reference(simulator, world, targets, landing=landing))
    assert total(infos, "landed_uavs") > 1
    assert total(infos, "lost_uavs") > 0
