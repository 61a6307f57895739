import csv
import json
import re
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import agents
from agents.benchmarking.anchors import read_anchors
from agents.cli import main
from agents.policies.registry import PLACEMENT
from agents.reports import figures
from agents.reports.result_files import BENCHMARK
from uav_gym import InputError
from uav_gym.config.tasks import TASK_IDS

pytestmark = pytest.mark.usefixtures("packaged")
QUICK = {"episodes": 3, "workers": 1, "progress": False}
benchmark, compare = partial(agents.benchmark, **QUICK), partial(agents.compare, **QUICK)


def command(text, status=0):
    with pytest.raises(SystemExit) as stop:
        main([*f"benchmark {text} --workers 1 --quiet".split()])
    assert stop.value.code == status


def read(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_score_is_the_share_of_the_best_baselines_gain_over_hover(played):
    result = benchmark("paper,greedy,hover")
    assert {label for label, _ in played} == {"paper"}
    assert result.official
    assert result.methods == ["paper", "greedy", "best baseline", "hover"]
    for task in ("crowds", "harvest"):
        plain = compare("paper,greedy,hover", scenario=task)
        ours, best, floor = (plain.values(name).mean() for name in plain.policies)
        assert result.score("paper", task).mean == pytest.approx((ours - floor) / (best - floor))
        assert result.score("greedy", TASK_IDS[task]) == (1, 1, 1)
        assert result.score("hover", task) == (0, 0, 0)
        assert result.mean("paper", task, "bits") == pytest.approx(plain.mean("paper", "bits"))
        paired = result.comparison(task).difference("paper", "hover")
        assert paired == pytest.approx(plain.difference("paper", "hover"))
    assert "greedy (stored)" in str(result)
    assert "official" not in str(result)


def test_the_default_is_each_tasks_agent_and_greedy(monkeypatch, played):
    monkeypatch.setattr("agents.policies.registry.shipped_agents", list)
    for task, stand_in in zip(TASK_IDS, ["greedy", "hover", "hover", "greedy"], strict=True):
        monkeypatch.setitem(PLACEMENT, f"ppo-{task}", PLACEMENT[stand_in])
    result = benchmark()
    assert result.methods[:2] == ["ppo-{task}", "greedy"]
    assert result.matrix("ppo-{task}").tolist() == [[1, 0, 0, 1]]
    assert result.iqm("ppo-{task}") == (0.5, 0.5, 0.5)


def test_a_folder_of_seeds_is_one_method_under_its_own_observation():
    hyper = {"n_envs": 1, "n_steps": 4, "batch_size": 4, "n_epochs": 1, "validation_episodes": 1}
    options = {"steps": 4, "eval_episodes": 0, "workers": 1, "progress": False, "policy": "mlp"}
    seen = {"observation": "users"}
    agents.train(
        "ppo", scenario="crowds", seeds=[2, 10], out="a=crowds", hyper=hyper, **seen, **options
    )
    result = benchmark(["a={task}", "mine=./a={task}/seed-10"], tasks="crowds")
    plain = compare([Path("a=crowds", f"seed-{n}") for n in (2, 10)], scenario="crowds", **seen)
    expected = [plain.values(name).tolist() for name in plain.policies]
    assert expected[0] != expected[1]
    assert result.values("a={task}", "crowds").tolist() == expected
    assert result.values("mine", "crowds").tolist() == expected[1:]
    assert re.search(r"#1: a=crowds.seed-10", str(result))
    with pytest.raises(InputError, match=r"cannot play patrol.*no such folder"):
        benchmark("./a={task}", tasks="crowds,patrol")


def test_own_policies_get_the_observation_that_was_asked_for():
    seen = []

    def mine(env):
        seen.append(env.unwrapped.config.observation)
        return agents.make("hover", env)

    assert benchmark(mine, tasks="crowds", observation="maps").score("mine", "crowds").mean == 0
    assert seen == ["maps"]


def test_a_policy_that_cannot_play_a_task_is_refused_before_any_episode(played):
    with pytest.raises(InputError, match=r"(?s)'tour' cannot play crowds.*--tasks harvest"):
        benchmark("paper,tour", tasks="crowds,harvest", out="out")
    assert not played
    assert not Path("out").exists()


def test_there_is_no_aggregate_over_a_missing_task_or_unequal_runs():
    methods = {
        "classic": {"harvest": "tour"},
        "uneven": {"crowds": ["greedy", "random"], "harvest": "greedy"},
    }
    result = benchmark(methods, tasks=["harvest", "crowds"])
    assert np.isfinite(result.score("classic", "harvest").mean)
    assert list(result.matrices()) == ["best baseline", "hover"]
    for method, reason in (("classic", "does not play crowds"), ("uneven", "2 on crowds, 1 on")):
        with pytest.raises(InputError, match=reason):
            result.iqm(method)
        assert result.summary()["methods"][method]["iqm"] is None
        assert reason in " ".join(str(result).split())
    assert "2 of the suite's 4 tasks" in " ".join(str(result).split())


@pytest.mark.parametrize(
    ("policies", "options", "message"),
    [
        ("greedy", {"tasks": "crowd"}, "Did you mean 'crowds'"),
        ("greedy", {"tasks": []}, "should name some"),
        ("greedy", {"episodes": 0}, "episodes is 0"),
        ("greedy", {"anchors": "nowhere"}, "no anchors"),
        ("greedy", {"observation": "map"}, "observation is 'map'"),
        ("gredy", {}, "Did you mean 'greedy'"),
        ("hover=greedy", {}, "as an anchor is"),
        ({"crowds": "greedy"}, {}, "by task needs one too"),
        ({"mine": {"patrol": "greedy"}}, {}, "no policy for any"),
        ({"mine": []}, {}, "runs is empty"),
    ],
)
def test_bad_input_is_named(policies, options, message):
    with pytest.raises(InputError, match=message):
        benchmark(policies, **{"tasks": "crowds"} | options)


def test_other_seeds_play_the_anchors_once_and_fewer_read_them(played):
    other = benchmark("greedy", tasks="crowds", seed=2, episodes=2)
    assert sorted(played) == [("greedy", 2), ("greedy", 3), ("hover", 2), ("hover", 3)]
    assert not other.official
    assert "stored" not in str(other)
    played.clear()
    fewer = benchmark("greedy", tasks="crowds", seed=1, episodes=2)
    assert (played, fewer.official) == ([], False)
    stored = read_anchors("crowds").baselines["hover"].metrics["reward"]
    assert fewer.values("hover", "crowds").tolist() == [stored[1:]]
    assert other.values("hover", "crowds")[0, 0] == stored[2]
    anew = benchmark("greedy", tasks="crowds", play_baselines=True)
    assert (len(played), anew.official, anew.score("greedy", "crowds")) == (3, True, (1, 1, 1))
    assert not benchmark("greedy", tasks="crowds", anchors="anchors").official


def test_a_score_under_another_association_rule_is_not_official(packaged):
    assert benchmark("greedy@paper", tasks="crowds").official
    assert benchmark("greedy@optimal", tasks="crowds").departures == [
        "greedy@optimal under the association rule optimal"
    ]


def test_the_files_agree_mark_what_is_not_official_and_resume(played, capsys):
    label = "+<b>&_%"
    command(f"--policies {label}=paper --tasks crowds,patrol --episodes 2 --out out")
    texts = [Path("out", name).read_text() for name in ("table.tex", "metrics.tex", "report.html")]
    for text in (capsys.readouterr().out, *texts):
        assert "Not the official score: seeds 0 to 1 in place of seeds 0 to 2." in text
    assert r"+\textless{}b\textgreater{}\&\_\%" in texts[0]
    assert "+&lt;b&gt;&amp;_%" in texts[2]
    assert not re.search(r'<b>|<script|(src|href)="(?!data:)', texts[2])
    tables = {name: read(f"out/{name}.csv") for name in ("episodes", "scores", "matrix")}
    marks = {(row["official"], row["version"]) for rows in tables.values() for row in rows}
    assert marks == {("false", "1")}

    def reward(method, task):
        rows = [row for row in tables["episodes"] if (row["method"], row["task"]) == (method, task)]
        return sum(float(row["reward"]) for row in rows)

    expected = [
        (reward(f"'{label}", task) - reward("hover", task))
        / (reward("best baseline", task) - reward("hover", task))
        for task in ("crowds", "patrol")
    ]
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["version"], summary["official"], summary["whole_suite"]) == (1, False, False)
    assert summary["methods"][label]["matrix"] == [pytest.approx(expected)]
    assert [float(tables["matrix"][0][task]) for task in summary["tasks"]] == pytest.approx(
        expected
    )
    scores = [float(row["score"]) for row in tables["scores"][:3]]
    assert scores == pytest.approx([*expected, np.mean(expected)])
    assert f"${expected[0]:z.3f}$ & ${expected[1]:z.3f}$" in texts[0]

    command("--policies greedy --tasks crowds,patrol --episodes 3 --out out", status=2)
    assert "holds other results" in capsys.readouterr().err
    played.clear()
    command(f"--policies {label}=paper --tasks crowds,patrol --episodes 3 --out out")
    assert played == [("paper", 2)] * 2
    assert "official score" not in Path("out/report.html").read_text()
    assert [row["official"] for row in read("out/scores.csv")[:3]] == ["true", "true", "false"]


