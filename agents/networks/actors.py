"""What a shared network is, and the one builder of its actor.

It is plain torch, so that a trained agent loads and runs quickly.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pkgutil import resolve_name
from typing import Any, NoReturn

import torch
from torch import Tensor, nn

from agents.networks.distributions import Gaussian, Picks
from agents.networks.spaces import Shape
from agents.runs.networks import NETWORKS
from uav_gym.errors import InputError

LOG_STD_RANGE = (-10.0, 2.0)
_CLOSED = -1e8  # the score of a closed choice


class Network:
    """Makes the torch modules for one observation. Each takes (B, rows, size) rows.

    A subclass has a line in `agents.runs.networks`, and writes the methods for what it can learn.

    Attributes:
        width: Of the hidden layers. That of the class is the default.
        std_size: A row's continuous action has this many σ: one for each value, or one for all.
    """

    width = 32
    std_size = 3

    def __init__(self, shape: Shape) -> None:
        self.shape, self.layout, self.width = shape, shape.layout, shape.width or self.width

    def critic(self, action_size: int) -> nn.Module:
        """Rows, each with so many values of its action at the end, to the (B, 1) value."""
        raise NotImplementedError

    def means(self) -> nn.Module:
        """Rows to the (B, rows, n) means of a continuous action."""
        self.refuse()

    def scorer(self) -> nn.Module:
        """Rows to the (B, rows, choices) logits of a discrete action."""
        self.refuse()

    def explorer(self) -> nn.Module | None:
        """An actor with a better distribution of continuous actions than a Gaussian, if any."""
        return None

    def observed_masks(self, rows: Tensor) -> Tensor | None:
        """(B, rows, choices), if the rows tell which choices are open."""
        return None

    def refuse(self) -> NoReturn:
        raise InputError(
            f"This network cannot learn action={self.shape.action!r} from observation="
            f"{self.layout.observation!r}. The policy 'mlp' can."
        )


def make_network(policy: str, shape: Shape) -> Network:
    return resolve_name(NETWORKS[policy, shape.layout.observation])(shape)


def make_actor(network: Network, explores: bool = True, log_std: float = 0.0) -> Any:
    """The module that acts, whose `distribution` takes flat observations.

    Off-policy algorithms need a plain Gaussian, so for them `explores` is False.
    """
    if network.shape.choices:
        return DiscreteActor(network)
    return (network.explorer() if explores else None) or GaussianActor(network, log_std)


class GaussianActor(nn.Module):
    """A Gaussian over flat actions, by one network for all rows."""

    def __init__(self, network: Network, log_std: float = 0.0) -> None:
        super().__init__()
        self.shape, self.network = network.shape, network.means()
        self.log_std = nn.Parameter(torch.full((network.std_size,), log_std))

    def distribution(self, observations: Tensor) -> Gaussian:
        means = self.network(self.shape.unflatten(observations)).flatten(1)
        log_std = self.log_std.clamp(*LOG_STD_RANGE).repeat(means.shape[1] // len(self.log_std))
        return Gaussian(means, log_std)


class DiscreteActor(nn.Module):
    """Flat observations to (B, M, choices) scores, in which closed choices are far below the rest.

    Masks that the observation lacks are passed in, or end each row, as `append_masks` puts them.
    """

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.shape, self.network = network.shape, network.scorer()
        self._observed_masks = network.observed_masks

    def forward(self, observations: Tensor, masks: Tensor | None = None) -> Tensor:
        scores = self.network(self.shape.unflatten(observations))
        is_open = self.open_choices(observations)
        if masks is not None:
            is_open = is_open & masks.reshape(is_open.shape)
        return scores.masked_fill(~is_open, _CLOSED)

    def distribution(self, observations: Tensor, masks: Tensor | None = None) -> Picks:
        return Picks(self(observations, masks))

    def open_choices(self, observations: Tensor) -> Tensor:
        """(B, M, choices), as far as the observations tell. Staying is always open."""
        rows = observations.reshape(observations.shape[0], self.shape.rows, -1)
        choices = self.shape.choices
        is_open = self._observed_masks(rows)
        if is_open is None and rows.shape[-1] > self.shape.layout.size:
            is_open = rows[..., -choices:] > 0
        elif is_open is None:
            is_open = rows.new_ones(*rows.shape[:2], choices, dtype=torch.bool)
        is_open[..., 0] = True
        return is_open


@contextmanager
def one_thread() -> Iterator[None]:
    """These networks are too small to gain from torch's threads, and one always sums alike."""
    before = torch.get_num_threads()
    if before == 1:
        yield
        return
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
