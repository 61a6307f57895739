"""A score is official only if its episodes were played in the task as it stands."""

import numpy as np
import pytest

import agents
import uav_gym
from agents.reports.result_files import BENCHMARK

pytestmark = pytest.mark.usefixtures("packaged")


def paper(data, priority, capacity):
    return uav_gym.associate("paper", data, priority, capacity)


def louder(world):
    world.config = {"radio.tx_power_dbm": 10}


def teleport(world):
    world.simulator.fleet.xyz[:, :2] = world.state.user_xy[:2]


def another_episode(world):
    if world.simulator.step == 0:
        world.reset(seed=77)


def scored(when_made=lambda world: None, when_asked=lambda world: None):
    class Stay:
        def __init__(self, env):
            self.world = env.unwrapped
            when_made(self.world)

        def predict(self, observation):
            when_asked(self.world)
            return np.full(6, 0.5), None

    return agents.benchmark({"mine": Stay}, tasks="crowds", episodes=3, workers=1, progress=False)


def test_a_policy_that_only_reads_the_world_is_official():
    assert scored(when_asked=lambda world: world.expected_rates(world.state.uav_xyz)).official


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"when_made": louder}, "radio.tx_power_dbm"),
        ({"when_made": lambda world: setattr(world, "_reward", lambda *_: 9)}, "other rewards"),
        ({"when_asked": teleport}, "other rewards"),
        ({"when_asked": another_episode}, "other rewards"),
        ({"when_asked": lambda world: world.suggest_association(paper)}, "test_official:paper"),
    ],
)
def test_a_policy_that_changes_the_task_is_not(change, told):
    result = scored(**change)
    assert not result.official
    (departure,) = result.departures
    assert "mine" in departure and told in departure


def test_tables_show_no_placeholder():
    result = agents.benchmark(
        {"mine-{task}": "paper"}, tasks="crowds,patrol", episodes=3, workers=1, progress=False
    )
    for text in [str(result), *(BENCHMARK[name](result) for name in ("table.tex", "metrics.tex"))]:
        assert "mine" in text and "{task" not in text
    assert "mine (one for each task)" in BENCHMARK["table.tex"](result)
    assert "mine-patrol" in BENCHMARK["metrics.tex"](result)
