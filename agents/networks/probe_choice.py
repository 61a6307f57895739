"""Acting by choice: each UAV picks one of its probes.

A place between two good probes is often a roof, so a Gaussian about their mean explores badly.
"""

import torch
from torch import Tensor, nn

from agents.networks.per_uav import WIDTH, actions_of, make_scorer

_JITTER = 1e-3  # σ about the chosen action, which gives every action of the Box a density


class Picks:
    """One choice for each UAV, by (B, M, n) logits. It has the methods of an SB3 distribution."""

    def __init__(self, logits: Tensor) -> None:
        self.log_chances = logits.log_softmax(dim=-1)

    def get_actions(
        self, deterministic: bool = False, noise: torch.Generator | None = None
    ) -> Tensor:
        scores = self.log_chances
        if not deterministic:  # The Gumbel trick
            scores = scores - torch.empty_like(scores).exponential_(generator=noise).log()
        return scores.argmax(dim=-1)

    def log_prob(self, actions: Tensor) -> Tensor:
        picks = actions.long().view(len(actions), -1, 1)
        return self.log_chances.gather(2, picks).sum(dim=(1, 2))

    def entropy(self) -> Tensor:
        """Of the picks."""
        return -(self.log_chances.exp() * self.log_chances).sum(dim=(1, 2))


class Choice(Picks):
    """The continuous actions of the picked probes: for each UAV, a mixture of narrow Gaussians."""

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
        return actions + _JITTER * torch.randn(actions.shape, generator=noise)

    def log_prob(self, actions: Tensor) -> Tensor:
        """Up to a constant."""
        gaps = (actions.view(len(actions), -1, 1, 3) - self.actions) / _JITTER
        return (self.log_chances - gaps.square().sum(-1) / 2).logsumexp(dim=-1).sum(dim=1)


class ChoiceActor(nn.Module):
    """A `Choice` from flat observations."""

    def __init__(self, rows: int, size: int, width: int | None = None) -> None:
        super().__init__()
        self.rows, self.network = rows, make_scorer(size // rows, width or WIDTH)

    def forward(self, observations: Tensor) -> Choice:
        rows = observations.reshape(len(observations), self.rows, -1)
        return Choice(self.network(rows), actions_of(rows))
