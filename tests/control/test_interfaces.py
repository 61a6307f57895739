"""The control options, alone and together, behind every interface."""

import copy
import json
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import agents
import uav_gym
from uav_gym import InputError

PLACEMENT, ASSOCIATION = "UAVmmWave-v0", "UAVmmWaveAssociation-v0"
DATA = Path(__file__).parents[2] / "examples" / "data"
TINY = {"users.count": 12, "episode_steps": 5}
ZONE = (20, 90, 60, 130)
ALONE = {
    "timed": {"uavs.timed_flight": True},
    "separation": {"uavs.separation_m": 30},
    "zones": {"city.no_fly": [ZONE]},
    "depot": {
        "depot": {"xy": "centre", "radius_m": 200},
        "uavs.battery_j": 6500,
        "uavs.start_charge": [0.4, 1],
    },
    "finite": {"traffic.model": "finite"},
    "files": {"traffic.model": "files", "traffic.files_per_s": 0.2},
}
TOGETHER = {key: value for option in ALONE.values() for key, value in option.items()}
OPTIONS = ALONE | {"together": TOGETHER}
each_option = pytest.mark.parametrize("option", OPTIONS)


def world(option, **changes):
    return {"scenario": "small", "config": TINY | OPTIONS[option] | changes}


def assert_same(a, b):
    assert data_equivalence(a, b, exact=True), (a, b)


@each_option
def test_the_vector_environment_equals_single_ones(option):
    ours = gym.make_vec(PLACEMENT, 2, threads=2, **world(option))
    theirs = gym.make_vec(PLACEMENT, 2, "sync", **world(option))
    assert_same(ours.reset(seed=0), theirs.reset(seed=0))
    for actions in np.random.default_rng(0).uniform(-1, 1, (13, 2, 9)).astype(np.float32):
        assert_same(ours.step(actions), theirs.step(actions))
    ours.close()


@each_option
def test_a_copy_made_within_an_episode_plays_on_alike(option):
    env = gym.make(PLACEMENT, **world(option)).unwrapped
    env.reset(seed=0)
    first, *rest = np.random.default_rng(0).uniform(-1, 1, (4, 9))
    env.step(first)
    twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    expected = [env.step(action) for action in rest]
    for twin in twins:
        assert_same([twin.step(action) for action in rest], expected)


@each_option
def test_pettingzoo_passes_its_api_test(option):
    tests = pytest.importorskip("pettingzoo.test")
    tests.parallel_api_test(uav_gym.parallel_env(**world(option)), num_cycles=6)


@pytest.mark.parametrize(
    "settings",
    [
        *map(world, OPTIONS),
        world("depot", **{"uavs.start_charge": [0.01, 1]}),  # One cannot fly from the start.
        world("files", **{"traffic.files_per_s": 1e-6}),  # Nobody needs a UAV.
    ],
)
def test_the_shares_add_up_to_the_reward_of_the_single_environment(settings):
    pytest.importorskip("pettingzoo")
    team, single = uav_gym.parallel_env(credit="share", **settings), gym.make(PLACEMENT, **settings)
    team.reset(seed=0)
    single.reset(seed=0)
    rng = np.random.default_rng(0)
    while team.agents:
        moves = rng.uniform(-1, 1, (3, 3))
        shares = team.step(dict(zip(team.possible_agents, moves, strict=True)))[1]
        assert sum(shares.values()) == pytest.approx(single.step(moves.ravel())[1])


def test_a_landed_agent_stays_and_a_lost_one_leaves_with_its_penalty():
    pytest.importorskip("pettingzoo")
    envs = agents.make_per_uav_vec_env(1, seed=0, credit="share", **world("together"))
    envs.reset()
    (team,), moves = envs.worlds, np.array([[0, 0, -1], [0, 0, 0], [0, 0, 0]])
    _, rewards, dones, infos = zip(*(envs.step(moves) for _ in range(4)), strict=True)
    assert team.agents == ["uav_0"] and team.world.state.landed.tolist() == [True, False, False]
    assert not np.array(dones)[:, 0].any() and np.array(rewards)[:, 0].min() >= 0
    for m in 1, 2:
        lost_at = np.array(dones)[:, m].argmax()
        assert rewards[lost_at][m] < -8
        assert [info[m]["idle"] for info in infos] == [step > lost_at for step in range(4)]
    assert envs.step(moves)[3][0]["TimeLimit.truncated"] and len(team.agents) == 3
    envs.close()


