"""Each UAV of each world as one environment of a Stable-Baselines3 `VecEnv`."""

import time
from collections.abc import Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import batch_space, concatenate, create_empty_array, iterate
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvObs, VecEnvStepReturn

import uav_gym
from uav_gym.actions.checks import checked_for
from uav_gym.envs.threads import WorkerThreads, usable_cores
from uav_gym.envs.vector import require_count
from uav_gym.errors import InputError

if TYPE_CHECKING:
    from uav_gym.envs.multi_agent import UAVmmWaveParallelEnv


class PerUAVVecEnv(VecEnv):
    """Row `i * M + m` is UAV m of world i, so that one policy learns to fly every UAV.

    A UAV whose battery runs out is terminated in that step. SB3 needs a batch of fixed size, so
    its row is then idle until the world resets: each step is done, pays 0, shows zeros and has
    `info["idle"]`. Only true episodes get `info["episode"]`, which is what SB3 logs and evaluates.
    With `fixed_team=True` no row is idle: a lost UAV's episode goes on until its world's ends.

    Attributes:
        worlds: The PettingZoo environments.
        agents: The names of a world's M agents.
    """

    def __init__(self, worlds: Sequence["UAVmmWaveParallelEnv"], threads: int) -> None:
        self.worlds, self.agents = list(worlds), worlds[0].possible_agents
        space = worlds[0].observation_space(self.agents[0])
        moves = worlds[0].action_space(self.agents[0])
        super().__init__(len(worlds) * len(self.agents), space, moves)
        self._workers = WorkerThreads(min(threads, len(worlds)))
        self._zeros = next(iterate(batch_space(space, 1), create_empty_array(space, 1)))
        self._returns, self._lengths = [0.0] * self.num_envs, [0] * self.num_envs
        self._start_s = time.time()

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """World i starts from `seed` + i at the next reset. Returns the seed of each row."""
        if seed is not None:
            require_count("seed", seed, 0)
        seeds: list[Any] = list(super().seed(None if seed is None else int(seed)))
        self._seeds = [seeds[row // len(self.agents)] for row in range(self.num_envs)]
        return self._seeds

    def reset(self) -> VecEnvObs:
        """A world takes the seed and the options of its first row."""
        seeds, options = self._seeds[:: len(self.agents)], self._options[:: len(self.agents)]
        each = zip(self.worlds, seeds, options, strict=True)
        starts = [world.reset(seed, own)[0] for world, seed, own in each]
        self._reset_seeds()
        self._reset_options()
        self._returns, self._lengths = [0.0] * self.num_envs, [0] * self.num_envs
        return self._stack([start[agent] for start in starts for agent in self.agents])

    def step_async(self, actions: np.ndarray) -> None:
        """A refused batch moves no world."""
        batch = checked_for(self.action_space, actions, self.num_envs)
        self._actions = batch.reshape(len(self.worlds), len(self.agents), *batch.shape[1:])

    def action_masks(self) -> np.ndarray:
        """The open choices of each row."""
        masks = np.array([world.world.action_masks() for world in self.worlds])
        return masks.reshape(self.num_envs, -1)

    def step_wait(self) -> VecEnvStepReturn:
        rows: list[Any] = [None] * self.num_envs

        def step_world(i: int) -> None:
            world, moves = self.worlds[i], dict(zip(self.agents, self._actions[i], strict=True))
            seen, rewards, terminated, truncated, infos = world.step(moves)
            following = {a: seen[a] for a in world.agents} or world.reset()[0]
            for row, agent in enumerate(self.agents, i * len(self.agents)):
                idle = agent not in seen
                reward, info = rewards.get(agent, 0.0), infos.get(agent, {})
                done = idle or terminated[agent] or truncated[agent]
                info["idle"] = idle
                info["TimeLimit.truncated"] = (
                    not idle and truncated[agent] and not terminated[agent]
                )
                if done:
                    info["terminal_observation"] = deepcopy(self._zeros) if idle else seen[agent]
                if not idle:
                    info |= self._record(row, reward, done)
                rows[row] = following.get(agent, self._zeros), reward, done, info

        self._workers.run(step_world, range(len(self.worlds)))
        observations, rewards, dones, infos = zip(*rows, strict=True)
        return self._stack(observations), np.array(rewards), np.array(dones), list(infos)

    def close(self) -> None:
        self._workers.close()
        for world in self.worlds:
            world.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        """One picture of each world."""
        return [world.render() for world in self.worlds]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name == "action_masks":  # sb3-contrib asks whether there is one.
            return [self.action_masks for _ in self._get_indices(indices)]
        return [getattr(world, attr_name) for world in self._worlds_of(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        for world in self._worlds_of(indices):
            setattr(world, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Calls each world once, and gives its result for each of its rows."""
        if method_name == "action_masks":
            return list(self.action_masks()[list(self._get_indices(indices))])
        worlds = self._worlds_of(indices)
        results = {w: getattr(w, method_name)(*args, **kwargs) for w in dict.fromkeys(worlds)}
        return [results[world] for world in worlds]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        """Claims a `Monitor`, so that `evaluate_policy` counts no idle step as an episode."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def _record(self, row: int, reward: float, done: bool) -> dict[str, Any]:
        """Add a step to a row's episode. Returns what a `Monitor` would add to `info`."""
        self._returns[row] += reward
        self._lengths[row] += 1
        if not done:
            return {}
        episode = {"r": self._returns[row], "l": self._lengths[row]}
        self._returns[row], self._lengths[row] = 0.0, 0
        return {"episode": episode | {"t": time.time() - self._start_s}}

    def _worlds_of(self, indices: VecEnvIndices) -> list["UAVmmWaveParallelEnv"]:
        return [self.worlds[row // len(self.agents)] for row in self._get_indices(indices)]

    def _stack(self, observations: Sequence[Any]) -> Any:
        batch: Any = create_empty_array(self.observation_space, self.num_envs)
        return concatenate(self.observation_space, observations, batch)


def make_per_uav_vec_env(
    n_worlds: int = 8, *, seed: int | None = None, threads: int | None = None, **env_kwargs: Any
) -> PerUAVVecEnv:
    """Worlds for Stable-Baselines3, with a row for each UAV. It needs the `multiagent` extra.

    Args:
        n_worlds: The number of worlds. With M UAVs, `num_envs` is `n_worlds` * M.
        seed: World i starts from `seed` + i at the next reset.
        threads: By default one for each usable core.
        **env_kwargs: As for `uav_gym.parallel_env`.
    """
    threads = usable_cores() if threads is None else threads
    require_count("n_worlds", n_worlds)
    require_count("threads", threads)
    if env_kwargs.get("render_mode") == "human":
        raise InputError(
            "render_mode is 'human': it should be 'rgb_array', which render('human') shows."
        )
    env = PerUAVVecEnv([uav_gym.parallel_env(**env_kwargs) for _ in range(n_worlds)], threads)
    if seed is not None:
        env.seed(seed)
    return env
