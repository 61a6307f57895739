import runpy
from pathlib import Path
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.policies.registry import SHIPPED
from agents.runs.record import read_record
from uav_gym import make_config

RECIPE = runpy.run_path(str(Path(__file__).parents[3] / "examples/fair_agent.py"))


def test_it_serves_more_users_more_evenly_than_hover_in_a_world_that_it_never_met():
    options = {"scenario": "small", "episodes": 30, "seed": 2_000_000, "workers": 1}
    result = agents.compare(["ppo-fair", "hover"], progress=False, **options)
    assert result.difference("ppo-fair", "hover").low > 0
    for metric in ("unserved_fraction", "delay_std_s"):
        assert result.difference("ppo-fair", "hover", metric).high < 0


def test_its_record_is_the_last_stage_of_the_recipe():
    record, stage = read_record(SHIPPED / "ppo-fair"), RECIPE["STAGES"]["6-uavs"]
    assert record.steps_done == stage.steps
    assert (RECIPE["HYPER"] | stage.hyper).items() <= record.hyper.items()
    assert {name: config.to_dict() for name, config in record.configs().items()} == {
        name: make_config("paper", world | stage.fleet).to_dict()
        for name, world in stage.worlds.items()
    }


@pytest.mark.parametrize(
    ("serving", "unfairness"),
    [
        ([[0, -1], [-1, 0]], 0),  # Two users take turns on the one channel.
        ([[0, -1], [0, -1]], 2 * 0.25),
        ([[-1, -1], [-1, -1]], 12 * 0.5),
    ],
)
def test_its_reward_charges_for_uneven_waits_and_idle_channels(serving, unfairness):
    serving = np.array(serving)
    simulator = SimpleNamespace(
        config=make_config("paper", {"users.count": 2, "slots_per_step": 2}),
        city=SimpleNamespace(size_m=(300, 300)),
        fleet=SimpleNamespace(capacity=np.array([1])),
        user_slots=lambda slots: SimpleNamespace(serving=serving),
    )
    info = {"unserved_fraction": (serving < 0).mean(), "efficiency": 0}
    assert RECIPE["fair_reward"](info, simulator) == pytest.approx(0.8 / (1 + unfairness))


def test_a_sparse_fleet_has_the_default_reward():
    env = gym.make("UAVmmWave-v0", config={"uavs.count": 3})
    env.reset(seed=0)
    _, reward, _, _, info = env.step(np.zeros(9, np.float32))
    assert RECIPE["fair_reward"](info, env.unwrapped.simulator) == pytest.approx(reward)
