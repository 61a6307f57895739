"""The shared network for sb3-contrib's `MaskablePPO`. Nothing else imports sb3-contrib."""

from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy

from agents.networks.sb3_policies import OnPolicy


class SharedMaskablePolicy(OnPolicy, MaskableActorCriticPolicy):
    """The network that all UAVs share, under a discrete action.

    It needs no `policy_kwargs`. Among them, `width` sizes its hidden layers.
    """

    def get_distribution(self, obs: Any, action_masks: Any = None) -> Any:
        if action_masks is not None:
            action_masks = torch.as_tensor(action_masks, dtype=torch.bool, device=obs.device)
        return self.actor.distribution(obs, action_masks)
