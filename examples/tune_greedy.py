"""Tune the rule of the baseline `greedy` by the cross-entropy method, on tuning seeds.

python examples/tune_greedy.py paper hotspots dense --config my.toml
"""

import argparse
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from agents.policies.greedy import Greedy, GreedyRule
from agents.policies.tuned import FIRST_TUNING_SEED

CANDIDATES, ELITE = 24, 6


def mean_reward(rule: GreedyRule, envs: Sequence[Any], seeds: range) -> float:
    means = []
    for env in envs:
        policy, total = Greedy(env, rule=rule), 0.0
        for seed in seeds:
            observation, _ = env.reset(seed=seed)
            ended = [False]
            while not any(ended):
                observation, reward, *ended, _ = env.step(policy.predict(observation)[0])
                total += reward
        means.append(total / len(seeds) / env.unwrapped.config.episode_steps)
    return float(np.mean(means))


def tune(envs: Sequence[Any], start: GreedyRule, rounds: int, episodes: int) -> GreedyRule:
    """All candidates of a round meet the same worlds, and each round meets new ones."""
    rng, mean = np.random.default_rng(0), np.array(start)
    spread = np.array([0.02, 2] + [0.25] * (len(mean) - 2))
    for number in range(rounds):
        first = FIRST_TUNING_SEED + number * episodes
        noise = spread * rng.standard_normal((CANDIDATES // 2, len(mean)))
        tried = np.vstack([mean + noise, mean - noise])
        rewards = [mean_reward(GreedyRule(*x), envs, range(first, first + episodes)) for x in tried]
        elite = tried[np.argsort(rewards)[-ELITE:]]
        spread = 0.7 * spread + 0.3 * elite.std(axis=0, ddof=1)
        mean = elite.mean(axis=0)
        print(f"round {number}: median {np.median(rewards):.3f}, best {max(rewards):.3f}")
    return GreedyRule(*mean.round(3).tolist())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="+")
    parser.add_argument("--config")
    parser.add_argument("--rounds", type=int, default=16)
    parser.add_argument("--episodes", type=int, default=2)
    given = parser.parse_args()
    worlds = [
        gym.make("uav_gym:UAVmmWave-v0", scenario=name, config=given.config)
        for name in given.scenarios
    ]
    print(tune(worlds, GreedyRule(), given.rounds, given.episodes))
