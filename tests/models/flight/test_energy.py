import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from tests.reference import energy
from tests.worlds import make_env
from uav_gym import InputError, make_config, propulsion_power


def test_power_at_hover():
    assert propulsion_power(0) == pytest.approx(168.484, abs=5e-4)


@pytest.mark.parametrize(
    ("cost", "speed", "least"),
    [(propulsion_power, 10.212, 126.003), (lambda v: propulsion_power(v) / v, 18.295, 8.8287)],
    ids=["watts", "joules per metre"],
)
def test_the_cheapest_speeds(cost, speed, least):
    best = minimize_scalar(cost, bounds=(1, 40))
    assert best.x == pytest.approx(speed, abs=1e-3)
    assert best.fun == pytest.approx(least, rel=1e-5)


def test_power_is_the_formula_of_zeng_xu_and_zhang():
    rotor = make_config("paper", {"rotor": {"induced_speed_mps": 6, "solidity": 0.1}}).rotor
    speeds = np.linspace(0, 60, 31)
    assert propulsion_power(speeds, rotor) == pytest.approx(energy.power(rotor, speeds))


@pytest.mark.parametrize("speed", [-1, np.nan, [3, -3]])
def test_a_bad_speed_is_refused(speed):
    with pytest.raises(InputError, match="speed"):
        propulsion_power(speed)


def test_climbing_costs_the_weight_and_descending_earns_nothing():
    env = make_env({"uavs.count": 1, "city.preset": "open"})
    env.reset(seed=0)
    up, down = (
        env.step(env.action_for(env.state.uav_xyz + np.array([0, 0, dz])))[-1] for dz in (30, -30)
    )
    assert down["flight_energy_j"] == pytest.approx(30 * 8.8287, rel=1e-4)
    assert up["flight_energy_j"] == pytest.approx(30 * (8.8287 + 20), rel=1e-4)
