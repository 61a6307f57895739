"""Training and scoring with parts of one's own."""

import json
import sys

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.cli import main
from agents.runs.curve import read_curve
from agents.runs.seeds import VALIDATION
from agents.scores.metrics import PAPER_METRICS
from tests.agents.training.runs import WORLD, files, flags, record, train, weights
from uav_gym import City, InputError

QUICK = {"scenario": "small", "config": WORLD, "episodes": 2, "workers": 1, "progress": False}


def seven(info, simulator):
    return 7.0


def nobody(data, priority, capacity):
    return np.full(len(data), -1)


class Waits:
    def space(self, config):
        return gym.spaces.Box(0, 1e3, (config.users.count,))

    def __call__(self, simulator):
        return np.float32(simulator.state.wait_s)


def test_training_validation_and_scoring_all_use_the_parts(tmp_path, monkeypatch):
    drawn = {}
    monkeypatch.setattr(
        "agents.reports.learning_curve.learning_curve", lambda _, lines, __: drawn.update(lines)
    )
    monkeypatch.setattr("agents.reports.figures.picture", lambda draw, *_: draw(None) or b"")
    monkeypatch.setattr("agents.reports.result_files.write", lambda *_: None)
    parts = {"reward": lambda info, simulator: 7.0, "association": nobody}
    training = train(tmp_path, steps=16, scenario="small,paper", eval_episodes=1, **parts)
    last = read_curve(tmp_path)[-1]
    assert last["training_reward"] == last["validation_reward"] == 7
    assert last["validation_unserved_fraction"] == 1
    assert drawn == {"paper": 7, "hover": 7, "random": 7}
    for scores in training.scores.values():
        assert [scores.mean(policy).mean for policy in scores.policies] == [7] * 4
        assert scores.summary()["parts"] == record(tmp_path)["parts"]
    assert record(tmp_path)["policy"] == "shared"
    assert record(tmp_path)["parts"]["association"] == f"{__name__}:nobody"

    with pytest.raises(InputError, match=r"trained under the association rule .*nobody"):
        agents.compare([tmp_path], **QUICK)
    assert agents.compare({"a": f"{tmp_path}@paper"}, **QUICK).mean("a", "bits").mean > 0


def test_resuming_needs_the_same_parts_and_imports_none(tmp_path, no_plot, monkeypatch, capsys):
    (tmp_path / "own_parts.py").write_text("def pay(info, simulator): return info['service']")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    run, reward = tmp_path / "run", ["--reward", "own_parts:pay"]
    with pytest.raises(SystemExit, match="0"):
        main([*flags("ppo"), *reward, "--steps", "16", "--out", "run", "--quiet"])
    del sys.modules["own_parts"]
    before = files(run)
    for parts, message in [
        ({}, "reward 'own_parts:pay'. A run folder holds no code"),
        ({"reward": seven}, "'own_parts:pay', not .*seven"),
    ]:
        with pytest.raises(InputError, match=message):
            agents.train(out=run, resume=True, steps=32, **parts)
    agents.make(run, gym.make("UAVmmWave-v0", scenario="small"))
    assert "own_parts" not in sys.modules and files(run) == before
    with pytest.raises(SystemExit, match="0"):
        main(["train", "--resume", "run", *reward, "--steps", "32", "--eval-episodes", "0"])
    assert record(run)["steps_done"] == 32
    del sys.modules["own_parts"]


def test_a_reward_by_name_is_a_setting(tmp_path, no_plot):
    train(tmp_path, steps=16, reward="coverage")
    last = read_curve(tmp_path)[-1]
    assert last["validation_reward"] == pytest.approx(1 - last["validation_unserved_fraction"])
    assert record(tmp_path)["parts"] == {}


def test_an_own_observation_gets_a_stock_network(tmp_path, no_plot):
    train(tmp_path, steps=16, observation=Waits())
    assert record(tmp_path)["policy"] == "mlp"
    scores = agents.compare({"a": tmp_path}, observation=Waits(), **QUICK | {"seed": VALIDATION})
    assert scores.mean("a").mean == pytest.approx(record(tmp_path)["best_validation_reward"])


@pytest.mark.parametrize("battery_j", [None, 2500])
def test_the_curve_has_the_metrics_that_compare_gives(tmp_path, no_plot, battery_j):
    config = WORLD | {"uavs.battery_j": battery_j}
    train(tmp_path, steps=16, config=config, hyper={"validation_episodes": 3})
    row = next(
        one for one in read_curve(tmp_path) if one["steps"] == record(tmp_path)["best_steps"]
    )
    same = {"config": config, "episodes": 3, "seed": VALIDATION}
    scores = agents.compare({"a": tmp_path}, **QUICK | same)
    assert (scores.values("a", "steps") < 4).all() == bool(battery_j)
    for name in PAPER_METRICS:
        assert row[f"validation_{name}"] == pytest.approx(scores.mean("a", name).mean, rel=1e-4)


def tower():
    heights = np.zeros((100, 100))
    heights[40:60, 40:60] = 50
    return City(heights)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"city": tower(), "config": {"users.xy": [[50, 50]] * 12}}, "inside a building"),
        ({"reward": lambda info, simulator: None}, "finite number"),
        ({"reward": "no_such_module:pay"}, "Cannot load the reward"),
        ({"mobility": "walk"}, "module:name"),
        ({"power": "math:pi"}, "should be callable"),
        ({"observation": Waits(), "policy": "shared"}, "it should be mlp"),
        ({"algo": "sac", "action": "moves"}, "for sac it should be 'continuous'"),
        ({"callback": 3}, "callback is 3"),
        ({"start_from": "nowhere"}, "should be a run folder, or one of"),
        ({"start_from": "ppo", "observation": "users"}, "trained with 'features'"),
    ],
)
def test_what_cannot_train_leaves_no_folder(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        train(tmp_path / "run", **options)
    assert not (tmp_path / "run").exists()


def test_stored_episodes_of_a_changed_part_are_played_anew(tmp_path, no_figures):
    for pay in (1.0, 2.0):
        scores = agents.compare("hover", out=tmp_path, reward=lambda *_, pay=pay: pay, **QUICK)
        assert scores.mean("hover").mean == pay
    assert "lambda" in json.loads((tmp_path / "summary.json").read_text())["parts"]["reward"]
    assert "reward=" in (tmp_path / "report.html").read_text()


def test_a_sweep_has_the_parts_at_each_value():
    swept = agents.sweep("uavs.count", [1, 2], "hover", reward=seven, **QUICK)
    assert [one.mean for one in swept.means("hover", "reward")] == [7, 7]
    with pytest.raises(InputError, match="would change nothing"):
        agents.sweep("reward.name", ["coverage"], "hover", reward=seven, **QUICK)


def test_a_city_is_known_by_its_content(tmp_path, no_plot):
    train(tmp_path, steps=16, city=tower())
    before = weights(tmp_path)
    with pytest.raises(InputError, match="begun with the city"):
        train(tmp_path, steps=32, resume=True, city=City(np.zeros((100, 100))))
    train(tmp_path, steps=32, resume=True, city=tower())
    assert weights(tmp_path)[1] != before[1]
