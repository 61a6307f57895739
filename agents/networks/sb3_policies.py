"""Stable-Baselines3 policies around the shared networks, which keep their own initialisation."""

import math
from typing import Any

import torch
from gymnasium.spaces import Space
from stable_baselines3.common.distributions import SquashedDiagGaussianDistribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.sac.policies import SACPolicy
from stable_baselines3.td3.policies import TD3Policy
from torch import Tensor, nn

from agents.networks.actors import GaussianActor, make_actor, make_network
from agents.networks.shards import in_shards
from agents.networks.spaces import Shape, action_of_space, choices_of, layout_of_space
from agents.runs.hyperparameters import CANNOT_VARY, checked_hyper
from uav_gym.envs.threads import WorkerThreads
from uav_gym.errors import InputError
from uav_gym.observations.rows import Layout


class Shared:
    """What the policies have in common. It goes before the SB3 class.

    Its arguments are plain values, since SB3 saves them with a model.

    Args:
        name: Of the network.
        action: The kind of action. By default the one that has the space's number of choices.
        rows: Only in the association environment: the number of users.
    """

    def __init__(
        self,
        observation_space: Space[Any],
        action_space: Space[Any],
        *args: Any,
        name: str = "shared",
        action: str | None = None,
        rows: int | None = None,
        log_std: float = 0.0,
        width: int | None = None,
        vary_probes: bool = False,
        profile: Any = None,  # Release 0.2.0 saved it, and `rows` in both environments.
        **kwargs: Any,
    ) -> None:
        if rows and not (profile and profile.chooses):
            shape = Shape(Layout("links", math.prod(observation_space.shape or ()) // rows), rows)
        else:
            shape = _shape_of_spaces(observation_space, action_space, action)
        sizes = {"vary_probes": vary_probes} | ({} if width is None else {"width": width})
        shape = shape._replace(**checked_hyper("ppo", sizes))
        if shape.vary_probes and (shape.choices or not shape.layout.probes):
            raise InputError(CANNOT_VARY)
        if kwargs.get("net_arch") is not None:
            raise InputError(f"net_arch is {kwargs['net_arch']}: the shared network takes width.")
        self.name, self.shape, self.rows, self.first_log_std = name, shape, shape.rows, log_std
        self.design = make_network(name, shape)
        super().__init__(observation_space, action_space, *args, **kwargs)  # type: ignore[call-arg]

    def _get_constructor_parameters(self) -> dict[str, Any]:
        """What SB3's `policy.save` stores beside the weights."""
        parameters = super()._get_constructor_parameters()  # type: ignore[misc]
        shape = self.shape
        parameters |= {"name": self.name, "action": shape.action, "net_arch": None}
        parameters["rows"] = shape.rows if shape.layout.observation == "links" else None
        return parameters | {"width": shape.width, "vary_probes": shape.vary_probes}

    def make_critic(self, features_extractor: Any = None) -> Any:
        action_size = math.prod(self.action_space.shape) // self.rows  # type: ignore[attr-defined]
        return TwinCritic(self.rows, [self.design.critic(action_size) for _ in range(2)])


def _shape_of_spaces(observations: Space[Any], actions: Space[Any], action: str | None) -> Shape:
    counts = choices_of(actions)
    uavs, choices = len(counts) or math.prod(actions.shape or ()) // 3, max(counts, default=0)
    layout = layout_of_space(observations, uavs, choices)
    if not (action := action or action_of_space(layout, choices)) or len(set(counts)) > 1:
        raise InputError(f"The actions are {actions!s:.80}, which the shared network cannot give.")
    return Shape(layout, uavs, action, choices)


class OnPolicy(Shared):
    """An actor and a critic, with SB3's methods for them."""

    def _build(self: Any, lr_schedule: Schedule) -> None:
        self.actor = make_actor(self.design, log_std=self.first_log_std)
        self.critic = self.design.critic(0)
        settings = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **settings)

    def predict_values(self: Any, obs: Any) -> Tensor:
        return self.critic(self.shape.unflatten(obs))

    def forward(
        self: Any, obs: Tensor, deterministic: bool = False, *masks: Any, **named: Any
    ) -> Any:
        distribution = self.get_distribution(obs, *masks, **named)
        actions = distribution.get_actions(deterministic)
        shaped = actions.reshape(-1, *(self.action_space.shape or ()))
        return shaped, self.predict_values(obs), distribution.log_prob(actions)

    def evaluate_actions(self: Any, obs: Any, actions: Tensor, *masks: Any, **named: Any) -> Any:
        distribution = self.get_distribution(obs, *masks, **named)
        return self.predict_values(obs), distribution.log_prob(actions), distribution.entropy()


class SharedActorCritic(OnPolicy, ActorCriticPolicy):
    """The network that all UAVs share, for PPO and A2C under any action: `agents.SharedPolicy`.

    It needs no `policy_kwargs`. Among them, `width` sizes its hidden layers, and `vary_probes`
    adds the flights of `agents.networks.varied_probes` to its choices.

    Attributes:
        threads: If set, they share each update. The result is the same for any number of them.
    """

    actor: Any
    threads: WorkerThreads | None = None

    def get_distribution(self, obs: Any) -> Any:
        return self.actor.distribution(obs)

    def evaluate_actions(self, obs: Any, actions: Tensor, *_: Any, **__: Any) -> Any:
        if self.threads is None:
            return self.evaluate_shard(obs, actions)
        return in_shards(self.evaluate_shard, (obs, actions), self.parameters(), self.threads)

    def evaluate_shard(self, obs: Tensor, actions: Tensor) -> tuple[Tensor, ...]:
        return super().evaluate_actions(obs, actions)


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


class SquashedActor(Switchable, GaussianActor):
    """SAC's actor: tanh of the Gaussian."""

    def _distribution(self, obs: Tensor) -> SquashedDiagGaussianDistribution:
        gaussian = self.distribution(obs)
        squashed = SquashedDiagGaussianDistribution(gaussian.means.shape[1])
        return squashed.proba_distribution(gaussian.means, gaussian.log_std)

    def forward(self, obs: Tensor, deterministic: bool = False) -> Tensor:
        return self._distribution(obs).get_actions(deterministic)

    def action_log_prob(self, obs: Tensor) -> tuple[Tensor, Tensor]:
        distribution = self._distribution(obs)
        actions = distribution.sample()
        return actions, distribution.log_prob(actions, distribution.gaussian_actions)


class DeterministicActor(Switchable, GaussianActor):
    """TD3's actor: tanh of the means."""

    def forward(self, obs: Tensor) -> Tensor:
        return torch.tanh(self.distribution(obs).means)


class SharedSAC(Shared, SACPolicy):
    def make_actor(self, features_extractor: Any = None) -> Any:
        return SquashedActor(self.design, self.first_log_std)


class SharedTD3(Shared, TD3Policy):
    def make_actor(self, features_extractor: Any = None) -> Any:
        return DeterministicActor(self.design, self.first_log_std)
