"""The planner under the control options."""

import numpy as np
import pytest

import agents
from agents.policies.planner import Planner
from agents.policies.search.next_paths import plan_paths
from tests.agents.policies.test_policies import episode, mean
from tests.worlds import Straight, make_env
from uav_gym import City

TIMED = {"uavs.timed_flight": True}
ALONE = TIMED | {"users.count": 10, "uavs.count": 1, "city.preset": "open"}
ONE_SPOT = Straight(np.full((10, 2), (40, 110)))


def hover_is_cheapest(speed_mps):
    return 170 + 5 * speed_mps


def play(env, seed=0, effort=0.2):
    return episode(env, Planner(env, effort=effort), seed)[1]


def two_courtyards(traffic):
    """Five users on each side of a wall that is as high as the UAV may fly, with a gap in it."""
    heights = np.zeros((200, 400))
    heights[:160, 190:210] = 100
    users = Straight([(150, 20)] * 5 + [(250, 20)] * 5)
    config = TIMED | {"users.count": 10, "uavs.count": 1, "uavs.altitude_m": 40, "traffic": traffic}
    return make_env(config | {"episode_steps": 16}, city=City(heights), mobility=users)


def test_it_collects_from_both_sides_of_a_wall_and_then_stands_still():
    infos = play(two_courtyards({"model": "finite", "volume_bits": 1e9}))
    assert infos[7]["backlog_bits"] == 0
    assert sum(info["cost"] for info in infos) == 0
    assert sum(info["distance_m"] for info in infos[8:]) == 0


def test_it_visits_two_groups_of_queued_users_in_turn():
    env = two_courtyards({"model": "files", "files_per_s": 1, "queue_files": 1000})
    policy, (observation, _), served = Planner(env, effort=0.2), env.reset(seed=0), []
    for _ in range(16):
        before = env.state.delivered_bits.copy()
        observation = env.step(policy.predict(observation)[0])[0]
        served.append((env.state.delivered_bits > before).reshape(2, 5).all(axis=1))
    for first in (0, 8):
        assert np.any(served[first : first + 8], axis=0).all()


@pytest.mark.parametrize("slots", [10, 2])
def test_it_settles_at_the_best_place_where_flight_saves_nothing(slots):
    config = ALONE | {"slots_per_step": slots, "episode_steps": 100 // slots}
    env = make_env(config, mobility=ONE_SPOT, power=hover_is_cheapest)
    infos = play(env)
    assert env.state.uav_xyz[0] == pytest.approx([40, 110, 22], abs=6)
    assert sum(info["distance_m"] for info in infos[len(infos) * 7 // 10 :]) < 3


def test_it_keeps_flying_where_that_saves_energy_and_costs_no_rate():
    """A square of 100 m takes 1,260 + 204 J a side, against 1,685 J of hover."""
    config = ALONE | {"city.size_m": 300, "traffic.model": "files", "episode_steps": 10}
    infos = play(make_env(config, mobility=ONE_SPOT))
    assert mean(infos, "energy_j") < 1520
    assert mean(infos, "service") > 0.95


@pytest.mark.parametrize("timed", [True, False])
def test_no_move_is_cut_short(timed):
    config = {"uavs": {"timed_flight": timed, "separation_m": 40, "count": 4}, "episode_steps": 8}
    env = make_env(config | {"city.no_fly": [[50, 50, 100, 100]]})
    policy, (observation, _) = Planner(env, effort=0.2), env.reset(seed=0)
    for _ in range(8):
        targets = policy.targets(env)
        observation, *_, info = env.step(policy.predict(observation)[0])
        assert info["cost"] == 0
        assert env.state.uav_xyz == pytest.approx(targets, abs=1e-3)


def test_it_charges_in_turns_and_loses_no_uav():
    uavs = {"timed_flight": True, "separation_m": 10, "battery_j": 3e4, "start_charge": (0.5, 1)}
    infos = play(make_env({"uavs": uavs, "depot.xy": "centre", "episode_steps": 40}), effort=0.05)
    assert len(infos) == 40
    assert sum(info["lost_uavs"] for info in infos) == 0
    assert 0 < mean(infos, "landed_uavs") < 1


def test_a_uav_takes_over_from_one_that_goes_home():
    """One UAV is enough for the users, so the other has a reason to come only if that leaves."""
    config = ALONE | {"uavs.count": 2, "uavs.battery_j": 1e5, "depot.xy": (140, 10)}
    env = make_env(config, mobility=ONE_SPOT, power=hover_is_cheapest)
    env.reset(seed=0)
    env.simulator.fleet.xyz[:] = (40, 110, 22), (140, 140, 22)
    for leaving, end in ((False, (140, 140, 22)), (True, (40, 110, 22))):
        home, rng = np.array([leaving, False]), np.random.default_rng(0)
        plan = plan_paths(env.simulator, home, None, 0.5, rng)
        assert plan.paths[1, -1] == pytest.approx(end, abs=8)


@pytest.mark.parametrize(
    "traffic",
    [{}, {"model": "files", "files_per_s": 4}, {"model": "finite", "volume_bits": 2e9}],
    ids=["full", "files", "finite"],
)
def test_it_foresees_the_reward_of_the_next_step(traffic):
    env = make_env(TIMED | {"traffic": traffic, "users.speed_mps": 0})
    env.reset(seed=0)
    nobody, rng = np.zeros(env.config.uavs.count, bool), np.random.default_rng(0)
    for _ in range(5):
        plan = plan_paths(env.simulator, nobody, None, 0.05, rng)
        assert env.step(env.action_for(plan.next_places))[1] == pytest.approx(
            plan.rewards[0], rel=0.1
        )


def test_its_answer_is_a_function_of_the_state():
    env = make_env(TIMED | {"traffic.model": "files"})
    policy, (observation, _) = Planner(env, effort=0.05), env.reset(seed=0)
    observation = env.step(policy.predict(observation)[0])[0]
    answers = [one.predict(observation)[0] for one in (policy, policy, Planner(env, effort=0.05))]
    assert answers[0].any()
    assert (answers == answers[0]).all()


def test_it_plans_for_users_who_come_and_go():
    users = Straight([(20, 20), (40, 110), (40, 110)], arrive=np.array([999, 15, 15]))
    env = make_env(
        ALONE | {"users.count": 3, "episode_steps": 8}, mobility=users, power=hover_is_cheapest
    )
    infos = play(env)
    assert infos[0]["distance_m"] == 0
    assert env.state.uav_xyz[0] == pytest.approx([40, 110, 22], abs=8)


def test_it_beats_standing_still_and_greedy_on_a_patrol():
    config = {"uavs.count": 1, "city": {"size_m": 400, "preset": "high-rise"}, "episode_steps": 12}
    env = make_env(config | TIMED | {"traffic": {"model": "files", "files_per_s": 0.5}})
    own = mean(play(env, effort=0.5), "reward")
    for name in ("static", "greedy", "hover"):
        assert own > mean(episode(env, agents.make(name, env))[1], "reward") + 0.03
