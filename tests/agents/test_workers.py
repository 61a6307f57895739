import os
import signal
import socket
import sys
import threading

import numpy as np
import pytest

import agents
import agents.workers
from agents.scores.metrics import TIMINGS
from uav_gym import InputError

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Needs POSIX signals.")


def test_workers_answer_raise_and_end():
    def work(task):
        print("This must stay out of the answers.")
        if task == "bad":
            raise InputError("A bad task.")
        return task * 2, os.getpid()

    answers = {}
    with pytest.raises(InputError, match="A bad task"):
        for index, answer in agents.workers.run_tasks(work, [*range(20), "bad"], workers=2):
            answers[index] = answer
    assert len(answers) >= 19 and all(twice == 2 * i for i, (twice, _) in answers.items())
    for _, pid in answers.values():
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)


def test_a_worker_leaves_ctrl_c_to_its_parent():
    def work(task):
        signal.raise_signal(signal.SIGINT)
        return task

    assert dict(agents.workers.run_tasks(work, "ab", workers=2)) == {0: "a", 1: "b"}


def test_each_worker_is_held_to_one_thread(monkeypatch):
    names = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"]
    for name in names:
        monkeypatch.setenv(name, "8")
    assert dict(agents.workers.run_tasks(os.getenv, names, workers=2)) == {0: "1", 1: "1"}


def test_work_that_cannot_be_sent_runs_here_with_a_warning():
    with pytest.warns(UserWarning, match="cannot be sent to other processes"):
        answers = agents.workers.run_tasks(lambda _: os.getpid(), [threading.Lock()] * 2, workers=2)
    assert dict(answers) == {0: os.getpid(), 1: os.getpid()}


def test_a_worker_that_dies_is_reported():
    with pytest.raises(ChildProcessError, match="status 3"):
        list(agents.workers.run_tasks(os._exit, [3, 3], workers=2))


def test_a_scheduler_that_does_not_answer_is_reported(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(agents.workers, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            list(agents.workers.run_tasks(abs, [1], scheduler=address))


def test_a_cluster_gives_the_same_numbers_even_if_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    client_pid, killed = os.getpid(), tmp_path / "killed"

    class Drift(agents.Policy):
        def act(self, world):
            # Past the warm-up's two steps, so that an episode is under way.
            if os.getpid() != client_pid and world.state.step == 2 and not killed.exists():
                killed.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return np.full(world.action_space.shape, 0.3)

    def outcomes(**where):
        quick = {"scenario": "small", "config": {"episode_steps": 3}, "progress": False}
        rows = agents.compare(["paper", Drift], episodes=4, **quick, **where).rows()
        rows += agents.sweep("uavs.count", [2, 4], "random", episodes=2, **quick, **where).rows()
        return [{k: v for k, v in row.items() if k not in TIMINGS} for row in rows]

    expected = outcomes(workers=1)
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path,
    ) as cluster:
        assert outcomes(scheduler=cluster.scheduler_address) == expected
    assert killed.exists()
