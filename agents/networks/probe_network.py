"""The shared networks of the observations `features` and `flights`, put together."""

from torch import Tensor, nn

from agents.networks import per_uav
from agents.networks.actors import Network
from agents.networks.flight_scorer import FlightMoveScorer, FlightScorer
from agents.networks.move_scorer import MoveScorer, directions_of
from agents.networks.probe_choice import Choice, PartChoice
from agents.networks.varied_probes import LevelScorer, PartScorer
from uav_gym.observations.engineered.probes import OPEN


class ProbeNetwork(Network):
    """For `features`."""

    def critic(self, action_size: int) -> nn.Module:
        return per_uav.Critic(self.layout, action_size, self.width)

    def means(self) -> nn.Module:
        return per_uav.Actor(self.layout, self.width)

    def scorer(self) -> nn.Module:
        if self.shape.action == "probes":
            return self.probe_scorer()
        if self.shape.action == "moves":
            return self.move_scorer(directions_of(self.shape.choices))
        self.refuse()

    def explorer(self) -> nn.Module:
        if self.shape.vary_probes:
            return ChoiceActor(self, LevelScorer(self.layout, self.width))
        return ChoiceActor(self, self.probe_scorer())

    def observed_masks(self, rows: Tensor) -> Tensor | None:
        picks_probes = self.shape.action == "probes"
        return self.layout.split(rows).probes[0][..., OPEN] > 0 if picks_probes else None

    def probe_scorer(self) -> nn.Module:
        return per_uav.Scorer(self.layout, self.width)

    def move_scorer(self, directions: Tensor) -> nn.Module:
        return MoveScorer(self.layout, directions, self.width)


class FlightNetwork(ProbeNetwork):
    """For `flights`."""

    def explorer(self) -> nn.Module:
        scorer = self.probe_scorer()
        return ChoiceActor(self, scorer, PartScorer(self.width) if self.shape.vary_probes else None)

    def probe_scorer(self) -> nn.Module:
        return FlightScorer(self.width)

    def move_scorer(self, directions: Tensor) -> nn.Module:
        return FlightMoveScorer(directions, self.width)


class ChoiceActor(nn.Module):
    """Continuous actions by choosing among the probes, and among any that are made from them."""

    def __init__(self, network: Network, scorer: nn.Module, parts: nn.Module | None = None) -> None:
        super().__init__()
        self.shape, self.network, self.parts = network.shape, scorer, parts

    def distribution(self, observations: Tensor) -> Choice:
        rows = self.shape.unflatten(observations)
        if isinstance(self.network, LevelScorer):
            return Choice(*self.network.with_level_flights(rows))
        if self.parts:
            return PartChoice(self.network(rows), *self.parts(rows))
        return Choice(self.network(rows), per_uav.actions_of(self.shape.layout, rows))
