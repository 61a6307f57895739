"""docs/tutorial.md, as the one file that it tells the reader to write, with less training."""

import csv
import re
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs/tutorial.md"


def test_it_leads_to_an_agent_a_table_and_a_figure(tmp_path, monkeypatch, no_figures):
    code = "".join(re.findall(r"^```python\n(.*?)^```$", PAGE.read_text("utf-8"), re.M | re.S))
    for long, short in [
        (r"steps=[\d_]+", 'steps=1, hyper={"n_envs": 2, "validation_episodes": 2}'),
        (r"episodes=20", "episodes=1, workers=1"),
    ]:
        code, count = re.subn(long, short, code)
        assert count == 1
    monkeypatch.chdir(tmp_path)
    exec(compile(code, PAGE.name, "exec"), {"__name__": "__main__"})

    def rows(path):
        return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))

    rewards = {row["policy"]: float(row["reward"]) for row in rows("results/mine/episodes.csv")}
    assert list(rewards) == ["runs/mine", "planner", "greedy", "paper", "hover"]
    last_slots = [
        min(float(row["rate_bps"]) / 100e6, 1)
        for row in rows("results/mine-paths/users.csv")
        if row["policy"] == "paper" and int(row["slot"]) % 10 == 0
    ]
    assert abs(sum(last_slots) / len(last_slots) - rewards["paper"]) < 1e-4
    assert Path("results/mine-paths/paths.pdf").read_bytes().startswith(b"%PDF")
