"""Worlds for the tests, and the comparison of a simulator with the plain reference."""

import gymnasium as gym
import numpy as np
import pytest

from tests.reference import geometry, links, radio
from tests.reference.world import World
from uav_gym import City, Paths, make_config
from uav_gym.simulation.simulator import Simulator

RATE_TOLERANCE = 0.005
ALL_OPTIONS = {
    "radio": {
        "preset": "28ghz",
        "nlos": True,
        "shadowing": True,
        "outage_snr_db": 0.0,
        "interference": True,
    },
    "uavs.battery_j": 200e3,
}
DETAIL = {"radio": {"antenna": True, "bodies": True, "modem": True}}
EVERY_OPTION = ALL_OPTIONS | {
    "radio": ALL_OPTIONS["radio"] | DETAIL["radio"] | {"preset": "3gpp-umi-av", "downlink": True},
    "uavs.altitude_m": (23, 150),
}
OPTIONS = {
    "28ghz": {"radio.preset": "28ghz"},
    "nlos": {"radio.nlos": True},
    "shadowing": {"radio.shadowing": True},
    "outage": {"radio.outage_snr_db": 10},
    "interference": {"radio.interference": True},
    "batteries": {"uavs.battery_j": 4000},
    "all": ALL_OPTIONS,
}


def make_env(config=None, scenario="small", **parts):
    return gym.make("UAVmmWave-v0", scenario=scenario, config=config, **parts).unwrapped


def started(*layers, scenario="small", key=0, **parts):
    simulator = Simulator(make_config(scenario, *layers), **parts)
    simulator.reset(key)
    return simulator


def fly_at_random(env, seed, steps):
    """Reset, and give what each of some random steps returns."""
    env.reset(seed=seed)
    actions = np.random.default_rng(seed).uniform(-1, 1, (steps, *env.action_space.shape))
    return (env.step(action) for action in actions)


def rough_city(seed, shape=(40, 60), cell_m=1.0, blocks=25):
    """Overlapping blocks, thin walls and lone cells of many heights, some at the map's edge."""
    rng = np.random.default_rng(seed)
    heights = np.zeros(shape)
    for _ in range(blocks):
        (iy, ix), (rows, columns) = rng.integers(shape), rng.integers(1, 8, 2)
        block = heights[iy : iy + rows, ix : ix + columns]
        block[:] = rng.uniform(0.5, 40, block.shape if rng.random() < 0.3 else None)
    return City(heights, cell_m)


class Straight:
    """A mobility: users on straight lines through everything, present during [arrive, leave)."""

    def __init__(self, xy, velocity=0.0, arrive=0, leave=np.inf):
        self.xy = np.array(xy, float)
        self.velocity = np.broadcast_to(velocity, self.xy.shape)
        self.arrive, self.leave, self.slot = arrive, leave, 0

    def __call__(self, city, config, rng):
        walk = Straight(self.xy, self.velocity, self.arrive, self.leave)
        walk.slot_s = config.slot_s
        return walk

    def advance(self, slots):
        rows = self.slot + np.arange(slots + 1)[:, None]
        self.slot += slots
        xy = self.xy + self.velocity * self.slot_s * rows[..., None]
        present = (self.arrive <= rows) & (rows < self.leave)
        return Paths(xy, np.linalg.norm(self.velocity, axis=1), present)


def assert_same_sight(city, a, b):
    """LoS is the reference's on every ray that does not graze an edge. Returns it."""
    found, expected = city.line_of_sight(a, b), geometry.line_of_sight(city, a, b)
    differ = found != expected
    assert differ.mean() < 0.002
    assert geometry.grazes(city, a[differ], b[differ]).all(), (a[differ], b[differ])
    return found


def assert_same_rates(config, state, found, expected, uav_xyz):
    """(K, M) values are within the tolerance, except where a search point's ray grazes an edge."""
    negligible = (
        1e-4 * config.radio.bandwidth_hz * config.slot_s * radio.blocked_links_carry(config.radio)
    )
    differ = np.argwhere(~np.isclose(found, expected, rtol=RATE_TOLERANCE, atol=negligible))
    assert len(differ) <= 1 + 0.002 * found.size, (found - expected)[tuple(differ.T)]
    points = links.search_points(config, state.user_xy, state.user_speed)
    for k, m in differ:
        grazing = geometry.grazes(state.city, points[k], uav_xyz[m])
        assert grazing.any(), f"user {k}, UAV {m}: {found[k, m]} for {expected[k, m]}"


