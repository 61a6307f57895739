"""Stable-Baselines3's stock PPO on raw input, with one network for all UAVs, scored on the suite.

python examples/stock_ppo.py --tasks crowds-v1
"""

import argparse
import math

import torch
from stable_baselines3 import PPO

import agents
from uav_gym.config.tasks import SUITES

INTERFACE = {"observation": "local", "action": "cells"}
TRAINING_SEED = 2_000_000  # Seeds below a million are kept for evaluation.
WORLDS, ROLLOUT = 8, 64
STEPS, MORE_STEPS = 98_304, {"harvest-v1": 409_600}  # With one UAV, a step teaches less.


def train(task, steps, seed):
    torch.set_num_threads(1)  # The network is too small to gain from more.
    batch = agents.make_per_uav_vec_env(WORLDS, scenario=task, credit="share", **INTERFACE)
    model = PPO(
        "MlpPolicy",
        batch,
        n_steps=ROLLOUT,
        batch_size=8 * batch.num_envs,
        n_epochs=4,
        learning_rate=lambda left: 2e-3 * left,
        gamma=0.9,
        gae_lambda=0.6,
        ent_coef=0.01,
        policy_kwargs={"net_arch": [128, 128], "activation_fn": torch.nn.ReLU},
        seed=seed,
        device="cpu",
    )
    batch.seed(TRAINING_SEED + WORLDS * seed)  # After the model, which seeds the worlds too.
    return model.learn(steps * len(batch.agents))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tasks", default=",".join(SUITES["v1"]))
    parser.add_argument("--steps", type=int, help="of all worlds together")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--episodes", type=int, default=100, help="of the scoring")
    parser.add_argument("--eval-seed", type=int, default=0, help="to tune, take 1000000")
    parser.add_argument("--out", help="a folder for the scores")
    given = parser.parse_args()
    by_task, rollout = {}, WORLDS * ROLLOUT
    for task in given.tasks.split(","):
        steps = math.ceil((given.steps or MORE_STEPS.get(task, STEPS)) / rollout) * rollout
        track = {"steps": steps, "input": "raw", "imitation": False}
        by_task[task] = agents.Method(train(task, steps, given.seed), **track)
    scoring = {"episodes": given.episodes, "seed": given.eval_seed, "out": given.out}
    print(agents.benchmark({"stock PPO": by_task}, tasks=given.tasks, **scoring))
