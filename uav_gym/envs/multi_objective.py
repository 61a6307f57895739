"""`UAVmmWaveMultiObjective-v0`: the reward's two terms as a vector."""

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from uav_gym.config import Config
from uav_gym.envs.base import other_spaces
from uav_gym.envs.credit import faults, term_shares
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.envs.reward import penalty, penalty_for
from uav_gym.errors import InputError


class UAVmmWaveMultiObjectiveEnv(UAVmmWaveEnv):
    """`UAVmmWave-v0` with a vector reward, in MO-Gymnasium's convention.

    Reward:
        A float32 array of efficiency and service, before their weights. The penalties
        are taken off both, so weights that sum to 1 give the reward of `UAVmmWave-v0`.
        `info["uav_reward"]` is (M, 2), and its rows add up to it.

    Attributes:
        reward_space, reward_dim: As MO-Gymnasium reads them.
    """

    reward_dim = 2

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._refuse_other_rewards(self.config)
        low = -np.inf if _has_penalties(self.config) else 0
        self.reward_space = gym.spaces.Box(low, np.array([np.inf, 1], np.float32), (2,), np.float32)

    def step(self, action: ArrayLike) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        self._require_running()
        simulator, playing = self.simulator, ~self.simulator.out
        observation, _, terminated, truncated, info = super().step(action)
        terms = np.array([info["efficiency"], info["service"]]) - penalty(info, simulator)
        penalties = penalty_for(self.config.reward, *faults(simulator, playing))
        info["uav_reward"] = (np.array(term_shares(simulator, info, playing)) - penalties).T
        return observation, terms.astype(np.float32), terminated, truncated, info

    def _check_replacement(self, new: Config) -> None:
        self._refuse_other_rewards(new)
        super()._check_replacement(new)
        if _has_penalties(new) != _has_penalties(self.config):
            raise other_spaces(self.config, new)

    def _refuse_other_rewards(self, config: Config) -> None:
        if self._reward is not None or config.reward.name != "weighted":
            raise InputError(
                "The reward here is always efficiency and service. For another, use UAVmmWave-v0."
            )
        if config.reward.differences:
            raise InputError(
                "reward.differences is true, but they are of the weighted sum, and the reward here "
                "is a vector. Use UAVmmWave-v0."
            )


def _has_penalties(config: Config) -> bool:
    return config.has_depot or config.reward.cut_short_penalty > 0
