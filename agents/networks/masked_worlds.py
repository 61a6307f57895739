"""The masks of `moves` as a part of the observation, so that SB3's own buffers keep them."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from agents.networks.spaces import append_masks, choices_of


class MaskedWorlds(VecEnvWrapper):
    """Ends each UAV's row of the default observation with the mask of its choices."""

    def __init__(self, worlds: VecEnv) -> None:
        self.counts = choices_of(worlds.action_space)
        (size,) = worlds.observation_space.shape or ()
        super().__init__(worlds, Box(-1, 1, (size + sum(self.counts),), np.float32))

    def reset(self) -> NDArray[np.float32]:
        return self._masked(self.venv.reset())

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        for i in np.flatnonzero(dones):
            # That world has been reset, and only staying is known to have been open at its end.
            stay = np.concatenate([np.arange(count) == 0 for count in self.counts])
            last = infos[i]["terminal_observation"][None]
            infos[i]["terminal_observation"] = append_masks(last, [stay], len(self.counts))[0]
        return self._masked(observations), rewards, dones, infos

    def _masked(self, observations: Any) -> NDArray[np.float32]:
        masks = [world.action_masks() for world in self.venv.get_attr("unwrapped")]
        return append_masks(observations, masks, len(self.counts))
