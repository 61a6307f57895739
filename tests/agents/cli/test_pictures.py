"""The commands `render` and `inspect`."""

import sys
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

import agents
from agents.cli import main
from tests.io.files import CITIES, EXAMPLES, needs_samples
from uav_gym.rendering.film import TITLE_HEIGHT

DISTRICT, WALKERS = EXAMPLES / "district.geojson", EXAMPLES / "walkers.csv"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, and returns all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = "".join(capsys.readouterr())
        assert stop.value.code == status, printed
        return printed

    return run


def test_each_panel_is_the_environments_own_frame_on_the_seed(run):
    run(
        *[
            "render",
            "--policies=random,hover",
            "--scenario=small",
            "--seed=7",
            "--steps=2",
            "--out=a.png",
        ]
    )
    env = gym.make("UAVmmWave-v0", scenario="small", render_mode="rgb_array")
    env.reset(seed=7)
    for _ in range(2):
        env.step(np.zeros(9))
    left, right = np.hsplit(np.array(Image.open("a.png"))[TITLE_HEIGHT:], 2)
    assert np.array_equal(right, env.render()) and (left != right).any()


MOVE = np.full(9, 0.3)


@pytest.mark.parametrize(
    "predict",
    [
        lambda observation: (MOVE, None),
        lambda observation, deterministic: (MOVE * deterministic, None),
        lambda observation, memory, deterministic: [MOVE * deterministic, 1],
        lambda observation, *, state, episode_start, deterministic: (
            MOVE * (episode_start[0] == (state is None)),
            1,
        ),
    ],
)
def test_render_and_compare_take_the_same_policies(run, monkeypatch, predict):
    policy = SimpleNamespace(predict=predict)
    monkeypatch.setitem(sys.modules, "mine", SimpleNamespace(make=lambda env: policy))
    world = {"scenario": "small", "config": {"episode_steps": 2}}
    env = gym.make("UAVmmWave-v0", render_mode="rgb_array", **world)
    env.reset(seed=0)
    rewards = [env.step(MOVE)[1] for _ in range(2)]
    result = agents.compare("mine:make", episodes=1, workers=1, progress=False, **world)
    assert result.values("mine:make") == pytest.approx([np.mean(rewards)])
    options = "--env=uav_gym:UAVmmWave-v0", "--scenario=small", "--set=episode_steps=2"
    run("render", "--policies=mine:make", "--out=a.png", *options)
    assert np.array_equal(np.array(Image.open("a.png"))[TITLE_HEIGHT:], env.render())


def test_a_whole_episode_of_two_policies_fits_a_readme(run, tmp_path):
    assert "episode.gif" in run("render", "--policies", "paper,random")
    with Image.open("results/episode.gif") as gif:
        assert gif.n_frames == 20
    assert (tmp_path / "results/episode.gif").stat().st_size < 1_600_000


def test_a_fleet_that_runs_out_waits_for_the_other(run):
    run("render", "--policies=random,hover", "--scenario=small", "--set=uavs.battery_j=9000")
    with Image.open("results/episode.gif") as gif:
        assert gif.n_frames == 6


def test_the_association_environment_gets_a_frame_for_each_slot(run):
    world = "--env=UAVmmWaveAssociation-v0", "--scenario=small", "--set=episode_steps=2"
    run("render", "--policies=optimal", *world)
    with Image.open("results/episode.gif") as gif:
        assert gif.n_frames == 20


def test_inspect_a_map_a_trace_and_both(run, tmp_path):
    assert "Buildings" in run("inspect", DISTRICT)
    assert Image.open("results/district.geojson.png").width > 500
    assert "Duration" in run("inspect", WALKERS)
    both = run("inspect", WALKERS, "--city", DISTRICT, "--cell-m=2", "--out=both.png")
    assert "cells of 2 m" in both and "0.0% off the map" in both
    assert (tmp_path / "both.png").exists()


def test_inspect_tells_a_grid_from_a_trace_and_passes_options_on(run, tmp_path):
    (tmp_path / "grid.csv").write_text("0,0,0\n0,100,0\n")
    assert "cell_m" in run("inspect", "grid.csv", status=2)
    told = run("inspect", "grid.csv", "--cell-m=5", "--option=height_unit=ft")
    assert "15 x 10 m" in told and "30.5 m on the map" in told
    (tmp_path / "walk.csv").write_text("when,x,y\n0,0,0\n20,30,0\n")
    assert "1.5 m/s" in run("inspect", "walk.csv", "--option=time_column=when")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["render", "--out=a.mp4"], ".gif or .png"),
        (["render", "--policies=papr"], "Did you mean 'paper'"),
        (["render", "--env=CartPole-v1"], "Unknown environment"),
        (["render", "--policies=saved.zip"], "runs any code"),
        (["render", "--fps=0"], "fps is 0"),
        (["render", "--out", DISTRICT / "a.gif"], "cannot be written"),
        (["inspect", "nowhere.osm"], "no such file"),
        (["inspect", DISTRICT, "--option=default_height=3"], "'default_height_m'"),
        (["inspect", DISTRICT, "--option=crs"], "NAME=VALUE"),
        (["inspect", DISTRICT, "--out=a.gif"], ".png"),
        (["inspect", DISTRICT, "--city", DISTRICT], "read only as a map"),
    ],
)
def test_bad_input_gets_a_message_and_writes_nothing(run, tmp_path, arguments, message):
    assert message in run(*arguments, status=2)
    assert not list(tmp_path.iterdir())


@needs_samples
@pytest.mark.filterwarnings("ignore:.*have no height")
@pytest.mark.parametrize("file", CITIES, ids=[file.name for file in CITIES])
def test_every_real_city_can_be_drawn(run, file):
    cell = ["--cell-m=2.502"] * (file.suffix == ".npy")
    run("render", "--city", file, *cell, "--steps=1", "--out=city.png")
    assert np.array(Image.open("city.png")).std() > 20
