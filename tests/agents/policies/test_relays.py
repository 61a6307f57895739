"""The baselines among ground stations, and with the backhaul."""

import numpy as np
import pytest

import agents
from agents.policies.greedy import Greedy
from agents.policies.greedy_rules import TUNED
from agents.policies.search.network_value import NetworkValue
from tests.worlds import make_env
from uav_gym import City, InputError

NETWORK = {"stations.count": 2, "backhaul.enabled": True, "observation": "local"}
CLASSES = {
    "traffic.model": "files",
    "users.classes": [
        {"name": "rescue", "share": 0.25, "weight": 5, "least_rate_bps": 1e6},
        {"name": "public", "share": 0.75},
    ],
}
MAST = (20, 20, 10)


def in_streets(heights, crowd, start, config=None, **parts):
    world = {
        "city.size_m": 200,
        "stations.xyz": [MAST],
        "backhaul.enabled": True,
        "users": {"count": len(crowd), "xy": crowd.tolist(), "speed_mps": 0},
        "uavs": {"count": len(start), "start_xyz": start, "altitude_m": (22, 80)},
        "observation": "local",
    }
    return make_env(world | (config or {}), city=City(heights, 5.0), **parts)


def behind_towers(config=None, **parts):
    """A street round towers: east from the mast, north, and west to a crowd. No place sees both."""
    heights = np.full((40, 40), 200.0)
    heights[:8] = heights[:, 32:] = heights[32:] = 0
    crowd = np.random.default_rng(0).uniform((25, 168), (55, 192), (16, 2))
    return in_streets(heights, crowd, [[30, 20, 40], [50, 20, 40]], config, **parts)


def play(name, env, steps, seed=0):
    policy, (observation, _) = agents.make(name, env), env.reset(seed=seed)
    for _ in range(steps):
        observation, *_, info = env.step(policy.predict(observation)[0])
    return info


@pytest.mark.parametrize("config", [{}, {"uavs.timed_flight": True}, CLASSES])
@pytest.mark.parametrize("name", ["greedy", "planner", "static"])
def test_a_relay_is_kept_back_for_a_crowd_behind_towers(name, config):
    env = behind_towers(config)
    info, state = play(name, env, 5), env.simulator.state
    assert not state.city.line_of_sight(MAST, np.insert(state.user_xy, 2, 80, axis=1)).any()
    assert info["unserved_fraction"] < 0.1
    head = state.serving.max()
    assert state.backhaul_parent[[head, 1 - head]].tolist() == [1 - head, 2]


@pytest.mark.parametrize("name", ["greedy", "planner"])
def test_a_third_bend_takes_two_relays(name):
    heights = np.full((40, 40), 200.0)
    heights[:8] = heights[:, 32:] = heights[32:] = heights[12:, :8] = 0
    crowd = np.random.default_rng(0).uniform((8, 65), (32, 85), (16, 2))
    start = [[x, 20, 40] for x in (30, 50, 70)]
    env = in_streets(heights, crowd, start)
    assert play(name, env, 6)["unserved_fraction"] < 0.1
    assert sorted(env.simulator.state.backhaul_parent < 3) == [False, True, True]


def test_the_papers_heuristic_flies_out_of_reach_there():
    assert play("paper", behind_towers({"uavs.timed_flight": True}), 5)["unserved_fraction"] == 1


def test_a_layout_is_rated_as_the_simulator_plays_it():
    env, fleet = make_env(NETWORK | {"users.speed_mps": 0}), np.arange(3)
    for seed in range(5):
        info, simulator = play("hover", env, 1, seed), env.simulator
        value = NetworkValue(simulator, simulator.fleet.xyz, simulator.now)
        outcome = value.outcome(fleet, simulator.flying)
        assert outcome.routed.tolist() == (simulator.state.backhaul_parent >= 0).tolist()
        expected = env.config.reward.efficiency_weight * info["efficiency"]
        assert outcome.efficiency == pytest.approx(expected, rel=0.1)
        assert outcome.served.mean() == pytest.approx(1 - info["unserved_fraction"], abs=0.05)


@pytest.mark.parametrize("name", ["greedy", "planner"])
def test_the_observation_does_not_change_the_play(name):
    first, second = (
        play(name, make_env(NETWORK | {"observation": one}), 2) for one in ("local", "users")
    )
    assert first["bits"] == second["bits"] > 0


def test_hover_keeps_the_usual_power():
    power = {"uavs.power_action": True, "radio": {"downlink": True, "uav_power_dbm": 40}}
    env = make_env(power | {"observation": "local"})
    env.reset(seed=0)
    flight = env.action_kind.flight(env, agents.make("hover", env).predict(None)[0].astype(float))
    assert flight.power_dbm == pytest.approx([40] * 3)
    assert (flight.targets == env.simulator.fleet.xyz).all()


def test_a_rule_for_probes_is_refused_with_stations():
    with pytest.raises(InputError, match="leave rule out"):
        Greedy(make_env(NETWORK), rule=TUNED["plain"])
