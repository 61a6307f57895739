"""The shared network under discrete actions: a score for each choice of each UAV."""

import torch
from torch import Tensor, nn

from agents.networks.flight_scorer import FlightMoveScorer
from agents.networks.per_uav import WIDTH, Encoder, actions_of, make_scorer, split
from uav_gym import make_config
from uav_gym.envs.discrete_actions import move_directions
from uav_gym.observations.engineered import probes
from uav_gym.observations.engineered.flights import FLIGHT_ROW

_CLOSED = -1e8  # the score of a closed choice
_FOCUS = 6.0  # how strongly a move attends to the probes that lie its way


def _directions(choices: int) -> Tensor:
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

    def __init__(self, row_size: int, choices: int, width: int = WIDTH) -> None:
        super().__init__()
        self.register_buffer("directions", _directions(choices), persistent=False)
        self.encoder, self.mix = Encoder(row_size, width), nn.Linear(width, width)
        self.attention = nn.Linear(width, 1, bias=False)
        self.move, self.head = nn.Linear(width + 4, width), nn.Linear(width, 1, bias=False)
        nn.init.normal_(self.head.weight, std=0.01)

    def forward(self, rows: Tensor) -> Tensor:
        hidden, directions = self.mix(self.encoder(rows)).relu(), self.directions
        along = directions @ nn.functional.normalize(actions_of(rows), dim=-1).mT  # (B, M, n, P)
        along[..., 0, 0] = 2
        lands = torch.zeros_like(directions[:, 0])
        if len(directions) % 2 == 0:
            along[..., -1, -1], lands[-1] = 2, 1
        worth = 4 * self.attention(hidden)[..., 0] - 1e4 * (1 - split(rows)[1][..., probes.OPEN])
        weights = (worth[:, :, None] + _FOCUS * along).softmax(dim=-1)
        kinds = torch.stack([directions.norm(dim=-1), directions[:, 2], lands], dim=-1)
        aligned = (weights * along).sum(dim=-1, keepdim=True)
        inputs = torch.cat([weights @ hidden, aligned, kinds.expand(*along.shape[:3], 3)], dim=-1)
        return 4 * self.head(self.move(inputs).relu())[..., 0]


class DiscreteActor(nn.Module):
    """Flat observations to (B, M, choices) scores, in which closed choices are far below the rest.

    The masks of `probes` are entries of the observation. Those of `moves` are passed in, or end
    each row, as `spaces.append_masks` puts them.
    """

    def __init__(self, rows: int, size: int, choices: int, width: int | None = None) -> None:
        super().__init__()
        self.rows, self.row_size, self.choices = rows, size // rows, choices
        self.picks_probes, width = choices >= probes.PROBES, width or WIDTH
        if self.picks_probes:
            self.network = make_scorer(self.row_size, width)
        elif self.row_size == FLIGHT_ROW:
            self.network = FlightMoveScorer(_directions(choices), width)
        else:
            self.network = MoveScorer(self.row_size, choices, width)

    def forward(self, observations: Tensor, masks: Tensor | None = None) -> Tensor:
        scores = self.network(observations.reshape(len(observations), self.rows, -1))
        is_open = self.open_choices(observations)
        if masks is not None:
            is_open = is_open & masks.reshape(is_open.shape)
        return scores.masked_fill(~is_open, _CLOSED)

    def open_choices(self, observations: Tensor) -> Tensor:
        """(B, M, choices), as far as the observations tell. Staying is always open."""
        rows = observations.reshape(len(observations), self.rows, -1)
        if self.picks_probes:
            is_open = split(rows)[1][..., probes.OPEN] > 0
        elif rows.shape[-1] > self.row_size:
            is_open = rows[..., self.row_size :] > 0
        else:
            is_open = rows.new_ones(len(rows), self.rows, self.choices, dtype=torch.bool)
        is_open[..., 0] = True
        return is_open
