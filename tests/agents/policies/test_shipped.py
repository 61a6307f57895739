from contextlib import closing

import numpy as np
import pytest

import agents
from agents.benchmarking.anchors import read_anchors
from agents.policies.registry import SHIPPED
from agents.runs.record import read_record
from agents.training.worlds import make_worlds, validate
from tests.agents.training.test_agent import Altitudes
from tests.worlds import make_env
from uav_gym.config.tasks import ALL_TASK_IDS, SUITES


def test_it_still_earns_the_validation_reward_on_its_record():
    """So this also fails if the dynamics, observation or reward of `UAVmmWave-v0` drift."""
    record = read_record(SHIPPED / "ppo")
    with closing(make_worlds(record, threads=1)) as worlds:
        reward = validate(agents.make("ppo", worlds), worlds, record.hyper["validation_episodes"])
    assert reward == pytest.approx(record.best_validation_reward, abs=0.004)


def test_it_is_small_and_says_what_made_it():
    assert sum(path.stat().st_size for path in SHIPPED.glob("*/*")) < 2e6
    record = read_record(SHIPPED / "ppo")
    assert record.steps_done >= record.steps
    assert record.commands[0].startswith(f"uav-gym train --steps {record.steps} ")


def test_it_leads_the_default_comparison_in_a_scenario_that_it_never_met():
    result = agents.compare(scenario="small", episodes=4, seed=2_000_000, workers=1, progress=False)
    assert result.policies == ["ppo", "paper", "hover", "grid", "random"]
    assert all(result.difference("ppo", other).low > 0 for other in result.policies[1:])


@pytest.mark.parametrize("observation", ["users", Altitudes()])
def test_the_default_comparison_leaves_it_out_under_another_observation(observation):
    env = make_env({"episode_steps": 1}, observation=observation)
    assert "ppo" not in agents.compare(env=env, episodes=1, workers=1, progress=False).policies


@pytest.mark.parametrize("task", ALL_TASK_IDS)
def test_a_tasks_agent_is_far_ahead_of_the_open_loop_baseline(task):
    """So this also fails if the entries of its observation change their meaning."""
    result = agents.benchmark(f"ppo-{task}", tasks=task, episodes=2, workers=1, progress=False)
    anchors = read_anchors(task)
    circuit, best = (
        anchors.baselines[name].metrics["reward"][:2] for name in ("circuit", anchors.best)
    )
    lead = 1 / 2 if task in SUITES["v1"] else 2 / 3  # of the best baseline's over it
    assert 2 * result.mean(f"ppo-{task}", task).mean > (1 - lead) * sum(circuit) + lead * sum(best)


def test_an_agent_of_cells_flies_the_same_under_the_tasks_continuous_action():
    places = []
    for action in ("cells", "continuous"):
        world = make_env(scenario="patrol-v1", action=action)
        policy, (observation, _) = agents.make("ppo-patrol-v1", world), world.reset(seed=1_000_000)
        start = world.state.uav_xyz
        world.step(policy.predict(observation, deterministic=True)[0])
        places.append(world.state.uav_xyz - start)
    assert abs(places[0]).max() > 20
    # A continuous action ends within the reach, also where it climbs. A cell's level part does.
    within_reach = 183 / np.linalg.norm(places[0], axis=1, keepdims=True).clip(min=183)
    assert places[1] == pytest.approx(places[0] * within_reach, abs=0.01)
