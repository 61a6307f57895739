import numpy as np
import pytest

import agents
from agents.policies.planner import Planner
from tests.agents.policies.test_policies import episode, mean
from tests.worlds import Straight, make_env
from uav_gym import City


def test_it_flies_to_the_known_best_place():
    """Over users who all stand on one spot in the open, that is as low as it may go."""
    config = {"users.count": 10, "uavs.count": 1, "city.preset": "open"}
    env = make_env(config, mobility=Straight(np.full((10, 2), (40, 110))))
    _, infos = episode(env, Planner(env))
    assert env.state.uav_xyz[0] == pytest.approx([40, 110, 22], abs=4)
    assert infos[-1]["distance_m"] == 0


def test_it_puts_a_uav_on_each_side_of_a_wall():
    heights = np.zeros((60, 150))
    heights[:, 73:77] = 60
    users = Straight([(20, 30)] * 5 + [(130, 30)] * 5)
    env = make_env({"users.count": 10, "uavs.count": 2}, city=City(heights), mobility=users)
    for seed in range(3):
        _, infos = episode(env, Planner(env), seed)
        assert infos[-1]["unserved_fraction"] == 0
        assert sorted(env.state.uav_xyz[:, 0]) == pytest.approx([20, 130], abs=10)


def test_it_stays_when_a_flight_cannot_pay_for_itself():
    config = {"episode_steps": 1, "slots_per_step": 1, "slot_s": 0.001, "handover_s": 0}
    env = make_env(config | {"reward.service_weight": 0})
    _, infos = episode(env, Planner(env))
    assert infos[0]["distance_m"] == 0


def test_it_beats_the_other_baselines():
    env, rewards = make_env({"episode_steps": 8}), {}
    for name in ("planner", "paper", "paper-tuned", "grid", "hover"):
        policy = agents.make(name, env)
        rewards[name] = np.mean(
            [mean(episode(env, policy, seed)[1], "reward") for seed in range(3)]
        )
    assert max(rewards, key=rewards.get) == "planner"