def assert_rates_follow_reference(simulator, uav_xyz):
    config, state, uav_xyz = simulator.config, simulator.state, np.asarray(uav_xyz, float)
    expected = links.expected_rates(config, state.city, state.user_xy, state.user_speed, uav_xyz)
    assert_same_rates(config, state, simulator.expected_rates(uav_xyz), expected, uav_xyz)
    return expected


# These are all that the tests read of the simulator's insides: its random draws and its moves.
def planned_ends(simulator):
    return simulator._control._moves.end.copy()


def arrival_draws(simulator):
    """The (N, K) files that come during the open macro slot."""
    shape = simulator.config.slots_per_step, simulator.config.users.count
    return simulator.queues.arrivals.copy() if simulator.queues else np.zeros(shape, int)


def fading_draws(simulator):
    """The (N, K, 2) standard normal draws of the open macro slot."""
    return np.array(simulator._macro.fading, float)


def with_laws(config, path_loss=None, power=None):
    """The config for the reference, whose radio and rotor carry laws of one's own."""
    own_radio, rotor = (
        part.model_copy(update={"law": law})
        for part, law in ((config.radio, path_loss), (config.rotor, power))
    )
    return config.model_copy(update={"radio": own_radio, "rotor": rotor})


def reference_world(simulator, **laws):
    state = simulator.state
    shadow = simulator._shadowing and simulator._shadowing.field
    config = with_laws(simulator.config, **laws)
    fleet = {"charge": state.charge, "depot_xyz": state.depot_xyz}
    return World(config, state.city, state.uav_xyz, state.deadline_s, shadow, **fleet)


def assert_step_follows_reference(simulator, world, targets, rule="paper", landing=None):
    """Play a macro slot in both, and compare after each slot. Returns the reference's `info`.

    The reference associates on the simulator's expected data once that has been checked, since
    a difference in the last digit could swap two users and part the two worlds for good.
    """
    config = simulator.config
    # The table of a mean over the probability of sight aims at 0.005 dB, which is 0.1%.
    bits_tolerance = 1e-3 if config.radio.los == "probability" else 1e-4
    simulator.relocate(targets, landing)
    assert planned_ends(simulator) == pytest.approx(world.fleet.plan(targets, landing), abs=0.05)
    world.set_off(planned_ends(simulator))

    for draws, arrivals in zip(fading_draws(simulator), arrival_draws(simulator), strict=True):
        before, data = simulator.state, simulator.expected_data()
        expected = world.expected_data(before.user_xy, before.user_speed, before.present)
        assert_same_rates(config, before, data, expected, before.uav_xyz)
        simulator.play(rule, 1)
        after = simulator.state
        world.transmit(world.associate(rule, data), after.user_xy, before.present, draws, arrivals)
        np.testing.assert_allclose(after.uav_xyz, world.uav_xyz, atol=1e-6)
        np.testing.assert_allclose(after.uav_velocity, world.fleet.velocity, atol=1e-6)
        np.testing.assert_array_equal(after.landed, world.fleet.landed)
        np.testing.assert_allclose(simulator.fleet.charge_j, world.fleet.charge_j, atol=0.01)
        np.testing.assert_array_equal(after.serving, world.serving)
        np.testing.assert_array_equal(after.capacity, world.capacity)
        np.testing.assert_allclose(after.delivered_bits, world.bits, rtol=bits_tolerance)
        np.testing.assert_allclose(after.priority, world.priority)
        np.testing.assert_allclose(after.wait_s, world.waited * config.slot_s)
        np.testing.assert_allclose(after.delay_s, world.delayed * config.slot_s)

    info, _ = world.metrics()
    found = simulator.metrics(config.slots_per_step)
    for name, value in found.items():
        assert value == pytest.approx(info[name], rel=1e-3), f"{name}: {value} for {info[name]}"
    return info


def assert_steps_follow_reference(simulator, steps=2, rule="paper", **laws):
    """The same for some macro slots with random targets, a few of them out of bounds."""
    world, rng = reference_world(simulator, **laws), np.random.default_rng(0)
    corner, uavs = np.array([*simulator.city.size_m, 130]), simulator.config.uavs.count
    return [
        assert_step_follows_reference(
            simulator, world, corner * rng.uniform(-0.1, 1.1, (uavs, 3)), rule
        )
        for _ in range(steps)
    ]
