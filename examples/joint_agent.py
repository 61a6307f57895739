"""Both of the paper's problems at once: one agent flies the UAVs and biases the association.

It is scored with its biases and without them, beside two baselines.
"""

import argparse

import gymnasium as gym
import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import agents
import uav_gym

TRAINING_SEED = 1_000_000


class BiasedAssociation(gym.Wrapper):
    """The action is the UAVs' moves, and then a bias in [-1, 1] for each UAV.

    Algorithm 3 is told that a UAV's links carry 2 ** (`strength` * bias) times what they do.
    """

    def __init__(self, env, strength=1.0):
        super().__init__(env)
        self.strength, self.uavs = strength, env.unwrapped.config.uavs.count
        self.action_space = gym.spaces.Box(-1, 1, (4 * self.uavs,), np.float32)

    def step(self, action):
        moves, bias = action[: -self.uavs], action[-self.uavs :]
        factors = 2.0 ** (self.strength * bias)

        def biased(data, priority, capacity):
            return uav_gym.associate("sacrifice", data * factors, priority, capacity)

        self.unwrapped.suggest_association(biased)
        return self.env.step(moves)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="small")
    parser.add_argument("--steps", type=int, default=40_000)
    parser.add_argument("--episodes", type=int, default=30)
    args = parser.parse_args()

    def make(strength=1.0):
        return BiasedAssociation(gym.make("UAVmmWave-v0", scenario=args.scenario), strength)

    worlds = make_vec_env(make, 16, seed=TRAINING_SEED)
    settings = {"n_steps": min(40, args.steps + 1), "gamma": 0.9, "gae_lambda": 0.7, "n_epochs": 4}
    model = PPO(
        "MlpPolicy", worlds, policy_kwargs={"log_std_init": -1.5}, seed=TRAINING_SEED, **settings
    )
    model.learn(args.steps)

    scoring = {"episodes": args.episodes, "workers": 1, "progress": False}
    scores = {
        "agent": agents.compare({"agent": model}, env=make(), **scoring),
        "agent, unbiased": agents.compare({"agent, unbiased": model}, env=make(0), **scoring),
    }
    baselines = agents.compare("paper,hover", scenario=args.scenario, **scoring)
    for name, comparison in (scores | {"paper": baselines, "hover": baselines}).items():
        print(f"{name:16} {comparison.values(name, 'reward').mean():.3f}")


if __name__ == "__main__":
    main()
