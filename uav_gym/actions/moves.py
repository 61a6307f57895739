"""The action `moves`: a step of fixed length in one of a few directions."""

import numpy as np

from uav_gym.actions.interface import DiscreteKind, World
from uav_gym.compiled.arrays import Bools
from uav_gym.config import Config
from uav_gym.navigation.choices import Choices, open_choices
from uav_gym.navigation.moves import move_directions


class Moves(DiscreteKind):
    converts = False

    def count(self, config: Config) -> int:
        return len(move_directions(config))

    def choices(self, world: World) -> Choices:
        config, here = world.simulator.config, world.simulator.fleet.xyz
        directions = move_directions(config)
        moves = config.uavs.move_m * np.array(list(directions.values()))
        landing = np.array([[name == "land" for name in directions]] * len(here))
        return Choices(here[:, None] + moves, landing)

    def masks(self, world: World) -> Bools:
        return open_choices(world.simulator, self.choices(world))

    def misfit(self, trained: Config, here: Config, shared: bool) -> str:
        if reason := super().misfit(trained, here, shared):
            return reason
        if here.has_depot and not trained.has_depot:
            return "on moves without a depot, and this environment adds the move 'land'"
        theirs, ours = (", ".join(move_directions(config)) for config in (trained, here))
        differ = theirs != ours and not shared
        return f"on the moves {theirs}, and this environment has {ours}" if differ else ""
