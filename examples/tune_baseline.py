"""Tune the numbers of `greedy` or `circuit` by the cross-entropy method, on tuning seeds.

python examples/tune_baseline.py paper hotspots dense --config my.toml
python examples/tune_baseline.py patrol --policy circuit
"""

import argparse
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from agents.policies.circuit import Circuit, CircuitPlan
from agents.policies.greedy import Greedy
from agents.policies.greedy_rules import FlightRule, GreedyRule, is_like_a_task
from agents.policies.tuned import FIRST_TUNING_SEED

CANDIDATES, ELITE = 24, 6
# The first standard deviation of each number is 0.25, but for these.
SPREADS = {
    GreedyRule: {"least_gain": 0.02, "apart": 2},
    FlightRule: {"least_gain": 0.02, "apart": 0.6, "patience": 0.4, "goal": 0.1, "onward": 0.1},
    CircuitPlan: {"speed_mps": 4},
}


def mean_reward(rule: Any, envs: Sequence[Any], seeds: range) -> float:
    means = []
    for env in envs:
        policy = Circuit(env, plan=rule) if type(rule) is CircuitPlan else Greedy(env, rule=rule)
        total = 0.0
        for seed in seeds:
            observation, _ = env.reset(seed=seed)
            ended = [False]
            while not any(ended):
                observation, reward, *ended, _ = env.step(policy.predict(observation)[0])
                total += reward
        means.append(total / len(seeds) / env.unwrapped.config.episode_steps)
    return float(np.mean(means))


def tune(envs: Sequence[Any], start: Any, rounds: int, episodes: int) -> Any:
    """All candidates of a round meet the same worlds, and each round meets new ones."""
    rng, mean, kind = np.random.default_rng(0), np.array(start), type(start)
    spread = np.array([SPREADS[kind].get(name, 0.25) for name in start._fields])
    for number in range(rounds):
        first = FIRST_TUNING_SEED + number * episodes
        noise = spread * rng.standard_normal((CANDIDATES // 2, len(mean)))
        tried = np.vstack([mean + noise, mean - noise])
        rewards = [mean_reward(kind(*x), envs, range(first, first + episodes)) for x in tried]
        elite = tried[np.argsort(rewards)[-ELITE:]]
        spread = 0.7 * spread + 0.3 * elite.std(axis=0, ddof=1)
        mean = elite.mean(axis=0)
        print(f"round {number}: median {np.median(rewards):.3f}, best {max(rewards):.3f}")
    return kind(*mean.round(3).tolist())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="+")
    parser.add_argument("--policy", choices=["greedy", "circuit"], default="greedy")
    parser.add_argument("--config")
    parser.add_argument("--rounds", type=int, default=16)
    parser.add_argument("--episodes", type=int, default=2)
    given = parser.parse_args()
    worlds = [
        gym.make("uav_gym:UAVmmWave-v0", scenario=name, config=given.config)
        for name in given.scenarios
    ]
    flights = is_like_a_task(worlds[0].unwrapped)  # type: ignore[arg-type]
    rules = {"circuit": CircuitPlan(), "greedy": FlightRule() if flights else GreedyRule()}
    print(tune(worlds, rules[given.policy], given.rounds, given.episodes))
