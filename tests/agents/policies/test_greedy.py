"""`greedy`, and the script that tunes it."""

import numpy as np

from agents.policies.greedy import Greedy, GreedyRule, choose_probes
from examples import tune_baseline
from tests.worlds import Straight, make_env

TINY = {"users.count": 20, "episode_steps": 5}


def moves(env, rule):
    env.reset(seed=0)
    return Greedy(env, rule=rule).targets(env) - env.state.uav_xyz


def test_it_flies_low_to_a_lone_group_and_then_stays():
    config = {"uavs.count": 1, "users.count": 18, "city.preset": "open"}
    env = make_env(config, mobility=Straight(np.full((18, 2), 40)))
    policy, _ = Greedy(env), env.reset(seed=0)
    for _ in range(8):
        *_, info = env.step(policy.predict(None)[0])
    assert np.linalg.norm(env.state.uav_xyz[0] - (40, 40, 22)) < 20
    assert info["distance_m"] == 0


def test_the_thresholds_say_how_many_move():
    rules = GreedyRule(least_gain=9), GreedyRule(apart=99), GreedyRule(apart=0)
    assert [moves(make_env(), rule).any(axis=1).sum() for rule in rules] == [0, 1, 3]


def test_of_two_uavs_that_want_one_place_the_one_with_more_to_gain_goes():
    def picks(apart_m=100, on_duty=(True, True), landed=(False, False), short_gain=-1):
        xy = np.array([[(x, 0), (0, 0), (x, 10)] for x in (-270, 270)], float)
        gains = np.array([(0, 0.3, short_gain), (0, 0.4, short_gain)])
        flags = np.array(on_duty), np.array(landed)
        return choose_probes(gains, xy, 0.01, apart_m, 40, *flags).tolist()

    assert picks() == [0, 1]
    assert picks(short_gain=0.1) == [2, 1]
    assert picks(apart_m=0) == picks(landed=(True, False)) == [1, 1]
    assert picks(on_duty=(True, False)) == [1, 0]


def test_tuning_mends_a_rule_that_hardly_moves():
    envs, start = [make_env(TINY)], GreedyRule(gain=0, rescued=0, relief=0, cost=0, least_gain=0.05)
    tuned = tune_baseline.tune(envs, start, rounds=3, episodes=1)
    before, after = (
        tune_baseline.mean_reward(rule, envs, range(10**6 + 9, 10**6 + 13))
        for rule in (start, tuned)
    )
    assert after > before
