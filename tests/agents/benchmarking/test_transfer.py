import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import agents
from agents.benchmarking.anchors import read_anchors
from agents.benchmarking.task_worlds import task_world
from agents.benchmarking.transfer import variants
from uav_gym import InputError, make_config
from uav_gym.config.tasks import SUITES

QUICK = {"episodes": 2, "workers": 1, "progress": False}
benchmark = partial(agents.benchmark, tasks="crowds-v1", **QUICK)


@pytest.fixture
def town(tmp_path):
    """The config file of a map of 500 x 300 m."""
    heights = np.zeros((30, 50))
    heights[2::5, 2::5] = 20
    np.save(tmp_path / "town.npy", heights)
    (tmp_path / "town.toml").write_text('[city]\nfile = "town.npy"\ncell_m = 10\n')
    return tmp_path / "town.toml"


@pytest.mark.parametrize("task", SUITES["v1"])
def test_every_task_has_both_kinds_of_variant(task, town):
    usual = make_config(task)
    doubled, on_map = (
        task_world(task, None, variant.changes(usual)).make_env().unwrapped
        for variant in variants(True, town)
    )
    assert doubled.config.uavs.count == 2 * usual.uavs.count
    assert doubled.config.depot.pads == usual.depot.pads * (1 + usual.has_depot)
    assert on_map.config.city.size_m == (500, 300)
    zones = np.reshape(on_map.config.city.no_fly, (-1, 2)) / (500, 300)
    np.testing.assert_allclose(zones, np.reshape(usual.city.no_fly, (-1, 2)) / usual.city.size_m)
    on_map.reset(seed=1_000_000)
    assert on_map.simulator.state.uav_xyz.shape == (usual.uavs.count, 3)


def test_a_variant_is_scored_between_anchors_that_are_played_in_it_once(
    packaged, played, no_figures
):
    best = read_anchors("crowds-v1").best
    result = benchmark("grid", transfer=True, out="out")
    assert sorted(label for label, _ in played) == sorted(["grid", "grid", best, "idle"] * 2)
    doubled = {"uavs.count": 4, "uavs.start_xyz": None}
    plain = agents.compare(["grid", best, "idle"], scenario="crowds-v1", config=doubled, **QUICK)
    scores = result.transfer["double fleet"]
    for ours, theirs in zip(["grid", "best baseline", "idle"], plain.policies, strict=True):
        assert scores.values(ours, "crowds")[0].tolist() == plain.values(theirs).tolist()
    for text in (
        str(result),
        Path("out/table.tex").read_text(),
        Path("out/report.html").read_text(),
    ):
        assert "Transfer: double fleet" in text
    assert "double fleet,grid,crowds-v1" in Path("out/transfer-scores.csv").read_text()
    summary = json.loads(Path("out/summary.json").read_text())["transfer"]["double fleet"]
    assert summary["tasks"]["crowds-v1"]["config"]["uavs"]["count"] == 4

    played.clear()
    again = benchmark(best, transfer=True).transfer["double fleet"]
    assert not played
    assert again.values(best, "crowds")[0].tolist() == plain.values(best).tolist()


def test_the_anchors_of_a_map_are_played_anew_when_it_changes(packaged, played, town):
    def played_on_map():
        played.clear()
        task = benchmark("idle", cities=[town]).transfer["town.toml"].by_task["crowds-v1"]
        assert task.setting["config"]["city"]["size_m"] == [400, 300]
        return len(played), task.anchors["map"]

    count, first = played_on_map()
    assert (count, played_on_map()) == (4, (0, first))
    np.save(town.with_suffix(".npy"), 2 * np.load(town.with_suffix(".npy")))
    count, second = played_on_map()
    assert (count, second != first) == (4, True)


def test_a_method_that_cannot_play_a_variant_is_refused_before_any_episode(packaged, played):
    class ForTwo:
        def predict(self, observation, deterministic=True):
            return np.zeros(6, np.float32), None

    with pytest.raises(InputError, match=r"'ForTwo' cannot play crowds-v1 \(double fleet\)"):
        benchmark([ForTwo()], transfer=True, out="out")
    assert not played
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("cities", "message"),
    [
        ("nowhere.osm", "nowhere.osm"),
        ("town.npy", "how large its cells are"),
        ("town.toml,./town.toml", "Two cities are named"),
        ("more.toml", "beside that only"),
        ("town.toml,", "should name map files"),
        (3, "should name map files"),
    ],
)
def test_a_bad_city_is_named(packaged, town, cities, message):
    Path("more.toml").write_text(town.read_text() + "size_m = 100\n")
    with pytest.raises(InputError, match=message):
        benchmark("idle", cities=cities)
