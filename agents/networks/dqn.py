"""DQN for a fleet: one Q-network that all UAVs share, with masks and double Q-learning.

The fleet's value is a sum of one term for each UAV, as in Sunehag et al., "Value-decomposition
networks for cooperative multi-agent learning". So its best joint action is each UAV's own best.
"""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from stable_baselines3 import DQN
from stable_baselines3.common.utils import polyak_update
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.dqn.policies import DQNPolicy
from torch import Tensor, nn

from agents.networks.actors import DiscreteActor, make_actor
from agents.networks.sb3_policies import Shared, Switchable

_VALUE_PER_SCORE = 0.1  # Choices differ by tenths of a reward, and scores by whole numbers.


class FleetQNetwork(Switchable):
    """Q = the value if all stay + the mean over UAVs of what each one's choice adds to that."""

    def __init__(self, actor: DiscreteActor, critic: nn.Module) -> None:
        super().__init__()
        self.actor, self.critic = actor, critic

    def forward(self, observations: Tensor, actions: Tensor) -> Tensor:
        """(B, 1), for (B, M) open choices."""
        scores = self.actor(observations)
        gains = scores.gather(2, actions.long()[..., None]) - scores[..., :1]
        staying = self.critic(self.actor.shape.unflatten(observations))
        return staying + _VALUE_PER_SCORE * gains.mean(dim=1)

    def _predict(self, observations: Tensor, deterministic: bool = True) -> Tensor:
        """The (B, M) best open choices."""
        return self.actor(observations).argmax(dim=-1)


class SharedDQNPolicy(Shared, DQNPolicy):
    @property
    def actor(self) -> Any:
        return self.q_net.actor

    def make_q_net(self) -> Any:
        return FleetQNetwork(make_actor(self.design), self.design.critic(0))


class ResumableDQN(DQN):
    """SB3's DQN, whose exploration and target updates follow from `num_timesteps` alone.

    Attributes:
        run_steps: Those of the whole run, since SB3's own progress is that of one `learn` call.
    """

    run_steps: int

    def _sample_action(self, learning_starts: int, *args: Any, **kwargs: Any) -> Any:
        self.exploration_rate = self.exploration_schedule(1 - self.num_timesteps / self.run_steps)
        return self._explore(learning_starts, *args, **kwargs)

    def _explore(self, learning_starts: int, *args: Any, **kwargs: Any) -> Any:
        return super()._sample_action(learning_starts, *args, **kwargs)

    def _on_step(self) -> None:
        if (
            self.num_timesteps // self.n_envs % max(self.target_update_interval // self.n_envs, 1)
            == 0
        ):
            polyak_update(self.q_net.parameters(), self.q_net_target.parameters(), self.tau)
        self.logger.record("train/exploration_rate", self.exploration_rate)


class FleetDQN(ResumableDQN):
    """For a `SharedDQNPolicy`. Each UAV explores by itself, among its open choices."""

    def __init__(self, policy: type[SharedDQNPolicy], worlds: VecEnv, **settings: Any) -> None:
        # DQN refuses an environment with a MultiDiscrete space, so it gets this one afterwards.
        super().__init__(policy, None, _init_setup_model=False, **settings)  # type: ignore[arg-type]
        self.observation_space, self.action_space = worlds.observation_space, worlds.action_space
        self.env, self.n_envs = worlds, worlds.num_envs
        self._setup_model()

    def _explore(self, learning_starts: int, *args: Any, **kwargs: Any) -> Any:
        rate = 1.0 if self.num_timesteps < learning_starts else self.exploration_rate
        actions = self._epsilon_greedy(self._last_obs, rate)
        return actions, actions

    def _epsilon_greedy(self, observations: Any, rate: float) -> NDArray[np.int64]:
        network: Any = self.q_net
        batch = torch.as_tensor(observations)
        with torch.no_grad():
            best, is_open = network._predict(batch), network.actor.open_choices(batch)
        drawn = torch.multinomial(is_open.flatten(0, 1).float(), 1).view_as(best)
        actions = torch.where(torch.rand(best.shape) < rate, drawn, best)
        return actions.reshape(-1, *(self.action_space.shape or ())).numpy()

    def targets(self, batch: Any) -> Tensor:
        """(B, 1): the network picks the next open choices, and the target network values them."""
        with torch.no_grad():
            best = self.q_net._predict(batch.next_observations)
            later = self.q_net_target(batch.next_observations, best)
        return batch.rewards + (1 - batch.dones) * self.gamma * later

    def train(self, gradient_steps: int, batch_size: int = 100) -> None:
        assert self.replay_buffer is not None
        self._update_learning_rate(self.policy.optimizer)
        losses = []
        for _ in range(gradient_steps):
            batch = self.replay_buffer.sample(batch_size)
            values = self.q_net(batch.observations, batch.actions)
            loss = nn.functional.smooth_l1_loss(values, self.targets(batch))
            self.policy.optimizer.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(self.q_net.parameters(), self.max_grad_norm)
            self.policy.optimizer.step()
            losses.append(loss.item())
        self._n_updates += gradient_steps
        self.logger.record("train/n_updates", self._n_updates)
        self.logger.record("train/loss", np.mean(losses))
