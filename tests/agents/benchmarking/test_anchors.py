import json

import numpy as np
import pytest

import agents
from agents.benchmarking.anchors import read_anchors, write_anchors
from agents.benchmarking.task_worlds import task_world
from agents.evaluation import runner
from agents.policies.registry import PLACEMENT
from uav_gym import InputError
from uav_gym.config.scenarios import SCENARIOS


def scaled(anchors, policy, factor):
    """As if the simulator had given other rewards when the anchors were made."""
    copy = anchors.model_copy(deep=True)
    rewards = copy.baselines[policy].metrics["reward"]
    rewards[:] = [reward * factor for reward in rewards]
    return copy


def test_the_file_holds_what_compare_plays_and_names_the_best(packaged):
    anchors = read_anchors("patrol")
    assert list(anchors.baselines) == ["hover", "random", "greedy"]
    result = agents.compare(
        list(anchors.baselines), scenario="patrol", episodes=3, workers=1, progress=False
    )
    for name, baseline in anchors.baselines.items():
        assert baseline.metrics["reward"] == result.values(name).tolist()
        backlog = result.values(name, "backlog_bits")
        np.testing.assert_allclose(baseline.metrics["backlog_bits"], backlog, rtol=1e-6)
        assert baseline.command.startswith("python -m benchmarks.anchors patrol --policies hover,")
    assert anchors.best == max(result.policies, key=lambda name: result.mean(name).mean)


def test_the_maker_resumes_and_plays_only_new_baselines(packaged, make_anchors, played):
    before, play = read_anchors("crowds"), runner._play

    def interrupted(*arguments):
        if len(played) == 2:
            raise KeyboardInterrupt
        return play(*arguments)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit, match="130"):
        patch.setattr(runner, "_play", interrupted)
        make_anchors("crowds", "greedy,paper", packaged)
    assert read_anchors("crowds") == before
    make_anchors("crowds", "greedy,paper", packaged)
    assert played == [("paper", 0), ("paper", 1), ("paper", 2)]
    after = read_anchors("crowds").baselines
    assert after == before.baselines | {"paper": after["paper"]}


def test_the_maker_refuses_what_would_spoil_the_file(packaged, make_anchors, capsys, monkeypatch):
    def refusal(*arguments):
        with pytest.raises(SystemExit, match="2"):
            make_anchors("crowds", arguments[0], packaged, *arguments[1:])
        return capsys.readouterr().err

    assert "has not been trained" in refusal("ppo@optimal")
    assert "holds the seeds 0 to 2" in refusal("greedy", "--seed", "7")
    monkeypatch.setitem(PLACEMENT, "greedy", PLACEMENT["hover"])
    assert "Add --anew greedy" in refusal("greedy")
    make_anchors("crowds", "paper", packaged, "--anew", "greedy")
    anchors = read_anchors("crowds")
    assert anchors.baselines["greedy"].mean_reward == anchors.baselines["hover"].mean_reward
    assert anchors.best != "greedy"


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: "[]", "format"),
        (lambda text: text.replace('"version": 1', '"version": 2', 1), "version is 2"),
        (lambda text: text.replace('"reward": [', '"reward": [0.5,'), "incomplete"),
        (lambda text: text.replace('"steps": [4.0', '"steps": [NaN'), "finite"),
        (lambda text: text.replace('"steps": [4.0', '"steps": [5.0'), "sha256"),
        (lambda text: text.replace('"best": "greedy"', '"best": "random"'), "sha256"),
    ],
)
def test_a_damaged_file_is_refused(packaged, edit, reason):
    path = packaged / "crowds.json"
    path.write_text(edit(path.read_text()))
    with pytest.raises(InputError, match=rf"crowds\.json are refused: .*{reason}"):
        read_anchors("crowds")


def test_another_layout_is_the_same_file_but_another_task_is_not(packaged):
    path, before = packaged / "crowds.json", read_anchors("crowds")
    text = json.dumps(json.loads(path.read_text()), indent=4, sort_keys=True)
    path.write_text(text.replace(" 4.0,", " 4,"), "utf-8-sig", newline="\r\n")
    assert read_anchors("crowds") == before
    path.replace(packaged / "patrol.json")
    with pytest.raises(InputError, match="those of 'crowds'"):
        read_anchors("patrol")
    with pytest.raises(InputError, match="no anchors of crowds"):
        read_anchors("crowds")


def test_a_changed_task_is_refused_but_a_later_setting_is_no_change(packaged, monkeypatch):
    older = read_anchors("crowds")
    del older.config["depot"]
    write_anchors(older, packaged)
    read_anchors("crowds")
    monkeypatch.setitem(SCENARIOS, "crowds", SCENARIOS["crowds"] | {"episode_steps": 5})
    with pytest.raises(InputError, match="episode_steps is 5, and was 4"):
        read_anchors("crowds")


@pytest.mark.parametrize("policy", ["hover", "random"])
def test_other_dynamics_are_refused_but_rounding_is_not(packaged, policy):
    anchors = read_anchors("crowds")
    scaled(anchors, policy, 1 + 1e-4).check_dynamics(task_world("crowds"))
    write_anchors(scaled(anchors, policy, 1.02), packaged)
    with pytest.raises(InputError, match=f"on seed 0, {policy} now has reward"):
        agents.benchmark("greedy", tasks="crowds", episodes=3)


def test_a_change_to_flight_alone_is_found(packaged):
    slower = task_world("crowds", config={"uavs.cruise_speed_mps": 3})
    with pytest.raises(InputError, match="random now has"):
        read_anchors("crowds").check_dynamics(slower)
