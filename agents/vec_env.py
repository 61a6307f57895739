"""The native vector environment as a Stable-Baselines3 `VecEnv`."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecMonitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from uav_gym.env_ids import DEFAULT_ENV, known_id
from uav_gym.envs.vector import ThreadedVectorEnv


class ThreadedVecEnv(DummyVecEnv):
    """SB3's `DummyVecEnv` over the worlds of a same-step vector environment, which steps them."""

    def __init__(self, vector: ThreadedVectorEnv) -> None:
        self.vector = vector
        self._last_steps: dict[int, int] = {}  # of the episodes that are to end early, by world
        worlds = iter(vector.envs)
        super().__init__([lambda: next(worlds)] * vector.num_envs)

    def reset(self) -> VecEnvObs:
        seeds, options = self._seeds, self._options
        self._reset_seeds()
        self._reset_options()
        self._last_steps = {}
        return self.vector.reset_each(seeds, options)

    def stagger(self) -> None:
        """Truncate the episodes under way at even gaps, so that the later ones overlap evenly."""
        for i, world in enumerate(self.vector.envs):
            if last := world.config.episode_steps * i // self.num_envs:
                self._last_steps[i] = last

    def step_wait(self) -> VecEnvStepReturn:
        outcomes = self.vector.step_each(self.actions)
        for i, last in list(self._last_steps.items()):
            world, outcome = self.vector.envs[i], outcomes[i]
            if world.simulator.step >= last:
                outcomes[i] = outcome._replace(
                    observation=world.reset()[0],
                    truncated=True,
                    final_observation=outcome.observation,
                )
            if world.simulator.step == 0:  # It may also have ended by itself.
                del self._last_steps[i]
        observations, rewards, terminated, truncated, infos, finals = zip(*outcomes, strict=True)
        for info, ended, cut, final in zip(infos, terminated, truncated, finals, strict=True):
            info["TimeLimit.truncated"] = cut and not ended
            if ended or cut:
                info["terminal_observation"] = final
        dones = np.logical_or(terminated, truncated)
        return self.vector.stack(observations), np.array(rewards, np.float32), dones, list(infos)

    def close(self) -> None:
        self.vector.close()


def make_vec_env(
    env_id: str = DEFAULT_ENV,
    n_envs: int = 8,
    *,
    seed: int | None = None,
    threads: int | None = None,
    **env_kwargs: Any,
) -> VecEnv:
    """Worlds for Stable-Baselines3, stepped on all cores, under a `VecMonitor`.

    Args:
        env_id: One of the environments of `uav_gym`.
        n_envs: The number of worlds.
        seed: World i starts from `seed` + i at the next reset.
        threads: By default one for each usable core.
        **env_kwargs: As for `gym.make`.
    """
    vector = gym.make_vec(
        known_id(env_id),
        n_envs,
        threads=threads,
        autoreset_mode=AutoresetMode.SAME_STEP,
        **env_kwargs,
    )
    assert isinstance(vector, ThreadedVectorEnv)
    env = ThreadedVecEnv(vector)
    if seed is not None:
        env.seed(seed)
    return VecMonitor(env)
