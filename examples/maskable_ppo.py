"""Train sb3-contrib's MaskablePPO on discrete actions, and compare it with the paper's method."""

import argparse

import torch
from sb3_contrib import MaskablePPO

import agents
import uav_gym

TRAINING_SEED = 2_000_000  # Far from the seeds of the evaluation.


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=38_400, help="steps of the worlds, in all")
    parser.add_argument("--episodes", type=int, default=100, help="paired evaluation episodes")
    parser.add_argument("--scenario", default="paper", choices=uav_gym.SCENARIOS)
    parser.add_argument("--action", default="probes", choices=["probes", "moves"])
    parser.add_argument("--stock", action="store_true", help="use SB3's own MlpPolicy")
    args = parser.parse_args()

    torch.set_num_threads(1)  # The network is too small to gain from more.
    world = {"scenario": args.scenario, "config": {"action": args.action}}
    worlds = agents.make_vec_env(n_envs=24, **world)
    model = MaskablePPO(
        "MlpPolicy" if args.stock else agents.SharedMaskablePolicy,
        worlds,
        n_steps=min(40, max(args.steps, 8)),
        batch_size=192,
        n_epochs=2,
        gamma=0.85,
        gae_lambda=0.7,
        learning_rate=3e-4 if args.stock else lambda remaining: 3e-3 * max(remaining, 0),
        seed=0,
        device="cpu",
    )
    worlds.seed(TRAINING_SEED)  # After the model, which gives the worlds its own seed.
    print(f"Training for {args.steps:,} steps ...", flush=True)
    model.learn(args.steps)
    worlds.close()
    policies = {"maskable-ppo": model, "paper": "paper", "hover": "hover"}
    print(agents.compare(policies, episodes=args.episodes, workers=1, **world))


if __name__ == "__main__":
    main()
