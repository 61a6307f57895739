"""Stable-Baselines3's stock PPO on raw input, with one network for all UAVs, scored on its task.

python examples/stock_ppo.py --task crowds-v1
"""

import argparse

import torch
from stable_baselines3 import PPO

import agents

INTERFACE = {"observation": "local", "action": "cells"}
TRAINING_SEED = 2_000_000  # Seeds below a million are kept for evaluation.
WORLDS = 16


def train(task, steps, seed):
    torch.set_num_threads(1)  # The network is too small to gain from more.
    batch = agents.make_per_uav_vec_env(WORLDS, scenario=task, credit="share", **INTERFACE)
    model = PPO(
        "MlpPolicy",
        batch,
        n_steps=32,
        batch_size=4 * batch.num_envs,
        n_epochs=3,
        learning_rate=lambda left: 2e-3 * left,
        gamma=0.8,
        gae_lambda=0.6,
        ent_coef=0.01,
        policy_kwargs={"net_arch": [128, 128]},
        seed=seed,
        device="cpu",
    )
    batch.seed(TRAINING_SEED + WORLDS * seed)  # After the model, which seeds the worlds too.
    return model.learn(steps * len(batch.agents))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--task", default="crowds-v1")
    parser.add_argument("--steps", type=int, default=100_000, help="of all worlds together")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--episodes", type=int, default=100, help="of the scoring")
    parser.add_argument("--eval-seed", type=int, default=0, help="to tune, take 1000000")
    given = parser.parse_args()
    model = train(given.task, given.steps, given.seed)
    scoring = {"tasks": given.task, "episodes": given.episodes, "seed": given.eval_seed}
    print(agents.benchmark({"stock PPO": model}, **scoring))
