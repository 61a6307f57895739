"""Playing an agent under another kind of action than it was trained on."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from uav_gym import Config
from uav_gym.envs.discrete_actions import move_directions
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.observations.engineered import probes


def action_misfit(trained: Config, here: Config, shared: bool) -> str:
    """Why choices that were learnt under one config mean nothing under the other, or ''."""
    if trained.action == "moves" and here.action != "moves":
        return f"on action='moves', and this environment has {here.action!r}"
    if trained.action == "moves" and here.has_depot and not trained.has_depot:
        return "on moves without a depot, and this environment adds the move 'land'"
    if shared:  # It scores whatever choices it is offered.
        return ""
    if trained.action == "moves":
        theirs, ours = (", ".join(move_directions(config)) for config in (trained, here))
        return f"on the moves {theirs}, and this environment has {ours}" * (theirs != ours)
    if trained.action == "probes" and trained.has_control and not here.has_control:
        return "with a control option on, which adds a probe that this environment lacks"
    return ""


def converted(action: NDArray[Any], kind: str, world: UAVmmWaveEnv) -> NDArray[Any]:
    """The world's own action for one that is `continuous`, or that picks `probes`."""
    if kind == "probes":
        found = world.current_probes()
        action = found[np.arange(len(found)), action.ravel(), probes.ACTION : probes.X].ravel()
    return world.nearest_action(action)
