"""What users stored with each release opens whole.

The release wrote the files in its `stored/`, and gave the numbers in its `stored.json` for `played`
and `resumed`. Both are frozen.
"""

import csv
import json
import shutil
from contextlib import suppress
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from agents.training.agent import load_agent
from safetensors.numpy import load_file

import agents
import uav_gym
from tests.release.recordings import HERE

MORE_STEPS = {"run-ppo": 1120, "run-sac": 240, "run-dqn": 320, "run-flights": 192}
RUNS = [("0.1.0", "run-ppo"), ("0.1.0", "run-sac"), ("0.2.0", "run-dqn"), ("0.2.0", "run-flights")]
# The policies in each release's `results`.
COMPARED = {"0.1.0": ["paper", "hover"], "0.2.0": ["greedy", "hover"]}
QUIET = {"workers": 1, "progress": False}
each_release = pytest.mark.parametrize("release", COMPARED)
each_run = pytest.mark.parametrize(("release", "run"), RUNS)


def stored(release):
    return HERE / release / "stored"


def compare(release, policies, out=None):
    config = stored(release) / "study.toml"
    return agents.compare(policies, config=config, episodes=3, out=out, **QUIET)


def score(policies, **options):
    """As the `scores` of 0.2.0 were made."""
    anchors = stored("0.2.0") / "anchors"
    return agents.benchmark(
        policies, tasks="harvest", episodes=6, anchors=anchors, **QUIET, **options
    )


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
    (config,) = read_json(folder / "run.json")["scenarios"].values()
    env = gym.make("UAVmmWave-v0", config=config)
    agent = (
        agents.make(folder, env) if weights == "best" else load_agent(folder, env, weights=weights)
    )
    observation, _ = env.reset(seed=1_000_000)
    steps = []
    for _ in range(2):
        action, _ = agent.predict(observation, deterministic=True)
        observation, reward, *_ = env.step(action)
        steps.append([*np.ravel(action).tolist(), reward])
    return steps


def resumed(folder):
    """Train on, and return how far that moved the weights."""
    before = load_file(folder / "last.safetensors")
    options = {"steps": MORE_STEPS[folder.name], "eval_episodes": 0, "workers": 1}
    training = agents.train(out=folder, resume=True, progress=False, **options)
    assert (training.folder, dict(training.scores)) == (folder, {})
    assert callable(training.across_seeds)
    after = load_file(folder / "last.safetensors")
    return float(np.sqrt(sum(np.square(after[name] - before[name]).sum() for name in before)))


def layout(value):
    """The keys of a JSON value, at every depth."""
    return {key: layout(part) for key, part in value.items()} if isinstance(value, dict) else {}


@pytest.fixture
def released(release):
    return read_json(HERE / release / "stored.json")


@pytest.fixture
def copy(release, tmp_path):
    return shutil.copytree(stored(release), tmp_path / "stored")


@each_release
def test_a_config_file_and_the_config_in_a_summary_give_the_settings_that_they_gave(release):
    config = uav_gym.make_config("paper", stored(release) / "study.toml")
    written = read_json(stored(release) / "results/summary.json")["config"]
    assert holds(config.model_dump(mode="json"), written)
    assert uav_gym.make_config("paper", written) == config


@pytest.mark.parametrize("weights", ["best", "last"])
@each_run
def test_an_agent_acts_as_it_did(release, run, weights, copy, released):
    np.testing.assert_allclose(played(copy / run, weights), released[run][weights], atol=1e-4)
    assert contents(copy / run) == contents(stored(release) / run)


@each_run
def test_a_run_resumes_as_it_did(release, run, copy, released):
    assert resumed(copy / run) == pytest.approx(released[run]["moved"], rel=0.02)
    old, new = (read_json(root / run / "run.json") for root in (stored(release), copy))
    assert new["steps_done"] == MORE_STEPS[run]
    assert holds(new, {key: old[key] for key in ("env", "algo", "seed", "hyper", "scenarios")})
    assert new["commands"][0] == old["commands"][0]
    assert new["best_validation_reward"] >= old["best_validation_reward"]
    old, new = (read_csv(root / run / "curve.csv") for root in (stored(release), copy))
    assert len(new) > len(old)
    assert all(map(holds, new, old))


each_folder = pytest.mark.parametrize(
    ("release", "folder", "command", "policies"),
    [
        *((one, "results", partial(compare, one), COMPARED[one]) for one in COMPARED),
        ("0.2.0", "scores", score, ["ppo-harvest", "greedy"]),
    ],
    ids=["0.1.0-results", "0.2.0-results", "0.2.0-scores"],
)


@each_folder
def test_a_folder_is_read_and_kept_from_being_replaced(release, folder, command, policies, copy):
    with pytest.raises(uav_gym.InputError, match=f"'{policies[0]}"):
        command(policies[1:], out=copy / folder)
    assert contents(stored(release) / folder).items() <= contents(copy / folder).items()


@each_folder
def test_the_command_that_made_a_folder_loses_nothing_in_it(
    release, folder, command, policies, copy
):
    """Other code than the release's may refuse the folder, or go on in it."""
    with suppress(uav_gym.InputError):
        command(policies, out=copy / folder)
    old, new = stored(release) / folder, copy / folder
    assert contents(old).keys() <= contents(new).keys()
    assert contents(new)["journal.jsonl"].startswith(contents(old)["journal.jsonl"])
    rows = read_csv(new / "episodes.csv")
    assert all(any(holds(row, was) for row in rows) for was in read_csv(old / "episodes.csv"))


@each_folder
def test_the_command_writes_the_same_files_keys_and_totals(
    release, folder, command, policies, tmp_path, no_figures
):
    command(policies, out=tmp_path)
    old = stored(release) / folder
    assert contents(old).keys() <= contents(tmp_path).keys()
    assert holds(*(layout(read_json(root / "summary.json")) for root in (tmp_path, old)))
    for table in old.glob("*.csv"):
        assert read_csv(table)[0].keys() <= read_csv(tmp_path / table.name)[0].keys()
    rows = {(row["policy"], row["seed"]): row for row in read_csv(tmp_path / "episodes.csv")}
    for was in read_csv(old / "episodes.csv"):
        # In this study, what `greedy` did hung on the learner's observation, which is a fault.
        if (folder, was["policy"]) != ("results", "greedy"):
            now = rows[was["policy"], was["seed"]]
            for key in ("total_reward", "bits", "energy_j", "distance_m", "handovers", "fairness"):
                assert float(now[key]) == pytest.approx(float(was[key]), rel=1e-4), key


def test_anchors_are_read_whole():
    baselines = read_json(stored("0.2.0") / "anchors/harvest.json")["baselines"]
    result = score(list(baselines))
    for name, baseline in baselines.items():
        for metric, values in baseline["metrics"].items():
            assert result.values(name, "harvest", metric).tolist() == [values[:6]], (name, metric)
    assert [result.score(name, "harvest").mean for name in ("hover", "greedy")] == [0, 1]
