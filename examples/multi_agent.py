"""Train one policy for all UAVs through the PettingZoo interface, and compare it with hovering.

python examples/multi_agent.py --steps 50000
"""

import argparse

import numpy as np
import torch
from stable_baselines3 import PPO

import agents
import uav_gym

TRAINING_SEED = 2_000_000  # Seeds below a million are kept for evaluation.


def score(env, act, seed):
    """The team's mean reward per step, when each agent acts on its own observation."""
    observations, _ = env.reset(seed=seed)
    rewards = []
    while env.agents:
        observations, paid, *_ = env.step({name: act(observations[name]) for name in env.agents})
        rewards.append(next(iter(paid.values())))
    return np.mean(rewards)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--steps", type=int, default=50_000, help="steps of the worlds, in all")
    parser.add_argument("--episodes", type=int, default=30, help="paired evaluation episodes")
    parser.add_argument("--eval-seed", type=int, default=0, help="of the first of them")
    parser.add_argument("--scenario", default="paper", choices=uav_gym.SCENARIOS)
    parser.add_argument("--credit", default="team", choices=["team", "share"])
    args = parser.parse_args()

    torch.set_num_threads(1)  # The network is too small to gain from more.
    batch = agents.make_per_uav_vec_env(8, scenario=args.scenario, credit=args.credit)
    model = PPO(
        "MlpPolicy",
        batch,
        n_steps=40,
        batch_size=10 * batch.num_envs,
        gamma=0.85,
        gae_lambda=0.7,
        learning_rate=1e-3,
        policy_kwargs={"log_std_init": -1.5},
        seed=0,
        device="cpu",
    )
    batch.seed(TRAINING_SEED)  # After the model, which gives the worlds its own seed.
    print(f"Training for {args.steps:,} steps ...", flush=True)
    model.learn(args.steps * len(batch.agents))
    batch.close()

    env = uav_gym.parallel_env(args.scenario)
    seeds = range(args.eval_seed, args.eval_seed + args.episodes)
    shared = [score(env, lambda seen: model.predict(seen, deterministic=True)[0], s) for s in seeds]
    hover = [score(env, lambda seen: np.zeros(3), s) for s in seeds]
    print(f"shared policy  {np.mean(shared):.3f}")
    print(f"hover          {np.mean(hover):.3f}")
    print(f"The shared policy wins {np.greater(shared, hover).sum()} of {len(seeds)} episodes.")


if __name__ == "__main__":
    main()
