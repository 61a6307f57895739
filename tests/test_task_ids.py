"""An id brings its scenario wherever an id is taken, and the tasks' ids are such ids."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common.env_checker import check_env as sb3_check_env

import agents
import uav_gym
from agents.cli import main
from agents.cli.options import WorldOptions
from agents.policies import registry
from agents.reports import result_files
from agents.runs import placement_defaults, task_defaults
from agents.runs.env_profiles import run_defaults
from agents.runs.hyperparameters import checked_hyper
from agents.runs.record import read_record
from agents.training.preparation import TrainingRequest, prepare
from tests.test_docs import ROOT, blocks
from uav_gym import InputError, make_config
from uav_gym.config.tasks import ALL_TASK_IDS, TASK_IDS
from uav_gym.env_ids import ENV_IDS, MULTI_OBJECTIVE

BASE, CROWDS = "UAVmmWave-v0", TASK_IDS["crowds"]
TINY = {"users.count": 12, "episode_steps": 2, "slots_per_step": 2}
FLAGS = [word for key, value in TINY.items() for word in ("--set", f"{key}={value}")]
QUIET = {"workers": 1, "progress": False}
ONCE = {"config": TINY, "episodes": 1, **QUIET}
FEW = {"n_envs": 2, "validation_episodes": 2, "n_steps": 2, "batch_size": 4}
SHORT = {"config": TINY, "steps": 4, "hyper": FEW, "eval_episodes": 0, **QUIET}


def run(*words):
    with pytest.raises(SystemExit) as stop:
        main([str(word) for word in words])
    return stop.value.code


@pytest.fixture(autouse=True)
def no_reports(monkeypatch):
    """They take most of a short run's time, and other tests look at them."""
    monkeypatch.setattr(
        result_files, "COMPARISON", {"summary.json": result_files.COMPARISON["summary.json"]}
    )


@pytest.fixture
def register(monkeypatch):
    def registered(**kwargs):
        spec = replace(gym.spec(BASE), id="Mine-v0", kwargs=kwargs)
        monkeypatch.setitem(gym.registry, "Mine-v0", spec)
        return spec.id

    return registered


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    return agents.train(env=CROWDS, out=tmp_path_factory.mktemp("run"), **SHORT).folder


@pytest.fixture
def unshipped(monkeypatch):
    monkeypatch.delitem(registry.PLACEMENT, "ppo-crowds", raising=False)


@pytest.fixture
def shipped(monkeypatch, trained):
    monkeypatch.setitem(registry.PLACEMENT, "ppo-crowds", partial(registry._trained, trained))


@pytest.mark.parametrize(("task", "env_id"), ALL_TASK_IDS.items())
def test_every_face_of_a_task_plays_the_world_of_its_scenario(task, env_id):
    plain = gym.make(BASE, scenario=task, config=TINY)
    plain.action_space.seed(0)
    action = plain.action_space.sample()
    first, (second, reward, *_) = plain.reset(seed=3)[0], plain.step(action)

    single = gym.make(f"uav_gym:{env_id}", config=TINY)
    assert single.unwrapped.config == make_config(task, TINY) != make_config("paper", TINY)
    assert np.array_equal(single.reset(seed=3)[0], first)
    assert single.step(action)[1] == reward
    for mode in ("vector_entry_point", "sync"):
        vector = gym.make_vec(env_id, 1, mode, config=TINY)
        vector.reset(seed=3)
        assert np.array_equal(vector.step(np.array([action]))[0][0], second)
    assert np.array_equal(agents.make_vec_env(env_id, 1, seed=3, config=TINY).reset()[0], first)
    team = uav_gym.parallel_env(scenario=task, config=TINY)
    assert np.array_equal(np.concatenate(list(team.reset(seed=3)[0].values())), first)


@pytest.mark.filterwarnings("ignore:.*is out of date")  # Gymnasium says so of version 0.
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("env_id", ALL_TASK_IDS.values())
def test_both_checkers_pass(env_id):
    env = gym.make(env_id, config=TINY).unwrapped
    check_env(env, skip_render_check=True)
    sb3_check_env(env)


