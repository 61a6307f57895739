import csv
import shlex
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image
from scipy import stats

import agents
from agents.cli import main
from agents.networks import shards
from agents.runs.curve import read_curve
from agents.runs.seeds import VALIDATION
from tests.agents.training.runs import (
    ASSOCIATION,
    WORLD,
    files,
    flags,
    note_resets,
    record,
    train,
    weights,
)
from uav_gym import InputError


def run_command(words):
    with pytest.raises(SystemExit) as ended:
        main(words)
    return ended.value.code


def reward(policy, env, config, seed, episodes):
    options = {"env": env, "scenario": "small", "config": config, "workers": 1, "progress": False}
    scores = agents.compare({"it": policy}, seed=seed, episodes=episodes, **options)
    return scores.values("it").mean()


def test_the_command_saves_a_run_that_its_recorded_command_repeats(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("world.toml").write_text("handover_s = 0.1")
    words = [*flags("ppo"), "--config", str(Path.cwd() / "world.toml"), "--steps=32"]
    assert run_command([*words, "--eval-episodes=2", "--workers=1"]) == 0
    run, (table, progress) = Path("runs/ppo-small-1"), capsys.readouterr()
    assert "32/32" in progress
    assert {"ppo", "paper", "hover", "random"} <= {row.split(" ")[0] for row in table.splitlines()}
    assert [row["steps"] for row in read_curve(run)] == [0, 16, 32]
    assert Image.open(run / "curve.png").width > 1000
    told = record(run)
    assert (told["format"], told["seed"], told["steps_done"]) == (3, 0, 32)
    assert told["scenarios"]["small"]["users"]["count"] == 12
    assert told["versions"]["numpy"] == np.__version__
    assert "--config world.toml" in told["commands"][0]
    assert str(tmp_path) not in str(told)

    before = files(run)
    assert run_command([*shlex.split(told["commands"][0])[1:], "--eval-episodes=0"]) == 0
    assert weights(Path("runs/ppo-small-2")) == weights(run)
    assert files(run) == before


def test_tensorboard_gets_the_curve(tmp_path, no_plot):
    events = pytest.importorskip("tensorboard.backend.event_processing.event_accumulator")
    train(tmp_path)
    logged = events.EventAccumulator(str(tmp_path / "tensorboard")).Reload()
    expected = [row["validation_reward"] for row in read_curve(tmp_path)]
    assert [one.value for one in logged.Scalars("validation_reward")] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("algo", "options"),
    [
        *((algo, {}) for algo in ("ppo", "a2c", "sac", "td3")),
        *((algo, {"policy": "mlp"}) for algo in ("ppo", "sac", "td3")),
        *((algo, {"env": ASSOCIATION, "config": {"slots_per_step": 2}}) for algo in ("ppo", "sac")),
        ("a2c", {"config": {"observation": "maps"}}),
        ("ppo", {"config": {"association": "strongest"}}),
    ],
)
def test_the_saved_agent_earns_its_best_validation_reward(tmp_path, no_plot, algo, options):
    train(tmp_path, algo, **options)
    told, config = record(tmp_path), WORLD | options.get("config", {})
    config.pop("association", None)  # The agent brings that along.
    best = max(row["validation_reward"] for row in read_curve(tmp_path))
    assert told["best_validation_reward"] == best
    assert reward(tmp_path, told["env"], config, VALIDATION, 2) == pytest.approx(best, abs=1e-4)


def test_training_validation_and_scoring_never_share_a_world(tmp_path, no_plot, monkeypatch):
    met = note_resets(monkeypatch, lambda world, seed: seed)
    train(tmp_path, seeds=[0, 1], eval_episodes=2, eval_seed=5)
    training, validation, scoring = (
        [seed for seed in met[phase] if seed is not None]
        for phase in ("training", "validation", "scoring")
    )
    assert len(set(training)) == len(training) == 2 * 3 * 2  # runs, rounds, worlds
    assert set(validation) == {VALIDATION, VALIDATION + 1}
    assert {5, 6} <= set(scoring)
    assert max(scoring) < min(validation) and max(validation) < min(training)


def test_several_seeds_are_reported_together(tmp_path, no_figures):
    result = train(
        tmp_path / "all", seeds=[0, 1, 2], eval_episodes=2, hyper={"learning_rate": 0.02}
    )
    train(tmp_path / "one", seed=1, workers=2, hyper={"learning_rate": 0.02})
    assert weights(tmp_path / "all/seed-1") == weights(tmp_path / "one")
    assert weights(tmp_path / "all/seed-0") != weights(tmp_path / "one")
    means = [reward(run, "UAVmmWave-v0", WORLD, 0, 2) for run in result.runs.values()]
    interval = stats.ttest_1samp(means, 0).confidence_interval()
    assert result.across_seeds() == pytest.approx((np.mean(means), *interval))
    first = next(csv.DictReader((tmp_path / "all/seeds.csv").read_text().splitlines()))
    assert float(first["ppo seed 2"]) == pytest.approx(means[2])
    assert "Across 3 training seeds" in str(result)


