"""The exact rules inside a simulator, where they know the reward and the geometry."""

import numpy as np
import pytest

from tests.reference import algorithms, geometry, links, radio
from tests.worlds import reference_world, started
from uav_gym import RULES, associate


def mid_step(*layers, scenario="small", key=0):
    """A simulator some slots after a flight, and the joules of that flight."""
    simulator = started(*layers, scenario=scenario, key=key)
    world = reference_world(simulator)
    targets = simulator.state.uav_xyz + np.array([10, -10, -25])
    world.relocate(targets)
    simulator.relocate(targets)
    simulator.play("strongest", 6)
    return simulator, world


def expected_reward_of_links(simulator, world):
    """(K, M): what each link would add to the slot's reward, from the reference's parts."""
    config, state, fleet = simulator.config, simulator.state, world.fleet
    points = links.search_points(config, state.user_xy, state.user_speed)
    chance = np.empty((config.users.count, config.uavs.count))
    for m, uav in enumerate(state.uav_xyz):
        los = geometry.line_of_sight(state.city, points.reshape(-1, 3), uav).reshape(
            len(points), -1
        )
        snr = radio.snr(config.radio, np.linalg.norm(points - uav, axis=2), True)
        chance[:, m] = (los * radio.power_gain(2).sf(radio.threshold(config.radio) / snr)).mean(1)
    world.priority = state.priority
    joules = config.uavs.count * fleet.hover_j + fleet.flight_energy_j / config.slots_per_step
    efficiency = simulator.expected_data() / joules / world.reference_bits_per_joule(state.present)
    service = chance * world.service_weights(state.present)[:, None]
    return config.reward.efficiency_weight * efficiency + config.reward.service_weight * service


@pytest.mark.parametrize(
    ("scenario", "config"),
    [
        ("paper", {}),
        ("small", {"reward.efficiency_weight": 0.05, "reward.priority_cap": 0.5}),
        ("small", {"reward.service_weight": 0}),
        ("small", {"reward.efficiency_weight": 0}),
        ("small", {"radio.outage_snr_db": 12, "uavs.capacity": (20, 0, 9)}),
    ],
    ids=str,
)
def test_optimal_has_the_greatest_expected_reward(scenario, config):
    simulator, world = mid_step(config, scenario=scenario)
    value = expected_reward_of_links(simulator, world)
    best = algorithms.total(value, algorithms.best_assignment(value, simulator.state.capacity))
    found = {rule: algorithms.total(value, simulator.assignment_by(rule)) for rule in RULES}
    assert found["optimal"] == pytest.approx(best, rel=2e-5)
    assert found["sacrifice"] < found["optimal"]


@pytest.mark.parametrize("scenario", ["paper", "high-rise", "hotspots"])
def test_max_throughput_in_a_simulator_equals_scipy(scenario):
    simulator, _ = mid_step(scenario=scenario)
    data = simulator.expected_data()
    best = algorithms.total(data, algorithms.best_assignment(data, simulator.state.capacity))
    assert algorithms.total(data, simulator.assignment_by("max-throughput")) == pytest.approx(best)


@pytest.mark.parametrize("users", [50, 54])
def test_balanced_makes_equal_clusters_at_the_least_squared_distance(users):
    simulator, _ = mid_step({"users.count": users, "uavs.capacity": 40})
    state, assigned = simulator.state, simulator.assignment_by("balanced")
    squared = ((np.insert(state.user_xy, 2, 1.5, 1)[:, None] - state.uav_xyz) ** 2).sum(axis=2)
    best = algorithms.best_assignment(1e6 - squared, [-(-users // 3)] * 3)
    assert assigned.min() == 0
    assert algorithms.total(squared, assigned) == pytest.approx(algorithms.total(squared, best))


def test_optimal_alone_trades_bits_for_urgency():
    data = [[80e6], [60e6]]
    assert associate("optimal", data, [0, 0], [1]).tolist() == [0, -1]
    assert associate("optimal", data, [0, 2], [1]).tolist() == [-1, 0]
