import json
import re
from pathlib import Path

import pytest

import agents
from agents.benchmarking import scoreboard
from agents.cli import main
from uav_gym import InputError

ROOT = Path(__file__).parents[3]
LABEL = "<b>|[x](y)*"


def command(text, status="0"):
    with pytest.raises(SystemExit, match=status):
        main(["scoreboard", *text.split()])


def save(name, summary):
    Path(name).mkdir()
    Path(name, "summary.json").write_text(json.dumps(summary))


@pytest.fixture
def summary(packaged, monkeypatch):
    monkeypatch.setattr(scoreboard, "OFFICIAL_SEEDS", range(3))
    stated = {"steps": 5_000, "input": "simulator"}
    methods = {LABEL: agents.Method("idle", **stated), "good": agents.Method("greedy", **stated)}
    result = agents.benchmark(methods, suite="v1", episodes=3, workers=1, progress=False)
    return result.summary()


def test_the_page_of_the_docs_is_what_its_summaries_give():
    page = scoreboard.scoreboard([ROOT / "docs/scoreboard"])
    assert (ROOT / "docs/scoreboard.md").read_text("utf-8") == page


def test_only_official_scores_against_the_packaged_anchors_are_ranked_by_track(summary):
    save("first", summary | {"transfer": {"double fleet": summary}})
    save("copy", summary)
    save("tuning", summary | {"official": False, "departures": ["anchors of your own"]})
    good = summary["methods"]["good"]
    part = good | {"tasks": {"crowds-v1": good["tasks"]["crowds-v1"]}}
    save("part", summary | {"methods": {"partial": part}})
    summary["tasks"]["relief-v1"]["anchors"]["sha256"] = "0"
    save("older", summary)
    command("first copy tuning part older --out page.md")
    ranked, rest = Path("page.md").read_text().split("### Transfer: double fleet")
    learned, baselines = ranked.split("### No training, reads the simulator")
    assert "### Up to 100,000 steps, reads the simulator" in learned
    rows = re.findall(r"^\| (\d) \| (\S+) \| (\S+) .* 5,000 \| no \| first \|$", learned, re.M)
    iqm = f"{good['iqm']['mean']:.3f}"
    assert rows == [("1", "good", iqm), ("2", r"\<b\>\|\[x\](y)\*", "0.000")]
    assert baselines.count("| paper |") == 1
    assert "| 1 | good |" in rest
    for reason in (
        r"good (tuning)\: not official, with anchors of your own",
        r"good (older)\: scored against other anchors",
        r"partial (part)\: it lacks patrol-v1",
    ):
        assert reason in rest

    command("board --add first --out small.md")
    assert Path("board/first.json").stat().st_size < Path("first/summary.json").stat().st_size / 10
    assert Path("small.md").read_text() == scoreboard.scoreboard([Path("first")])
    Path("first/summary.json").write_text(json.dumps(summary))
    with pytest.raises(InputError, match="holds other scores"):
        scoreboard.write_scoreboard([Path("board")], Path("small.md"), add=Path("first"))


def test_a_summary_of_the_last_release_is_read():
    page = scoreboard.scoreboard([ROOT / "tests/release/0.2.0/stored/scores"])
    assert r"ppo-harvest (scores)\: not official" in page


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{", "", "not JSON"),
        ("uav-gym benchmark", "uav-gym comparison", "not a summary"),
        ('"version": 1', '"version": 2', "has version 2"),
        ('"official": false', '"official": "no"', "official: Input should be a valid boolean"),
        ('"harvest": {', '"harvest-v9": {', "Unknown task 'harvest-v9'"),
        ('"iqm":', '"track": {"budget": "100k", "steps": 100001}, "iqm":', "not in the budget"),
    ],
)
def test_a_damaged_summary_is_refused(old, new, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "tests/release/0.2.0/stored/scores/summary.json").read_text()
    Path("edited.json").write_text(text.replace(old, new))
    command("edited.json", "2")
    assert message in capsys.readouterr().err
    assert not Path("scoreboard.md").exists()


def test_no_other_file_is_replaced_and_an_empty_folder_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("notes.md").write_text("mine")
    command(". --out notes.md", "2")
    command(". --out page.md", "2")
    assert re.search(r"(?s)not a scoreboard.*no summary in", capsys.readouterr().err)
    assert Path("notes.md").read_text() == "mine"