def test_threads_share_an_update_and_leave_the_weights_the_same(tmp_path, no_plot, monkeypatch):
    met, each = set(), shards._each

    def noting(job, count, threads):
        met.add((count, threads.threads))
        return each(job, count, threads)

    monkeypatch.setattr(shards, "MOST_SAMPLES", 2)
    monkeypatch.setattr(shards, "_each", noting)
    for workers in (1, 3):
        train(tmp_path / str(workers), workers=workers)
    assert met == {(4, 1), (4, 3)}
    assert weights(tmp_path / "1") == weights(tmp_path / "3")


def test_one_agent_trains_on_a_mix_of_scenarios(tmp_path, no_plot):
    result = train(tmp_path, scenario="suburban,high-rise", eval_episodes=1)
    assert list(result.scores) == ["suburban", "high-rise"]
    options = {"config": WORLD, "episodes": 1, "workers": 1, "progress": False}
    each = [
        agents.compare({"it": tmp_path}, scenario=name, seed=VALIDATION + i, **options).values("it")
        for i, name in enumerate(result.scores)
    ]
    assert record(tmp_path)["best_validation_reward"] == pytest.approx(np.mean(each), abs=1e-4)


@pytest.mark.parametrize("algo", ["ppo", "sac"])
def test_a_uav_that_starts_too_high_learns_to_descend(tmp_path, no_plot, algo):
    config = {"uavs.count": 1, "uavs.start_altitude_m": 150, "city.preset": "open"}
    config |= {"city.size_m": 30, "uavs.relocation_s": 5, "reward.service_weight": 0}
    hyper = {"n_envs": 8, "validate_every": 640, "learning_rate": 5e-3, "log_std_init": -1.0}
    hyper |= {"n_steps": 16, "n_epochs": 3} if algo == "ppo" else {"ent_coef": 1e-3}
    hyper |= {"batch_size": 64} | ({"gradient_steps": 2} if algo == "sac" else {})
    train(tmp_path, algo, config=config, hyper=hyper, steps=1280 if algo == "ppo" else 640)
    learned, hover = (
        reward(one, "UAVmmWave-v0", WORLD | config, 0, 4) for one in (tmp_path, "hover")
    )
    assert learned > 1.15 * hover


@pytest.mark.parametrize(("policy", "rate"), [("shared", 2e-2), ("mlp", 1e-3)])
def test_ppo_learns_to_beat_a_random_assignment(tmp_path, no_plot, policy, rate):
    config = {"city.preset": "dense", "uavs.count": 3, "uavs.capacity": 4, "episode_steps": 1}
    hyper = {"n_envs": 8, "validate_every": 1280, "batch_size": 32, "learning_rate": rate}
    train(tmp_path, env=ASSOCIATION, policy=policy, config=config, hyper=hyper, steps=1280)
    learned, random = (
        reward(one, ASSOCIATION, WORLD | config, 0, 8) for one in (tmp_path, "random")
    )
    assert learned > 1.2 * random


def test_a_users_own_model_is_scored():
    from stable_baselines3 import PPO

    env = gym.make("UAVmmWave-v0", scenario="small", config=WORLD)
    model, rewards = PPO("MlpPolicy", env, seed=0), []
    observation, _ = env.reset(seed=5)
    for _ in range(4):
        observation, earned, *_ = env.step(model.predict(observation, deterministic=True)[0])
        rewards.append(earned)
    assert reward(model, "UAVmmWave-v0", WORLD, 5, 1) == pytest.approx(np.mean(rewards))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--algo pop", "Did you mean 'ppo'"),
        ("--env CartPole-v1", "Unknown environment"),
        ("--policy cnn", "should be shared or mlp"),
        ("--steps 0", "steps is 0"),
        ("--seed -1", "seed is -1"),
        ("--seeds 1,1", "none twice"),
        ("--seeds 1,b", "whole numbers"),
        ("--seed 1 --seeds 2,3", "not both"),
        ("--hyper gama=0.9", "Did you mean 'gamma'"),
        ("--hyper gamma=2", "gamma is 2"),
        ("--hyper gamma", "KEY=VALUE"),
        ("--hyper n_steps=1000000 --hyper n_envs=1024", "GB"),
        ("--scenario small,paper", "cannot be mixed"),
        ("--eval-episodes -1", "eval_episodes is -1"),
        ("--workers 0", "workers is 0"),
        ("--resume", "which run"),
        ("--resume nowhere", "no run to resume"),
        (f"--env {ASSOCIATION} --association optimal", "should be left out"),
    ],
)
def test_bad_input_gets_a_message_and_no_folder(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    assert run_command(["train", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_run_never_overwrites(tmp_path, no_plot):
    train(tmp_path / "run")
    (tmp_path / "notes.txt").write_text("mine")
    before = files(tmp_path)
    for out, message in [("run", "holds a run"), (".", "other files"), ("notes.txt", "is a file")]:
        with pytest.raises(InputError, match=message):
            train(tmp_path / out, seed=1)
    assert files(tmp_path) == before
