"""Flights that an observation does not describe, made from those that it does.

Under `features` a UAV may fly level, to the place over a viewpoint. All viewpoints are low, so one
that must stay high to see many users could otherwise only creep along. Under `flights` it may fly
just a part of a probe's step, which spares it a dash, or a descent that it would have to climb
again.
"""

import math

import torch
from torch import Tensor, nn

from agents.networks.per_uav import Scorer, split
from uav_gym.observations.engineered import flights
from uav_gym.observations.engineered.probes import ACTION, COST, NUDGES, OPEN, PROBES, X, Z
from uav_gym.observations.rows import Layout

_VIEW = 1.5  # spacings of the viewpoints, over which their findings stand for the view from above
# The shares of a step's level way, and of its climb or descent. The whole step comes first.
_LEVEL_SHARES, _UPRIGHT_SHARES = (1.0, 0.8, 0.6), (1.0, 0.5, 0.0)
_SHARES = torch.tensor([(a, a, b) for a in _LEVEL_SHARES for b in _UPRIGHT_SHARES])
_MOVE_SCALE = torch.tensor([3.0, 10.0])  # brings the usual level and upright moves to about 1


def moves_of(actions: Tensor) -> Tensor:
    """The (..., 3) moves that actions make, in reaches."""
    return actions * actions.norm(dim=-1, keepdim=True)


def scaled(actions: Tensor, shares: Tensor) -> Tensor:
    """The actions that make these shares of the moves of (..., 3) actions, along each axis."""
    moves = moves_of(actions) * shares
    return moves / moves.norm(dim=-1, keepdim=True).sqrt().clamp(min=1e-6)


class LevelScorer(Scorer):
    """Scores the probes of `features`, and after them a level flight over each viewpoint.

    The observation has no findings for those, so each is judged by the viewpoints below and about
    it, and by what the UAV finds where it is. It is open if its viewpoint is, since it passes above
    the flight down to it.
    """

    def __init__(self, layout: Layout, width: int) -> None:
        super().__init__(layout, width)
        self.below, self.about = (nn.Linear(width, width, bias=False) for _ in range(2))
        self.here = nn.Linear(width, width)

    def with_level_flights(self, rows: Tensor) -> tuple[Tensor, Tensor]:
        """The (B, M, n) logits of all those flights, and their (B, M, n, 3) actions."""
        probe = split(self.layout, rows)[1]
        level = probe[:, :, NUDGES:PROBES].clone()
        level[..., ACTION:X] = scaled(level[..., ACTION:X], torch.tensor([1.0, 1.0, 0.0]))
        level[..., Z] = probe[:, :, :1, Z]
        both = torch.cat([probe, level], dim=2)
        return self.score(both, self._encode(rows)), both[..., ACTION:X]

    def _encode(self, rows: Tensor) -> Tensor:
        encoded, viewpoint = self.encoder(rows), split(self.layout, rows)[1][:, :, NUDGES:PROBES]
        places = viewpoint[..., X:Z] * (2 * math.sqrt(rows.shape[1]) / _VIEW)
        squares = (places[:, :, None] - places[:, :, :, None]).square().sum(dim=-1)
        weights = (-squares - 1e4 * (1 - viewpoint[:, :, None, :, OPEN])).softmax(dim=-1)
        below = encoded[:, :, NUDGES:PROBES]
        level = self.below(below) + self.about(weights @ below) + self.here(encoded[:, :, :1])
        return torch.cat([encoded, level.relu_()], dim=2)


class PartScorer(nn.Module):
    """For each probe of `flights`, how much of its step to fly. The way home is flown whole."""

    def __init__(self, width: int) -> None:
        super().__init__()
        findings = 1 + flights.ENTRIES - COST
        self.probe, self.here = nn.Linear(findings + 2, width), nn.Linear(findings, width)
        self.head = nn.Linear(width, len(_LEVEL_SHARES) + len(_UPRIGHT_SHARES))
        nn.init.zeros_(self.head.weight)
        with torch.no_grad():  # At first the whole is likeliest.
            self.head.bias.copy_(torch.tensor(_LEVEL_SHARES + _UPRIGHT_SHARES) == 1).mul_(0.5)

    def forward(self, rows: Tensor) -> tuple[Tensor, Tensor]:
        """(B, M, PROBES, parts) logits, and the parts' (B, M, PROBES, parts, 3) actions."""
        probe = flights.split_flights(rows)[1]
        found = 2 * torch.cat([probe[..., Z, None], probe[..., COST:]], dim=-1)
        moves = moves_of(whole := probe[..., ACTION:X])
        lengths = torch.stack([moves[..., :2].norm(dim=-1), moves[..., 2]], dim=-1) * _MOVE_SCALE
        hidden = self.probe(torch.cat([found, lengths], dim=-1)) + self.here(found[:, :, :1])
        level, upright = (2 * self.head(hidden.relu_())).chunk(2, dim=-1)
        actions = scaled(whole[..., None, :], _SHARES)
        actions[:, :, -1] = whole[:, :, -1:]
        return (level[..., None] + upright[..., None, :]).flatten(-2), actions
