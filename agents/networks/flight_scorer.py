"""The shared network for the observation `flights`, for any number M of UAVs."""

import torch
from torch import Tensor, nn

from uav_gym.observations.engineered import flights as f
from uav_gym.observations.engineered.probes import ACTION, COST, OPEN, X, Z
from uav_gym.observations.status import unsquash

_RANGES = torch.tensor([0.15, 0.45])  # in half sides of the map
_LONG = 0.12  # in the same unit. A longer flight changes what the other UAVs find.
_MESSAGE_SIZE = 8 * len(_RANGES) + 2  # the values that `_messages` gives
_SHARPNESS = 8.0  # of the logits, so that weights of the usual size give a clear choice
_SUMMED = len(f.UNDISCOUNTED + f.DISCOUNTED)  # the values that `_summands` gives


def _summands(probe: Tensor) -> Tensor:
    """What a flight brings over staying, in proportion to the reward. Far places count less."""
    plain = probe.clone()
    plain[..., f.UNSQUASHED] = unsquash(probe[..., f.UNSQUASHED], 0.9)
    later = (f.STEPS_UNIT * plain[..., f.STEPS, None] - 1).clamp(min=0)
    there = plain[..., f.DISCOUNTED] / (1 + 0.25 * later)
    values = torch.cat([plain[..., f.UNDISCOUNTED], there], dim=-1)
    return values - values[:, :, :1]


@torch.no_grad()
def _messages(probe: Tensor, logits: Tensor) -> Tensor:
    """(B, M, PROBES, _MESSAGE_SIZE): where the others mean to go, and to leave.

    The UAVs that gain more than this one by moving are summed apart from the rest.
    """
    chances, places, uavs = logits.softmax(dim=-1), probe[..., X:Z], probe.shape[1]
    starts = places[:, :, 0]
    leaves = (chances * ((places - starts[:, :, None]).norm(dim=-1) > _LONG)).sum(dim=-1)
    best = logits.argmax(dim=-1)[..., None, None].expand(-1, -1, 1, 2)
    spots = torch.cat([starts, places.gather(2, best)[:, :, 0]], dim=1)  # (B, 2M, 2)
    gain = logits.logsumexp(dim=-1) - logits[..., 0]
    ahead = (gain[:, None] - gain[..., None]).sigmoid()
    ranks = torch.stack([ahead, 1 - ahead], dim=-1) * (1 - torch.eye(uavs))[..., None]

    east, north = (places[..., None, i] - spots[:, None, None, :, i] for i in (0, 1))
    squares = (east.square_() + north.square_())[..., None, :] / _RANGES[:, None] ** 2
    nearness = squares.add_(1).square_().reciprocal_().view(probe.shape[0], uavs, -1, uavs)
    near = (nearness @ (ranks * leaves[:, None, :, None])).view(*logits.shape, -1)
    homeward = (ranks * chances[:, None, :, -1:]).sum(dim=2)[:, :, None]
    own = near[:, :, :1].expand_as(near)
    return 2 * torch.cat([near, own, homeward.expand(*logits.shape, 2)], dim=-1)


class FlightScorer(nn.Module):
    """Rows to (B, M, PROBES) logits of which flight each UAV should take.

    A logit is a weighted sum of the flight's findings, plus what a small network adds. Staying and
    going home also get a term from the state of the fleet. A flight's findings hold only if the
    other UAVs stay, so each is scored once more given messages about the others' first scores.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        findings, wide = f.ENTRIES - COST + 2, 2 * width
        self.uav = nn.Sequential(nn.Linear(f.HEADER + 2 * findings, wide), nn.SiLU())
        self.fleet = nn.Sequential(nn.Linear(3 * wide, wide), nn.SiLU())
        self.context, self.duty = nn.Linear(wide, width), nn.Linear(wide, 2)
        self.probe, self.mix = nn.Linear(findings + _SUMMED, width), nn.Linear(width, width)
        self.news = nn.Linear(_MESSAGE_SIZE, width, bias=False)  # Stored weights fix this name.
        self.sum = nn.Linear(_SUMMED, 1, bias=False)
        self.heads = nn.ModuleList(nn.Linear(width, 1, bias=False) for _ in range(2))
        for layer in (self.sum, self.duty, *self.heads):
            for weight in layer.parameters():
                nn.init.normal_(weight, std=0.01)

    def forward(self, rows: Tensor) -> Tensor:
        header, probe = f.split_flights(rows)
        found = 2 * torch.cat([probe[..., [ACTION + 2, Z]], probe[..., COST:]], dim=-1)
        own = self.uav(torch.cat([3 * header, found[:, :, 0], found[:, :, -1]], dim=-1))
        pooled = own.mean(dim=1, keepdim=True), own.amax(dim=1, keepdim=True)
        own = self.fleet(torch.cat([own, *(one.expand_as(own) for one in pooled)], dim=-1))

        summands = _summands(probe)
        first = self.probe(torch.cat([found, 2 * summands.clamp(-2, 2)], dim=-1))
        hidden = self.mix((first + self.context(own)[:, :, None]).relu_())
        scores = (4 * self.sum(summands) + self.heads[0](hidden.relu()))[..., 0]
        stay, home = self.duty(own).split(1, dim=-1)
        scores = scores + torch.cat([stay, torch.zeros_like(scores[..., 2:]), 3 * home], dim=-1)
        logits = _SHARPNESS * scores - 1e4 * (1 - probe[..., OPEN])
        if rows.shape[1] == 1:
            hidden = hidden + 0 * self.news.weight.sum()  # There is no message, and no gradient.
        else:
            hidden = hidden + self.news(_messages(probe, logits))
        return logits + _SHARPNESS * self.heads[1](hidden.relu_())[..., 0]


class FlightMoveScorer(nn.Module):
    """Rows to (B, M, choices) logits of `moves`: a move has the chance of the flights it begins."""

    directions: Tensor

    def __init__(self, directions: Tensor, width: int) -> None:
        """(choices, 3) `directions`. With an even number, the last is to land."""
        super().__init__()
        self.register_buffer("directions", directions, persistent=False)
        self.flights = FlightScorer(width)

    def forward(self, rows: Tensor) -> Tensor:
        probe, count = f.split_flights(rows)[1], len(self.directions)
        along = nn.functional.normalize(probe[..., ACTION:X], dim=-1) @ self.directions.T
        along[..., 0] = 0.1  # Staying wins only where the action is zero.
        moves = torch.where(probe[..., f.LANDS] > 0, count - 1, along.argmax(dim=-1))
        others = moves[..., None] != torch.arange(count)
        return (self.flights(rows)[..., None] - 1e4 * others).logsumexp(dim=-2)
