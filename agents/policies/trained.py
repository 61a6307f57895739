"""A trained agent, loaded from its run folder."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import torch
from gymnasium.spaces import Box, Dict
from numpy.typing import NDArray
from torch import Tensor, nn

from agents.networks.actors import make_actor, make_network, one_thread
from agents.networks.spaces import append_masks, shape_of
from agents.policies.binding import Binding, worlds_of
from agents.runs.env_profiles import PROFILES, refuse_forecasts_with_stations
from agents.runs.folder import WEIGHTS
from agents.runs.record import RunRecord, read_record
from agents.runs.weights import load_into, read_tensors
from uav_gym import Config
from uav_gym.actions.continuous import with_usual_power
from uav_gym.actions.interface import action_kind, is_discrete, needs_masks
from uav_gym.envs.base import SimulatorEnv
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.errors import InputError, unknown
from uav_gym.observations.interface import layout_of
from uav_gym.observations.network import shows_network

_MARGIN = 1.0  # Noise may take an observation this far out of its bounds. Normalising goes further.
_OF_MEANS = ("sac", "td3")  # Their actors give the means of a Gaussian, before tanh.

# A batch of observations, and whether to act deterministically, to a batch of actions.
Act = Callable[[Any, bool], Tensor]
# Observations by the key of their Dict space, or under None.
Parts = dict[str | None, NDArray[Any]]


class Agent:
    """Acts on observations, with Stable-Baselines3's `predict`.

    If it was made for wrappers that normalise or stack observations, it reads those of the worlds.
    Under another kind of action than it was trained on, it plays the nearest one. If it was
    trained without `uavs.power_action`, it plays at the usual power.

    Attributes:
        record: The run's `run.json`.
        association: The rule that it was trained under, if its config named one.
    """

    network: nn.Module  # The torch module that acts, which `load_agent` sets.

    def __init__(self, record: RunRecord, act: Act, worlds: list[SimulatorEnv] | Binding) -> None:
        self.record, self._act = record, act
        self._binding = worlds if isinstance(worlds, Binding) else Binding(*worlds)
        world, trained = self._binding.worlds[0], record.config
        self.association, self._kind = trained.association, _kind_given(record, world.config)
        space: Any = world.observation_space
        self._spaces: dict[Any, Any] = dict(space) if isinstance(space, Dict) else {None: space}

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[NDArray[Any], None]:
        """The action, or a batch of them. Unless `deterministic`, a stochastic policy explores."""
        binding = self._binding
        if binding.recoded and binding.fits(observation):
            batched = binding.is_batch(observation)
            binding.check_own(observation, batched)
            observation = binding.latest_observations(batched)
            if batched and None not in self._spaces:
                observation = {key: [one[key] for one in observation] for key in self._spaces}
        parts, batched = self._checked(observation)
        each = _unbatched(parts)
        saw_other = binding.saw_other(each)
        if any(saw_other):
            self._check_foreign(parts, each[0])
        actions = self._actions(parts, len(each), deterministic)
        return binding.answer(actions, batched, self.association, saw_other), None

    def _actions(self, parts: Parts, count: int, deterministic: bool) -> NDArray[Any]:
        """A batch in the worlds' own action space."""
        worlds: list[Any] = self._binding.worlds
        config = worlds[0].config
        masked = self.record.shares and needs_masks(self._kind)
        if (masked or self._kind != config.action) and count != len(worlds):
            raise InputError(
                f"There are {count} observations. Under action={config.action!r} this agent asks "
                f"its {len(worlds)} worlds what is open, so it takes one observation of each."
            )
        if masked:
            own: Any = action_kind(self._kind)
            masks = [own.masks(world).ravel() for world in worlds]
            parts = {None: append_masks(parts[None], masks, config.uavs.count)}
        tensors = {key: torch.from_numpy(values) for key, values in parts.items()}
        with one_thread(), torch.inference_mode():
            actions = self._act(tensors.get(None, tensors), deterministic).numpy()
        if not is_discrete(self._kind):
            actions = actions.clip(-1, 1)
        if self._kind != config.action:
            vectors = map(action_kind(self._kind).as_continuous, worlds, actions)
            actions = np.array(list(map(UAVmmWaveEnv.nearest_action, worlds, vectors)))
        elif config.uavs.power_action and not self.record.config.uavs.power_action:
            actions = with_usual_power(config, actions)
        return actions.reshape(count, *worlds[0].action_space.shape)

    def _checked(self, observation: Any) -> tuple[Parts, bool]:
        """The observations as a batch, and whether they were one."""
        if None in self._spaces:
            observation = {None: observation}
        elif not (isinstance(observation, Mapping) and observation.keys() == self._spaces.keys()):
            raise InputError(
                f"The observation is {observation!r:.80}: it should be a dict with the keys "
                f"{', '.join(self._spaces)}."
            )
        parts, batched = {}, False
        for key, space in self._spaces.items():
            parts[key], batched = _as_batch(observation[key], space)
        return parts, batched

    def _check_foreign(self, parts: Parts, first: Any) -> None:
        """Observations other than the worlds' latest are fine if recorded, but not if rescaled."""
        binding = self._binding
        for key, values in parts.items():
            if not isinstance(space := self._spaces[key], Box):
                continue
            if (outside := (values < space.low - _MARGIN) | (values > space.high + _MARGIN)).any():
                raise InputError(
                    f"The observation holds {values[outside][0]:.3g}, far outside its space. If "
                    f"{binding.wrapper_names or 'a wrapper such as NormalizeObservation'} changed "
                    "it, make the agent for the outermost wrapper, or remove that wrapper."
                )
        if self.association is not None:
            other = binding.other_source(first)
            if other is not None and other.config.association is None:
                raise InputError(
                    "The observation is another environment's, where the agent's association rule "
                    "would not apply. Make the agent for the environment that it is played in."
                )


