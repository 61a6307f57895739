"""A policy's tie to the environment that it was made for, through that environment's wrappers."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from agents.policies.wrappers import (
    PERTURBING,
    inner_env,
    library_name,
    named,
    perturbs,
    wrappers_by_world,
)
from uav_gym import InputError
from uav_gym.algorithms.rules import Rule
from uav_gym.envs.announcements import PERTURBS, Announcement
from uav_gym.envs.base import SimulatorEnv, started_worlds

# These give the same knowledge in another form, so an agent may read the world's own instead.
_RECODING = {
    *("NormalizeObservation", "RescaleObservation", "FrameStackObservation"),
    *("TimeAwareObservation", "VecNormalize", "VecFrameStack", "VecTransposeImage"),
}
_RESHAPING = {"FlattenObservation", "ReshapeObservation"}
_OF_ACTIONS = gym.ActionWrapper, gym.vector.VectorActionWrapper
_OF_OBSERVATIONS = gym.ObservationWrapper, gym.vector.VectorObservationWrapper


def worlds_of(env: Any) -> list[SimulatorEnv]:
    """The unwrapped environment, or those of a vector environment in this process."""
    worlds = [getattr(one, "unwrapped", one) for one in getattr(env.unwrapped, "envs", [env])]
    if not all(isinstance(world, SimulatorEnv) for world in worlds):
        raise InputError(f"env is {env!r:.80}: it should be a uav_gym environment of this process.")
    return worlds


class Binding:
    """Checks where observations come from, and hands out actions in the form that wrappers take.

    It keeps no wrapper, since one may hold a file or threads, and a policy must stay copyable.

    Attributes:
        worlds: The unwrapped environments.
        recoded: Whether wrappers give the worlds' observations in another form.
        wrapper_names: Those that are not known to be harmless, for a message.
    """

    def __init__(self, *envs: Any) -> None:
        self.worlds = [world for env in envs for world in worlds_of(env)]
        chains = [chain for env in envs for _, chain in wrappers_by_world(env)]
        wrappers = [wrapper for chain in chains for wrapper in chain]
        self.recoded = any(map(_recodes, wrappers))
        self.wrapper_names = named(wrappers)
        self._space = _single_space(envs[0], "observation_space")
        self._action_axes = len(_single_space(envs[0], "action_space").shape or ())
        self._vector = hasattr(envs[0], "num_envs")
        self._rescalings = [_rescalings(chain) for chain in chains]
        self._action_refusal = _action_refusal(wrappers)
        others = [one for one in wrappers if library_name(one) not in _RECODING | _RESHAPING]
        self._altering = named([one for one in others if _alters_observations(one)])
        self._perturbed = any(map(perturbs, wrappers))
        self._stepping = named([one for one in wrappers if _may_do_anything(one)])
        self._asked: tuple[list[int], Any] | None = None  # The worlds' moment, and the observation.

    def fits(self, observation: Any) -> bool:
        """Whether this has the shape of one observation for each world."""
        extra = _extra_axes(self._space, observation)
        return extra == (len(self.worlds),) or (extra == () and len(self.worlds) == 1)

    def is_batch(self, observation: Any) -> bool:
        """Whether the caller steps a vector environment, which SB3 also makes of a single one."""
        extra = _extra_axes(self._space, observation)
        if extra is None:
            return len(self.worlds) > 1 or (self._vector and observation is not None)
        return len(self.worlds) > 1 or extra[:1] == (1,)

    def check_own(self, observation: Any, batched: bool) -> None:
        """Refuse an observation that shows the policy to be played somewhere else."""
        if observation is None:
            return
        moment = [world.observed_count for world in self.worlds]
        first = _first(observation) if batched else observation
        before, self._asked = self._asked, None
        if _equal(first, self.worlds[0].latest_observation):
            self._asked = moment, observation
            return
        # A wrapper may have changed it. But none changes it again while the worlds stand still.
        stood_still = (
            before is not None
            and before[0] == moment
            and not _equal(before[1], observation)
            and not _equal(first, self.worlds[0].observe())
        )
        if stood_still or (not self.wrapper_names and self.other_source(first) is not None):
            raise InputError(
                "The observation is not of the environment that this policy was made for, which is "
                "the one that it reads. Make it for the environment that it is played in."
            )
        self._asked = moment, observation

    def other_source(self, observation: Any) -> SimulatorEnv | None:
        """A world of this process, other than the policy's, whose latest observation this is."""
        others = (world for world in started_worlds() if world not in self.worlds)
        return next((one for one in others if _equal(observation, one.latest_observation)), None)

    def check_recoding(self) -> None:
        """Refuse wrappers whose effect would be lost by reading the worlds' own observations."""
        if self.recoded and self._altering:
            raise InputError(
                f"A trained agent cannot undo {self.wrapper_names} and still see what "
                f"{self._altering} does to the observation. Remove one or the other."
            )

    def latest_observations(self, batched: bool) -> Any:
        """What the worlds gave, before any wrapper."""
        for world in self.worlds:
            world.simulator.require_episode()
        latest = [world.latest_observation for world in self.worlds]
        return latest if batched else latest[0]

    def saw_other(self, observations: NDArray[Any]) -> list[bool]:
        """For each of a batch, whether it is other than its world's latest observation."""
        if len(observations) != len(self.worlds):
            return [True] * len(observations)
        differs = [
            not _equal(seen, world.latest_observation)
            for seen, world in zip(observations, self.worlds, strict=True)
        ]
        if any(differs) and self._altering and not self._perturbed:
            raise InputError(
                f"{self._altering} changed the observation that a trained agent needs. Remove it. "
                f"{PERTURBS}"
            )
        return differs

    def answer(
        self,
        actions: Sequence[NDArray[Any]] | NDArray[Any],
        batched: bool,
        rule: Rule | None,
        saw_other: Sequence[bool] | None = None,
    ) -> NDArray[Any]:
        """What `predict` returns for the worlds' own actions. Each is announced with its rule."""
        if self._action_refusal:
            raise InputError(self._action_refusal)
        if len(actions) != len(self.worlds):  # Recorded observations, which belong to no world.
            given = _rescaled(np.array(actions), self._rescalings[0])
            return given if batched else given[0]
        own = [np.array(action) for action in actions]
        for i, (world, action) in enumerate(zip(self.worlds, own, strict=True)):
            if self._perturbed:
                world.announcements.add(Announcement(None, rule, self._stepping))
            else:
                doubt = bool(saw_other and saw_other[i])
                world.announcements.add(Announcement(action, rule, self._stepping, doubt))
        parts = list(map(_rescaled, own, self._rescalings))
        return np.array(parts if batched else parts[0])

    def put_under(self, rule: Rule, answer: Any, counts: list[int]) -> None:
        """Announce another policy's answer with `rule`, in place of all since `counts`."""
        for i, (world, made) in enumerate(zip(self.worlds, counts, strict=True)):
            inner = world.announcements.withdraw_since(made)
            # A policy of the user's may act through a wrapper whose result is not known.
            unknown = self._perturbed or self._action_refusal or (self._stepping and not inner)
            action = None if unknown else self._received(answer, i)
            doubt = bool(inner) and inner[0].saw_other
            world.announcements.add(Announcement(action, rule, self._stepping, doubt))

    def _received(self, answer: Any, index: int) -> NDArray[Any]:
        """What a world gets of an answer."""
        action = np.array(answer)
        if action.ndim > self._action_axes and len(action) == len(self.worlds):
            action = action[index]
        return _rescaled(action, [pair[::-1] for pair in self._rescalings[index][::-1]])


