"""What users stored with release be4e1e8 opens whole.

That release wrote the files in `stored/`, and gave the numbers in `stored.json` for `played` and
`resumed`. Both are frozen.
"""

import csv
import json
import shutil
from contextlib import suppress
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from agents.training.agent import load_agent
from safetensors.numpy import load_file

import agents
import uav_gym

STORED = Path(__file__).with_name("stored")
STUDY = {"config": STORED / "study.toml", "episodes": 3, "workers": 1, "progress": False}
MORE_STEPS = {"run-ppo": 1120, "run-sac": 240}


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def read_csv(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def holds(new, old):
    """Whether all of `old` is in `new`, which may have further keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], old[key]) for key in old if key != "version")
    return new == old


def played(folder, weights):
    """The action and the reward of each of an agent's first two steps."""
    env = gym.make("UAVmmWave-v0", scenario="small")
    agent = (
        agents.make(folder, env) if weights == "best" else load_agent(folder, env, weights=weights)
    )
    observation, _ = env.reset(seed=1_000_000)
    steps = []
    for _ in range(2):
        action, _ = agent.predict(observation, deterministic=True)
        observation, reward, *_ = env.step(action)
        steps.append([*action.tolist(), reward])
    return steps


def resumed(folder):
    """Train on, and return how far that moved the weights."""
    before = load_file(STORED / folder.name / "last.safetensors")
    options = {"steps": MORE_STEPS[folder.name], "eval_episodes": 0, "workers": 1}
    training = agents.train(out=folder, resume=True, progress=False, **options)
    assert (training.folder, dict(training.scores)) == (folder, {})
    assert callable(training.across_seeds)
    after = load_file(folder / "last.safetensors")
    return float(np.sqrt(sum(np.square(after[name] - before[name]).sum() for name in before)))


@pytest.fixture
def released():
    return read_json(STORED.with_suffix(".json"))


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(STORED, tmp_path / "stored")


def test_a_config_file_gives_the_settings_that_it_gave():
    config = uav_gym.make_config("paper", STORED / "study.toml").model_dump(mode="json")
    assert holds(config, read_json(STORED / "results/summary.json")["config"])


def test_the_config_in_a_summary_is_a_config():
    written = read_json(STORED / "results/summary.json")["config"]
    assert uav_gym.make_config("paper", written) == uav_gym.make_config("paper", STUDY["config"])


@pytest.mark.parametrize("weights", ["best", "last"])
@pytest.mark.parametrize("run", MORE_STEPS)
def test_an_agent_acts_as_it_did(run, weights, copy, released):
    np.testing.assert_allclose(played(copy / run, weights), released[run][weights], atol=1e-4)
    assert contents(copy / run) == contents(STORED / run)


@pytest.mark.parametrize("run", MORE_STEPS)
def test_a_run_resumes_as_it_did(run, copy, released):
    assert resumed(copy / run) == pytest.approx(released[run]["moved"], rel=0.02)
    old, new = (read_json(root / run / "run.json") for root in (STORED, copy))
    assert new["steps_done"] == MORE_STEPS[run]
    assert holds(new, {key: old[key] for key in ("env", "algo", "seed", "hyper", "scenarios")})
    assert new["commands"][0] == old["commands"][0]
    assert new["best_validation_reward"] >= old["best_validation_reward"]
    old, new = (read_csv(root / run / "curve.csv") for root in (STORED, copy))
    assert len(new) > len(old)
    assert all(map(holds, new, old))


def test_a_results_folder_is_read_and_kept_from_being_replaced(copy):
    with pytest.raises(uav_gym.InputError, match="'paper'"):
        agents.compare(["hover"], out=copy / "results", **STUDY)
    assert contents(STORED / "results").items() <= contents(copy / "results").items()


def test_the_command_that_made_a_results_folder_loses_nothing_in_it(copy):
    """Other code than the release's may refuse the folder, or go on in it."""
    with suppress(uav_gym.InputError):
        agents.compare(["paper", "hover"], out=copy / "results", **STUDY)
    old, new = STORED / "results", copy / "results"
    assert contents(old).keys() <= contents(new).keys()
    assert contents(new)["journal.jsonl"].startswith(contents(old)["journal.jsonl"])
    rows = read_csv(new / "episodes.csv")
    assert all(any(holds(row, was) for row in rows) for was in read_csv(old / "episodes.csv"))


def test_stored_episodes_play_again_to_the_same_totals():
    result = agents.compare(["paper", "hover"], **STUDY)
    for row in read_csv(STORED / "results/episodes.csv"):
        for metric in ("total_reward", "bits", "energy_j", "distance_m", "handovers", "fairness"):
            value = result.values(row["policy"], metric)[int(row["seed"])]
            assert value == pytest.approx(float(row[metric]), rel=1e-4), metric
