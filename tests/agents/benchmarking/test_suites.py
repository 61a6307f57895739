from functools import partial

import pytest

import agents
from agents.benchmarking.anchors import read_anchors
from agents.policies.registry import PLACEMENT
from uav_gym import InputError
from uav_gym.config.tasks import SUITES

pytestmark = pytest.mark.usefixtures("packaged")
QUICK = {"episodes": 3, "workers": 1, "progress": False}
benchmark = partial(agents.benchmark, **QUICK)


def test_version_1_is_scored_from_idle_and_carries_its_stored_baselines(played):
    result = benchmark("grid", suite="v1", tasks="crowds")
    assert {label for label, _ in played} == {"grid"}
    assert result.tasks == ["crowds-v1"]
    assert result.methods == ["grid", "greedy", "paper", "best baseline", "idle"]
    names = ["grid", read_anchors("crowds-v1").best, "idle"]
    plain = agents.compare(names, scenario="crowds-v1", **QUICK)
    ours, best, floor = (plain.values(name).mean() for name in names)
    assert result.score("grid", "crowds").mean == pytest.approx((ours - floor) / (best - floor))
    assert "A score of 0 is idle" in " ".join(str(result).split())


def test_the_default_of_version_1_is_each_tasks_agent(monkeypatch):
    monkeypatch.setattr("agents.policies.registry.shipped_agents", list)
    for task in SUITES["v1"]:
        monkeypatch.setitem(PLACEMENT, f"ppo-{task}", PLACEMENT["idle"])
    result = benchmark(suite="v1")
    assert (result.official, result.whole_suite) == (True, True)
    assert result.matrix("ppo-{task}").tolist() == [[0] * 5]


def test_on_other_seeds_only_the_two_anchors_are_played(played):
    result = benchmark("idle", tasks="crowds-v1", seed=1_000_000, episodes=1)
    assert result.methods == ["best baseline", "idle"]
    assert len(played) == 2


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"tasks": "crowds"}, True),
        ({"tasks": "crowds", "suite": "v0"}, False),
        ({"tasks": "UAVmmWaveCrowds-v1"}, False),
    ],
)
def test_only_who_chose_no_suite_is_told_of_the_newer(options, told):
    assert ("newer suite" in " ".join(str(benchmark("greedy", **options)).split())) == told


@pytest.mark.parametrize(
    ("policies", "options", "message"),
    [
        ("greedy", {"tasks": "crowds,patrol-v1"}, "patrol-v1 is of the suite v1"),
        ("greedy", {"tasks": "patrol-v1,crowds"}, "crowds is of the suite v0"),
        ("greedy", {"tasks": "patrol-v1", "suite": "v0"}, "patrol-v1 is of the suite v1"),
        ("greedy", {"tasks": "UAVmmWaveCrowds-v0", "suite": "v1"}, "crowds is of the suite v0"),
        ("greedy", {"tasks": "relief"}, "Did you mean 'relief-v1'"),
        ("greedy", {"suite": "v2"}, "suite"),
        ("planner=greedy", {"suite": "v1"}, "as an anchor is"),
    ],
)
def test_bad_input_is_named(policies, options, message):
    with pytest.raises(InputError, match=message):
        benchmark(policies, **options)