def _single_space(env: Any, name: str) -> Any:
    return getattr(env, f"single_{name}" if isinstance(env, gym.vector.VectorEnv) else name)


def _recodes(wrapper: Any) -> bool:
    if library_name(wrapper) in _RESHAPING:
        return bool(wrapper.observation_space != inner_env(wrapper).observation_space)
    return library_name(wrapper) in _RECODING


def _alters_observations(wrapper: Any) -> bool:
    if isinstance(wrapper, _OF_ACTIONS):
        return False
    return isinstance(wrapper, _OF_OBSERVATIONS) or perturbs(wrapper)


def _rescalings(wrappers: list[Any]) -> list[tuple[Any, Any]]:
    """The inner and outer space of each RescaleAction, innermost first."""
    return [_action_spaces(one) for one in wrappers[::-1] if library_name(one) == "RescaleAction"]


def _action_spaces(wrapper: Any) -> tuple[Any, Any]:
    return _single_space(inner_env(wrapper), "action_space"), _single_space(wrapper, "action_space")


def _may_do_anything(wrapper: Any) -> bool:
    """Whether it may change actions or take several steps, for all that its class tells."""
    known = library_name(wrapper) in {*_RECODING, *_RESHAPING, *PERTURBING, "RescaleAction"}
    keeps_actions = (*_OF_OBSERVATIONS, gym.RewardWrapper, gym.vector.VectorRewardWrapper)
    return not (known or isinstance(wrapper, keeps_actions))


