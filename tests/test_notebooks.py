"""The notebooks, cell by cell as Jupyter gets them, with less training."""

import csv
from pathlib import Path

import jupytext
import pytest
from PIL import Image

NOTEBOOKS = Path(__file__).parents[1] / "docs/notebooks"


@pytest.fixture(autouse=True)
def quick(tmp_path, monkeypatch):
    monkeypatch.setattr("agents.workers.usable_cores", lambda: 1)
    monkeypatch.chdir(tmp_path)


def run(name, shorter):
    cells = jupytext.read(NOTEBOOKS / name).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    for long, short in shorter.items():
        assert code.count(long) == 1, long
        code = code.replace(long, short)
    names = {"__name__": "__main__"}
    exec(compile(code, name, "exec"), names)
    return names


def test_the_first_leads_to_an_agent_a_comparison_and_a_picture():
    few = 'steps=1, hyper={"n_envs": 2, "validation_episodes": 2}, eval_episodes=0'
    names = run("learned-against-greedy.md", {"eval_episodes=0": few, "episodes=30": "episodes=2"})
    result = names["result"]
    assert result.policies == ["learned", "greedy", "paper", "hover"]
    assert result.difference("greedy", "paper").mean > 0
    with Image.open("paths.png") as picture:
        assert picture.width > 500


def test_the_second_leads_to_a_table_of_three_runs_with_their_track(no_figures):
    shorter = {"= 8, 16, 3": "= 1, 4, 1", 'out="scores"': 'episodes=2, out="scores"'}
    result = run("own-algorithm.md", shorter)["result"]
    track = result.track("linear")
    assert (track.steps, track.input, track.imitation) == (4 * 40, "raw", False)
    assert len({score.mean for score in result.run_scores("linear", "patrol-v1")}) == 3
    rows = csv.DictReader(Path("scores/scores.csv").read_text("utf-8").splitlines())
    assert {"linear", "greedy", "paper"} <= {row["method"] for row in rows}
    assert "linear" in Path("scores/table.tex").read_text("utf-8")
