"""A trained agent, loaded from its run folder."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from agents.networks.probe_choice import ChoiceActor
from agents.networks.row_actor import RowActor, one_thread
from agents.policies.binding import Binding, worlds_of
from agents.runs.env_profiles import PROFILES
from agents.runs.folder import WEIGHTS
from agents.runs.record import RunRecord, read_record
from agents.runs.weights import load_into, read_tensors
from uav_gym.envs.base import SimulatorEnv
from uav_gym.errors import InputError, unknown
from uav_gym.observations import probes

_MARGIN = 1.0  # Noise may take an observation this far out of its bounds. Normalising goes further.

# A batch of observations, and whether to act deterministically, to a batch of actions.
Act = Callable[[Tensor, bool], Tensor]


class Agent:
    """Acts on observations, with Stable-Baselines3's `predict`.

    If it was made for wrappers that normalise or stack observations, it reads those of the worlds.

    Attributes:
        record: The run's `run.json`.
        association: The rule that it was trained under, if its config named one.
    """

    def __init__(self, record: RunRecord, act: Act, worlds: list[SimulatorEnv] | Binding) -> None:
        self.record, self._act = record, act
        self._binding = worlds if isinstance(worlds, Binding) else Binding(*worlds)
        self.association = next(iter(record.configs().values())).association
        space: Any = self._binding.worlds[0].observation_space
        self._shape = space.shape or ()
        self._low, self._high = space.low - _MARGIN, space.high + _MARGIN

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[NDArray[np.float32], None]:
        """The action, or a batch of them. Unless `deterministic`, it explores as in training."""
        binding = self._binding
        if binding.recoded and binding.fits(observation):
            batched = binding.is_batch(observation)
            binding.check_own(observation, batched)
            observation = binding.latest_observations(batched)
        values, batched = self._checked(observation)
        misinformed = binding.misinformed(values)
        if any(misinformed):
            self._check_foreign(values)
        with one_thread(), torch.inference_mode():
            actions = self._act(torch.from_numpy(values), deterministic).numpy().clip(-1, 1)
        return binding.answer(actions, batched, self.association, misinformed), None

    def _checked(self, observation: Any) -> tuple[NDArray[np.float32], bool]:
        """The observations as a batch, and whether they were one."""
        try:
            values = np.array(observation, np.float32)
        except (TypeError, ValueError):
            raise InputError(f"The observation is {observation!r:.80}: not an array.") from None
        single = values.shape == self._shape
        if not single and values.shape[1:] != self._shape:
            raise InputError(
                f"The observation has shape {values.shape}: it should be {self._shape}, or a batch "
                "of those. Under a wrapper that stacks frames, make the agent for that wrapper."
            )
        return (values[None] if single else values), not single

    def _check_foreign(self, values: NDArray[np.float32]) -> None:
        """Observations other than the worlds' latest are fine if recorded, but not if rescaled."""
        binding = self._binding
        if (outside := (values < self._low) | (values > self._high)).any():
            raise InputError(
                f"The observation holds {values[outside][0]:.3g}, far outside its space. If "
                f"{binding.wrapper_names or 'a wrapper such as NormalizeObservation'} changed "
                "it, make the agent for the outermost wrapper, or remove that wrapper."
            )
        if self.association is not None:
            other = binding.other_source(values[0])
            if other is not None and other.config.association is None:
                raise InputError(
                    "The observation is another environment's, where the agent's association rule "
                    "would not apply. Make the agent for the environment that it is played in."
                )


