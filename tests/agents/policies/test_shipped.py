from contextlib import closing

import pytest

import agents
from agents.benchmarking.anchors import read_anchors
from agents.policies.registry import SHIPPED
from agents.runs.record import read_record
from agents.training.worlds import make_worlds, validate
from tests.agents.training.test_agent import Altitudes
from tests.worlds import make_env
from uav_gym.config.tasks import TASK_IDS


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


@pytest.mark.parametrize("task", TASK_IDS)
def test_a_tasks_agent_is_far_ahead_of_the_open_loop_baseline(task):
    """So this also fails if the entries of `flights` change their meaning."""
    result = agents.benchmark(f"ppo-{task}", tasks=task, episodes=2, workers=1, progress=False)
    anchors = read_anchors(task)
    circuit, best = (
        anchors.baselines[name].metrics["reward"][:2] for name in ("circuit", anchors.best)
    )
    assert result.mean(f"ppo-{task}", task).mean > (sum(circuit) + 2 * sum(best)) / 6
