import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from filelock import FileLock

import agents
from agents.evaluation.episode import play
from agents.evaluation.journal import Journal, Manifest, open_journal
from agents.policies.registry import SHIPPED
from agents.reports import result_files
from agents.runs.weights import read_tensors, write_tensors
from agents.scores.metrics import TIMINGS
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
    monkeypatch.setitem(result_files.COMPARISON, "report.html", lambda result: "")


def outcomes(result):
    return [{k: v for k, v in row.items() if k not in TIMINGS} for row in result.rows()]


def played(folder):
    return (folder / "journal.jsonl").read_text().count('"seed":')


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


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

    resumed = agents.compare(out="out", resume=True, **arguments)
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
        for name in result_files.COMPARISON:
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


def test_two_runs_do_not_share_a_folder(tmp_path):
    with (
        open_journal(tmp_path, Manifest({}, 0, 1, [])),
        pytest.raises(InputError, match="Another run"),
    ):
        agents.compare(out=tmp_path, **QUICK)


def test_the_folder_is_held_with_a_lock_that_every_system_has(tmp_path):
    with FileLock(tmp_path / ".journal.lock"), pytest.raises(InputError, match="Another run"):
        agents.compare(out=tmp_path, **QUICK)


def test_a_record_that_lacks_a_metric_is_read():
    journal, record = Journal(), {"association": "paper", "reward": 0.5}
    journal.read([json.dumps({"key": "k", "seed": 3, "record": record}).encode(), b'{"record":1}'])
    assert journal.records == {("k", 3): record}


def push():
    """Reads what no inspection of a policy or an environment could see."""
    return float(os.environ["PUSH"])


class Pushed:
    def __init__(self, env=None):
        pass

    def predict(self, observation, deterministic):
        return np.full(9, push()), None


class Windy(gym.ActionWrapper):
    perturbs = True

    def action(self, action):
        return action + push()


def own_code(kind):
    """Arguments in which one piece is the user's, and whose scores follow `push`."""
    if kind == "environment":
        env = Windy(gym.make("UAVmmWave-v0", scenario="small", config=QUICK["config"]))
        return QUICK | {
            "policies": {"mine": "hover"},
            "env": env,
            "scenario": "paper",
            "config": None,
        }
    if kind == "registered":
        return QUICK | {"policies": {"mine": "hover"}, "env": "Paid-v0"}
    policy = {"object": Pushed(), "class": Pushed, "name": "pushed:Pushed@optimal"}[kind]
    return QUICK | {"policies": {"mine": policy}}


@pytest.mark.parametrize("kind", ["object", "class", "name", "environment", "registered"])
def test_own_code_is_played_anew_and_its_earlier_results_are_kept(tmp_path, monkeypatch, kind):
    monkeypatch.setitem(sys.modules, "pushed", SimpleNamespace(Pushed=Pushed))
    paid = replace(gym.spec("UAVmmWave-v0"), id="Paid-v0", kwargs={"reward": lambda *_: push()})
    monkeypatch.setitem(gym.registry, "Paid-v0", paid)
    monkeypatch.setenv("PUSH", "0.1")
    first = agents.compare(out=tmp_path, **own_code(kind))
    before = contents(tmp_path)
    monkeypatch.setenv("PUSH", "0.6")
    second = agents.compare(out=tmp_path, **own_code(kind))
    assert outcomes(second) == outcomes(agents.compare(**own_code(kind))) != outcomes(first)
    assert contents(tmp_path / "earlier-1") == {
        name: before[name] for name in result_files.COMPARISON
    }
    after = contents(tmp_path)
    assert after["journal.jsonl"].startswith(before["journal.jsonl"])
    assert agents.compare(out=tmp_path, resume=True, **own_code(kind)).rows() == second.rows()
    assert contents(tmp_path) == after and not (tmp_path / "earlier-2").exists()


def test_resuming_never_mixes_in_episodes_from_before_a_fresh_start(tmp_path, monkeypatch):
    arguments = QUICK | {"policies": [Pushed, "hover"], "out": tmp_path}
    monkeypatch.setenv("PUSH", "0.1")
    agents.compare(**arguments)
    before = contents(tmp_path)
    monkeypatch.setenv("PUSH", "0.6")

    def stop_at_the_second(env, policy, seed, *rest):
        if seed == 1:
            raise KeyboardInterrupt
        return play(env, policy, seed, *rest)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("agents.evaluation.runner.play", stop_at_the_second)
        agents.compare(**arguments)
    assert contents(tmp_path)["episodes.csv"] == before["episodes.csv"]
    resumed = agents.compare(resume=True, **arguments)
    assert played(tmp_path) == 6 + 3
    assert outcomes(resumed) == outcomes(agents.compare(**arguments | {"out": None}))
    assert contents(tmp_path / "earlier-1")["episodes.csv"] == before["episodes.csv"]
    with pytest.raises(InputError, match="was different for 'Pushed'"):
        agents.compare(resume=True, **arguments | {"config": {"episode_steps": 3}})


def test_two_labels_never_share_episodes(tmp_path):
    import torch

    class Dropped:
        def __init__(self, training):
            self.layer = torch.nn.Dropout(0.5).train(training)

        def predict(self, observation, deterministic):
            return self.layer(torch.full((9,), 0.3)).numpy(), None

    policies = {"on": Dropped(True), "off": Dropped(False), "a": "hover", "b": "hover"}
    result = agents.compare(out=tmp_path, **QUICK | {"policies": policies})
    assert list(result.values("on")) != list(result.values("off")) and played(tmp_path) == 12


def test_a_run_folder_named_like_a_built_in_is_ambiguous(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("hover", "paper@optimal"):
        shutil.copytree(SHIPPED / "ppo", name)
    for name in ("hover", "hover@optimal", "paper@optimal"):
        with pytest.raises(InputError, match=r"ambiguous.*'\./\w+.*'built-in:\w+"):
            agents.compare(**QUICK | {"policies": name})
    Path("random").mkdir()  # Not a run.
    result = agents.compare(**QUICK | {"policies": "built-in:hover,./hover,ppo,random"})
    assert not result.values("hover", "distance_m").any()
    assert list(result.values("./hover")) == list(result.values("ppo"))


def test_a_run_folder_whose_name_starts_like_a_built_in_is_known_by_its_files(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    weights = shutil.copytree(SHIPPED / "ppo", tmp_path / "ppo@v2") / "best.safetensors"
    arguments = QUICK | {"policies": "ppo@v2", "out": "out"}
    agents.compare(**arguments)
    tensors, notes = read_tensors(weights)
    write_tensors(weights, {name: values / 2 for name, values in tensors.items()}, notes)
    with pytest.raises(InputError, match="different for 'ppo@v2'"):
        agents.compare(resume=True, **arguments)


def test_a_run_folder_is_known_by_its_weights(tmp_path):
    run, out = tmp_path / "<b>=1+1", tmp_path / "out"
    hyper = {"n_steps": 2, "batch_size": 8, "n_epochs": 1, "n_envs": 4, "validation_episodes": 4}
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
