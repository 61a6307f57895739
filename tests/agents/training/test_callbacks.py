"""Stable-Baselines3's callbacks in a run of several rounds."""

import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback, CheckpointCallback, EvalCallback

import agents
from agents.runs.curve import read_curve
from tests.agents.training.runs import WORLD, record, train, weights


class Events(BaseCallback):
    def __init__(self):
        super().__init__()
        self.seen = []

    def _on_training_start(self):
        self.seen.append(f"start of {self.locals['total_timesteps']}")

    def _on_step(self):
        self.seen.append(self.num_timesteps)
        self.logger.record("mine/note", "a text")
        return len(self.locals["infos"]) == 2

    def _on_training_end(self):
        self.seen.append("end")


def test_three_rounds_look_like_one_call_and_give_the_same_agent(tmp_path, no_plot):
    events = Events()
    train(tmp_path / "with", callback=events)
    assert events.seen == ["start of 48", *range(2, 49, 2), "end"]
    train(tmp_path / "without")
    assert weights(tmp_path / "with") == weights(tmp_path / "without")


@pytest.mark.parametrize(("algo", "kept"), [("ppo", 22), ("sac", 20)])
def test_false_stops_and_saves_and_the_run_resumes(tmp_path, no_plot, algo, kept):
    train(tmp_path, algo, callback=lambda variables, _: variables["self"].num_timesteps < 22)
    assert record(tmp_path)["steps_done"] == read_curve(tmp_path)[-1]["steps"] == kept
    train(tmp_path, algo, resume=True)
    assert record(tmp_path)["steps_done"] >= 48


def test_each_seed_evaluates_and_saves_in_its_own_folder(tmp_path, no_plot):
    def callbacks(folder):
        worlds = agents.make_vec_env(n_envs=1, scenario="small", config=WORLD)
        evaluate = EvalCallback(worlds, n_eval_episodes=1, eval_freq=12, verbose=0)
        return [evaluate, CheckpointCallback(12, str(folder / "zips"))]

    for run in train(tmp_path, seeds=[0, 1], steps=32, callback=callbacks).runs.values():
        assert ["eval/mean_reward" in row for row in read_curve(run)] == [False, False, True]
        assert PPO.load(run / "zips" / "rl_model_24_steps.zip").num_timesteps == 24
