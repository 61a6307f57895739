"""The networks that all users share. No weight depends on the numbers K of users and M of UAVs."""

import torch
from torch import Tensor, nn

from agents.networks.actors import Network
from uav_gym.observations.engineered.association import LINK, USER


class Encoder(nn.Module):
    """(B, K, size) rows to (B, K, M, width): each link, in the light of its user.

    With `bids`, each row ends with the M values of its action.
    """

    def __init__(self, row_size: int, bids: bool, width: int) -> None:
        super().__init__()
        self.bids, self.queues = int(bids), (row_size - USER) % LINK
        self.user = nn.Linear(USER + LINK + self.queues, width)
        self.link = nn.Linear(LINK + self.bids, width, bias=False)

    def forward(self, rows: Tensor) -> Tensor:
        count = (rows.shape[2] - USER - self.queues) // (LINK + self.bids)
        end = USER + LINK * count
        values = 4 * rows[..., : end + self.queues] - 1  # Most lie between 0 and a half.
        links = values[..., USER:end].unflatten(2, (count, LINK))
        if self.bids:
            links = torch.cat([links, rows[..., -count:, None]], dim=3)
        own = values[..., : USER + LINK]  # Its own values, and its best link.
        user = self.user(torch.cat([own, values[..., end:]], dim=2) if self.queues else own)
        return (self.link(links) + user[:, :, None]).relu_()


class Actor(nn.Module):
    """(B, K, row_size) rows to (B, K, M) bids, which start equal and so blind to the links."""

    def __init__(self, row_size: int, width: int) -> None:
        super().__init__()
        self.encoder = Encoder(row_size, bids=False, width=width)
        self.head = nn.Parameter(torch.zeros(width))

    def forward(self, rows: Tensor) -> Tensor:
        bids = self.encoder(rows) @ self.head / len(self.head)
        # Raising all bids alike changes no assignment, but would use up PPO's trust region.
        return bids - bids.mean(dim=(1, 2), keepdim=True)


class Critic(nn.Module):
    """(B, K, row_size + action_size) rows to the (B, 1) value."""

    def __init__(self, row_size: int, action_size: int, width: int) -> None:
        super().__init__()
        self.encoder = Encoder(row_size, bids=action_size > 0, width=width)
        self.head = nn.Sequential(nn.Linear(width, width), nn.Tanh(), nn.Linear(width, 1))

    def forward(self, rows: Tensor) -> Tensor:
        return self.head(self.encoder(rows).flatten(1, 2).mean(dim=1))


class LinkNetwork(Network):
    width, std_size = 16, 1

    def critic(self, action_size: int) -> nn.Module:
        return Critic(self.layout.size, action_size, self.width)

    def means(self) -> nn.Module:
        return Actor(self.layout.size, self.width)
