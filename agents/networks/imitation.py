"""PPO that begins by imitating a baseline."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from agents.networks.per_uav import actions_of, split
from agents.networks.varied_probes import moves_of
from uav_gym.observations.engineered.probes import OPEN

Teacher = Callable[[Any], NDArray[Any]]  # An unwrapped world to its action
_EPOCHS, _BATCH = 4, 64


class ImitatingPPO(PPO):
    """For the first `imitation_steps`, the actor learns what a teacher would do in its place.

    The agent itself flies, so it is also taught the way out of its own mistakes, as in Ross, Gordon
    and Bagnell's DAgger. The critic learns all along. It is for the shared network.
    """

    teacher: Teacher
    imitation_steps = 0
    _lesson: list[NDArray[Any]]  # the teacher's actions in each step of the rollout

    def collect_rollouts(self, env: VecEnv, *args: Any, **kwargs: Any) -> bool:
        self._lesson = []
        if self.num_timesteps < self.imitation_steps:
            env = _AskingFirst(env, self.teacher, self._lesson)
        return super().collect_rollouts(env, *args, **kwargs)

    def train(self) -> None:
        if not self._lesson:
            self.logger.name_to_value.pop("train/imitation_loss", None)
            super().train()
            return
        self.policy.set_training_mode(True)
        self._update_learning_rate(self.policy.optimizer)
        buffer, losses = self.rollout_buffer, []
        buffer.actions[:] = self._own_actions(buffer.observations, np.array(self._lesson))
        for _ in range(_EPOCHS):
            for batch in buffer.get(_BATCH):
                values, log_chances, _ = self.policy.evaluate_actions(*batch[:2])
                cross_entropy = -log_chances.mean()
                error = torch.nn.functional.mse_loss(values.flatten(), batch.returns)
                self.policy.optimizer.zero_grad()
                (cross_entropy + self.vf_coef * error).backward()
                if parts := getattr(self.policy.actor, "parts", None):
                    parts.zero_grad()  # The teacher's action stands for a probe, and for no part.
                torch.nn.utils.clip_grad_norm_(self.policy.parameters(), self.max_grad_norm)
                self.policy.optimizer.step()
                losses.append((cross_entropy.item(), error.item()))
        self._n_updates += _EPOCHS
        for name, loss in zip(("imitation_loss", "value_loss"), np.mean(losses, 0), strict=True):
            self.logger.record(f"train/{name}", loss)

    def _own_actions(self, observations: NDArray[Any], taught: NDArray[Any]) -> NDArray[Any]:
        """A discrete action as it is, and for a continuous one that of the nearest open probe."""
        if taught.dtype.kind != "f":
            return taught.reshape(*taught.shape[:2], -1)
        wanted = torch.from_numpy(taught).view(-1, taught.shape[2] // 3, 1, 3)
        rows = torch.from_numpy(observations).view(*wanted.shape[:2], -1)
        layout: Any = self.policy.shape.layout
        offered = actions_of(layout, rows)
        gaps = (moves_of(offered) - moves_of(wanted)).norm(dim=-1)
        gaps += 1e3 * (1 - split(layout, rows)[1][..., OPEN])
        nearest = gaps.argmin(dim=-1)[..., None, None].expand(-1, -1, 1, 3)
        return offered.gather(2, nearest).reshape(taught.shape).numpy()

    def _excluded_save_params(self) -> list[str]:
        return [*super()._excluded_save_params(), "teacher", "_lesson"]


class _AskingFirst(VecEnvWrapper):
    """Notes what the teacher would do, before each step."""

    def __init__(self, worlds: VecEnv, teacher: Teacher, lesson: list[NDArray[Any]]) -> None:
        super().__init__(worlds)
        self._teacher, self._lesson = teacher, lesson

    def reset(self) -> Any:
        return self.venv.reset()

    def step_async(self, actions: NDArray[Any]) -> None:
        self._lesson.append(np.array([self._teacher(one) for one in self.get_attr("unwrapped")]))
        self.venv.step_async(actions)

    def step_wait(self) -> Any:
        return self.venv.step_wait()
