"""The shared network of the observation `local`, for any number of UAVs.

Its weights are shared over the UAVs and over the 8 directions, and treat left and right alike. So
its action turns and mirrors with the world, and what it learns in one direction holds in all.
"""

import numpy as np
import torch
from torch import Tensor, nn

from agents.networks.actors import Network
from agents.networks.move_scorer import directions_of
from agents.networks.probe_choice import Choice
from agents.networks.spaces import Shape
from uav_gym.actions.cells import FLIGHTS, LENGTHS, LEVELS
from uav_gym.navigation.steering import action_of
from uav_gym.observations import local, local_network
from uav_gym.observations.compass_grid import EAST, NORTH, SECTORS

_DIRECTIONS = torch.tensor([EAST, NORTH])  # (2, SECTORS)
_SIDEWAYS = torch.tensor([NORTH, [-east for east in EAST]])
_NEIGHBOURS = (torch.eye(SECTORS).roll(1, 0) + torch.eye(SECTORS).roll(-1, 0)) / 2
_LENGTHS, _CLIMBS = (0.04, 0.11, 0.25, 0.5, 1.0), (-0.1, 0.0, 0.1)  # in reaches
_BLOCKS = 2
_FIRST_VALUE = 1.0  # A UAV's discounted share of the reward is of this order.


def _vectors_and_others(header: Tensor) -> tuple[list[Tensor], list[Tensor]]:
    """The parts of a header that turn with the world, and those that do not."""
    vectors = [header[..., : local.VECTORS_END]]
    others = [header[..., local.VECTORS_END : local.HEADER]]
    if header.shape[-1] > local.HEADER:
        vectors.append(header[..., local.HEADER : local_network.VECTORS_END])
        others.append(header[..., local_network.VECTORS_END :])
    return vectors, others


class Encoder(nn.Module):
    """Rows to (B, M, SECTORS, width): what lies in each direction, in the light of all others.

    With an `action_size`, each row ends with its UAV's action, which is read as one more vector.
    """

    def __init__(self, row_size: int, width: int, action_size: int = 0) -> None:
        super().__init__()
        self.row_size, acts = row_size, int(action_size > 0)
        header, cells = local.split_local(torch.empty(row_size))
        vectors, others = (sum(map(len, parts)) for parts in _vectors_and_others(header))
        self.sector = nn.Linear(cells[0].numel() + vectors + 2 * acts, width, bias=False)
        self.uav = nn.Linear(others + acts, width)
        self.near = nn.ModuleList(nn.Linear(2 * width, width, bias=False) for _ in range(_BLOCKS))
        self.around = nn.ModuleList(nn.Linear(width, width) for _ in range(_BLOCKS))

    def forward(self, rows: Tensor) -> Tensor:
        header, cells = local.split_local(rows[..., : self.row_size])
        action = rows[..., self.row_size :]
        ways, others = _vectors_and_others(header)
        vectors = torch.cat([*ways, action[..., :2]], dim=-1).unflatten(-1, (-1, 2))
        along, across = (vectors @ _DIRECTIONS.to(rows)).mT, (vectors @ _SIDEWAYS.to(rows)).mT
        inputs = torch.cat([cells.flatten(-2), along, across.abs()], dim=-1)
        state = torch.cat([*others, action[..., 2:]], dim=-1)
        hidden = (self.sector(3 * inputs) + self.uav(2 * state)[..., None, :]).relu_()
        for near, around in zip(self.near, self.around, strict=True):
            beside = _NEIGHBOURS.to(rows) @ hidden
            mixed = near(torch.cat([hidden, beside], dim=-1)) + around(
                hidden.mean(-2, keepdim=True)
            )
            hidden = hidden + mixed.relu_()
        return hidden


def _head(inputs: int, outputs: int) -> nn.Linear:
    """It starts near 0, so that a new actor favours nothing."""
    layer = nn.Linear(inputs, outputs)
    nn.init.normal_(layer.weight, std=0.003)
    nn.init.zeros_(layer.bias)
    return layer


class CellScorer(nn.Module):
    """Rows to the (B, M, choices) logits of `cells`.

    Whether to head for the depot is a choice of its own, before that among the rest. A landing pays
    only after many such choices in a row, which even odds would never try. So fixed terms lean
    toward the depot on a low battery, and toward staying on a pad until it is full. The learned
    scores can outweigh them.
    """

    def __init__(self, row_size: int, choices: int, width: int) -> None:
        super().__init__()
        self.encoder, self.lands = Encoder(row_size, width), choices > 1 + FLIGHTS
        self.flights, self.stay_and_land = _head(width, LENGTHS * LEVELS), _head(width, 2)

    def forward(self, rows: Tensor) -> Tensor:
        hidden = self.encoder(rows)
        stay, land = self.stay_and_land(hidden.mean(-2)).split(1, dim=-1)
        charge, landed = rows[..., local.CHARGE, None], rows[..., local.LANDED, None]
        full = landed * (charge > 0.99)
        logits = torch.cat([stay + 2 - 8 * full, self.flights(hidden).flatten(-2)], dim=-1)
        if not self.lands:
            return logits
        land = land + 3 - 16 * charge + 12 * landed - 8 * full
        return torch.cat([logits, land + logits.logsumexp(dim=-1, keepdim=True)], dim=-1)


