"""Stable-Baselines3 policies around the shared networks, which keep their own initialisation."""

import math
from typing import Any

import torch
from gymnasium.spaces import Space
from stable_baselines3.common.distributions import (
    DiagGaussianDistribution,
    SquashedDiagGaussianDistribution,
)
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.sac.policies import SACPolicy
from stable_baselines3.td3.policies import TD3Policy
from torch import Tensor, nn

from agents.networks.discrete import DiscreteActor
from agents.networks.probe_choice import ChoiceActor, Picks
from agents.networks.row_actor import NETWORKS, RowActor
from agents.networks.shards import in_shards
from agents.networks.spaces import choices_of, uav_rows
from agents.runs.env_profiles import BY_KIND, EnvProfile
from agents.runs.hyperparameters import CANNOT_VARY, checked_hyper
from uav_gym.env_ids import PLACEMENT
from uav_gym.envs.threads import WorkerThreads
from uav_gym.errors import InputError


class Shared:
    """What the policies have in common. It goes before the SB3 class.

    Without `profile` and `rows` it is for `UAVmmWave-v0`, and reads the rest from the spaces.
    """

    def __init__(
        self,
        observation_space: Space[Any],
        action_space: Space[Any],
        *args: Any,
        profile: EnvProfile = BY_KIND[PLACEMENT],
        rows: int | None = None,
        log_std: float = 0.0,
        width: int | None = None,
        **kwargs: Any,
    ) -> None:
        self.profile, self.first_log_std, self.choices = profile, log_std, choices_of(action_space)
        if rows is None or self.choices:
            rows, size = uav_rows(observation_space, action_space)
        else:
            (size,) = observation_space.shape or ()
        self.rows, self.observation_size = rows, size
        self.action_size = math.prod(action_space.shape or ())
        width = NETWORKS[self.profile.world].WIDTH if width is None else width
        self.width = checked_hyper("ppo", {"width": width})["width"]
        if kwargs.get("net_arch") is not None:
            raise InputError(f"net_arch is {kwargs['net_arch']}: the shared network takes width.")
        super().__init__(observation_space, action_space, *args, **kwargs)  # type: ignore[call-arg]

    def _get_constructor_parameters(self) -> dict[str, Any]:
        """What SB3's `policy.save` stores beside the weights."""
        parameters = super()._get_constructor_parameters()  # type: ignore[misc]
        return parameters | {"width": self.width, "net_arch": None}

    def row_actor(self, kind: type[RowActor] = RowActor) -> Any:
        return kind(self.profile, self.rows, self.observation_size, self.first_log_std, self.width)

    def discrete_actor(self) -> DiscreteActor:
        return DiscreteActor(self.rows, self.observation_size, self.choices[0], self.width)

    def row_critic(self, action_size: int) -> nn.Module:
        sizes = self.observation_size // self.rows, action_size // self.rows
        return NETWORKS[self.profile.world].Critic(*sizes, self.width)

    def make_critic(self, features_extractor: Any = None) -> Any:
        return TwinCritic(self.rows, [self.row_critic(self.action_size) for _ in range(2)])


class SharedActorCritic(Shared, ActorCriticPolicy):
    """The network that all UAVs share, for PPO and A2C under any action: `agents.SharedPolicy`.

    It needs no `policy_kwargs`. Among them, `width` sizes its hidden layers, and `vary_probes`
    adds the flights of `agents.networks.varied_probes` to its choices.

    Attributes:
        threads: If set, they share each update. The result is the same for any number of them.
    """

    actor: Any
    threads: WorkerThreads | None = None

    def __init__(self, *args: Any, vary_probes: bool = False, **kwargs: Any) -> None:
        self.vary_probes = checked_hyper("ppo", {"vary_probes": vary_probes})["vary_probes"]
        super().__init__(*args, **kwargs)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"vary_probes": self.vary_probes}

    def _build(self, lr_schedule: Schedule) -> None:
        if self.vary_probes and (self.choices or not self.profile.chooses):
            raise InputError(CANNOT_VARY)
        if self.choices:
            self.actor = self.discrete_actor()
        elif self.profile.chooses:
            sizes = self.rows, self.observation_size, self.width
            self.actor = ChoiceActor(*sizes, self.vary_probes)
        else:
            self.actor = self.row_actor()
        self.critic = self.row_critic(0)
        settings = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **settings)

    def get_distribution(self, obs: Any) -> Any:
        if self.choices:
            return Picks(self.actor(obs))
        if self.profile.chooses:
            return self.actor(obs)
        means = self.actor(obs)
        gaussian = DiagGaussianDistribution(self.action_size)
        return gaussian.proba_distribution(means, self.actor.log_std_like(means))

    def predict_values(self, obs: Any) -> Tensor:
        return self.critic(obs.reshape(len(obs), self.rows, -1))

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        distribution = self.get_distribution(obs)
        actions = distribution.get_actions(deterministic)
        shaped = actions.reshape(-1, *(self.action_space.shape or ()))
        return shaped, self.predict_values(obs), distribution.log_prob(actions)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> Any:
        if self.threads is None:
            return self._evaluate(obs, actions)
        return in_shards(self._evaluate, (obs, actions), self.parameters(), self.threads)

    def _evaluate(self, obs: Tensor, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        distribution = self.get_distribution(obs)
        return self.predict_values(obs), distribution.log_prob(actions), distribution.entropy()


SharedPolicy = SharedActorCritic


class Switchable(nn.Module):
    def set_training_mode(self, mode: bool) -> None:
        self.train(mode)


class TwinCritic(Switchable):
    """The two Q-networks of SAC and TD3. Each row is joined by its own action values."""

    def __init__(self, rows: int, critics: list[nn.Module]) -> None:
        super().__init__()
        self.rows, self.critics = rows, nn.ModuleList(critics)

    def forward(self, obs: Tensor, actions: Tensor) -> tuple[Tensor, ...]:
        rows = self._join(obs, actions)
        return tuple(critic(rows) for critic in self.critics)

    def q1_forward(self, obs: Tensor, actions: Tensor) -> Tensor:
        return self.critics[0](self._join(obs, actions))

    def _join(self, *parts: Tensor) -> Tensor:
        return torch.cat([part.reshape(len(part), self.rows, -1) for part in parts], dim=2)


class SquashedActor(Switchable, RowActor):
    """SAC's actor: tanh of the Gaussian."""

    def _distribution(self, obs: Tensor) -> SquashedDiagGaussianDistribution:
        means = super().forward(obs)
        squashed = SquashedDiagGaussianDistribution(means.shape[1])
        return squashed.proba_distribution(means, self.log_std_like(means))

    def forward(self, obs: Tensor, deterministic: bool = False) -> Tensor:
        return self._distribution(obs).get_actions(deterministic)

    def action_log_prob(self, obs: Tensor) -> tuple[Tensor, Tensor]:
        distribution = self._distribution(obs)
        actions = distribution.sample()
        return actions, distribution.log_prob(actions, distribution.gaussian_actions)


class DeterministicActor(Switchable, RowActor):
    """TD3's actor: tanh of the means."""

    def forward(self, obs: Tensor) -> Tensor:
        return torch.tanh(super().forward(obs))


class SharedSAC(Shared, SACPolicy):
    def make_actor(self, features_extractor: Any = None) -> Any:
        return self.row_actor(SquashedActor)


class SharedTD3(Shared, TD3Policy):
    def make_actor(self, features_extractor: Any = None) -> Any:
        return self.row_actor(DeterministicActor)
