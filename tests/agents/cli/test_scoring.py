import base64
import csv
import json
import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import agents
from agents.cli import main
from agents.evaluation.comparison import Sweep
from agents.reports import figures
from agents.reports.csv_tables import sweep_rows
from uav_gym import make_config

QUICK = "--scenario small --set episode_steps=2 --episodes 2 --workers 1 --quiet"
SMALL = {"scenario": "small", "config": {"episode_steps": 2}, "workers": 1, "progress": False}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        with pytest.raises(SystemExit) as stop:
            main(f"{command} {QUICK}".split())
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed.err if status else printed.out

    return run


def read(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(rows, name, **wanted):
    return np.array([float(row[name]) for row in rows if wanted.items() <= row.items()])


def test_compare_writes_what_it_prints(run):
    np.save("town.npy", np.pad(np.full((10, 10), 30.0), 10))
    printed = run("compare --policies balanced-kmeans-warm,paper --city town.npy --cell-m 5")
    (folder,) = Path("results").iterdir()
    assert max(map(len, printed.splitlines())) <= 80 and str(folder) in printed
    rows, summary = read(folder / "episodes.csv"), json.loads((folder / "summary.json").read_text())
    assert list(rows[0])[:3] == ["policy", "seed", "reward"]
    ours, paper = (column(rows, "reward", policy=name) for name in summary["policies"])
    scores = summary["policies"]["balanced-kmeans-warm"]
    assert scores["difference"]["reward"]["mean"] == pytest.approx((ours - paper).mean())
    assert scores["ratio"]["reward"]["mean"] == pytest.approx(ours.mean() / paper.mean())
    for text in (printed, *((folder / name).read_text() for name in ("table.tex", "report.html"))):
        assert f"{paper.mean():.3f}" in text and f"{(ours - paper).mean():+.3f}" in text
    assert summary["version"] == 1 and summary["versions"]["numpy"] == np.__version__
    assert make_config("paper", summary["config"]).city.file == str(Path("town.npy").absolute())


def test_reproduce_draws_three_schemes_by_slot(run):
    run("reproduce --out out")
    curves, slots = read("out/figure2.csv"), read("out/slots.csv")
    assert [row["policy"] for row in curves[::20]] == ["paper", "bt-kmeans", "balanced-kmeans"]
    bits, joules, unserved = (
        column(slots, name, policy="bt-kmeans").reshape(2, 20)
        for name in ("bits", "energy_j", "unserved_fraction")
    )
    so_far = bits.cumsum(axis=1) / joules.cumsum(axis=1)
    assert column(curves, "bits_per_joule", policy="bt-kmeans") == pytest.approx(so_far.mean(0))
    lows = column(curves, "unserved_fraction_low", policy="bt-kmeans")
    assert lows == pytest.approx(unserved.min(axis=0))
    with Image.open("out/figure2.png") as image:
        assert image.width > 2000
    assert Path("out/figure2.pdf").read_bytes().startswith(b"%PDF")


def test_a_sweep_is_a_comparison_at_each_value(run):
    run("sweep radio.tx_power_dbm -10,30 --policies hover --metrics bits --out out")
    config = {"episode_steps": 2, "radio.tx_power_dbm": -10}
    alone = agents.compare("hover", episodes=2, **SMALL | {"config": config})
    weak, strong = column(read("out/sweep.csv"), "bits")
    assert weak == alone.mean("hover", "bits").mean < strong
    assert list(column(read("out/episodes.csv"), "radio.tx_power_dbm")) == [-10, -10, 30, 30]


def test_a_swept_key_that_is_named_like_a_column_gets_its_own():
    weights = [{"efficiency_weight": 0.2}, {"efficiency_weight": 0.8}]
    swept = agents.sweep("reward", weights, "hover", episodes=1, **SMALL)
    rewards = [each.mean("hover").mean for each in swept.comparisons]
    for rows_of in (Sweep.rows, sweep_rows):
        rows = list(rows_of(swept))
        assert [row["config.reward"] for row in rows] == weights
        assert [row["reward"] for row in rows] == pytest.approx(rewards)
        for key in list(rows[0])[1:]:
            assert [row[f"config.{key}"] for row in rows_of(replace(swept, key=key))] == weights


@pytest.mark.parametrize("command", ["compare", "reproduce", "sweep uavs.count 2"])
def test_own_code_is_resumed_only_when_asked(run, monkeypatch, command):
    monkeypatch.setattr("agents.reports.result_files.write", lambda *_: None)
    counts = []
    for flag in ("", "--resume", ""):
        run(f"{command} --policies agents.policies.trivial:Hover,hover {flag}")
        (journal,) = Path("results").glob("*/journal.jsonl")
        counts.append(journal.read_text().count('"seed":'))
    assert counts == [4, 4, 6]


def test_a_sweep_plots_numbers_in_order_and_other_values_as_given():
    swept = agents.sweep("uavs.count", np.array([4, 2]), "hover", episodes=1, **SMALL)
    x, y = figures.sweep_lines(swept).axes[1].lines[0].get_data()
    shares = [each.values("hover", "unserved_fraction")[0] for each in swept.comparisons]
    assert list(x) == [2, 4] and y == pytest.approx(100 * np.array(shares[::-1]))
    swept = agents.sweep("users.speed_mps", [(1, 2), 0], "hover", episodes=1, **SMALL)
    ticks = figures.sweep_lines(swept).axes[0].get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["[1,2]", "0"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compare --policies nowhere/run", "no such folder"),
        ("compare --association best", "Unknown association rule"),
        ("sweep user.count 1,2", "Did you mean 'users.count'"),
        ("sweep users.count 10,0", "users.count is 0"),
        ("sweep users.count 10 10", "different values"),
        ("sweep users.speed_mps [1,2],[3,1]", "[3, 1]"),
        ("sweep users.count 10 --metrics rewards", "Did you mean 'reward'"),
        ("sweep users.count 10 --polices hover", "no option --polices"),
    ],
)
def test_a_bad_command_is_explained_before_any_work(run, command, message):
    assert message in run(command, status=2)
    assert not list(Path().iterdir())


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_a_name_stays_text_everywhere(tmp_path):
    names = ["<b>=1+1", "=1+1", r"[red]$\x$ 5%", "_a&b"]
    policies = dict.fromkeys(names, "hover")
    result = agents.compare(policies, episodes=1, by_slot=True, out=tmp_path, **SMALL)
    assert all(f"\n{name} " in str(result) for name in names)
    cells = [row["policy"] for row in read(tmp_path / "episodes.csv")]
    assert cells == ["<b>=1+1", "'=1+1", *names[2:]]
    rows = re.findall(r"^(.+?) & \$", (tmp_path / "table.tex").read_text(), re.MULTILINE)
    escaped = r"\textless{}b\textgreater{}=1+1", r"{[}red]\$\textbackslash{}x\$ 5\%", r"\_a\&b"
    assert rows == [escaped[0], "=1+1", *escaped[1:]]
    assert "NaN" not in (tmp_path / "summary.json").read_text()

    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert set(names) <= set(page.texts) and not page.tags & {"b", "script", "link"}
    assert len(page.links) == 6
    for link in page.links:
        svg = ElementTree.fromstring(
            base64.b64decode(link.removeprefix("data:image/svg+xml;base64,"))
        )
        assert set(names[1:]) <= set(map(str.strip, svg.itertext()))
