import csv
import json
import shutil
from functools import partial
from pathlib import Path

import pytest

import agents
from agents import Method
from agents.cli import main
from agents.evaluation.method_track import INPUT_OF
from agents.scores.tracks import BASELINE, Track, budget_of, widest
from uav_gym import InputError
from uav_gym.observations.interface import OBSERVATIONS

pytestmark = pytest.mark.usefixtures("packaged")
QUICK = {"workers": 1, "progress": False}
benchmark = partial(agents.benchmark, tasks="crowds-v1", episodes=2, **QUICK)


def mine(env):
    return agents.make("hover", env)


@pytest.fixture
def run_folder(packaged):
    """Makes a copy of a tiny run, with other entries in its record."""
    hyper = {"n_envs": 1, "n_steps": 4, "batch_size": 4, "n_epochs": 1, "validation_episodes": 1}
    options = {"steps": 4, "eval_episodes": 0, "policy": "mlp", "hyper": hyper}
    agents.train("ppo", scenario="crowds-v1", out="run", **options, **QUICK)

    def changed(name, hyper=(), **entries):
        path = shutil.copytree("run", Path(name)) / "run.json"
        record = json.loads(path.read_text())
        record["hyper"].update(hyper)
        path.write_text(json.dumps(record | entries))
        return name

    return changed


def test_each_observation_has_its_kind_of_input():
    assert INPUT_OF.keys() == OBSERVATIONS.keys()


def test_a_budget_holds_its_limit_and_a_track_all_its_runs():
    steps = (0, 1, 100_000, 100_001, 1_000_000, 1_000_001)
    assert list(map(budget_of, steps)) == ["none", "100k", "100k", "1M", "1M", "open"]
    short, long = Track("100k", 9, "engineered", True), Track("1M", 200_000, "raw", False)
    assert widest([short, long]) == Track("1M", 200_000, "engineered", True)
    assert widest([long, Track()]) == Track()


def test_a_run_folder_gives_its_track_and_never_too_low(run_folder):
    source = {"name": "gone", "sha256": "0", "critic_steps": 0}
    tuned = run_folder("tuned", start_from=source)
    taught = run_folder("taught", {"imitation_steps": 2}, steps=500_000, steps_done=100_001)
    methods = {
        "plain": "run",
        "tuned": tuned,
        "stated": Method(tuned, steps=5_000, imitation=False),
        "both": ["run", taught],
        "wrapped": Method("run", wrappers=[lambda env: env]),
    }
    result = benchmark(methods)
    assert list(map(result.track, methods)) == [
        Track("100k", 4, "raw", False),
        Track("open", None, "raw", None),
        Track("100k", 5_000, "raw", False),
        Track("1M", 100_001, "raw", True),
        Track("100k", 4, None, False),
    ]
    assert "both (2 runs, imitation)" in str(result)
    with pytest.raises(InputError, match="steps is 100,000, but its run has done 100,001"):
        benchmark(Method(taught, steps=100_000))
    with pytest.raises(InputError, match="its run has imitation_steps"):
        benchmark(Method(taught, imitation=False))


def test_other_policies_have_only_the_track_that_is_stated():
    methods = {
        "silent": mine,
        "by task": Method({"crowds": mine}, steps=7, input="raw"),
        "from within": lambda env: Method(mine, input="simulator", steps=0),
        "hovering": "hover",
    }
    result = benchmark(methods)
    expected = [Track(), Track("100k", 7, "raw"), BASELINE, BASELINE, BASELINE]
    assert [result.track(method, "crowds") for method in (*methods, "greedy")] == expected


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"steps": -1}, "whole number"),
        ({"steps": True}, "whole number"),
        ({"input": "row"}, "Did you mean 'raw'"),
        ({"imitation": "no"}, "true or false"),
        ({"input": "raw", "observation": "features"}, "is 'engineered'"),
        ({"input": "raw", "action": "probes"}, "is 'engineered'"),
    ],
)
def test_a_wrong_statement_is_refused(stated, message):
    with pytest.raises(InputError, match=message):
        benchmark(Method(mine, **stated))


def test_the_command_takes_a_track_and_every_file_shows_it(capsys, no_figures):
    def command(flags, status):
        policies = f"--policies b={__name__}:mine,a={__name__}:mine --tasks crowds-v1 --episodes 3"
        with pytest.raises(SystemExit, match=status):
            main(f"benchmark {policies} {flags} --workers 1 --quiet --out out".split())
        return capsys.readouterr()

    assert "Unknown label in --steps 'c'" in command("--steps c=1", "2").err
    printed = command("--steps a=250000 --input a=raw --imitation a=true", "0").out
    latex, page = (Path("out", name).read_text() for name in ("table.tex", "report.html"))
    order = ["Up to 1,000,000 steps, raw input", "a (imitation)", "250", "Budget not stated"]
    for text in (printed[printed.index("Scores") :], latex, page[page.index("<table>") :]):
        places = [text.index(part) for part in (*order, "No training", "greedy (stored)")]
        assert places == sorted(places)
    for name in ("scores", "episodes"):
        rows = csv.DictReader(Path(f"out/{name}.csv").read_text().splitlines())
        keys = ("budget", "training_steps", "input", "imitation")
        tracks = {row["method"]: [row[key] for key in keys] for row in rows}
        assert (tracks["a"], tracks["b"]) == (["1M", "250000", "raw", "true"], [""] * 4)
    track = json.loads(Path("out/summary.json").read_text())["methods"]["a"]["track"]
    assert track == {"budget": "1M", "steps": 250_000, "input": "raw", "imitation": True}
