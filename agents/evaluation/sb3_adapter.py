"""A Stable-Baselines3 model without its training environment, and what that did to observations."""

import copy
import inspect
import sys
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from agents.evaluation.episode import decide
from uav_gym.errors import InputError


def standalone_policy(policy: Any) -> Any:
    """An SB3 model's network, without its training environments, buffers and open logs.

    It takes observations as they were before `VecNormalize`, `VecFrameStack` and
    `VecTransposeImage`. Any other policy is returned as it is.
    """
    sb3 = sys.modules.get("stable_baselines3.common.base_class")
    if sb3 is None or not isinstance(policy, sb3.BaseAlgorithm):
        return policy
    from stable_baselines3.common import vec_env

    acting = policy.policy
    if type(policy).predict is not sb3.BaseAlgorithm.predict:
        acting = copy.copy(policy)
        acting.env = acting._vec_normalize_env = acting._logger = acting.replay_buffer = None
    wrapper, unknown = policy.get_env() or policy.get_vec_normalize_env(), None
    while isinstance(wrapper, vec_env.VecEnvWrapper):
        outer = acting
        if isinstance(wrapper, vec_env.VecNormalize):
            if wrapper.norm_obs:  # A copy of it leaves its environments behind.
                acting = _Recoded(acting, wrapper, copy.deepcopy(wrapper).normalize_obs)
        elif isinstance(wrapper, vec_env.VecFrameStack):
            acting = _Stacked(acting, wrapper)
        elif isinstance(wrapper, vec_env.VecTransposeImage):
            if not wrapper.skip:
                keys = getattr(wrapper, "image_space_keys", [])
                acting = _Recoded(acting, wrapper, partial(_channels_first, keys))
        elif wrapper.observation_space != wrapper.venv.observation_space:
            unknown = type(wrapper).__name__
        if unknown and acting is not outer:
            raise InputError(
                f"It was trained behind {unknown}, which changes the observations of "
                f"{type(wrapper).__name__} in a way that cannot be repeated here. Give an object "
                "whose predict(observation) does the work of both."
            )
        wrapper = wrapper.venv
    return acting


def _channels_first(keys: list[str], observation: Any) -> Any:
    if not isinstance(observation, dict):
        return np.moveaxis(observation, -1, 0)
    return observation | {key: np.moveaxis(observation[key], -1, 0) for key in keys}


def is_sb3(policy: Any) -> bool:
    """Whether its spaces are those of a model's training."""
    packages = {kind.__module__.partition(".")[0] for kind in type(policy).__mro__}
    return isinstance(policy, _Behind) or "stable_baselines3" in packages


def takes_masks(policy: Any) -> bool:
    """Whether its `predict` names `action_masks`, as that of sb3-contrib's `MaskablePPO` does."""
    if isinstance(policy, _Behind):
        return takes_masks(policy.policy)
    try:
        return "action_masks" in inspect.signature(policy.predict).parameters
    except ValueError:  # Compiled code may have no signature.
        return False


def given_masks(policy: Any, action_masks: Any) -> Any:
    """The policy for one step, with these masks if there are any."""
    if action_masks is None:
        return policy
    return SimpleNamespace(predict=partial(policy.predict, action_masks=action_masks))


class _Behind:
    """A policy with the work of one wrapper done before it."""

    def __init__(self, policy: Any, wrapper: Any) -> None:
        self.policy, self.action_space = policy, policy.action_space
        self.observation_space = (wrapper.venv or wrapper).observation_space


class _Recoded(_Behind):
    """`VecNormalize`, with the statistics that training ended on, or `VecTransposeImage`."""

    def __init__(self, policy: Any, wrapper: Any, recode: Callable[[Any], Any]) -> None:
        super().__init__(policy, wrapper)
        self.recode = recode

    def predict(
        self, observation: Any, state: Any = None, action_masks: Any = None, **_: Any
    ) -> Any:
        return decide(given_masks(self.policy, action_masks), self.recode(observation), state)


class _Stacked(_Behind):
    """`VecFrameStack`. The frames travel in the recurrent state, so an episode starts with none."""

    def __init__(self, policy: Any, wrapper: Any) -> None:
        super().__init__(policy, wrapper)
        stack = wrapper.stacked_obs
        parts = getattr(stack, "sub_stacked_observations", {None: stack})
        self.count = stack.n_stack
        self.axes = {key: part.repeat_axis for key, part in parts.items()}

    def predict(
        self, observation: Any, state: Any = None, action_masks: Any = None, **_: Any
    ) -> Any:
        policy = given_masks(self.policy, action_masks)
        parts = {None: observation} if None in self.axes else observation
        frame = {key: np.array(parts[key]) for key in self.axes}
        if state is None:
            state = [{key: np.zeros_like(part) for key, part in frame.items()}] * self.count, None
        frames = [*state[0][1:], frame]
        stacked = {
            key: np.concatenate([one[key] for one in frames], axis)
            for key, axis in self.axes.items()
        }
        action, memory = decide(policy, stacked.get(None, stacked), state[1])
        return action, (frames, memory)
