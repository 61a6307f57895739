import itertools
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from gymnasium.spaces import Box
from stable_baselines3.common.buffers import ReplayBuffer

import agents
from agents.runs import replay_buffer
from agents.runs.curve import read_curve
from agents.runs.folder import holding
from tests.agents.training.runs import files, flags, record, train, wait_for_a_round, weights
from uav_gym import InputError

pytestmark = pytest.mark.usefixtures("no_plot")
ROOT = Path(__file__).parents[3]


def resume(run, **options):
    return agents.train(out=run, resume=True, eval_episodes=0, progress=False, **options)


def outcome(run):
    return weights(run), [row["validation_reward"] for row in read_curve(run)]


def interrupting(write):
    """`Path.replace`, with Ctrl-C just before that file would land."""
    writes, replace = itertools.count(), Path.replace

    def failing(self, target):
        if next(writes) == write:
            raise KeyboardInterrupt
        return replace(self, target)

    return failing


@pytest.mark.parametrize(
    ("algo", "writes"),
    [
        ("ppo", [0, 1, 2, 7, 12, 15]),  # Before there is a run, and in the first and last saves.
        ("sac", range(6, 12)),  # All the files of a round.
        ("td3", [9]),
        ("a2c", [9]),
    ],
)
def test_ctrl_c_between_writes_loses_nothing(tmp_path, monkeypatch, algo, writes):
    train(tmp_path / "whole", algo, steps=32)
    for write in writes:
        run = tmp_path / str(write)
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Path, "replace", interrupting(write))
            train(run, algo, steps=32)
        train(run, algo, steps=32, resume=True)
        assert outcome(run) == outcome(tmp_path / "whole")


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_run_ends_as_an_unbroken_one(tmp_path):
    run = tmp_path / "killed"
    command = [sys.executable, ROOT / "train.py", *flags("sac")[1:], "--steps=160", "--out", run]
    with subprocess.Popen(command) as process:
        try:
            wait_for_a_round(run, lambda: process.poll() is None)
            process.send_signal(signal.SIGSTOP)
            with pytest.raises(InputError, match="Another process"):
                resume(run)
        finally:
            process.kill()
    assert 0 < record(run)["steps_done"] < 160
    resume(run)
    train(tmp_path / "whole", "sac", steps=160)
    assert outcome(run) == outcome(tmp_path / "whole")
    assert not (run / "replay").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_seeds_on_a_cluster_equal_local_ones_though_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"seeds": [0, 1], "steps": 160}
    # Each process takes seconds to import torch. Dask starts a second when the first is killed.
    cluster = distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client, ThreadPoolExecutor(1) as thread:
        pids = client.run(os.getpid)
        remote = options | {"workers": None, "scheduler": cluster.scheduler_address}
        training = thread.submit(train, tmp_path / "cluster", **remote)
        for seed in (0, 1):
            wait_for_a_round(tmp_path / f"cluster/seed-{seed}", lambda: not training.done())
            if record(tmp_path / f"cluster/seed-{seed}")["steps_done"] < 160:
                break
        busy = next(worker for worker, tasks in client.processing().items() if tasks)
        os.kill(pids[busy], signal.SIGKILL)
        training.result()
    train(tmp_path / "local", **options)
    for run in ("seed-0", "seed-1"):
        assert outcome(tmp_path / "cluster" / run) == outcome(tmp_path / "local" / run)


@pytest.mark.parametrize("algo", ["ppo", "sac"])
def test_a_finished_run_stays_as_it_is_or_takes_more_steps(tmp_path, algo):
    train(tmp_path, algo)
    finished, curve = outcome(tmp_path)
    resume(tmp_path)
    assert outcome(tmp_path) == (finished, curve)
    resume(tmp_path, steps=80)
    assert record(tmp_path)["steps_done"] == 80
    assert outcome(tmp_path)[1][:-2] == curve
    assert len(record(tmp_path)["commands"]) == 2


def test_only_the_steps_can_change(tmp_path):
    train(tmp_path)
    before = files(tmp_path)
    for change, message in [
        ({"algo": "sac"}, "algo = 'ppo'"),
        ({"seed": 3}, "seed 0"),
        ({"hyper": {"gamma": 0.123}}, "hyper.gamma"),
        ({"scenario": "dense"}, "scenario = 'small'"),
        ({"steps": 16}, "48 done"),
    ]:
        with pytest.raises(InputError, match=message):
            resume(tmp_path, **change)
    with holding(tmp_path), pytest.raises(InputError, match="Another process"):
        resume(tmp_path)
    assert files(tmp_path) == before


def test_a_foreign_or_missing_checkpoint_is_refused(tmp_path):
    train(tmp_path, seeds=[0, 1])
    (tmp_path / "seed-0/checkpoint.safetensors").replace(tmp_path / "seed-1/checkpoint.safetensors")
    for run, message in [("seed-0", "not resume"), ("seed-1", "not a checkpoint of the run")]:
        with pytest.raises(InputError, match=message):
            resume(tmp_path / run)


def test_a_replay_buffer_that_has_wrapped_is_restored(tmp_path, monkeypatch):
    monkeypatch.setattr(replay_buffer, "FILE_BYTES", 200)
    space, rng, rows = Box(-1, 1, (2,)), np.random.default_rng(0), 0

    def fresh():
        return replay_buffer.StoredReplayBuffer(
            tmp_path, ReplayBuffer(20, space, space, "cpu", n_envs=2)
        )

    live = fresh()
    for count in (4, 5, 7, 13, 2):
        for _ in range(count):
            live.buffer.add(*rng.random((3, 2, 2)), *rng.random((2, 2)), [{}, {}])
        live.save(rows := rows + count)
        (restored := fresh()).restore(0, rows)
        assert (restored.buffer.pos, restored.buffer.full) == (live.buffer.pos, live.buffer.full)
        for field in replay_buffer.FIELDS:
            assert np.array_equal(getattr(restored.buffer, field), getattr(live.buffer, field))
    assert len(list(live.folder.iterdir())) <= 6

    max(live.folder.iterdir()).unlink()
    (restored := fresh()).restore(0, rows)
    assert (restored.first, restored.buffer.size()) == (rows, 0)
