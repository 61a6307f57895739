import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.evaluation import outputs
from agents.evaluation.fingerprint import digest
from agents.evaluation.journal import Plan, open_journal
from agents.evaluation.metrics import TIMINGS
from uav_gym import InputError

QUICK = {
    "policies": "hover,random",
    "scenario": "small",
    "config": {"episode_steps": 2},
    "episodes": 3,
    "workers": 1,
    "progress": False,
}
# Kills its own process in the third episode, after the two steps of the warm-up.
DOOMED = """
import os, signal, numpy as np

class Drift:
    def __init__(self, env):
        self.action = np.full(9, 0.3)

    def predict(self, observation, deterministic):
        if os.getenv("DOOMED") and next(calls) == 6:
            os.kill(os.getpid(), signal.SIGKILL)
        return self.action, None

calls = iter(range(99))
"""


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setitem(outputs.COMPARISON, "report.html", lambda result: "")


def outcomes(result):
    return [{k: v for k, v in row.items() if k not in TIMINGS} for row in result.rows()]


def played(folder):
    return (folder / "journal.jsonl").read_text().count('"seed":')


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.skipif(sys.platform == "win32", reason="Needs SIGKILL.")
def test_a_killed_comparison_goes_on(tmp_path, monkeypatch):
    (tmp_path / "doomed.py").write_text(DOOMED)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    arguments = QUICK | {"policies": "doomed:Drift,random"}
    code = f"import agents; agents.compare(out='out', **{arguments})"
    environ = os.environ | {"DOOMED": "1", "PYTHONPATH": str(Path(agents.__file__).parents[1])}
    assert subprocess.run([sys.executable, "-c", code], env=environ).returncode == -9
    journal = tmp_path / "out" / "journal.jsonl"
    kept = journal.read_bytes()
    assert played(journal.parent) == 4
    journal.write_bytes(kept + b'{"key":"torn')

    resumed = agents.compare(out="out", **arguments)
    assert played(journal.parent) == 6 and journal.read_bytes().startswith(kept)
    assert outcomes(resumed) == outcomes(agents.compare(**arguments))


def test_more_episodes_and_policies_play_only_what_is_new(tmp_path):
    first = agents.compare(out=tmp_path, **QUICK)
    before = contents(tmp_path)
    agents.compare(out=tmp_path, **QUICK)
    assert contents(tmp_path) == before
    more = agents.compare(out=tmp_path, **QUICK | {"policies": "hover,random,paper", "episodes": 4})
    assert played(tmp_path) == 12 and more.rows()[:3] == first.rows()[:3]
    assert json.loads((tmp_path / "summary.json").read_text())["episodes"] == 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"config": {"episode_steps": 3}}, "was different for 'hover'"),
        ({"policies": {"hover": "paper", "random": "random"}}, "was different for 'hover'"),
        ({"policies": "hover"}, "include 'random'"),
        ({"episodes": 2}, "seeds 0 to 2"),
        ({"seed": 1}, "seeds 0 to 2"),
    ],
)
def test_finished_results_are_not_replaced_by_others(tmp_path, change, message):
    agents.compare(out=tmp_path, **QUICK)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=message):
        agents.compare(out=tmp_path, **QUICK | change)
    assert contents(tmp_path) == before


def test_episodes_of_another_release_or_map_are_not_reused(tmp_path, monkeypatch):
    city, out = tmp_path / "city.npy", tmp_path / "out"
    config = {"episode_steps": 2, "city.file": city, "city.cell_m": 5}

    def unfinished(height_m):
        np.save(city, np.pad(np.full((10, 10), height_m), 10))
        agents.compare(out=out, **QUICK | {"config": config})
        for name in outputs.COMPARISON:
            (out / name).unlink()
        return played(out)

    assert [unfinished(20.0), unfinished(20.0), unfinished(60.0)] == [6, 6, 12]
    monkeypatch.setattr("agents.evaluation.runner.versions", lambda: {"source": "next"})
    assert unfinished(60.0) == 18


@pytest.mark.parametrize("name", ["episodes.csv", "report.html", "journal.jsonl"])
def test_a_users_file_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        agents.compare(out=tmp_path, **QUICK)
    assert contents(tmp_path) == {name: b"mine"}


@pytest.mark.skipif(sys.platform == "win32", reason="Needs flock.")
def test_two_runs_do_not_share_a_folder(tmp_path):
    with open_journal(tmp_path, Plan({}, 0, 1, [])), pytest.raises(InputError, match="Another run"):
        agents.compare(out=tmp_path, **QUICK)


def test_a_model_is_known_by_its_weights(tmp_path):
    from stable_baselines3 import PPO

    env = gym.make("UAVmmWave-v0", scenario="small")
    model = PPO("MlpPolicy", env, n_steps=8, batch_size=8, n_epochs=1).learn(8)
    arguments = QUICK | {"policies": {"mine": model}, "out": tmp_path}
    agents.compare(**arguments)
    model.predict(env.observation_space.sample())
    agents.compare(**arguments)
    assert played(tmp_path) == 3
    model.learn(8)
    with pytest.raises(InputError, match="different for 'mine'"):
        agents.compare(**arguments)


def test_a_digest_follows_a_users_code():
    def made(source):
        space = {"__name__": "__main__"}
        exec(source, space)
        return digest(space["Policy"]())

    source = (
        "HEIGHT = 60\n"
        "def helper(): return HEIGHT + 1\n"
        "class Policy:\n"
        "    def __init__(self): self.names = {'a', 'b'}\n"
        "    @staticmethod\n"
        "    def act(): return [helper() * 2 for _ in 'x']\n"
    )
    assert made(source) == made("# A comment.\n" + source)
    edits = [("60", "61"), ("+ 1", "- 1"), ("* 2", "* 3"), ("'b'", "'c'"), ("", "")]
    assert len({made(source.replace(*edit)) for edit in edits}) == len(edits)


def test_a_run_folder_is_known_by_its_weights(tmp_path):
    run, out = tmp_path / "<b>=1+1", tmp_path / "out"
    hyper = {"n_steps": 2, "batch_size": 8, "n_epochs": 1}
    world = {key: QUICK[key] for key in ("scenario", "config", "workers", "progress")}
    agents.train(steps=1, hyper=hyper, eval_episodes=0, out=run, **world)
    arguments = QUICK | {"policies": [run, f"{run}@optimal"], "out": out}
    agents.compare(**arguments)
    result = agents.compare(**arguments)
    assert played(out) == 6
    assert list(map(result.association, result.policies)) == ["paper", "optimal"]
    shutil.rmtree(run)
    agents.train(steps=1, hyper=hyper, eval_episodes=0, out=run, seed=1, **world)
    with pytest.raises(InputError, match="policy itself was different"):
        agents.compare(**arguments)


def test_a_map_and_trace_that_were_played_on_are_still_the_same(tmp_path):
    np.save(tmp_path / "city.npy", np.pad(np.full((10, 10), 20.0), 10))
    (tmp_path / "walk.csv").write_text("time,id,x,y\n0,a,5,5\n30,a,40,5\n0,b,5,9\n30,b,5,40\n")
    files = {"city.file": tmp_path / "city.npy", "users.trace": tmp_path / "walk.csv"}
    arguments = QUICK | {"config": {"episode_steps": 2, "city.cell_m": 5, **files}}
    agents.compare(out=tmp_path / "out", **arguments)
    agents.compare(out=tmp_path / "out", **arguments | {"policies": "random,hover"})
    assert played(tmp_path / "out") == 6