@pytest.mark.parametrize("scenario", ["paper", "patrol"])
@pytest.mark.parametrize(
    "call",
    [
        partial(gym.make, CROWDS),
        partial(gym.make_vec, CROWDS),
        partial(agents.make_vec_env, CROWDS),
        partial(agents.compare, env=CROWDS),
        partial(agents.sweep, "users.count", [5], env=CROWDS),
        partial(agents.trajectory, "hover", env=CROWDS),
        partial(agents.train, env=CROWDS),
    ],
)
def test_another_scenario_is_refused(call, scenario):
    with pytest.raises(InputError, match=f"scenario is '{scenario}', but {CROWDS} is"):
        call(scenario=scenario)


@pytest.mark.parametrize("command", ["compare", "render", "trajectory", "train"])
def test_the_commands_refuse_another_scenario(command, capsys):
    assert run(command, "--env", CROWDS, "--scenario", "paper") == 2
    assert f"{CROWDS} is the scenario 'crowds'" in capsys.readouterr().err


def test_compare_plays_the_task_under_its_id_and_under_its_scenario(unshipped, tmp_path):
    env = gym.make(BASE, scenario="crowds", config=TINY)
    env.reset(seed=0)
    earned = np.mean([env.step(np.zeros(env.action_space.shape))[1] for _ in range(2)])
    results = [agents.compare(env=CROWDS, **ONCE), agents.compare(scenario="crowds", **ONCE)]
    for result in [*results, agents.compare(env=env, episodes=1, **QUIET)]:
        assert (result.policies, result.reference) == (["greedy", "hover"], "greedy")
        assert result.values("hover")[0] == pytest.approx(earned)
    options = ["--episodes", 1, "--workers", 1, "--out", tmp_path]
    assert run("compare", "--env", CROWDS, *FLAGS, *options) == 0
    setting = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    assert (setting["scenario"], setting["changes"]) == ("crowds", TINY)


@pytest.mark.parametrize("command", ["render", "trajectory"])
def test_a_picture_is_of_the_task_and_of_greedy(command, unshipped, tmp_path):
    by_id, by_name = tmp_path / "id.png", tmp_path / "name.png"
    assert run(command, "--env", CROWDS, *FLAGS, "--out", by_id) == 0
    assert run(command, "--scenario", "crowds", "--policy", "greedy", *FLAGS, "--out", by_name) == 0
    assert by_id.read_bytes() == by_name.read_bytes()


def test_a_users_id_brings_its_scenario_and_config(register):
    mine = register(scenario="small", config={"uavs.capacity": 2})
    setting = agents.compare("hover", env=mine, **ONCE).summary()
    assert (setting["scenario"], setting["changes"]) == ("small", TINY | {"uavs.capacity": 2})
    played = WorldOptions(mine).make().unwrapped.config
    assert played == make_config("small", {"uavs.capacity": 2})
    other = agents.compare("hover", env=mine, scenario="dense", **ONCE).summary()
    assert other["config"]["uavs"]["count"] == make_config("dense").uavs.count


def test_train_takes_a_users_scenario_and_refuses_what_it_would_drop(register, tmp_path):
    agents.train(env=register(scenario="small"), out=tmp_path, **SHORT)
    record = read_record(tmp_path)
    assert (record.env, record.configs()["small"].uavs.count) == (BASE, 3)
    with pytest.raises(InputError, match="registered with config"):
        agents.train(env=register(config=TINY))


def test_the_id_and_the_scenario_train_one_agent(trained, unshipped, tmp_path):
    training = agents.train(scenario="crowds", out=tmp_path, **SHORT | {"eval_episodes": 1})
    assert (tmp_path / "last.safetensors").read_bytes() == (
        trained / "last.safetensors"
    ).read_bytes()
    assert read_record(trained).hyper["gamma"] == task_defaults.HYPER["crowds"]["gamma"]
    scores = training.scores["crowds"]
    assert (scores.policies, scores.reference) == (["ppo", "greedy", "hover"], "greedy")
    again = agents.compare({"ppo": tmp_path}, env=CROWDS, **ONCE)
    assert again.values("ppo") == scores.values("ppo")
    with pytest.raises(InputError, match="begun with scenario = 'crowds', not 'patrol'"):
        agents.train(env=TASK_IDS["patrol"], out=tmp_path, resume=True, **QUIET)