def _action_refusal(wrappers: list[Any]) -> str | None:
    """Why the worlds' own actions cannot pass these wrappers, as far as shows before a step."""
    for wrapper in wrappers:
        expected = library_name(wrapper) == "RescaleAction" or perturbs(wrapper)
        if not expected and _changes_actions(wrapper):
            return (
                f"{named([wrapper])} changes actions in a way that a built-in policy or trained "
                f"agent cannot undo. Play the policy without that wrapper. {PERTURBS}"
            )
    return None


def _changes_actions(wrapper: Any) -> bool:
    inner, outer = _action_spaces(wrapper)
    if inner.shape != outer.shape or not isinstance(wrapper, _OF_ACTIONS):
        return bool(inner.shape != outer.shape)
    space = copy.deepcopy(wrapper.env.action_space)
    space.seed(0)
    action = space.sample()
    change = wrapper.action if isinstance(wrapper, gym.ActionWrapper) else wrapper.actions
    try:
        return not np.allclose(change(action.copy()), action, atol=1e-5)
    except Exception:  # It needs an episode. The step then tells.
        return False


def _rescaled(action: NDArray[Any], rescalings: list[tuple[Any, Any]]) -> NDArray[Any]:
    for inner, outer in rescalings:
        share = (action.astype(float) - inner.low) / (inner.high - inner.low)
        action = (outer.low + share * (outer.high - outer.low)).astype(outer.dtype)
    return action


def _extra_axes(space: Any, observation: Any) -> tuple[int, ...] | None:
    """The lengths of the axes that precede those of the space. None if it has another form."""
    if isinstance(space, gym.spaces.Dict):
        key = next(iter(space), None)
        fits = isinstance(observation, Mapping) and key in observation
        return _extra_axes(space[key], observation[key]) if fits and key is not None else None
    if isinstance(space, gym.spaces.Tuple):
        return _extra_axes(space[0], observation[0]) if isinstance(observation, tuple) else None
    if space.shape is None or observation is None or isinstance(observation, Mapping):
        return None
    shape = np.shape(observation)
    extra = len(shape) - len(space.shape)
    return shape[:extra] if extra > 0 or shape == space.shape else None


def _first(batch: Any) -> Any:
    if isinstance(batch, Mapping):
        return {key: _first(part) for key, part in batch.items()}
    if isinstance(batch, tuple):
        return tuple(map(_first, batch))
    return batch[0] if np.ndim(batch) else batch


def _equal(a: Any, b: Any) -> bool:
    if isinstance(a, Mapping) and isinstance(b, Mapping):
        return a.keys() == b.keys() and all(_equal(a[key], b[key]) for key in a)
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(_equal, a, b))
    return np.array_equal(a, b)
