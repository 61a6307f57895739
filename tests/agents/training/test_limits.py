"""Runs that are too large, and records that lack a key."""

import json
from functools import reduce
from operator import getitem

import pytest

import agents
from tests.agents.training.runs import ASSOCIATION, record, train
from uav_gym import InputError


@pytest.fixture
def no_training(monkeypatch):
    """A refusal that is missed must not start the run."""
    monkeypatch.setattr("agents.training.api._train_all", lambda *_: pytest.fail("It trains."))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"config": {"uavs.count": 500}}, "500 UAVs.*batch_size = 160.*GB"),
        ({"algo": "a2c", "config": {"uavs.count": 500}}, "500 UAVs.*n_steps = 5.*GB"),
        ({"algo": "sac", "config": {"uavs.count": 500}}, "buffer_size is 100,000"),
        ({"config": {"episode_steps": 10**7}}, "each validation plays 480,000,000 steps"),
        ({"env": ASSOCIATION, "config": {"episode_steps": 10**7}}, "plays 800,000,000 steps"),
    ],
)
def test_a_run_that_cannot_finish_is_refused(tmp_path, monkeypatch, no_training, options, message):
    pages = {"SC_PHYS_PAGES": 4 * 10**6, "SC_PAGE_SIZE": 4000}
    monkeypatch.setattr("os.sysconf", pages.__getitem__, raising=False)
    with pytest.raises(InputError, match=message):
        agents.train(out=tmp_path / "run", scenario="small", progress=False, **options)
    assert not list(tmp_path.iterdir())


def test_a_validation_that_outlasts_the_training_warns(tmp_path, no_training):
    with pytest.warns(UserWarning, match="200,000 steps"), pytest.raises(pytest.fail.Exception):
        train(tmp_path, config={"episode_steps": 10**5})


def test_long_episodes_that_batteries_end_are_trained(tmp_path, no_plot):
    train(tmp_path, config={"episode_steps": 10**7, "uavs.battery_j": 6000}, steps=16)
    assert record(tmp_path)["steps_done"] == 16


@pytest.mark.parametrize("algo", ["ppo", "sac"])
def test_a_record_that_lacks_a_key_names_it(tmp_path, no_plot, algo):
    train(tmp_path, algo, steps=16)
    whole = (tmp_path / "run.json").read_text()
    fields = json.loads(whole)
    progress = {"steps_done", "best_steps", "best_validation_reward"}
    paths = [[key] for key in fields.keys() - progress]
    paths += [["hyper", key] for key in fields["hyper"]]
    paths += [["scenarios", "small", key] for key in fields["scenarios"]["small"]]
    for *parents, key in [*paths, ["scenarios", "small", "users", "count"]]:
        fields = json.loads(whole)
        del reduce(getitem, parents, fields)[key]
        (tmp_path / "run.json").write_text(json.dumps(fields))
        with pytest.raises(InputError, match=rf"run\.json .*{key}"):
            agents.train(out=tmp_path, resume=True, eval_episodes=0, progress=False)
    (tmp_path / "run.json").write_text(whole)
    for key in progress:  # The checkpoint has these too.
        fields = json.loads(whole)
        (tmp_path / "run.json").write_text(
            json.dumps({k: fields[k] for k in fields.keys() - {key}})
        )
        agents.train(out=tmp_path, resume=True, eval_episodes=0, progress=False, workers=1)
        assert record(tmp_path) == fields