def test_fine_tuning_stays_on_the_task_beside_its_shipped_agent(trained, shipped, tmp_path):
    training = agents.train(start_from=trained, out=tmp_path, **SHORT | {"eval_episodes": 1})
    assert training.scores["crowds"].policies == ["ppo", "ppo-crowds", "greedy", "hover"]


def test_the_tasks_agent_is_compared_where_it_fits(shipped):
    result = agents.compare(env=CROWDS, **ONCE)
    assert (result.policies, result.reference) == (["ppo-crowds", "greedy", "hover"], "greedy")
    assert agents.compare(env=CROWDS, observation="users", **ONCE).policies == ["greedy", "hover"]


@pytest.mark.parametrize("task", TASK_IDS)
def test_which_runs_take_a_tasks_defaults(task):
    steps, tuned = task_defaults.STEPS[task], checked_hyper("ppo", task_defaults.HYPER[task])
    usual, stock = placement_defaults.HYPER, placement_defaults.STOCK
    gamma = {"gamma": tuned["gamma"]}
    defaults = partial(run_defaults, world=gym.make(BASE, scenario=task).unwrapped)
    assert defaults(BASE, [task], "ppo", "shared") == (steps, usual["ppo"] | tuned)
    assert defaults(BASE, [task], "ppo", "mlp") == (steps, usual["ppo"] | stock["ppo"] | gamma)
    dqn = placement_defaults.STEPS["dqn"], usual["dqn"] | gamma
    assert defaults(BASE, [task], "dqn", "shared") == dqn
    for env, scenarios in [(BASE, [task, "dense"]), ("UAVmmWaveAssociation-v0", [task])]:
        plain = defaults(env, ["paper"], "ppo", "shared")
        assert defaults(env, scenarios, "ppo", "shared") == plain


def test_a_new_shipped_folder_is_a_built_in_policy(tmp_path):
    package = shutil.copytree(Path(agents.__file__).parent, tmp_path / "agents")
    shutil.copytree(package / "shipped/ppo", package / "shipped/ppo-new")
    (package / "shipped/no-run").mkdir()
    code = (
        "from agents.cli.options import SHIPPED_HELP\n"
        "from agents.policies.registry import PLACEMENT, agent_folder\n"
        "assert 'ppo-new' in PLACEMENT and 'no-run' not in PLACEMENT\n"
        "assert 'ppo-new' in SHIPPED_HELP and agent_folder('ppo-new').name == 'ppo-new'"
    )
    path = f"import sys; sys.path[:0] = {[str(tmp_path), str(Path(uav_gym.__file__).parents[1])]}\n"
    subprocess.run([sys.executable, "-c", path + code], cwd=tmp_path, check=True)


@pytest.mark.parametrize("env_id", [*ENV_IDS, *TASK_IDS.values(), MULTI_OBJECTIVE])
def test_the_manual_slices_the_observation_users_on_every_id(env_id):
    (code,) = [
        code for _, code in blocks(ROOT / "docs/reference/observations.md") if '="users"' in code
    ]
    env = gym.make(env_id, observation="users", config={"users.count": 4})
    names = {"env": env}
    exec(code.split('="users")')[1], names)  # All after the making of the environment.
    state = env.unwrapped.state
    for rows, places in (names["users"][:, 1:3], state.user_xy), (names["uavs"], state.uav_xyz):
        assert (rows[:, :2] + 1) / 2 * state.city.size_m == pytest.approx(places[:, :2], abs=1e-3)


@pytest.mark.parametrize(
    ("given", "action", "worth"),
    [
        ({}, "cells", 0.7),
        ({"action": "continuous"}, "continuous", 0.7),
        ({"observation": "flights"}, "continuous", None),
    ],
)
def test_a_task_of_version_1_trains_on_cells_with_its_own_defaults(given, action, worth, tmp_path):
    request = TrainingRequest("", scenarios=["endurance-v1"], config=given)
    record = read_record(prepare(request, tmp_path, resume=False)[0])
    assert (record.config.action, record.hyper.get("charge_worth")) == (action, worth)
