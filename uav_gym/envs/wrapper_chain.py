"""The wrappers around a world: Gymnasium's, its vector ones, and Stable-Baselines3's."""

import dis
import sys
from collections.abc import Iterator
from functools import cache
from types import CodeType, FrameType
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

# These leave alone the observations, and every action within the world's bounds.
HARMLESS = {
    *("OrderEnforcing", "PassiveEnvChecker", "TimeLimit", "Autoreset", "ClipAction"),
    *("Monitor", "VecMonitor", "VecCheckNan", "RecordEpisodeStatistics", "DictInfoToList"),
    *("RecordVideo", "VecVideoRecorder", "RenderCollection", "HumanRendering"),
    *("TransformReward", "NormalizeReward", "ClipReward"),
}
PERTURBING = {"StickyAction", "DelayObservation"}


class StepCall(NamedTuple):
    """The outermost call of `step` through which a world is being stepped."""

    wrappers: list[Any]  # Those on the way that are not known to be harmless.
    action: Any  # The world's part of the argument, or None if the method has overwritten it.
    argument: Any


def library_name(wrapper: Any) -> str | None:
    """The name of a wrapper's class, if that is Gymnasium's or Stable-Baselines3's."""
    kind = type(wrapper)
    return (
        kind.__name__ if kind.__module__.startswith(("gymnasium.", "stable_baselines3.")) else None
    )


def perturbs(wrapper: Any) -> bool:
    """Whether a wrapper's changes are part of the problem, as wind or sensor noise are."""
    return library_name(wrapper) in PERTURBING or bool(
        vars(wrapper).get("perturbs", getattr(type(wrapper), "perturbs", False))
    )


def named(wrappers: list[Any]) -> str:
    """The wrappers' names, for a message."""
    return " or ".join(dict.fromkeys(type(wrapper).__name__ for wrapper in wrappers))


def inner_env(env: Any) -> Any:
    """What a wrapper wraps. None for anything else."""
    if isinstance(env, gym.Wrapper | gym.vector.VectorWrapper):
        return env.env
    return getattr(env, "__dict__", {}).get("venv")


def wrappers_by_world(env: Any) -> list[tuple[Any, list[Any]]]:
    """Each world of `env`, and its wrappers that are not known to be harmless, outermost first."""
    wrappers = []
    while (inner := inner_env(env)) is not None:
        rewards_alone = library_name(env) == "VecNormalize" and not env.norm_obs
        if not (library_name(env) in HARMLESS or rewards_alone):
            wrappers.append(env)
        env = inner
    if not hasattr(env, "envs"):
        return [(env, wrappers)]
    return [(world, wrappers + own) for one in env.envs for world, own in wrappers_by_world(one)]


def step_call(world: Any) -> StepCall | None:
    """The call that has led to the running `world.step`, if it came through another object.

    A world holds no link to its wrappers, and the action that reaches it looks the same whether a
    wrapper changed a policy's action or the caller chose another. Only the call stack tells the
    two apart.
    """
    for frame in _step_frames():
        name, argument = frame.f_code.co_varnames[:2]
        env: Any = frame.f_locals.get(name)
        handed: Any = frame.f_locals.get(argument)
        vector = isinstance(env, gym.vector.VectorEnv) or hasattr(type(env), "step_async")
        if not (vector or isinstance(env, gym.Wrapper)):
            continue
        for index, (one, wrappers) in enumerate(wrappers_by_world(env)):
            if one is world:
                if _assigns(frame.f_code, argument):
                    return StepCall(wrappers, None, handed)
                batch = vector and isinstance(handed, np.ndarray | list)
                return StepCall(wrappers, handed[index] if batch else handed, handed)
    return None


def _step_frames() -> Iterator[FrameType]:
    """Outermost first, and of all threads, since a vector environment steps worlds in others."""
    frames = []
    frame: FrameType | None
    for frame in sys._current_frames().values():
        while frame is not None:
            if frame.f_code.co_name == "step" and frame.f_code.co_argcount >= 2:
                frames.append(frame)
            frame = frame.f_back
    return reversed(frames)


@cache
def _assigns(code: CodeType, name: str) -> bool:
    return any(
        line.opname.startswith("STORE_FAST")
        and name in (line.argval if isinstance(line.argval, tuple) else [line.argval])
        for line in dis.get_instructions(code)
    )
