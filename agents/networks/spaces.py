"""The shape of a shared network: from a world, or from nothing but its spaces."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete, Space
from numpy.typing import ArrayLike, NDArray

from agents.runs.networks import NETWORKS
from agents.runs.record import RunRecord
from uav_gym.actions import cells
from uav_gym.actions.interface import DiscreteKind, action_kind
from uav_gym.envs.base import SimulatorEnv
from uav_gym.errors import InputError
from uav_gym.observations.interface import OBSERVATIONS
from uav_gym.observations.rows import Layout

_MOVE_COUNTS = range(5, 13)


class Shape(NamedTuple):
    """What a network reads, and what it gives."""

    layout: Layout
    rows: int
    action: str = "continuous"
    choices: int = 0  # of each row, if the action is discrete
    width: int | None = None
    vary_probes: bool = False

    def unflatten(self, observations: Any) -> Any:
        """A batch of flat observations as (B, rows, size), without what follows each row's end."""
        return observations.reshape(observations.shape[0], self.rows, -1)[..., : self.layout.size]


def shape_of(record: RunRecord, world: SimulatorEnv, action: str | None = None) -> Shape:
    """Of a run's shared network in a world, under the world's kind of action or this one."""
    config, action = world.config, action or world.config.action
    observer: Any = world._observation()
    layout, kind = observer.layout(config), action_kind(action)
    rows = observer.space(config).shape[0] // layout.size
    choices = kind.count(config) if isinstance(kind, DiscreteKind) else 0
    hyper = record.hyper
    return Shape(layout, rows, action, choices, hyper.get("width"), hyper.get("vary_probes", False))


def choices_of(actions: Space[Any]) -> list[int]:
    """The number of each UAV's choices. Empty unless the actions are discrete."""
    if isinstance(actions, Discrete):
        return [int(actions.n)]
    return actions.nvec.ravel().tolist() if isinstance(actions, MultiDiscrete) else []


def action_of_space(layout: Layout, choices: int) -> str | None:
    """The kind of action that gives a UAV so many choices, if any does."""
    counts = {"continuous": [0], "moves": _MOVE_COUNTS, "probes": [layout.probes]}
    counts["cells"] = [1 + cells.FLIGHTS, 2 + cells.FLIGHTS]
    return next((name for name in counts if choices in counts[name]), None)


def layout_of_space(observations: Space[Any], uavs: int, choices: int) -> Layout:
    """The built-in layout that fills a space, with or without the masks of a UAV's choices."""
    shared = [name for name in OBSERVATIONS if ("shared", name) in NETWORKS]
    for layout in (one for name in shared for one in getattr(OBSERVATIONS[name], "layouts", ())):
        shapes = (uavs * layout.size,), (uavs * (layout.size + choices),)
        if isinstance(observations, Box) and observations.shape in shapes:
            return layout
    raise InputError(
        f"The observations are {observations!s:.80}. The shared network takes those of "
        f"UAVmmWave-v0 with observation={' or '.join(map(repr, shared))}, under no wrapper that "
        "reshapes them. It cannot learn uavs.power_action: for that, use policy='mlp' or MlpPolicy."
    )


def append_masks(observations: NDArray[Any], masks: ArrayLike, uavs: int) -> NDArray[np.float32]:
    """A batch of flat observations, with each UAV's part of the flat masks at its row's end."""
    parts = [np.reshape(part, (len(observations), uavs, -1)) for part in (observations, masks)]
    return np.concatenate(parts, axis=2, dtype=np.float32).reshape(len(observations), -1)