def test_a_cluster_gives_the_local_scores():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster:
        address = cluster.scheduler_address
        remote = benchmark("paper", tasks="crowds,patrol", workers=None, scheduler=address)
        assert cluster.scheduler.transition_log
    assert remote.iqm("paper") == benchmark("paper", tasks="crowds,patrol").iqm("paper")


def test_a_task_without_a_scale_has_no_scores_and_says_why():
    result = benchmark("hover", tasks="crowds")
    result.by_task["crowds"].runs["best baseline"][0].records[0]["reward"] = -1
    files = {name: make(result) for name, make in BENCHMARK.items()}
    assert "not clearly ahead of hover" in files["report.html"]
    assert "hover (stored) & -- & --" in files["table.tex"]
    assert json.loads(files["summary.json"])["methods"]["hover"]["matrix"] == [[None]]


@pytest.mark.parametrize("play", [False, True])
def test_a_metric_that_the_anchors_lack_keeps_its_column(packaged, no_figures, play):
    metrics = ["backlog_bits", {"slot count": lambda episode: len(episode.has_data)}]
    options = {"episodes": 3, "workers": 1, "progress": False, "out": "out"}
    result = agents.benchmark(
        "greedy", tasks="crowds,patrol", metrics=metrics, play_baselines=play, **options
    )
    assert result.official
    assert np.isnan(result.mean("hover", "crowds", "slot count")).all()
    np.testing.assert_equal(
        result.mean("greedy", "crowds", "slot count").mean, 40 if play else np.nan
    )
    for name in ("report.html", "metrics.tex", "scores.csv", "episodes.csv", "summary.json"):
        assert "slot count" in (result.out / name).read_text("utf-8")
    assert "slot count" in str(result.comparison("patrol"))
    assert "slot count" in str(result)
    assert "--play-baselines" in str(result)
    assert ("task-rates" in result.figures) == play
    first, second, _ = figures.task_scores(result).axes
    assert not first.get_shared_x_axes().joined(first, second)
