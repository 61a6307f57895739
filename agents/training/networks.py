"""The networks that all UAVs share. No weight depends on the number M of UAVs."""

import torch
from torch import Tensor, nn

WIDTH = 64


class Encoder(nn.Module):
    """(B, M, size) rows to (B, M, WIDTH): each row, in the light of the mean of all."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.own = nn.Linear(size, WIDTH)
        self.mix = nn.Linear(WIDTH, WIDTH)
        self.fleet = nn.Linear(WIDTH, WIDTH, bias=False)

    def forward(self, rows: Tensor) -> Tensor:
        own = torch.tanh(self.own(rows))
        return torch.tanh(self.mix(own) + self.fleet(own.mean(dim=1, keepdim=True)))


class Actor(nn.Module):
    """(B, M, row_size) rows to (B, M, 3) action means, which start near "stay"."""

    def __init__(self, row_size: int) -> None:
        super().__init__()
        self.encoder = Encoder(row_size)
        self.head = nn.Linear(WIDTH, 3)
        nn.init.normal_(self.head.weight, std=1e-3)
        nn.init.zeros_(self.head.bias)

    def forward(self, rows: Tensor) -> Tensor:
        return self.head(self.encoder(rows))


class Critic(nn.Module):
    """(B, M, row_size + action_size) rows to the (B, 1) value."""

    def __init__(self, row_size: int, action_size: int = 0) -> None:
        super().__init__()
        self.encoder = Encoder(row_size + action_size)
        self.head = nn.Linear(WIDTH, 1)

    def forward(self, rows: Tensor) -> Tensor:
        return self.head(self.encoder(rows).mean(dim=1))