def _as_batch(observation: Any, space: Any) -> tuple[NDArray[Any], bool]:
    try:  # Doubles are kept, or they would no longer equal the world's own.
        values = np.array(observation, float if space.dtype == np.float64 else np.float32)
    except (TypeError, ValueError):
        raise InputError(f"The observation is {observation!r:.80}: not an array.") from None
    single = values.shape == space.shape
    if not single and values.shape[1:] != space.shape:
        raise InputError(
            f"The observation has shape {values.shape}: it should be {space.shape}, or a batch "
            "of those. Under a wrapper that stacks frames, make the agent for that wrapper."
        )
    return (values[None] if single else values), not single


def _unbatched(parts: Parts) -> Any:
    if None in parts:
        return parts[None]
    return [dict(zip(parts, one, strict=True)) for one in zip(*parts.values(), strict=True)]


def load_agent(
    folder: str | os.PathLike[str],
    env: Any,
    *,
    seed: int = 0,
    weights: Literal["best", "last"] = "best",
    policy: type | None = None,
) -> Agent:
    """The agent of a run folder. Only `run.json` and one weights file are read.

    Args:
        env: The environment, or vector environment, that it will act in.
        seed: Of the shared network's exploration noise. A stock policy draws from torch's own.
        weights: The best on the validation seeds, or the latest.
        policy: The policy class of your own that it was trained with, if any.
    """
    if weights not in WEIGHTS:
        raise unknown("weights", weights, WEIGHTS)
    record, worlds = read_record(Path(folder)), worlds_of(env)
    _check_fit(Path(folder), record, worlds[0])
    if (own := record.parts.get("policy")) and policy is None:
        raise InputError(
            f"The agent in {folder} was trained with the policy class {own!r:.80}, which a run "
            "folder does not hold. Give it to agents.policies.trained.load_agent as policy."
        )
    path = Path(folder, WEIGHTS[weights])
    tensors, _ = read_tensors(path)
    with torch.random.fork_rng(devices=[]):  # Initialising a network draws random numbers.
        build = _shared if record.shares else partial(_stock, own=policy)
        module, act = build(record, worlds[0], seed)
    load_into(module.eval(), tensors, path)
    binding = Binding(env)
    binding.check_recoding()
    agent = Agent(record, act, binding)
    agent.network = module
    return agent


def _kind_given(record: RunRecord, here: Config) -> str:
    """The kind of action that the network gives. A picked probe is an index, or its action."""
    trained = record.config
    picks = record.shares and PROFILES[record.env].chooses and record.algo not in _OF_MEANS
    probes = trained.observation in ("features", "flights") and not record.hyper.get("vary_probes")
    if picks and probes and trained.action in ("continuous", "probes"):
        return "probes" if here.action == "probes" else "continuous"
    return trained.action


