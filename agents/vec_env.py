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
        worlds = iter(vector.envs)
        super().__init__([lambda: next(worlds)] * vector.num_envs)

    def reset(self) -> VecEnvObs:
        seeds, options = self._seeds, self._options
        self._reset_seeds()
        self._reset_options()
        return self.vector.reset_each(seeds, options)

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, infos, finals = zip(
            *self.vector.step_each(self.actions), strict=True
        )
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