def load_agent(
    folder: str | os.PathLike[str],
    env: Any,
    *,
    seed: int = 0,
    weights: Literal["best", "last"] = "best",
) -> Agent:
    """The agent of a run folder. Only `run.json` and one weights file are read.

    Args:
        env: The environment, or vector environment, that it will act in.
        seed: Of the shared network's exploration noise. A stock policy draws from torch's own.
        weights: The best on the validation seeds, or the latest.
    """
    if weights not in WEIGHTS:
        raise unknown("weights", weights, WEIGHTS)
    record, worlds = read_record(Path(folder)), worlds_of(env)
    _check_fit(Path(folder), record, worlds[0])
    path = Path(folder, WEIGHTS[weights])
    tensors, _ = read_tensors(path)
    with torch.random.fork_rng(devices=[]):  # Initialising a network draws random numbers.
        build = _shared if record.policy == "shared" else _stock
        module, act = build(record, worlds[0], seed)
    load_into(module.eval(), tensors, path)
    binding = Binding(env)
    binding.check_recoding()
    return Agent(record, act, binding)


def _check_fit(folder: Path, record: RunRecord, world: SimulatorEnv) -> None:
    trained, here = next(iter(record.configs().values())), world.config
    start = f"The agent in {folder} was trained"
    if not isinstance(world, PROFILES[record.env].world):
        raise InputError(f"{start} in {record.env}, and cannot act in {type(world).__name__}.")
    if trained.observation != here.observation:
        raise InputError(
            f"{start} on observation={trained.observation!r}, and this environment has "
            f"{here.observation!r}."
        )
    built_in = world._observation()
    if world.observation_space != built_in.space(here):
        raise InputError(f"{start} on a built-in observation, not on {world.observation_space}.")
    if record.policy == "shared" and (lacking := PROFILES[record.env].misfit(trained, here)):
        raise InputError(f"{start} {lacking}, so this environment's observation does not fit it.")
    if record.policy != "shared" and trained.has_control != here.has_control:
        state = "on" if trained.has_control else "off"
        if built_in.space(trained).shape != world.observation_space.shape:
            raise InputError(f"{start} with the control options {state}, which sets what it sees.")
    resized = built_in.space(trained).shape != world.observation_space.shape
    if record.policy != "shared" and (resized or trained.uavs.count != here.uavs.count):
        raise InputError(
            f"{start} with {trained.uavs.count} UAVs and {trained.users.count} users, and this "
            f"environment has {here.uavs.count} and {here.users.count}. Only the policy 'shared' "
            "takes any number."
        )


def _shared(record: RunRecord, world: Any, seed: int) -> tuple[nn.Module, Act]:
    profile = PROFILES[record.env]
    rows, size = profile.rows(world.config), world.observation_space.shape[0]
    trained = next(iter(record.configs().values()))
    if not profile.chooses or trained.has_control == world.config.has_control:
        return _shared_actor(record, (rows, size), seed)
    # It was trained without the control options, and reads the start of each row.
    module, act = _shared_actor(record, (rows, rows * probes.ROW), seed)
    return module, lambda batch, surest: act(
        batch.reshape(len(batch), rows, -1)[..., : probes.ROW].flatten(1), surest
    )


def _shared_actor(record: RunRecord, shape: tuple[int, int], seed: int) -> tuple[nn.Module, Act]:
    profile = PROFILES[record.env]
    noise = torch.Generator().manual_seed(seed)
    if profile.chooses and record.algo in ("ppo", "a2c"):
        chooser = ChoiceActor(*shape)
        return chooser, lambda batch, surest: chooser(batch).get_actions(surest, noise)
    actor = RowActor(profile, *shape)

    def act(observations: Tensor, deterministic: bool) -> Tensor:
        actions = actor(observations)
        if not deterministic and record.algo != "td3":
            sigma = actor.log_std_like(actions).exp()
            actions = actions + sigma * torch.randn(actions.shape, generator=noise)
        return actions.tanh() if record.algo in ("sac", "td3") else actions

    return actor, act


def _stock(record: RunRecord, world: Any, seed: int) -> tuple[nn.Module, Act]:
    from agents.networks.sb3_models import acting_part, stock_policy

    policy = stock_policy(record, world.observation_space, world.action_space)
    return acting_part(record, policy), policy._predict
