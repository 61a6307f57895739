"""Distributions of a fleet's actions, with the methods of Stable-Baselines3's."""

from abc import ABC, abstractmethod

import torch
from torch import Tensor


class Independent(ABC):
    """Its log chance and its entropy are sums of (B, ...) terms, which come UAV by UAV."""

    @abstractmethod
    def log_probs(self, actions: Tensor) -> Tensor: ...

    @abstractmethod
    def entropies(self) -> Tensor: ...

    def log_prob(self, actions: Tensor) -> Tensor:
        return self.log_probs(actions).flatten(1).sum(dim=1)

    def entropy(self) -> Tensor:
        return self.entropies().flatten(1).sum(dim=1)


class Gaussian(Independent):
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

    def log_probs(self, actions: Tensor) -> Tensor:
        return self._normal().log_prob(actions)

    def entropies(self) -> Tensor:
        return self._normal().entropy()

    def _normal(self) -> torch.distributions.Normal:
        return torch.distributions.Normal(self.means, self.log_std.exp())


class Picks(Independent):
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

    def log_probs(self, actions: Tensor) -> Tensor:
        return self.log_chances.gather(2, actions.long().view(len(actions), -1, 1))

    def entropies(self) -> Tensor:
        return -self.log_chances.exp() * self.log_chances
