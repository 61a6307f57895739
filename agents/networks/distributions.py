"""Distributions of a fleet's actions, with the methods of Stable-Baselines3's."""

import torch
from torch import Tensor


class Gaussian:
    """Independent values about (B, n) means."""

    def __init__(self, means: Tensor, log_std: Tensor) -> None:
        self.means, self.log_std = means, log_std

    def get_actions(
        self, deterministic: bool = False, noise: torch.Generator | None = None
    ) -> Tensor:
        if deterministic:
            return self.means
        return self.means + self.log_std.exp() * torch.empty_like(self.means).normal_(
            generator=noise
        )

    def log_prob(self, actions: Tensor) -> Tensor:
        return self._normal().log_prob(actions).sum(dim=1)

    def entropy(self) -> Tensor:
        return self._normal().entropy().sum(dim=1)

    def _normal(self) -> torch.distributions.Normal:
        return torch.distributions.Normal(self.means, self.log_std.exp())


class Picks:
    """One choice for each UAV, by (B, M, n) logits."""

    def __init__(self, logits: Tensor) -> None:
        self.log_chances = logits.log_softmax(dim=-1)

    def get_actions(
        self, deterministic: bool = False, noise: torch.Generator | None = None
    ) -> Tensor:
        if deterministic:
            return self.likeliest()
        gumbel = -torch.empty_like(self.log_chances).exponential_(generator=noise).log()
        return (self.log_chances + gumbel).argmax(dim=-1)

    def likeliest(self) -> Tensor:
        return self.log_chances.argmax(dim=-1)

    def log_prob(self, actions: Tensor) -> Tensor:
        picks = actions.long().view(len(actions), -1, 1)
        return self.log_chances.gather(2, picks).sum(dim=(1, 2))

    def entropy(self) -> Tensor:
        """Of the picks."""
        return -(self.log_chances.exp() * self.log_chances).sum(dim=(1, 2))
