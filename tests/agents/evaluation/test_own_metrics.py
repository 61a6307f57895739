"""`metrics=`, the outage, the users' rates, and figures saved alone."""

import csv
import json
from functools import partial

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.cli import main
from agents.reports import figures
from tests.worlds import Straight
from uav_gym import InputError
from uav_gym.rendering.flight_paths import flight_paths
from uav_gym.rendering.path_figure import path_figure
from uav_gym.simulation.slots.play import TRANSMIT
from uav_gym.trajectory import RecordTrajectory

TINY = {"users.count": 30, "episode_steps": 3}
QUICK = {"episodes": 2, "workers": 1, "progress": False}
compare = partial(agents.compare, "hover,random", scenario="small", config=TINY, **QUICK)
FILES = {"traffic.model": "files", "traffic.files_per_s": 0.7, "traffic.queue_files": 2}


def top_m(episode):
    return episode.uav_xyz[..., 2].max()


def read_csv(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


@pytest.mark.parametrize(
    "config",
    [
        {},
        {"radio.outage_snr_db": -5},
        {"uavs.battery_j": 2000},
        FILES | {"traffic.file_bits": 3e6},
        FILES | {"traffic.file_bits": 1e8, "uavs.battery_j": 2000},
        {"traffic.model": "finite", "traffic.volume_bits": 2e8},
    ],
)
def test_outage_and_rates_by_brute_force(config):
    places = np.random.default_rng(0).uniform(0, 150, (30, 2))
    users = Straight(places, arrive=np.arange(30) % 4 * 3, leave=np.arange(30) * 2)
    config = TINY | {"city.preset": "open", "uavs.capacity": 5, "radio.tx_power_dbm": 20} | config
    env = gym.make("UAVmmWave-v0", scenario="small", config=config, mobility=users)
    seen = []
    result = agents.compare("hover", env=env, metrics={"x": lambda e: seen.append(e) or 0}, **QUICK)

    env, simulator, had = RecordTrajectory(env), env.unwrapped.simulator, []
    env.reset(seed=0)
    simulator.stages.append((TRANSMIT, lambda _: had.append(simulator.has_data.copy())))
    while not any(env.step(np.zeros(9))[2:4]):
        pass
    played = env.trajectory().users
    while len(had) < 30:
        simulator.relocate(simulator.fleet.xyz)
        simulator.play("paper", 10)
    threshold, outages, rates = config.get("radio.outage_snr_db", 0), [], []
    for user in range(30):
        slots = [slot for slot in range(30) if had[slot][user]]
        flown = [slot for slot in slots if slot < len(played.present)]
        outages += [slot not in flown or played.sinr_db[slot, user] < threshold for slot in slots]
        if slots:
            rates.append(played.rate_bps[flown, user].sum() / len(slots))
    assert 0 < np.mean(outages) < 1
    assert seen[0].has_data.tolist() == np.array(had).tolist()
    assert seen[0].users.rate_bps.shape == (30, 30)
    assert result.values("hover", "outage_fraction")[0] == pytest.approx(np.mean(outages))
    least = min(x for x in rates if np.mean(np.less_equal(rates, x)) >= 0.05)
    assert result.values("hover", "rate_p5_bps")[0] == pytest.approx(least)
    assert result.stored_rates["hover"][0] == pytest.approx(sorted(rates), rel=1e-3)


def test_the_curve_is_the_share_of_users_at_or_under_each_rate():
    result = compare()
    rates = [agents.trajectory("hover", scenario="small", config=TINY, seed=s) for s in (0, 1)]
    mbps = np.concatenate([one.users.rate_bps.mean(axis=0) for one in rates]) / 1e6
    x, y = figures.rates(result).axes[0].lines[0].get_data()
    assert y == pytest.approx((mbps[:, None] <= x).mean(axis=0), abs=0.02)


def test_a_function_reaches_every_file_with_its_name_escaped(tmp_path, no_figures):
    name = "=<b>_&"
    metrics = ["outage_fraction", {name: top_m, "tiny": lambda e: e.metrics["steps"] * 1e-9}]
    result = compare(metrics=metrics, out=tmp_path)
    tops = [
        top_m(agents.trajectory("random", scenario="small", config=TINY, seed=s)) for s in (0, 1)
    ]
    assert result.values("random", name).tolist() == tops
    gain = np.mean(tops) - 100
    assert [float(row[f"'{name}"]) for row in read_csv(tmp_path / "episodes.csv")[2:]] == tops
    assert float(read_csv(tmp_path / "metrics.csv")[1][f"'{name}_difference"]) == pytest.approx(
        gain
    )
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["policies"]["random"]["difference"][name]["mean"] == pytest.approx(gain)
    page, table = ((tmp_path / file).read_text("utf-8") for file in ("report.html", "table.tex"))
    for text, shown in (page, "=&lt;b&gt;_&amp;"), (table, r"{}\_\&"), (str(result), name):
        assert all(part in text for part in (shown, f"{gain:+.0f}", "3.00e-09"))
    assert name not in page


@pytest.mark.parametrize(
    ("metrics", "reason"),
    [
        ("outage", "Unknown metric .* outage_fraction"),
        ("lost_uavs", "it needs depot"),
        (lambda _: 1, "has no name"),
        (3, "A metric is 3"),
        ("nowhere:f", "Cannot load"),
        ([top_m, top_m], "clashes"),
        ({"a_low": top_m, "a": top_m}, "clashes"),
        *(({name: top_m}, "clashes") for name in ("cost", "seed", "bits_high", "slots", "Steps")),
        *(({name: top_m}, "printable") for name in ("", "a\nb", 1)),
        *(({"x": lambda _, x=x: x}, "one finite") for x in (np.nan, "1", np.ones(2), np.ma.masked)),
        ({"x": lambda episode: episode.users.rate_bps.sort()}, "'x' failed .* seed 0.*read-only"),
    ],
)
def test_refusals(metrics, reason):
    with pytest.raises(InputError, match=reason):
        compare(metrics=metrics)


def test_a_folder_never_gives_the_values_of_an_older_function(tmp_path, no_figures):
    def mean(value, **options):
        result = compare(metrics={"x": lambda _: value}, out=tmp_path, **options)
        return result.mean("hover", "x").mean

    compare(out=tmp_path)
    assert [mean(1, resume=True), mean(2), mean(3, resume=True)] == [1, 2, 2]
    assert read_csv(tmp_path / "earlier-1/episodes.csv")[0]["x"] == "1.0"
    with pytest.raises(InputError, match="one finite"):
        mean(None)
    with pytest.raises(InputError, match="the metric x"):
        compare(metrics="bits", out=tmp_path)
    assert read_csv(tmp_path / "episodes.csv")[0]["x"] == "2.0"
    assert mean(4, resume=True) == 4


def test_a_sweep_sends_a_function_to_its_workers(tmp_path, no_figures):
    metrics = {"uavs.count": lambda episode: episode.uav_xyz.shape[1]}
    options = QUICK | {"scenario": "small", "config": TINY, "workers": 2, "out": tmp_path}
    swept = agents.sweep("uavs.count", [1, 2], "hover,random", metrics=metrics, **options)
    assert swept.metrics == ("uavs.count",)
    assert "uavs.count: difference to hover" in str(swept)
    last = read_csv(tmp_path / "sweep.csv")[-1]
    columns = ("config.uavs.count", "uavs.count", "uavs.count_difference")
    assert [float(last[name]) for name in columns] == [2, 2, 0]


def test_the_command_takes_a_module_and_saves_each_figure(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(
        figures, "picture", lambda draw, _, kind: f"{draw.__name__}.{kind}".encode()
    )
    words = "compare --policies hover --scenario small --episodes 1 --workers 1 --quiet --metrics"
    with pytest.raises(SystemExit, match="0"):
        main([*words.split(), f"{__name__}:top_m", "--out", str(tmp_path), "--pdf", str(tmp_path)])
    assert "top_m" in capsys.readouterr().out
    saved = {path.stem: path.read_text() for path in tmp_path.glob("*.pdf")}
    assert saved.keys() == {"outcomes", "rates", "paths", "costs"}
    assert saved["rates"] == "rates.pdf"


def test_a_figure_is_saved_alone(tmp_path):
    result = compare()
    assert result.save_figure("rates", tmp_path / "a.PDF").read_bytes().startswith(b"%PDF")
    for name, file, reason in ("slots", "a.pdf", "Choose from: outcomes"), ("rates", "a", "end in"):
        with pytest.raises(InputError, match=reason):
            result.save_figure(name, tmp_path / file)


@pytest.mark.parametrize(("other", "ends_s"), [({}, [30, 30]), ({"uavs.count": 1}, [30, 10])])
def test_only_the_paths_of_one_world_share_their_axes(other, ends_s):
    configs = {"long": TINY, "short": TINY | {"episode_steps": 1} | other}
    paths = {
        label: flight_paths(agents.trajectory("hover", scenario="small", config=config))
        for label, config in configs.items()
    }
    assert [axes.get_xlim()[1] for axes in path_figure(paths).axes[1:4:2]] == ends_s
