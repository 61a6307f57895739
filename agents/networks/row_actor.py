"""The part of a shared policy that acts: plain torch, so that it loads and runs quickly."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

import torch
from torch import Tensor, nn

from agents.networks import per_uav, per_user
from agents.runs.env_profiles import EnvProfile
from uav_gym.envs.association import UAVmmWaveAssociationEnv
from uav_gym.envs.placement import UAVmmWaveEnv

# For each kind of environment, the module with its `Actor` and `Critic`.
NETWORKS: dict[type, ModuleType] = {UAVmmWaveEnv: per_uav, UAVmmWaveAssociationEnv: per_user}
LOG_STD_RANGE = (-10.0, 2.0)


class RowActor(nn.Module):
    """A Gaussian over flat actions from flat observations, by one network for all rows."""

    def __init__(
        self,
        profile: EnvProfile,
        rows: int,
        size: int,
        log_std_init: float = 0.0,
        width: int | None = None,
    ) -> None:
        super().__init__()
        self.rows = rows
        networks = NETWORKS[profile.world]
        self.network = networks.Actor(size // rows, width or networks.WIDTH)
        self.log_std = nn.Parameter(torch.full((profile.std_size,), log_std_init))

    def forward(self, observations: Tensor) -> Tensor:
        """The means."""
        return self.network(observations.reshape(len(observations), self.rows, -1)).flatten(1)

    def log_std_like(self, means: Tensor) -> Tensor:
        return self.log_std.clamp(*LOG_STD_RANGE).repeat(means.shape[1] // len(self.log_std))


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
