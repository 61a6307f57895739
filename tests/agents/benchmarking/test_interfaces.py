"""Methods that meet a task through different observations and actions, in one table."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO

import agents
from agents.scores.metrics import ALL_METRICS
from uav_gym.config.scenarios import SCENARIOS
from uav_gym.config.tasks import TASK_IDS

pytestmark = pytest.mark.usefixtures("packaged")
QUICK = {"episodes": 3, "workers": 1, "progress": False}


def own_loop(model, env):
    (seen, _), rewards, over = env.reset(seed=0), [], False
    while not over:
        seen, reward, _, over, _ = env.step(model.predict(seen, deterministic=True)[0])
        rewards.append(reward)
    return np.mean(rewards)


def test_three_observations_and_two_actions_share_a_table():
    interfaces = {"a": ("local", "cells"), "b": ("users", "continuous"), "c": ("maps", "cells")}
    envs = {
        name: gym.make(TASK_IDS["crowds"], observation=observation, action=action)
        for name, (observation, action) in interfaces.items()
    }
    small = {"n_steps": 2, "batch_size": 2, "seed": 0, "policy_kwargs": {"net_arch": [8]}}
    models = {name: PPO("MlpPolicy", env, **small) for name, env in envs.items()}
    options = {"tasks": "crowds", "play_baselines": True, **QUICK}
    result = agents.benchmark([models, "greedy"], **options)

    assert result.official
    for name, (observation, action) in interfaces.items():
        assert result.values(name, "crowds")[0, 0] == pytest.approx(
            own_loop(models[name], envs[name])
        )
        (run,) = result.summary()["methods"][name]["tasks"]["crowds"]["runs"]
        assert (run["observation"], run["action"]) == (observation, action)
    assert "a has observation=local and action=cells." in " ".join(str(result).split())

    def baselines(scores):
        times = [name for name in ALL_METRICS if name.endswith("_ms")]
        rows = [row for row in scores.rows() if row["method"] not in models]
        return [{key: row[key] for key in row if key not in times} for row in rows]

    np.testing.assert_equal(baselines(result), baselines(agents.benchmark("greedy", **options)))


class Dash:
    def predict(self, observation):
        return np.array([0.7, 0.7, 0, 0.7, 0.7, 0]) * 2, None


def test_another_action_gains_no_speed(monkeypatch, make_anchors, packaged):
    by_moves = SCENARIOS["harvest"] | {"action": "moves"}
    by_moves["uavs"] = by_moves["uavs"] | {"move_m": 50}
    monkeypatch.setitem(SCENARIOS, "harvest", by_moves)
    (packaged / "harvest.json").unlink()
    make_anchors("harvest", "greedy", packaged)
    method = agents.Method(Dash(), action="continuous")
    result = agents.benchmark({"dash": method}, tasks="harvest", **QUICK)
    assert result.official
    assert result.values("dash", "harvest", "distance_m") == pytest.approx(2 * 4 * 50)


def test_a_baseline_with_another_action_is_played_and_stays_official():
    method = agents.Method(["greedy", "paper"], action="moves")
    result = agents.benchmark({"slow": method}, tasks="crowds", **QUICK)
    plain = agents.compare("greedy,paper", scenario="crowds", action="moves", **QUICK)
    assert result.official
    assert result.values("slow", "crowds").tolist() == [
        plain.values(name).tolist() for name in plain.policies
    ]
