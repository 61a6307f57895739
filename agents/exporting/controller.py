"""An agent's deterministic action as one torch module, which reads nothing but its inputs."""

from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium.spaces import Dict
from numpy.typing import NDArray
from torch import Tensor, nn

from agents.networks.distributions import Gaussian
from agents.networks.probe_choice import Choice, PartChoice
from agents.networks.spaces import choices_of
from agents.runs.record import RunRecord
from uav_gym.actions.interface import needs_masks
from uav_gym.errors import InputError

OBSERVATION, MASKS, ACTION = "observation", "action_masks", "action"

Inputs = dict[str, NDArray[Any]]  # by their names in the file, in its order


class Decision(NamedTuple):
    """A batch of actions, and what each UAV chose its part from, if it chose."""

    actions: Tensor
    shortfalls: Tensor | None = None  # (B, M, n): how far each option's score is below the best
    options: Tensor | None = None  # (B, M, n, values)


class Controller(nn.Module):
    """The tensors of `inputs_of`, with a batch axis, to actions in the world's own space."""

    def __init__(self, record: RunRecord, network: Any, world: Any) -> None:
        super().__init__()
        gives = network.shape.action if record.shares else record.config.action
        if gives != world.config.action:
            raise InputError(
                f"action is {world.config.action!r}, and the agent gives {gives!r}. It takes the "
                f"simulator to turn one into the other, so export it with action={gives!r}."
            )
        if world.config.uavs.power_action and not record.config.uavs.power_action:
            raise InputError(
                "uavs.power_action is true, and the agent sets no power. Leave it out."
            )
        self.network, self.shares, self.algo = network, record.shares, record.algo
        self.masked, self.uavs = record.shares and needs_masks(gives), world.config.uavs.count
        self.observation_space, self.action_space = world.observation_space, world.action_space

    def inputs_of(self, observation: Any, world: Any) -> Inputs:
        space = self.observation_space
        if isinstance(space, Dict):
            return {
                f"{OBSERVATION}.{key}": np.array(observation[key], part.dtype)
                for key, part in space.items()
            }
        masks = {MASKS: world.action_masks().copy()} if self.masked else {}
        return {OBSERVATION: np.array(observation, space.dtype)} | masks

    def forward(self, inputs: list[Tensor]) -> Tensor:
        actions = self.decide(inputs).actions
        if actions.is_floating_point():
            actions = actions.clamp(-1, 1)
        return actions.reshape(-1, *self.action_space.shape)

    def decide(self, inputs: list[Tensor]) -> Decision:
        return self._shared(inputs) if self.shares else self._stock(inputs)

    def _shared(self, inputs: list[Tensor]) -> Decision:
        observations = inputs[0]
        if self.masked:  # As `append_masks` lays them out.
            rows = [part.float().unflatten(1, (self.uavs, -1)) for part in inputs]
            observations = torch.cat(rows, dim=2).flatten(1)
        found = self.network.distribution(observations)
        actions = found.get_actions(deterministic=True)
        if isinstance(found, Gaussian):
            return Decision(actions.tanh() if self.algo in ("sac", "td3") else actions)
        if isinstance(found, PartChoice):
            both = _shortfalls(found.probes.log_chances)[..., None] + _shortfalls(found.parts)
            return Decision(actions, both.flatten(2), found.actions)
        if isinstance(found, Choice):
            return Decision(actions, _shortfalls(found.log_chances), found.actions)
        return _best_of(found.log_chances)

    def _stock(self, inputs: list[Tensor]) -> Decision:
        """SB3's distributions check their values, which a graph cannot, so this goes round them."""
        network, space = self.network, self.network.observation_space
        observations: Any
        if isinstance(space, Dict):
            named = zip(self.observation_space, inputs, strict=True)
            observations = {key: _as_trained(part, space[key]) for key, part in named}
        else:
            observations = _as_trained(inputs[0], space)
        if self.algo == "sac":
            outputs = network.get_action_dist_params(observations)[0].tanh()
        elif self.algo in ("td3", "dqn"):
            outputs = network(observations)
        else:
            features = network.extract_features(observations)
            outputs = network.action_net(network.mlp_extractor.forward_actor(features))
        if choices_of(self.action_space):
            return _best_of(outputs.unflatten(1, (self.uavs, -1)))
        return Decision(outputs)


def _as_trained(batch: Tensor, space: Any) -> Tensor:
    """SB3 trains on images with their channels first."""
    return batch if batch.shape[1:] == space.shape else batch.permute(0, 3, 1, 2)


def _shortfalls(scores: Tensor) -> Tensor:
    return scores.amax(dim=-1, keepdim=True) - scores


def _best_of(scores: Tensor) -> Decision:
    indices = torch.arange(scores.shape[-1]).expand_as(scores)[..., None]
    return Decision(scores.argmax(dim=-1), _shortfalls(scores), indices)
