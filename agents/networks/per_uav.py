"""The layers that read the probes of `features` or `flights`, for any number M of UAVs."""

import math

import torch
from torch import Tensor, nn

from uav_gym.observations import status
from uav_gym.observations.engineered import flights, probes
from uav_gym.observations.rows import Layout

_ROUNDS = 2  # in which the UAVs answer each other's plans
_LIKELIEST = 2  # of its probes, that a UAV tells the others
_RANGES = torch.tensor([1.0, 2.2, 4.5])[:, None]  # in spacings of the viewpoints
_KINDS = len(_RANGES) + 1
_LOG2_E = math.log2(math.e)  # Torch's exp2 can be twice as fast as its exp.
_FIRST_VALUE = 6.0  # of the order of a discounted return, so that a new critic starts near it


def split(layout: Layout, rows: Tensor) -> tuple[Tensor, Tensor]:
    """(B, M, size) rows as (B, M, n) headers and (B, M, probes, n) probes."""
    header, probe = (one[0] if len(one) == 1 else torch.cat(one, -1) for one in layout.split(rows))
    return header, probe


def _input_sizes(layout: Layout) -> tuple[int, int]:
    """The number of a probe's findings, and that of the values that `_own` gives."""
    header, probe = split(layout, torch.empty(1, 1, layout.size))
    findings = probe.shape[-1] - probes.SEEN
    return findings, header.shape[-1] + 1 + findings


def actions_of(layout: Layout, rows: Tensor) -> Tensor:
    """(B, M, PROBES, 3) actions that fly to each probe."""
    return layout.split(rows).probes[0][..., : probes.X]


class Encoder(nn.Module):
    """Rows to (B, M, PROBES, width): each probe, set against staying."""

    def __init__(self, layout: Layout, width: int) -> None:
        super().__init__()
        self.layout = layout
        findings, own = _input_sizes(layout)
        self.probe, self.uav = nn.Linear(4 + 2 * findings, width), nn.Linear(own, width)

    def forward(self, rows: Tensor) -> Tensor:
        header, probe = split(self.layout, rows)
        found, altitude = probe[..., probes.SEEN :], probe[..., probes.Z, None]
        cost = probe[..., probes.COST, None]
        flight = [3 * altitude, 5 * cost, 1.0 * (cost == 0), 2 * probe[..., probes.X - 1, None]]
        inputs = torch.cat([*flight, 3 * found - 1, 10 * (found - found[:, :, :1])], dim=-1)
        return (self.probe(inputs) + self.uav(_own(header, probe))[:, :, None]).relu_()


def _own(header: Tensor, probe: Tensor) -> Tensor:
    """(B, M, n): a UAV where it is."""
    here = probe[:, :, 0]
    return 3 * torch.cat([header, here[..., probes.Z, None], here[..., probes.SEEN :]], dim=-1) - 1


def _crowding(places: Tensor, spots: Tensor, weights: Tensor) -> Tensor:
    """(_KINDS, B, M, PROBES): how much the other UAVs crowd each of a UAV's places.

    A UAV is at its (B, M, n, 2) `spots` with (B, M, n) `weights`. It crowds what is near, at each
    of `_RANGES`, and what lies along the same street to the east or north.
    """
    batch, uavs, count, _ = places.shape
    with torch.no_grad():
        flat, others = places.flatten(1, 2).mT.contiguous(), spots.flatten(1, 2)
        dx2, dy2 = ((flat[:, None, i] - others[..., i, None]).square_() for i in (0, 1))
        squares = dx2 + dy2
        along = torch.minimum(dx2, dy2).mul_(4).add_(squares, alpha=0.02)
        powers = squares.new_empty(batch, others.shape[1], _KINDS, uavs * count)
        torch.mul(squares[:, :, None], -_LOG2_E / _RANGES**2, out=powers[:, :, :-1])
        torch.mul(along, -_LOG2_E, out=powers[:, :, -1])
        kernel = powers.clamp_(min=-30 * _LOG2_E).exp2_()
        pairs = kernel.view(batch, uavs, -1, _KINDS, uavs, count)
        if torch.compiler.is_compiling():  # A write to `diagonal` is faster, but is not exported.
            pairs[:, torch.arange(uavs), :, :, torch.arange(uavs)] = 0
        else:
            pairs.diagonal(dim1=1, dim2=4).zero_()
    sums = weights.view(batch, 1, -1) @ kernel.flatten(2)
    return sums.view(batch, _KINDS, uavs, count).transpose(0, 1)


def _plus_layer(base: Tensor, layer: nn.Linear, inputs: Tensor) -> Tensor:
    """(..., width) `base` + what a layer without bias makes of (n, ...) inputs.

    For a small n, the gradient takes a quarter of the time with both factors laid out like this.
    """
    factors = inputs.flatten(1).T, layer.weight.T.contiguous()
    return torch.addmm(base.flatten(0, -2), *factors).view_as(base)