@pytest.mark.parametrize("option", [name for name in OPTIONS if name != "depot"])
def test_the_association_environment_plays_as_the_policy_paper_does(option):
    settings = world(option, depot={"xy": None}, **{"uavs.battery_j": 1e6})
    found, expected = (
        agents.compare("paper", env=env, episodes=1, workers=1, progress=False, **settings)
        for env in (ASSOCIATION, PLACEMENT)
    )
    for name in "bits", "energy_j", *found.among(["cost", "backlog_bits", "aoi_s"]):
        assert found.values("paper", name) == pytest.approx(expected.values("paper", name), 1e-3)


def test_the_association_environment_is_copied_within_a_flight_and_refuses_a_depot():
    env = gym.make(ASSOCIATION, **world("together", depot={"xy": None})).unwrapped
    env.reset(seed=0)
    bids = np.zeros(env.action_space.shape)
    env.step(bids)
    twin = pickle.loads(pickle.dumps(env))
    assert_same([twin.step(bids) for _ in range(12)], [env.step(bids) for _ in range(12)])
    with pytest.raises(InputError, match=r"depot\.xy is set"):
        gym.make(ASSOCIATION, **world("depot"))
    with pytest.raises(InputError, match=r"depot\.xy is set"):
        env.config = {"depot.xy": "centre"}


@pytest.mark.parametrize("window", [[100, 50], "random"])
def test_zones_and_the_depot_lie_in_the_window_of_a_real_map_with_a_trace(window):
    config = TOGETHER | {
        "city": {"file": DATA / "district.geojson", "size_m": 200, "window": window},
        "users.trace": DATA / "walkers.csv",
        "depot": {"xy": [150, 40]},
        "uavs.battery_j": 1e6,
        "episode_steps": 5,
    }
    env = gym.make(PLACEMENT, scenario="small", config=config).unwrapped
    env.reset(seed=0)
    assert env.state.depot_xyz[:2].tolist() == [150, 40] and any(env.state.city.origin_m)
    cost = 0
    for _ in range(5):
        cost += env.step(env.action_for([[40, 110, 100]] * 3))[4]["cost"]
        xy = env.simulator.uav_path[..., :2]
        assert not ((xy > ZONE[:2]) & (xy < ZONE[2:])).all(axis=-1).any()
    state = env.state
    assert cost and state.arrived_bits.any()
    left = state.arrived_bits - state.delivered_bits - state.dropped_bits
    assert state.backlog_bits == pytest.approx(left, abs=1)


def test_files_and_the_command_line_take_lists_of_zones(tmp_path):
    from typer.testing import CliRunner

    from agents.cli import app

    one, two = "[[20,90,60,130]]", "[[20,90,60,130],[0,0,9,9]]"
    file = tmp_path / "world.toml"
    file.write_text(f"episode_steps = 1\n[city]\nno_fly = {two}\n[depot]\nxy = [100, 20]\n")
    shared = ["--policies", "hover", "--scenario", "small", "--episodes", "1", "--workers", "1"]
    shared += ["--config", str(file), "--set", "uavs.battery_j=1e5", "--metrics", "cost"]

    def zones(folder, *words):
        result = CliRunner().invoke(app, ["sweep", *words, *shared, "--out", str(folder)])
        assert result.exit_code == 0, (result.output, result.exception)
        summary = json.loads((folder / "summary.json").read_text())
        return [each["config"]["city"]["no_fly"] for each in summary["comparisons"]]

    assert zones(tmp_path / "a", "city.no_fly", f"[],{one},{two}") == json.loads(
        f"[[],{one},{two}]"
    )
    assert zones(tmp_path / "b", "depot.pads", "2", "--set", f"city.no_fly={one}") == [
        json.loads(one)
    ]
