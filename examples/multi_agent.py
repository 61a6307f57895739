"""Train one policy for all UAVs through the PettingZoo interface, and compare it with hovering.

python examples/multi_agent.py --steps 50000
"""

import argparse

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv

import uav_gym

TRAINING_SEED = 2_000_000  # Seeds below a million are kept for evaluation.


class AgentsAsBatch(VecEnv):
    """Each agent of each world looks to SB3 like an environment of its own.

    All agents of a world must end together, as they do without batteries.
    """

    def __init__(self, worlds):
        self.worlds, self.names = worlds, worlds[0].possible_agents
        spaces = worlds[0].observation_space(self.names[0]), worlds[0].action_space(self.names[0])
        super().__init__(len(worlds) * len(self.names), *spaces)

    def reset(self):
        starts = [world.reset(seed=TRAINING_SEED + i)[0] for i, world in enumerate(self.worlds)]
        return np.array([start[name] for start in starts for name in self.names])

    def step_async(self, actions):
        self.actions = actions.reshape(len(self.worlds), len(self.names), 3)

    def step_wait(self):
        rows = []
        for world, moves in zip(self.worlds, self.actions, strict=True):
            seen, rewards, _, truncated, _ = world.step(dict(zip(self.names, moves, strict=True)))
            following = seen if world.agents else world.reset()[0]
            for name in self.names:
                end = {"terminal_observation": seen[name], "TimeLimit.truncated": True}
                done = truncated[name]
                rows.append((following[name], rewards[name], done, end if done else {}))
        observations, rewards, dones, infos = zip(*rows, strict=True)
        return np.array(observations), np.array(rewards), np.array(dones), list(infos)

    def close(self):
        for world in self.worlds:
            world.close()

    def get_attr(self, name, indices=None):
        return [
            getattr(self.worlds[i // len(self.names)], name) for i in self._get_indices(indices)
        ]

    def set_attr(self, name, value, indices=None):
        for i in self._get_indices(indices):
            setattr(self.worlds[i // len(self.names)], name, value)

    def env_method(self, name, *args, indices=None, **kwargs):
        return [method(*args, **kwargs) for method in self.get_attr(name, indices)]

    def env_is_wrapped(self, wrapper, indices=None):
        return [False for _ in self._get_indices(indices)]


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
    batch = AgentsAsBatch(
        [uav_gym.parallel_env(args.scenario, credit=args.credit) for _ in range(8)]
    )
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
    print(f"Training for {args.steps:,} steps ...", flush=True)
    model.learn(args.steps * len(batch.names))

    env = uav_gym.parallel_env(args.scenario)
    seeds = range(args.eval_seed, args.eval_seed + args.episodes)
    shared = [score(env, lambda seen: model.predict(seen, deterministic=True)[0], s) for s in seeds]
    hover = [score(env, lambda seen: np.zeros(3), s) for s in seeds]
    print(f"shared policy  {np.mean(shared):.3f}")
    print(f"hover          {np.mean(hover):.3f}")
    print(f"The shared policy wins {np.greater(shared, hover).sum()} of {len(seeds)} episodes.")


if __name__ == "__main__":
    main()
