"""A path loss and a power of one's own reach all that the configured ones do."""

import gymnasium as gym
import numpy as np
import pytest

import agents
import uav_gym
from tests.worlds import Straight, assert_steps_follow_reference, make_env, started
from uav_gym import InputError
from uav_gym.models.radio import channel

FEW = {"users.count": 24, "uavs.capacity": 7, "city.size_m": 100, "slots_per_step": 4}


def absorbing(distance_m, altitude_m, los):
    return (65 if los else 80) + 23 * np.log10(distance_m) + 0.08 * distance_m


def by_elevation(distance_m, altitude_m, los):
    elevation = np.degrees(np.arcsin((altitude_m - 1.5) / distance_m))
    clutter_db = 20 / (1 + np.exp(0.16 * (elevation - 25)))
    return (66 if los else 78) + (22 - np.log10(altitude_m)) * np.log10(distance_m) + clutter_db


def power(speed_mps):
    return 300 - 10 * speed_mps + speed_mps**2


@pytest.mark.parametrize(
    ("path_loss", "config"),
    [
        (absorbing, {}),
        (by_elevation, {}),
        (by_elevation, {"uavs.altitude_m": 60}),
        (by_elevation, {"radio": {"nlos": True, "shadowing": True, "interference": True}}),
        (absorbing, {"radio": {"nlos": True, "outage_snr_db": 5}, "uavs.battery_j": 4000}),
    ],
)
def test_macro_slots_follow_the_reference(path_loss, config):
    laws = {"path_loss": path_loss, "power": power}
    infos = assert_steps_follow_reference(started(FEW, config, **laws), **laws)
    assert infos[0]["bits"] > 0


def test_bits_and_energy_in_closed_form():
    # One UAV comes to 60 m over one user. With almost no fading, the rate is that of (8).
    config = {"city.preset": "open", "users.count": 1, "uavs.count": 1, "radio.rician_factor": 1e6}

    def path_loss(distance_m, altitude_m, los):
        return 90 + 0.1 * distance_m + 0.05 * altitude_m

    env = make_env(config, mobility=Straight([(75, 75)]), path_loss=path_loss, power=power)
    env.reset(seed=0)
    metres = np.linalg.norm(env.state.uav_xyz[0] - (75, 75, 60))
    info = env.step(env.action_for([(75, 75, 60)]))[-1]
    bandwidth_hz = 1e9 / 62
    snr_db = 30 - (90 + 5.85 + 3) - (-174 + 10 * np.log10(bandwidth_hz) + 7)
    bits = 10 * bandwidth_hz * np.log2(1 + 10 ** (snr_db / 10))
    assert info["bits"] == pytest.approx(bits, rel=5e-4)
    assert env.expected_rates(env.state.uav_xyz)[0, 0] == pytest.approx(bits / 10, rel=5e-4)
    assert info["energy_j"] == pytest.approx(3000 + (300 - 183 + 18.3**2) * metres / 18.3)


def test_an_edit_of_equation_7_reaches_decisions_and_outcomes_alike(monkeypatch):
    printed = channel.path_loss_db
    monkeypatch.setattr(channel, "path_loss_db", lambda d, *rest: printed(d, *rest) + 0.1 * d)
    channel.make_channel.cache_clear()
    env = make_env({"city.preset": "open", "uavs.count": 1, "uavs.capacity": 60})
    channel.make_channel.cache_clear()
    env.reset(seed=0)
    expected = 10 * env.expected_rates(env.state.uav_xyz).sum()
    assert env.step(np.zeros(3))[-1]["bits"] == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("policy", ["planner", "ppo", "bt-kmeans", "paper"])
def test_policies_and_observations_go_by_the_laws(policy):
    """Laws that restate one config give its episode in a world of another."""
    stated = {"radio.los_path_loss": {"intercept_db": 55, "exponent": 3, "shadowing_db": 0}}
    stated |= {"rotor.blade_power_w": 300}
    config = uav_gym.make_config("small", stated)
    laws = {
        "path_loss": lambda d, h, los: channel.path_loss_db(d, config.radio, los),
        "power": lambda speed: uav_gym.propulsion_power(speed, config.rotor),
    }

    def first_step(env):
        observation, _ = env.reset(seed=0)
        action, _ = agents.make(policy, env).predict(observation, deterministic=True)
        return np.concatenate([observation, action, [env.step(action)[1]]])

    own = first_step(make_env(**laws))
    np.testing.assert_allclose(own, first_step(make_env(stated)), atol=1e-6)
    assert not np.allclose(own, first_step(make_env()), atol=1e-3)


def test_the_planner_climbs_where_height_pays():
    def path_loss(distance_m, altitude_m, los):
        return 60 + 20 * np.log10(distance_m) + 0.3 * (150 - altitude_m)

    env = make_env(path_loss=path_loss)
    env.step(agents.make("planner", env).predict(env.reset(seed=0)[0])[0])
    assert env.state.uav_xyz[:, 2].min() > 130


def test_no_kernel_is_compiled_for_a_law():
    from uav_gym.simulation.slots.play import play_slots

    for laws in ({}, {"path_loss": by_elevation, "power": power}):
        before = len(play_slots.signatures)
        envs = gym.make_vec("UAVmmWave-v0", 1, scenario="small", **laws)
        envs.reset(seed=0)
        envs.step(np.zeros((1, 9)))
    assert len(play_slots.signatures) == before


@pytest.mark.parametrize(
    ("laws", "cause"),
    [
        ({"path_loss": lambda d, h, los: np.where(d > 120, np.inf, 100)}, "inf at distance_m=12"),
        ({"path_loss": lambda d, h, los: 100 + np.arcsin(h / d)}, "nan at .* should be finite"),
        ({"path_loss": lambda d, h, los: 100 + 3.0 * (d > 80)}, "too sharp.*distance_m=(79|80)"),
        ({"path_loss": lambda d, h, los: 100 + 1.0 * (h > 70)}, "too sharp.*altitude_m=(69|70)"),
        ({"path_loss": lambda d, h, los: 100 + np.sin(5 * d)}, "too sharp"),
        ({"path_loss": lambda d: 100}, r"should take \(distance_m, altitude_m, los\)"),
        ({"path_loss": lambda d, h, los: 100 if d > 9 else 90}, "NumPy arrays"),
        ({"path_loss": lambda d, h, los: None}, "give a number"),
        ({"path_loss": 100}, "callable"),
        ({"power": lambda v: 100 / v}, "inf at speed_mps=0"),
        ({"power": lambda v: 100 - 10 * v}, "above 0"),
        ({"power": lambda v: [1, 2]}, "give a number"),
    ],
)
def test_a_law_that_cannot_be_used_is_refused(laws, cause):
    with pytest.raises(InputError, match=cause):
        make_env(**laws)


def test_rates_are_refused_at_altitudes_that_the_table_lacks():
    env = make_env(path_loss=by_elevation)
    env.reset(seed=0)
    with pytest.raises(InputError, match="depends on altitude"):
        env.expected_rates([(50, 50, 400)])
