"""The logits of the action `moves`, from the probes of `features`."""

import torch
from torch import Tensor, nn

from agents.networks.per_uav import Encoder, actions_of, split
from uav_gym import make_config
from uav_gym.navigation.moves import move_directions
from uav_gym.observations.engineered import probes
from uav_gym.observations.rows import Layout

_FOCUS = 6.0  # how strongly a move attends to the probes that lie its way


def directions_of(choices: int) -> Tensor:
    """(choices, 3). The number of moves tells which there are, and is even if one is to land."""
    flights, lands = choices - (choices % 2 == 0), choices % 2 == 0
    every = move_directions(make_config("paper", {"uavs.move_directions": 8}))
    stay, *level, up, down = every.values()
    kept = [stay, *level[: 8 if flights >= 9 else 4], *[up, down] * (flights % 4 == 3)]
    return torch.tensor(kept + [stay] * lands)


class MoveScorer(nn.Module):
    """Rows to (B, M, choices) logits of `moves`. A move is judged by the probes that lie its way.

    Staying is judged by the first probe, and landing by the way home.
    """

    directions: Tensor

    def __init__(self, layout: Layout, directions: Tensor, width: int) -> None:
        super().__init__()
        self.layout = layout
        self.register_buffer("directions", directions, persistent=False)
        self.encoder, self.mix = Encoder(layout, width), nn.Linear(width, width)
        self.attention = nn.Linear(width, 1, bias=False)
        self.move, self.head = nn.Linear(width + 4, width), nn.Linear(width, 1, bias=False)
        nn.init.normal_(self.head.weight, std=0.01)

    def forward(self, rows: Tensor) -> Tensor:
        hidden, directions = self.mix(self.encoder(rows)).relu(), self.directions
        along = (
            directions @ nn.functional.normalize(actions_of(self.layout, rows), dim=-1).mT
        )  # (B, M, n, P)
        along[..., 0, 0] = 2
        lands = torch.zeros_like(directions[:, 0])
        if len(directions) % 2 == 0:
            along[..., -1, -1], lands[-1] = 2, 1
        worth = 4 * self.attention(hidden)[..., 0] - 1e4 * (
            1 - split(self.layout, rows)[1][..., probes.OPEN]
        )
        weights = (worth[:, :, None] + _FOCUS * along).softmax(dim=-1)
        kinds = torch.stack([directions.norm(dim=-1), directions[:, 2], lands], dim=-1)
        aligned = (weights * along).sum(dim=-1, keepdim=True)
        inputs = torch.cat([weights @ hidden, aligned, kinds.expand(*along.shape[:3], 3)], dim=-1)
        return 4 * self.head(self.move(inputs).relu())[..., 0]
