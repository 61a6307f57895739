"""Recorded episodes, their figure and their tables."""

import csv
import json

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.cli import main
from agents.evaluation.trajectory import trajectories, trajectory
from agents.reports.wording import describe
from uav_gym import InputError
from uav_gym.rendering.flight_paths import FlightPaths, flight_paths
from uav_gym.rendering.path_figure import path_figure
from uav_gym.trajectory import RecordTrajectory

SHORT = {"episode_steps": 3, "slots_per_step": 4, "users.count": 12}
WORLD = {"scenario": "small", "config": SHORT}
TIMED = {"uavs.timed_flight": True, "rotor.cruise_formula": "full"}
QUICK = {"workers": 1, "progress": False, **WORLD}


def read(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ["UAVmmWave-v0", "UAVmmWaveAssociation-v0"])
@pytest.mark.parametrize("flight", [{}, TIMED])
def test_the_wrapper_keeps_the_states_of_the_latest_episode(name, flight):
    env = RecordTrajectory(gym.make(name, scenario="small", config=SHORT | flight))
    policy = agents.make("random", env)
    for seed in (1, 2):
        (observation, _), over = env.reset(seed=seed), False
        states = [env.unwrapped.state]
        while not over:
            observation, _, _, over, _ = env.step(policy.predict(observation)[0])
            states.append(env.unwrapped.state)
    found = env.trajectory()
    assert len(found.time_s) == len(found.users.xy) + 1 == 13
    for state in states:
        row = 4 * state.step + state.slot
        if "Association" not in name or state.slot:  # It flies on as a macro slot ends.
            assert np.array_equal(found.uav_xyz[row], state.uav_xyz)
        if row:
            assert np.array_equal(found.users.serving[row - 1], state.serving)
    assert np.array_equal(found.users.rate_bps[-1], states[-1].rate_bps)


@pytest.mark.parametrize("flight", [{}, TIMED])
def test_the_figure_has_the_altitude_of_every_slot(flight):
    found = trajectory("random", scenario="small", config=SHORT | flight)
    line = path_figure({"one": flight_paths(found)}).axes[1].lines[0]
    assert len(line.get_xdata()) < len(found.time_s)
    middles = (found.time_s[1:] + found.time_s[:-1]) / 2
    altitude = found.uav_xyz[:, 0, 2]
    expected = (altitude[1:] + altitude[:-1]) / 2 if flight else altitude[1:]
    assert np.interp(middles, *line.get_path().vertices.T) == pytest.approx(expected)


def test_a_uav_is_lost_when_the_metrics_say_so():
    world = {"scenario": "small", "config": SHORT | {"uavs.battery_j": 1000, "depot.xy": (5, 5)}}
    found = trajectory("hover", **world)
    scored = agents.compare("hover", episodes=1, by_slot=True, **QUICK | world)
    lost = np.cumsum(scored.slots("hover", "lost_uavs")[0])
    assert found.lost[-1].all() and not found.lost[0].any()
    assert found.lost[1:].sum(axis=1).tolist() == lost[: len(found.lost) - 1].tolist()


def test_the_tables_add_up_to_the_scored_episode(tmp_path):
    found = trajectories({"=1+1": "random"}, seed=3, **WORLD)
    one = found["=1+1"]
    scored = agents.compare("random", episodes=1, seed=3, **QUICK).records["random"][0]
    one.users.present[0, 5] = False
    found.save(tmp_path)
    users, uavs = read(tmp_path / "users.csv"), read(tmp_path / "uavs.csv")
    assert {row["policy"] for row in users + uavs} == {"'=1+1"}
    assert len(users) == 12 * 12 - 1 and users[5]["user"] == "6"
    rates = sum(float(row["rate_bps"]) for row in users) + one.users.rate_bps[0, 5]
    assert rates * one.config.slot_s == pytest.approx(scored["bits"])
    xyz = np.array([[row[key] for key in ("x_m", "y_m", "altitude_m")] for row in uavs], float)
    moves = np.diff(xyz.reshape(13, -1, 3), axis=0)
    assert np.linalg.norm(moves, axis=2).sum() == pytest.approx(scored["distance_m"])
    pdf = (tmp_path / "paths.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_the_report_draws_the_first_seed_also_when_resumed(tmp_path):
    first = agents.compare("random", episodes=2, seed=4, out=tmp_path, **QUICK)
    journal = (tmp_path / "journal.jsonl").read_text()
    again = agents.compare("random", episodes=2, seed=4, out=tmp_path, **QUICK)
    assert (tmp_path / "journal.jsonl").read_text() == journal
    assert journal.count('"paths"') == 1 and "paths" not in first.records["random"][0]
    drawn = FlightPaths.from_text(again.stored_paths["random"])
    assert np.array_equal(
        drawn.uav_xyz, flight_paths(trajectory("random", seed=4, **WORLD)).uav_xyz
    )
    assert "<h2>Paths</h2>" in (tmp_path / "report.html").read_text("utf-8")


def test_a_long_setting_is_cut_short_in_words_and_whole_in_the_summary():
    places = [[x / 10, 0.0] for x in range(400)]
    result = agents.compare("hover", episodes=1, **QUICK)
    result.setting["changes"] = {"users.xy": places}
    assert "users.xy=[[0.0,0.0], ... 400 in all]:" in describe(result)
    assert json.dumps(places) in json.dumps(result.summary())


def test_bad_input_is_refused(tmp_path, capsys):
    with pytest.raises(InputError, match="seed is -1"):
        trajectory("hover", seed=-1)
    with pytest.raises(InputError, match="holds 2 policies"):
        trajectory({"a": "hover", "b": "paper"})
    with pytest.raises(InputError, match="No slot"):
        RecordTrajectory(gym.make("UAVmmWave-v0", **WORLD)).trajectory()
    with pytest.raises(SystemExit):
        main(["trajectory", "--out", str(tmp_path / "paths.csv")])
    assert "or be a folder" in capsys.readouterr().err and not list(tmp_path.iterdir())
