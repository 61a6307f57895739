"""Tiny tasks in place of the real ones, with anchors of their own."""

import shutil

import pytest

from agents.benchmarking import anchors, api
from agents.evaluation import runner
from benchmarks import anchors as maker
from uav_gym.config.scenarios import SCENARIOS
from uav_gym.config.tasks import SUITES

EPISODES = 3
# The UAVs start in a corner, so that any sound baseline is well ahead of `hover`.
_WORLD = {
    "users": {"count": 10, "crowd_share": 1, "speed_mps": 0},
    "uavs": {"start_xyz": [[1, 1, 100], [1, 21, 100]], "capacity": 5, "timed_flight": True},
    "city": {"size_m": 400, "cell_m": 10, "preset": "suburban"},
    "radio": {"preset": "al-hourani-urban", "carrier_hz": 2e9, "tx_power_dbm": -20},
    "slots_per_step": 10,
    "episode_steps": 4,
}
TINY = {
    "crowds": _WORLD,
    "patrol": _WORLD | {"traffic": {"model": "files", "files_per_s": 50}},
    "endurance": _WORLD | {"episode_steps": 5},
    "harvest": _WORLD | {"traffic": {"model": "finite", "volume_bits": 1e10}},
}


TINY_V1 = {
    task: _WORLD | {"observation": "local", "last_step_terminates": True} for task in SUITES["v1"]
}


def _shrink(patch):
    for task, scenario in (TINY | TINY_V1).items():
        patch.setitem(SCENARIOS, task, scenario)


def _make(task, policies, out, *flags):
    journals = out.with_name(f"{out.name}-journals")
    words = [task, "--policies", policies, "--out", out, "--journals", journals, "--workers", 1]
    maker.main([*map(str, words), "--episodes", str(EPISODES), "--quiet", *flags])


@pytest.fixture(scope="session")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("anchors")
    with pytest.MonkeyPatch.context() as patch:
        _shrink(patch)
        for task in TINY:
            _make(task, "greedy", folder)
        for task in TINY_V1:
            _make(task, "greedy,paper", folder)
    return folder


@pytest.fixture
def packaged(made, tmp_path, monkeypatch):
    """The folder of anchors that count as official, on the seeds 0 to 2."""
    _shrink(monkeypatch)
    monkeypatch.setattr(anchors, "PACKAGED", shutil.copytree(made, tmp_path / "anchors"))
    monkeypatch.setattr(api, "OFFICIAL_SEEDS", range(EPISODES))
    monkeypatch.chdir(tmp_path)
    return anchors.PACKAGED


@pytest.fixture
def make_anchors(packaged):
    return _make


@pytest.fixture
def played(monkeypatch):
    """The label and seed of each episode that is played for a journal."""
    log, play = [], runner._play

    def logged(entries, *rest):
        key, seed = rest[-1]
        log.append((entries[key].label, seed))
        return play(entries, *rest)

    monkeypatch.setattr(runner, "_play", logged)
    return log
