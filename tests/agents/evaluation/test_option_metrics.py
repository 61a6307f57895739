"""The metrics of queues, constraints and a depot: in episodes, sweeps and their files."""

import csv
import io
import json

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.reports import csv_tables, figures
from agents.reports.latex import latex_table
from agents.scores.metrics import METRICS, OPTION_METRICS
from tests.worlds import Straight
from uav_gym import InputError

TINY = {"users.count": 12, "uavs.count": 2, "episode_steps": 6}
FILES = {"traffic": {"model": "files", "files_per_s": 0.5, "queue_files": 8}}
FLIGHT = {"uavs": {"timed_flight": True, "separation_m": 10}, "city.no_fly": [[140, 0, 150, 150]]}
DEPOT = {"depot.xy": "centre", "uavs.battery_j": 4000, "uavs.start_charge": [0.6, 1]}
QUICK = {"episodes": 1, "workers": 1, "progress": False}


class East:
    def __init__(self, env):
        self.action = np.resize([1.0, 0, 0], env.action_space.shape)

    def predict(self, observation):
        return self.action, None


class Twice(gym.Wrapper):
    """Repeats each action, and keeps only the last `info`."""

    def step(self, action):
        outcome = self.env.step(action)
        return outcome if outcome[2] or outcome[3] else self.env.step(action)


def make(config, name="UAVmmWave-v0", **parts):
    return gym.make(name, scenario="small", config=TINY | config, **parts)


def score(env):
    return agents.compare({"east": East}, env=env, by_slot=True, **QUICK).records["east"][0]


@pytest.mark.parametrize(
    ("name", "config"),
    [
        ("UAVmmWave-v0", FILES | FLIGHT | DEPOT),
        ("UAVmmWaveAssociation-v0", FILES | FLIGHT | {"uavs.battery_j": 4000}),
    ],
)
@pytest.mark.parametrize("wrap", [lambda env: env, Twice], ids=["plain", "skipping"])
def test_an_episode_that_ends_early_is_summed_over_the_whole_horizon(name, config, wrap):
    env = make(config, name).unwrapped
    env.reset(seed=0)
    infos, ends = [], []
    while env.state.step < 6:  # The unwrapped environment steps on after its end.
        *_, terminated, _, info = env.step(East(env).action)
        infos.append(info)
        ends.append(terminated)
    found, state = score(wrap(make(config, name))), env.state
    assert ends.index(True) < len(ends) / 2 and found["steps"] <= ends.index(True) + 1

    def total(key):
        return sum(info[key] for info in infos)

    assert found["arrived_bits"] == total("arrived_bits")
    assert found["dropped_bits"] == state.dropped_bits.sum() > 0
    assert found["backlog_bits"] == pytest.approx(state.backlog_bits.sum())
    assert found["arrived_bits"] == pytest.approx(
        found["bits"] + found["dropped_bits"] + found["backlog_bits"]
    )
    assert found["file_delay_s"] == pytest.approx(infos[-1]["file_delay_s"])
    assert found["aoi_s"] == pytest.approx(total("aoi_s") / len(infos))
    assert found["slots"]["aoi_s"][-1] == pytest.approx(state.aoi_s.mean())
    assert found["cost"] == total("cost")
    if "depot.xy" in config:
        assert found["lost_uavs"] == 2 < found["cost"]


def test_finite_data_that_nobody_collects_waits_for_the_whole_horizon():
    """The users leave after 40 of the 60 slots: the age is averaged over those."""
    config = {"traffic": {"model": "finite", "volume_bits": 1e15}, "uavs.battery_j": 500}
    found = score(make(config, mobility=Straight(np.full((12, 2), 75.0), leave=40)))
    assert found["steps"] == 1
    assert found["arrived_bits"] == 12e15 == pytest.approx(found["bits"] + found["backlog_bits"])
    assert found["file_delay_s"] == 60
    assert found["aoi_s"] == pytest.approx(np.arange(1, 41).mean())


def test_landed_uavs_are_averaged_over_the_slots():
    class Land(East):
        def __init__(self, env):
            self.action = np.resize([0, 0, -1.0], env.action_space.shape)

    config = DEPOT | {"depot.radius_m": 1000, "uavs.battery_j": 1e5}
    result = agents.compare({"land": Land}, env=make(config), **QUICK)
    assert [result.mean("land", name).mean for name in ("landed_uavs", "lost_uavs")] == [1, 0]


@pytest.mark.parametrize(
    ("config", "added"),
    [
        ({}, set()),
        ({"uavs.battery_j": 4000}, set()),
        ({"uavs.separation_m": 5}, {"cost"}),
        (DEPOT, {"cost", "lost_uavs", "landed_uavs"}),
        (FILES, {"arrived_bits", "dropped_bits", "backlog_bits", "file_delay_s", "aoi_s"}),
    ],
)
def test_a_metric_is_there_only_with_its_option(config, added):
    result = agents.compare("hover", scenario="small", config=TINY | config, by_slot=True, **QUICK)
    assert set(result.summary()["policies"]["hover"]["mean"]) == {*METRICS, *added}
    for row in result.rows()[0], next(csv_tables.slot_rows(result)):
        assert set(row) & set(OPTION_METRICS) == added
    for name, word in ("backlog_bits", "backlog"), ("lost_uavs", "Lost"), ("cost", "Constraint"):
        assert (word in str(result)) == (word in latex_table(result)) == (name in added)
    for name in set(OPTION_METRICS) - added:
        with pytest.raises(InputError, match=f"'{name}' is not measured in this world: it needs"):
            result.mean("hover", name)


def test_the_report_has_the_outcomes_of_the_options(tmp_path):
    config = TINY | FILES | DEPOT
    result = agents.compare("hover", scenario="small", config=config, out=tmp_path, **QUICK)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(result.table[name].heading in page for name in result.among(OPTION_METRICS))
    assert len(result.among(OPTION_METRICS)) == 8
    assert f"<td>{result.values('hover', 'file_delay_s')[0]:.1f}<" in page


@pytest.mark.parametrize("models", [["full", "files"], ["files", "full"]])
def test_a_sweep_leaves_a_metric_empty_where_its_option_is_off(models):
    swept = agents.sweep("traffic.model", models, "hover", scenario="small", config=TINY, **QUICK)
    files = swept.comparisons[models.index("files")]
    for rows in swept.rows(), csv_tables.sweep_rows(swept):
        table = csv.DictReader(io.StringIO(csv_tables.as_csv(rows)))
        by_model = {row["traffic.model"]: row for row in table}
        assert by_model["full"]["aoi_s"] == ""
        assert float(by_model["files"]["aoi_s"]) == files.mean("hover", "aoi_s").mean
        assert all(None not in (*row, *row.values()) for row in by_model.values())
    json.dumps(swept.summary(), allow_nan=False)
    assert "full" not in str(swept).split("Information age")[1]
    drawn = figures.sweep_lines(swept).axes[swept.metrics.index("aoi_s")].lines[0].get_ydata()
    assert np.isnan(drawn).tolist() == [model == "full" for model in models]


def test_a_sweep_refuses_a_metric_that_no_value_has_before_it_plays(tmp_path):
    with pytest.raises(InputError, match=r"it needs depot\.xy"):
        agents.sweep("uavs.count", [1], "hover", metrics="lost_uavs", out=tmp_path / "out", **QUICK)
    assert not (tmp_path / "out").exists()
