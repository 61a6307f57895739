"""PPO in which each UAV has its own credit, advantage and ratio, as in Yu et al.'s MAPPO.

Stable-Baselines3's update works value by value. So it is enough that the policy, the rewards and
the buffer have one for each UAV where they had one for each world.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from torch import Tensor

from agents.networks.sb3_policies import SharedActorCritic
from uav_gym.observations.local import CHARGE, TIME_LEFT

_INFO_KEYS = {"share": "uav_reward", "difference": "uav_difference"}
_BY_UAV = ("rewards", "returns", "episode_starts", "values", "log_probs", "advantages")
_RESERVE = 0.05  # of a battery. It also keeps the logarithm of an empty one finite.
_OVER_HOVER = 1.07  # what flight draws


class FleetPolicy(SharedActorCritic):
    """Its values, log chances and entropies are (B, M). Its critic must have `by_row`."""

    def predict_values(self, obs: Any) -> Tensor:
        return self.critic.by_row(self.shape.unflatten(obs))

    def forward(self, obs: Tensor, deterministic: bool = False, *_: Any, **__: Any) -> Any:
        distribution = self.get_distribution(obs)
        actions = distribution.get_actions(deterministic)
        shaped = actions.reshape(-1, *(self.action_space.shape or ()))
        log_chances = distribution.log_probs(actions).view(len(obs), self.rows, -1).sum(dim=2)
        return shaped, self.predict_values(obs), log_chances.flatten()

    def evaluate_actions(self, obs: Any, actions: Tensor, *_: Any, **__: Any) -> Any:
        return [part.flatten() for part in super().evaluate_actions(obs, actions)]

    def evaluate_shard(self, obs: Tensor, actions: Tensor) -> tuple[Tensor, ...]:
        distribution = self.get_distribution(obs)
        each = distribution.log_probs(actions), distribution.entropies()
        return self.predict_values(obs), *(one.view(len(obs), self.rows, -1).sum(2) for one in each)


class FleetBuffer(RolloutBuffer):
    """While it fills, each UAV of each world is a column."""

    def __init__(self, *args: Any, uavs: int, **kwargs: Any) -> None:
        self.uavs = uavs
        super().__init__(*args, **kwargs)

    def reset(self) -> None:
        super().reset()
        for name in _BY_UAV:
            setattr(self, name, getattr(self, name).repeat(self.uavs, axis=1))

    def add(self, obs: Any, action: Any, reward: Any, episode_start: Any, *rest: Any) -> None:
        super().add(
            obs, action, reward.cpu().numpy().ravel(), episode_start.repeat(self.uavs), *rest
        )

    def compute_returns_and_advantage(self, last_values: Tensor, dones: Any) -> None:
        super().compute_returns_and_advantage(last_values, dones.repeat(self.uavs))
        for name in _BY_UAV:
            setattr(self, name, getattr(self, name).reshape(-1, self.n_envs, self.uavs))


class Pay(NamedTuple):
    """What each UAV is paid for a step. The fields are hyperparameters.

    Attributes:
        credit: Its `share` of the reward, or the `difference` that it makes.
        charge_worth: It is also paid this times the change in the logarithm of its charge, up to
            what the rest of the episode needs. Charging pays too late for a horizon that suits
            serving.
    """

    credit: str = "share"
    charge_worth: float = 0.0


class FleetPPO(PPO):
    """For a `FleetPolicy` on the observation `local`.

    The weight of the entropy falls with the learning rate, since the agent is scored on its
    likeliest choices.
    """

    pay = Pay()

    def _setup_model(self) -> None:
        size = self.action_space.shape or (1,)
        uavs = size[0] // 3 if self.action_space.dtype == np.float32 else size[0]
        self.rollout_buffer_class, self.rollout_buffer_kwargs = FleetBuffer, {"uavs": uavs}
        super()._setup_model()

    def _setup_learn(self, *args: Any, **kwargs: Any) -> Any:
        """Worlds that keep in step would show each update just one stage of the episode."""
        found = super()._setup_learn(*args, **kwargs)
        worlds: Any = self.env
        worlds.unwrapped.stagger()
        return found

    def collect_rollouts(self, env: VecEnv, *args: Any, **kwargs: Any) -> bool:
        credited = _Credited(env, self.pay, self._last_obs, self.device)
        return super().collect_rollouts(credited, *args, **kwargs)

    def train(self) -> None:
        first = self.ent_coef
        first_rate: Any = self.learning_rate
        self.ent_coef *= self.lr_schedule(self._current_progress_remaining) / first_rate
        try:
            super().train()
        finally:
            self.ent_coef = first


class _Credited(VecEnvWrapper):
    """Gives (worlds, M) rewards, as a tensor, since SB3 adds the critic's tensors to them."""

    def __init__(self, worlds: VecEnv, pay: Pay, observations: Any, device: torch.device) -> None:
        super().__init__(worlds)
        self._pay, self._observations, self._device = pay, observations, device

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Any:
        observations, _, dones, infos = self.venv.step_wait()
        name, charge_worth = self._pay
        credits = np.array([info[_INFO_KEYS[name]] for info in infos], np.float32)
        both: Any = self._observations, observations
        before, after = (one.reshape(*credits.shape, -1) for one in both)
        if charge_worth:
            needed = _RESERVE + self._episode_batteries() * after[..., TIME_LEFT]
            had, has = (np.minimum(one[..., CHARGE], needed) + _RESERVE for one in (before, after))
            credits += charge_worth * np.log(has / had) * ~dones[:, None]
        self._observations = observations
        return observations, torch.as_tensor(credits, device=self._device), dones, infos

    def _episode_batteries(self) -> Any:
        """(worlds, 1): how many batteries one UAV would empty in a whole episode."""
        counts = []
        for world in self.get_attr("unwrapped"):
            config, hover_w = world.config, world.simulator.airframe.hover_w
            hover_j = hover_w * config.step_s * config.episode_steps
            counts.append([_OVER_HOVER * hover_j / (config.uavs.battery_j or hover_j)])
        return np.array(counts)
