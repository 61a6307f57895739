"""A policy's tie to the environment that it was made for, through that environment's wrappers."""

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from uav_gym import InputError
from uav_gym.algorithms.rules import Rule
from uav_gym.envs.base import SimulatorEnv, started_worlds
from uav_gym.envs.pending_actions import PendingAction, PendingActions, marked
from uav_gym.envs.wrapper_chain import inner_env, library_name, named, perturbs, wrappers_by_world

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
        self._asked: tuple[list[Any], Any] | None = None  # The worlds' moment, and the observation.

    @property
    def pending(self) -> list[PendingActions]:
        """Of each world."""
        return [world.pending_actions for world in self.worlds]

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
        latest = [world.latest_observation for world in self.worlds]
        first = _first(observation) if batched else observation
        before, self._asked = self._asked, None
        if _equal(first, latest[0]):
            self._asked = latest, observation
            return
        # A wrapper may have changed it. But no wrapper gives news of worlds that have not moved.
        stood_still = (
            before is not None
            and all(then is now for then, now in zip(before[0], latest, strict=True))
            and not _equal(before[1], observation)
            and not _equal(first, self.worlds[0].observe())
        )
        if stood_still or (not self.wrapper_names and self.other_source(first) is not None):
            raise InputError(
                "The observation is not of the environment that this policy was made for, which is "
                "the one that it reads. Make it for the environment that it is played in."
            )
        self._asked = latest, observation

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

    def misinformed(self, observations: NDArray[Any]) -> list[bool]:
        """For each of a batch, whether it is other than its world's latest observation."""
        if len(observations) != len(self.worlds):
            return [True] * len(observations)
        differs = [
            not _equal(seen, world.latest_observation)
            for seen, world in zip(observations, self.worlds, strict=True)
        ]
        if any(differs) and self._altering and not self._perturbed:
            raise InputError(
                f"{self._altering} changed the observation that a trained agent needs. Remove it, "
                "or give it the attribute perturbs = True if the change is part of the problem."
            )
        return differs

    def answer(
        self,
        actions: Sequence[NDArray[Any]] | NDArray[Any],
        batched: bool,
        rule: Rule | None,
        misinformed: Sequence[bool] | None = None,
    ) -> NDArray[Any]:
        """What `predict` returns for the worlds' own actions. Each is noted with its rule."""
        if self._action_refusal:
            raise InputError(self._action_refusal)
        if len(actions) != len(self.worlds):  # Recorded observations, which belong to no world.
            given = _rescaled(np.array(actions), self._rescalings[0])
            return given if batched else given[0]
        meant = [np.array(action) for action in actions]
        if rule is not None:
            meant = [
                action if rescalings else marked(action)
                for action, rescalings in zip(meant, self._rescalings, strict=True)
            ]
        parts = list(map(_rescaled, meant, self._rescalings))
        answer = np.array(parts if batched else parts[0])
        for i, pending in enumerate(self.pending):
            doubt = misinformed is not None and misinformed[i]
            pending.add(PendingAction(answer, parts[i], meant[i], rule, doubt))
        return answer

    def put_under(self, rule: Rule, answer: Any, counts: list[int]) -> Any:
        """Another policy's answer, noted with `rule` in place of all noted since `counts`."""
        noted = [one.withdraw_since(n) for one, n in zip(self.pending, counts, strict=True)]
        if isinstance(answer, Mapping | tuple):  # For a wrapper of the user's. Known by identity.
            for pending in self.pending:
                pending.add(PendingAction(answer, np.empty(0), None, rule))
            return answer
        given = marked(np.array(answer))
        batched = len(self.worlds) > 1 or (given.ndim > self._action_axes and len(given) == 1)
        parts = given.copy() if batched else given[None].copy()
        if len(parts) == len(self.worlds):
            for pending, part, earlier in zip(self.pending, parts, noted, strict=True):
                own = next((one for one in earlier if one.answer is answer), None)
                if own is None:  # A user's policy, whose actions are meant for the wrappers.
                    pending.add(PendingAction(given, part, None, rule))
                else:
                    meant = part if np.array_equal(own.given, np.asarray(own.meant)) else own.meant
                    pending.add(PendingAction(given, part, meant, rule, own.misinformed))
        return given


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


def _action_refusal(wrappers: list[Any]) -> str | None:
    """Why the worlds' own actions cannot pass these wrappers, as far as shows before a step."""
    for wrapper in wrappers:
        if library_name(wrapper) == "RescaleAction" or perturbs(wrapper):
            continue
        inner, outer = _action_spaces(wrapper)
        if inner.shape != outer.shape:
            return (
                f"{named([wrapper])} changes actions in a way that a built-in policy or trained "
                "agent cannot undo. Play the policy without that wrapper."
            )
    return None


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
    if a is b:
        return True
    if isinstance(a, Mapping) and isinstance(b, Mapping):
        return a.keys() == b.keys() and all(_equal(a[key], b[key]) for key in a)
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(_equal, a, b))
    return np.array_equal(a, b)
