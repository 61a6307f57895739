"""The recipes of docs/guides/own-code.md, with the real libraries."""

import json
import os
import subprocess
import sys

import gymnasium as gym
import pytest

from tests.test_docs import RECIPES, blocks

# Runs after the page's snippets, and sees their names. It adds what the page says in prose.
REPORT = """
import json, pathlib

from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv, VecNormalize
from torchrl.envs import GymEnv

small = {"scenario": "small"}
workers = make_vec_env("uav_gym:UAVmmWave-v0", 2, env_kwargs=small, vec_env_cls=SubprocVecEnv)
starts = workers.reset()
workers.close()

training, validation = (VecNormalize(agents.make_vec_env(n_envs=n, **small)) for n in (2, 1))
validation.training = False
callback = EvalCallback(validation, eval_freq=32, n_eval_episodes=1)
PPO("MlpPolicy", training, n_steps=32, n_epochs=1).learn(64, callback)

single = GymEnv("UAVmmWave-v0", **small)
single.set_seed(2_000_000)
rollout = single.rollout(3)

pathlib.Path("report.json").write_text(json.dumps({
    "workers": len(np.unique(starts, axis=0)),
    "validation": [validation.obs_rms.count, training.obs_rms.count],
    "copies": len(np.unique(observations.reshape(4, -1), axis=0)),
    "torchrl": [rollout[key].squeeze().tolist() for key in ["action", ("next", "reward")]],
    "mappo": {
        "alive": episode["next", "uav", "info", "alive"].sum(dim=1).tolist(),
        "paid": episode["next", "uav", "reward"].sum(dim=(1, 2)).tolist(),
        "team": episode["next", "uav", "info", "team_reward"][:, 0].tolist(),
        "gradient": sum(float(p.grad.abs().sum()) for p in optimiser.param_groups[0]["params"]),
    },
    "minari": [dataset[0].actions.tolist(), dataset[0].rewards.tolist()],
    "unserved": dataset[0].infos["unserved_fraction"][1:].tolist(),
}))
"""


def python(*arguments, folder):
    variables = os.environ | {"MINARI_DATASETS_PATH": str(folder)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Like a notebook, `python -c` has no main file for workers to import.

    A process of its own also keeps TorchRL from changing how this one starts processes.
    """
    folder = tmp_path_factory.mktemp("libraries")
    snippets = "".join(text for language, text in blocks(RECIPES) if language == "python")
    result = python("-c", snippets + REPORT, folder=folder)
    assert result.returncode == 0, result.stderr
    return json.loads((folder / "report.json").read_text("utf-8"))


def test_the_recipes_do_what_the_page_says(report):
    assert (report["workers"], report["copies"]) == (2, 4)
    validation_count, training_count = report["validation"]
    assert validation_count == training_count > 1

    env = gym.make("uav_gym:UAVmmWave-v0", scenario="small")
    for library, steps in [("torchrl", 3), ("minari", 20)]:
        actions, rewards = report[library]
        env.reset(seed=2_000_000)
        if library == "torchrl":  # Its set_seed resets, and so does its rollout.
            env.reset()
        replayed = [env.step(action) for action in actions]
        assert len(replayed) == steps
        assert rewards == pytest.approx([step[1] for step in replayed]), library
    assert report["unserved"] == pytest.approx([step[4]["unserved_fraction"] for step in replayed])


def test_torchrls_mappo_trains_on_a_fixed_team_past_the_loss_of_uavs(report):
    run = report["mappo"]
    assert run["alive"][0] == 6 and len(set(run["alive"])) > 2
    assert run["alive"][-1] == 0 or len(run["alive"]) == 80
    assert run["paid"] == pytest.approx(run["team"], abs=1e-5)
    assert 0 < run["gradient"] < float("inf")


def test_a_file_named_agents_hides_the_package_unless_python_gets_p(tmp_path):
    (tmp_path / "agents.py").touch()
    (tmp_path / "script.py").write_text("import uav_gym, agents; agents.make", "utf-8")
    assert "module 'agents' has no attribute 'make'" in python("script.py", folder=tmp_path).stderr
    assert python("-P", "script.py", folder=tmp_path).returncode == 0