class Scorer(nn.Module):
    """Rows to (B, M, PROBES) logits of where each UAV should fly.

    A probe's findings hold only if the other UAVs stay. So after a first guess each probe attends
    to where the others are likely to go, and is scored again.
    """

    def __init__(self, layout: Layout, width: int) -> None:
        super().__init__()
        self.layout = layout
        self.encoder, self.mix = Encoder(layout, width), nn.Linear(width, width)
        self.present = nn.Linear(_KINDS, width, bias=False)
        self.planned = nn.Linear(_KINDS + 1, width, bias=False)
        self.plans = nn.Linear(2 * width, width)
        self.heads = nn.ModuleList(nn.Linear(width, 1, bias=False) for _ in range(_ROUNDS + 1))
        for weight in self.heads.parameters():
            nn.init.normal_(weight, std=0.01)

    def forward(self, rows: Tensor) -> Tensor:
        return self.score(split(self.layout, rows)[1], self.encoder(rows))

    def score(self, probe: Tensor, encoded: Tensor) -> Tensor:
        """(B, M, n) logits of any (B, M, n, entries) probes, from their (B, M, n, width) codes."""
        batch, uavs = probe.shape[:2]
        places = probe[..., probes.X : probes.Z] * (2 * math.sqrt(uavs))
        present = _crowding(places, places[:, :, :1], torch.ones(batch, uavs, 1))
        base = _plus_layer(self.mix(encoded), self.present, 2 * present)
        hidden = base.relu()
        logits = 4 * self.heads[0](hidden)[..., 0] - 1e4 * (1 - probe[..., probes.OPEN])
        for head in self.heads[1:]:
            chances = logits.softmax(dim=-1)
            weights, likeliest = chances.topk(_LIKELIEST)
            spots = places.gather(2, likeliest[..., None].expand(-1, -1, -1, 2))
            planned = _crowding(places, spots, weights / weights.sum(-1, keepdim=True))
            plan = chances[:, :, None] @ hidden
            plans = self.plans(torch.cat([plan, plan.mean(1, keepdim=True).expand_as(plan)], -1))
            news = torch.cat([3 * (planned - present), 2 * chances[None]])
            hidden = (_plus_layer(base, self.planned, news) + plans).relu_()
            logits = logits + 4 * head(hidden)[..., 0]
        return logits


class Actor(nn.Module):
    """Rows to (B, M, 3) action means: the probes' actions, blended by their scores."""

    def __init__(self, layout: Layout, width: int) -> None:
        super().__init__()
        self.layout = layout
        self.encoder, self.mix = Encoder(layout, width), nn.Linear(width, width)
        self.head = nn.Linear(width, 1, bias=False)
        nn.init.normal_(self.head.weight, std=0.01)

    def forward(self, rows: Tensor) -> Tensor:
        scores = 4 * self.head(self.mix(self.encoder(rows)).relu())[..., 0]
        logits = scores - 1e4 * (1 - split(self.layout, rows)[1][..., probes.OPEN])
        return (logits.softmax(dim=-1)[:, :, None] @ actions_of(self.layout, rows))[:, :, 0]


class Critic(nn.Module):
    """(B, M, size + action_size) rows to the (B, 1) value."""

    def __init__(self, layout: Layout, action_size: int, width: int) -> None:
        super().__init__()
        self.layout = layout
        self.acts, self.ends = action_size > 0, layout.observation == "flights"
        findings, own = _input_sizes(layout)
        inputs = own + findings + self.acts * (findings + 4)
        if self.ends:  # What is left to gain depends on all the goals, and not just on the best.
            self.flight = nn.Sequential(nn.Linear(findings, width // 2 + 1), nn.ReLU())
            inputs += 2 * (width // 2 + 1)
        wide = 2 * width
        self.uav = nn.Sequential(
            nn.Linear(inputs, wide), nn.SiLU(), nn.Linear(wide, wide), nn.SiLU()
        )
        self.fleet = nn.Sequential(nn.Linear(wide, wide), nn.SiLU(), nn.Linear(wide, 1))

    def forward(self, rows: Tensor) -> Tensor:
        header, probe = split(self.layout, rows)
        found, reachable = probe[..., probes.SEEN :], probe[..., probes.OPEN, None]
        better = (found - found[:, :, :1]) * reachable
        inputs = [_own(header, probe), 5 * better.amax(dim=2)]
        if self.ends:
            each = self.flight(4 * found) * reachable
            inputs += [2 * each.mean(dim=2), each.amax(dim=2)]
        if self.acts:
            action = rows[..., -3:]
            gaps = (actions_of(self.layout, rows) - action[:, :, None]).square().sum(-1)
            nearness = (-100 * gaps).softmax(dim=-1)[:, :, None]
            length = action.norm(dim=-1, keepdim=True)
            climb, miss = action[..., 2:] * length, (nearness @ gaps[..., None])[:, :, 0]
            inputs += [
                10 * (nearness @ better)[:, :, 0],
                5 * length**2,
                5 * climb,
                10 * miss,
                length,
            ]
        value = self.fleet(self.uav(torch.cat(inputs, dim=-1)).mean(dim=1))
        if self.ends:  # The tasks end at their time limit, where the value is 0.
            left = header[:, :1, flights.STATUS_AT + status.STEPS_LEFT]
            return _FIRST_VALUE * (value + 1) * left
        return value + _FIRST_VALUE
