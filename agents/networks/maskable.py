"""The shared network for sb3-contrib's `MaskablePPO`. Nothing else imports sb3-contrib."""

from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor

from agents.networks.probe_choice import Picks
from agents.networks.sb3_policies import Shared


class SharedMaskablePolicy(Shared, MaskableActorCriticPolicy):
    """The network that all UAVs share, under the actions `moves` or `probes`.

    It needs no `policy_kwargs`. Among them, `width` sizes its hidden layers.
    """

    def _build(self, lr_schedule: Schedule) -> None:
        self.actor, self.critic = self.discrete_actor(), self.row_critic(0)
        settings = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **settings)

    def get_distribution(self, obs: Any, action_masks: Any = None) -> Any:
        if action_masks is not None:
            action_masks = torch.as_tensor(action_masks, dtype=torch.bool, device=obs.device)
        return Picks(self.actor(obs, action_masks))

    def predict_values(self, obs: Any) -> Tensor:
        return self.critic(obs.reshape(len(obs), self.rows, -1))

    def forward(
        self, obs: Tensor, deterministic: bool = False, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        picks = self.get_distribution(obs, action_masks)
        actions = picks.get_actions(deterministic)
        shaped = actions.reshape(-1, *(self.action_space.shape or ()))
        return shaped, self.predict_values(obs), picks.log_prob(actions)

    def evaluate_actions(
        self, obs: Tensor, actions: Tensor, action_masks: Tensor | None = None
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        picks = self.get_distribution(obs, action_masks)
        return self.predict_values(obs), picks.log_prob(actions), picks.entropy()