def _check_fit(folder: Path, record: RunRecord, world: SimulatorEnv) -> None:
    trained, here = record.config, world.config
    start = f"The agent in {folder} was trained"
    if not isinstance(world, PROFILES[record.env].world):
        raise InputError(f"{start} in {record.env}, and cannot act in {type(world).__name__}.")
    if reason := action_kind(trained.action).misfit(trained, here, record.shares):
        raise InputError(f"{start} {reason}.")
    if own := record.parts.get("observation"):
        if world.observer is world._observation():
            raise InputError(
                f"{start} on an observation of your own, {own!r:.80}, and this environment has "
                f"{here.observation!r}. Give it that observation."
            )
        if not record.shares:  # Its weights tell whether the observation's sizes fit.
            if trained.uavs.count != here.uavs.count:
                raise InputError(
                    f"{start} with {trained.uavs.count} UAVs, and this environment has "
                    f"{here.uavs.count}. Only the policy 'shared' takes any number."
                )
            return
    if trained.observation != here.observation:
        raise InputError(
            f"{start} on observation={trained.observation!r}, and this environment has "
            f"{here.observation!r}."
        )
    if not own:
        refuse_forecasts_with_stations(here)
    built_in = world._observation()
    if world.observation_space != built_in.space(here):
        raise InputError(f"{start} on a built-in observation, not on {world.observation_space}.")
    if record.shares:
        if lacking := PROFILES[record.env].misfit(trained, here):
            raise InputError(f"{start} {lacking}, so this world's observation does not fit it.")
        return
    resized = built_in.space(trained) != world.observation_space
    if resized and trained.has_control != here.has_control:
        state = "on" if trained.has_control else "off"
        raise InputError(f"{start} with the control options {state}, which sets what it sees.")
    if resized and shows_network(trained) != shows_network(here):
        state = "with" if shows_network(trained) else "without"
        raise InputError(
            f"{start} {state} stations, classes or the power action, which set what it sees."
        )
    if resized and trained.stations.count != here.stations.count:
        raise InputError(
            f"{start} with {trained.stations.count} ground stations, and this environment has "
            f"{here.stations.count}. Only observation='local' takes any number."
        )
    if resized or trained.uavs.count != here.uavs.count:
        raise InputError(
            f"{start} with {trained.uavs.count} UAVs and {trained.users.count} users, and this "
            f"environment has {here.uavs.count} and {here.users.count}. Only the policy 'shared' "
            "takes any number."
        )


def _shared(record: RunRecord, world: Any, seed: int) -> tuple[nn.Module, Act]:
    shape = shape_of(record, world, _kind_given(record, world.config))
    if PROFILES[record.env].chooses:  # Trained with fewer options on, it reads the start of a row.
        shape = shape._replace(layout=layout_of(shape.layout.observation, record.config))
    actor = make_actor(make_network(record.policy, shape), explores=record.algo not in _OF_MEANS)
    noise, never_explores = torch.Generator().manual_seed(seed), record.algo in ("dqn", "td3")

    def act(observations: Tensor, deterministic: bool) -> Tensor:
        distribution = actor.distribution(observations)
        actions = distribution.get_actions(deterministic or never_explores, noise)
        return actions.tanh() if record.algo in _OF_MEANS else actions

    return actor, act


def _stock(
    record: RunRecord, world: Any, seed: int, own: type | None = None
) -> tuple[nn.Module, Act]:
    from agents.networks.sb3_models import acting_part, stock_policy

    trained, actions = record.config, world.action_space
    if PROFILES[record.env].chooses:
        actions = action_kind(trained.action).space(trained, trained.uavs.count)
    policy = stock_policy(record, world.observation_space, actions, own)

    def act(observations: Any, deterministic: bool) -> Tensor:
        if isinstance(observations, dict):
            arrays: Any = {key: part.numpy() for key, part in observations.items()}
        else:
            arrays = observations.numpy()
        # SB3 reorders the axes of images here, as it did in training.
        return policy._predict(policy.obs_to_tensor(arrays)[0], deterministic)

    return acting_part(record, policy), act
