"""Acting by choice: each UAV picks one of its probes.

A place between two good probes is often a roof, so a Gaussian about their mean explores badly.
"""

import torch
from torch import Tensor

from agents.networks.distributions import Picks

_JITTER = 1e-3  # σ about the chosen action, which gives every action of the Box a density


class Choice(Picks):
    """The picked ones of (B, M, n, 3) actions: for each UAV, a mixture of narrow Gaussians."""

    def __init__(self, logits: Tensor, actions: Tensor) -> None:
        super().__init__(logits)
        self.actions = actions

    def get_actions(
        self, deterministic: bool = False, noise: torch.Generator | None = None
    ) -> Tensor:
        picks = super().get_actions(deterministic, noise)[..., None, None].expand(-1, -1, 1, 3)
        actions = self.actions.gather(2, picks).flatten(1)
        if deterministic:
            return actions
        return actions + _JITTER * torch.empty_like(actions).normal_(generator=noise)

    def log_probs(self, actions: Tensor) -> Tensor:
        """Up to a constant."""
        gaps = (actions.view(len(actions), -1, 1, 3) - self.actions) / _JITTER
        return (self.log_chances - gaps.square().sum(-1) / 2).logsumexp(dim=-1)


class PartChoice(Choice):
    """Each UAV picks a probe by (B, M, n) logits, and then a part of it by (B, M, n, parts)."""

    def __init__(self, logits: Tensor, part_logits: Tensor, actions: Tensor) -> None:
        self.probes, self.parts = Picks(logits), part_logits.log_softmax(dim=-1)
        both = self.probes.log_chances[..., None] + self.parts
        super().__init__(both.flatten(2), actions.flatten(2, 3))

    def likeliest(self) -> Tensor:
        """The best part of the best probe. A probe is no worse for having several good parts."""
        probe = self.probes.likeliest()
        part = self.parts.argmax(dim=-1).gather(2, probe[..., None])[..., 0]
        return probe * self.parts.shape[-1] + part

    def entropy(self) -> Tensor:
        """Its gradient does not favour the probes whose parts are alike."""
        of_parts = -(self.parts.exp() * self.parts).sum(dim=-1)
        chances = self.probes.log_chances.detach().exp()
        return self.probes.entropy() + (chances * of_parts).sum(dim=(1, 2))
