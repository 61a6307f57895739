"""The heuristics with the control options."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.policies.base import Placement
from agents.policies.planner import Planner
from agents.policies.tuned import Grid, warm_paper
from tests.worlds import Straight, make_env
from uav_gym import City, InputError

NAMES = "paper bt-kmeans bt-kmeans-warm balanced-kmeans balanced-kmeans-warm greedy static tour"
HEURISTICS = {name: partial(agents.make, name) for name in NAMES.split()} | {
    "grid": partial(Grid, altitude_m=30),
    "paper-tuned": partial(warm_paper, altitude_m=30),
}
TIMED = {"users.count": 6, "uavs.timed_flight": True, "uavs.separation_m": 10}
FINITE = {"traffic": {"model": "finite", "volume_bits": 1e9}}
DEPOT = TIMED | {
    "episode_steps": 50,
    "uavs": {"count": 3, "battery_j": 4e4, "start_charge": (0.6, 1)},
    "depot": {"xy": "centre", "pads": 1, "charge_w": 600},
}


class Fixed(Placement):
    def __init__(self, env, places):
        super().__init__(env)
        self.places = np.array(places, float)

    def targets(self, world):
        return self.places


def play(env, policy, starts=None, seed=0):
    """The sums of `info` over an episode."""
    env.reset(seed=seed)
    if starts is not None:
        env.simulator.fleet.xyz[:] = starts
    ended, infos = [], []
    while not any(ended):
        _, _, *ended, info = env.step(policy.predict(None)[0])
        infos.append(info)
    return {name: sum(info[name] for info in infos) for name in info}


@pytest.mark.parametrize("name", HEURISTICS)
def test_no_uav_is_lost_when_the_pads_suffice(name):
    env = make_env(DEPOT | (FINITE if name == "tour" else {}))
    sums = play(env, HEURISTICS[name](env))
    assert sums["lost_uavs"] == 0
    # Hover lacks 3 x 50 x 1,685 J less 96 kJ, which is 20.4 steps on a pad.
    assert 15 < sums["landed_uavs"] < 30


@pytest.mark.parametrize(
    "change",
    [
        {"uavs.separation_m": 40},
        {"uavs.timed_flight": False},
        {"uavs.start_charge": 1},
        {"uavs.altitude_m": 30, "city.preset": "dense"},
    ],
    ids=str,
)
def test_turns_on_the_pad_work_in_harder_worlds(change):
    env = make_env(DEPOT | change)
    assert play(env, Grid(env, altitude_m=30))["cost"] == 0


@pytest.mark.parametrize(("charge_w", "lost"), [(0, 2), (200, 1)])
def test_too_few_pads_keep_as_many_as_they_can(charge_w, lost):
    env = make_env(DEPOT | {"episode_steps": 120, "depot.charge_w": charge_w})
    assert play(env, Grid(env, altitude_m=30))["lost_uavs"] == lost


@pytest.mark.parametrize("obstacle", ["tower", "zone"])
@pytest.mark.parametrize("name", ["bt-kmeans", "balanced-kmeans-warm", "grid", "tour"])
def test_a_target_behind_an_obstacle_is_reached(name, obstacle):
    heights = np.zeros((150, 600))
    heights[30:, 60:90] = 300 * (obstacle == "tower")
    zones = {"city.no_fly": [[60, 30, 90, 150]] * (obstacle == "zone")}
    config = TIMED | zones | {"users.count": 1, "uavs.count": 1, "episode_steps": 8}
    config |= {"city.size_m": (600, 150), "traffic": {"model": "finite", "volume_bits": 1e12}}
    env = make_env(config, city=City(heights), mobility=Straight([(300, 75)]))
    assert play(env, HEURISTICS[name](env), [(20, 120, 30)])["cost"] == 0
    assert env.state.uav_xyz[0, :2] == pytest.approx([300, 75], abs=10)


@pytest.mark.parametrize("altitude_m", [30, (22, 150)])
def test_uavs_that_cross_at_one_point_all_arrive(altitude_m):
    config = {"uavs.count": 6, "uavs.altitude_m": altitude_m, "city.preset": "open"}
    env, angle = make_env(TIMED | config | {"episode_steps": 4}), np.arange(6) * np.pi / 3
    starts = np.column_stack([75 + 50 * np.cos(angle), 75 + 50 * np.sin(angle), np.full(6, 30)])
    targets = np.roll(starts, 3, axis=0)
    assert play(env, Fixed(env, targets), starts)["cost"] == 0
    assert env.state.uav_xyz == pytest.approx(targets, abs=0.01)


def test_two_uavs_with_one_target_come_to_rest():
    env = make_env(TIMED | {"uavs.count": 2, "city.preset": "open", "episode_steps": 8})
    policy = Fixed(env, [(75, 75, 50)] * 2)
    play(env, policy)
    assert np.abs(env.state.uav_velocity).max() < 0.01
    assert np.linalg.norm(env.state.uav_xyz - (75, 75, 50), axis=1).max() < 12


def test_a_full_uav_takes_off_even_if_its_place_is_over_its_pad():
    env = make_env(DEPOT | {"uavs.count": 1, "uavs.start_charge": 1})
    env.reset(seed=0)
    place = env.simulator.fleet.xyz[0] = env.state.depot_xyz
    env.step(env.action_for([place], land=True))
    assert env.state.landed[0]
    env.step(Fixed(env, [place]).predict(None)[0])
    assert not env.state.landed[0]


def test_clustering_leaves_users_whose_data_is_collected():
    config = TIMED | FINITE | {"users.count": 2, "uavs.count": 1, "city.preset": "open"}
    env = make_env(config, mobility=Straight([(10, 10), (140, 120)]))
    env.reset(seed=0)
    env.simulator.queues.files[0] = 0
    for name in ("paper", "bt-kmeans", "balanced-kmeans"):
        assert agents.make(name, env).targets(env)[0, :2] == pytest.approx([140, 120])


@pytest.mark.parametrize("timed", [False, True])
def test_static_ends_at_the_planners_first_layout_of_each_episode(timed):
    env = make_env({"users.count": 6, "uavs.timed_flight": timed, "episode_steps": 8})
    policy = agents.make("static", env)
    for seed in (0, 1):
        env.reset(seed=seed)
        layout = Planner(env).layout(env)
        play(env, policy, seed=seed)
        assert env.state.uav_xyz == pytest.approx(layout, abs=0.2)
        assert not policy.predict(None)[0].any()


def test_static_keeps_a_layout_for_each_world_however_often_it_is_asked():
    config = {"users.count": 6}
    envs = gym.make_vec("UAVmmWave-v0", 2, "sync", scenario="small", config=config)
    policy, (observations, _) = agents.make("static", envs), envs.reset(seed=0)
    actions = policy.predict(observations)[0]
    assert (policy.predict(observations)[0] == actions).all()
    for seed, action in enumerate(actions):
        env = make_env(config)
        assert (agents.make("planner", env).predict(env.reset(seed=seed)[0])[0] == action).all()


def test_the_tour_collects_all_data_and_more_quickly_than_clustering():
    world = {"city": {"size_m": 400, "preset": "dense"}, "users": {"count": 12, "speed_mps": 0}}
    env = make_env(TIMED | FINITE | world | {"uavs.count": 2, "episode_steps": 15})
    clustering = play(env, agents.make("paper", env))["backlog_bits"]
    assert play(env, agents.make("tour", env))["backlog_bits"] < clustering
    assert not env.state.backlog_bits.any()


def test_the_tour_refuses_other_traffic():
    with pytest.raises(InputError, match=r"traffic\.model is 'full'"):
        agents.make("tour", make_env())
