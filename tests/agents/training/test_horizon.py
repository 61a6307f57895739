"""With batteries, every reward of the learning curve is a mean over the full episode."""

import gymnasium as gym
import numpy as np
import pytest

from agents.policies.trained import load_agent
from agents.runs.curve import read_curve
from agents.runs.seeds import VALIDATION
from agents.runs.weights import read_tensors, write_tensors
from tests.agents.training.runs import ASSOCIATION, WORLD, record, train, weights

pytestmark = pytest.mark.usefixtures("no_plot")
BATTERY = {"uavs.battery_j": 6000, "episode_steps": 8, "city.preset": "open"}


def mean_return(run, which):
    """Of a plain loop over the validation episodes, which must end early."""
    env = gym.make(record(run)["env"], scenario="small", config=WORLD | BATTERY)
    agent, returns = load_agent(run, env, weights=which), [0, 0]
    for i in range(2):
        (observation, _), ended = env.reset(seed=VALIDATION + i), False
        while not ended:
            action, _ = agent.predict(observation, deterministic=True)
            observation, reward, ended, cut, _ = env.step(action)
            returns[i] += reward
            assert not cut
    assert min(returns) > 0
    return np.mean(returns)


@pytest.mark.parametrize(("env", "horizon"), [("UAVmmWave-v0", 8), (ASSOCIATION, 80)])
def test_steps_after_an_early_end_count_zero_in_validation(tmp_path, env, horizon):
    train(tmp_path, env=env, config=BATTERY, steps=16)
    last = read_curve(tmp_path)[-1]["validation_reward"]
    assert last == pytest.approx(mean_return(tmp_path, "last") / horizon, rel=1e-4)


def test_twice_the_horizon_halves_the_training_reward(tmp_path):
    for steps in 8, 16:
        train(tmp_path / str(steps), config=BATTERY | {"episode_steps": steps}, steps=16)
    short, long = (read_curve(tmp_path / name)[-1]["training_reward"] for name in ("8", "16"))
    assert 0 < short == pytest.approx(2 * long, rel=0.02)


def test_a_checkpoint_of_format_1_is_validated_again(tmp_path):
    train(tmp_path, config=BATTERY, steps=32, hyper={"learning_rate": 0.05})
    path, latest = tmp_path / "checkpoint.safetensors", weights(tmp_path)[1]
    tensors, notes = read_tensors(path)
    notes.pop("format", None)
    for row in notes["curve"]:
        row["validation_reward"] *= 4  # As if over 2 steps played of the 8.
    write_tensors(path, tensors, notes)
    options = {"config": BATTERY, "hyper": {"learning_rate": 0.05}, "resume": True}
    for steps in 32, 48:
        train(tmp_path, steps=steps, **options)
        assert (weights(tmp_path)[1] == latest) == (steps == 32)
        curve, best = read_curve(tmp_path), record(tmp_path)["best_validation_reward"]
        assert best == pytest.approx(mean_return(tmp_path, "best") / 8, rel=1e-4)
        assert best == max(row.get("validation_reward", 0) for row in curve)
        kept = [row["validation_reward_per_played_step"] for row in curve[:3]]
        assert kept == [row["validation_reward"] for row in notes["curve"]]
