"""The objects and files whose members and columns `interface.json` lists. Both are frozen."""

from functools import cache
from tempfile import TemporaryDirectory

import gymnasium as gym

import agents
import uav_gym
from agents.scores.metrics import METRICS
from tests.release.recordings import ASSOCIATION, CONTROL, EXAMPLES, HERE, PLACEMENT
from uav_gym.trajectory import RecordTrajectory

WORLD = {"scenario": "small", "config": CONTROL | {"episode_steps": 2, "action": "moves"}}
QUIET = {"workers": 1, "progress": False}
HYPER = {"n_envs": 2, "n_steps": 2, "batch_size": 4, "n_epochs": 1, "validation_episodes": 2}


def stepped(env):
    env.reset(seed=0)
    env.step(env.action_space.sample())
    return env.unwrapped


@cache
def objects():
    recorder = RecordTrajectory(gym.make(PLACEMENT, **WORLD))
    world = stepped(recorder)
    sweep = agents.sweep("uavs.count", [2], ["hover"], episodes=2, **WORLD, **QUIET)
    anchors = HERE / "0.2.0/stored/anchors"
    with TemporaryDirectory() as out:
        training = agents.train(steps=4, hyper=HYPER, eval_episodes=0, out=out, **WORLD, **QUIET)
    return {
        "environment": world,
        "association": stepped(gym.make(ASSOCIATION, scenario="small")),
        "multi-objective": stepped(gym.make("UAVmmWaveMultiObjective-v0", **WORLD)),
        "state": world.state,
        "city": world.state.city,
        "simulator": world.simulator,
        "fleet": world.simulator.fleet,
        "user slots": world.simulator.user_slots(1),
        "trace": uav_gym.load_trace(EXAMPLES / "walkers.csv"),
        "trajectory": recorder.trajectory(),
        "trajectory's users": recorder.trajectory().users,
        "sweep": sweep,
        "comparison": sweep.comparisons[0],
        "benchmark": agents.benchmark("greedy", tasks="harvest", anchors=anchors, **QUIET),
        "training": training,
        "metric": METRICS["reward"],
    }


def written_files(folder):
    """What the commands write, with the columns of each table. The stored folders have the rest."""
    options = {"episodes": 2, **WORLD, **QUIET}
    agents.sweep("uavs.count", [2], ["hover"], out=folder / "sweep", **options)
    agents.reproduce(["hover"], out=folder / "reproduce", **options)
    agents.trajectories(["hover"], **WORLD).save(folder / "trajectory")
    world = {
        "scenario": "small",
        "config": {"episode_steps": 2, "city.file": EXAMPLES / "district.geojson"},
    }
    run = {"steps": 4, "hyper": HYPER, "eval_episodes": 0, "out": folder / "train"}
    agents.train(start_from="ppo", **world, **run, **QUIET)
    return {
        path.relative_to(folder).as_posix(): (
            path.read_text(encoding="utf-8").splitlines()[0].split(",")
            if path.suffix == ".csv"
            else []
        )
        for path in sorted(folder.glob("*/[!.]*"))
        if path.is_file()
    }