class CellChooser(nn.Module):
    """Continuous actions, by choosing among flights like those of `cells`.

    With crowds on two sides, a Gaussian between them explores badly.
    """

    actions: Tensor

    def __init__(self, shape: Shape, width: int) -> None:
        super().__init__()
        self.shape, self.network = shape, CellScorer(shape.layout.size, 2 + FLIGHTS, width)
        level = [
            (east * one, north * one)
            for east, north in zip(EAST, NORTH, strict=True)
            for one in _LENGTHS
        ]
        moves = [(0, 0, 0), *((*way, climb) for way in level for climb in _CLIMBS), (0, 0, -1)]
        actions = torch.from_numpy(action_of(np.array(moves), reach_m=1.0)).view(-1, 3)
        self.register_buffer("actions", actions, persistent=False)

    def distribution(self, observations: Tensor) -> Choice:
        logits = self.network(self.shape.unflatten(observations))
        return Choice(logits, self.actions.expand(*logits.shape, 3))


class MoveScorer(nn.Module):
    """Rows to the (B, M, choices) logits of `moves`."""

    def __init__(self, row_size: int, choices: int, width: int) -> None:
        super().__init__()
        self.encoder = Encoder(row_size, width)
        self.level, self.others = _head(width, 1), _head(width, 4)  # down, stay, up and land
        moves = directions_of(choices)
        sectors = (moves[:, :2] @ _DIRECTIONS).argmax(dim=1)
        picks = torch.where(moves[:, :2].any(dim=1), sectors, SECTORS + 1 + moves[:, 2].long())
        picks[-1] += 2 * (choices % 2 == 0)
        self.picks = picks.tolist()

    def forward(self, rows: Tensor) -> Tensor:
        hidden = self.encoder(rows)
        scores = torch.cat([self.level(hidden)[..., 0], self.others(hidden.mean(-2))], dim=-1)
        return scores[..., self.picks]


class Means(nn.Module):
    """Rows to (B, M, 3) actions: the sum of a pull in each direction, and a climb."""

    def __init__(self, row_size: int, width: int) -> None:
        super().__init__()
        self.encoder, self.head = Encoder(row_size, width), _head(width, 2)

    def forward(self, rows: Tensor) -> Tensor:
        pulls, climbs = (self.head(self.encoder(rows)) / SECTORS).unbind(-1)
        return torch.cat([pulls @ _DIRECTIONS.to(rows).T, climbs.sum(-1, keepdim=True)], dim=-1)


class CentralCritic(nn.Module):
    """Values each UAV's credit from its own row and from the whole fleet's."""

    def __init__(self, row_size: int, action_size: int, width: int) -> None:
        super().__init__()
        self.encoder = Encoder(row_size, width // 2 + 1, action_size)
        inputs = 2 * (width // 2 + 1)
        self.head = nn.Sequential(nn.Linear(2 * inputs, width), nn.SiLU(), nn.Linear(width, 1))

    def by_row(self, rows: Tensor) -> Tensor:
        """(B, M)."""
        hidden = self.encoder(rows)
        own = torch.cat([hidden.mean(-2), hidden.amax(-2)], dim=-1)
        both = torch.cat([own, own.mean(1, keepdim=True).expand_as(own)], dim=-1)
        return _FIRST_VALUE + self.head(both)[..., 0]

    def forward(self, rows: Tensor) -> Tensor:
        """The fleet's (B, 1) value."""
        return self.by_row(rows).sum(dim=1, keepdim=True)


class CompassNetwork(Network):
    width = 64

    def critic(self, action_size: int) -> nn.Module:
        return CentralCritic(self.layout.size, action_size, self.width)

    def means(self) -> nn.Module:
        return Means(self.layout.size, self.width)

    def explorer(self) -> nn.Module:
        return CellChooser(self.shape, self.width)

    def scorer(self) -> nn.Module:
        scorers = {"cells": CellScorer, "moves": MoveScorer}
        if self.shape.action not in scorers:
            self.refuse()
        return scorers[self.shape.action](self.layout.size, self.shape.choices, self.width)
