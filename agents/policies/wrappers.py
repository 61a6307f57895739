"""The wrappers around a world: Gymnasium's, its vector ones, and Stable-Baselines3's."""

from typing import Any

import gymnasium as gym

# These leave alone the observations, and every action within the world's bounds.
HARMLESS = {
    *("OrderEnforcing", "PassiveEnvChecker", "TimeLimit", "Autoreset", "ClipAction"),
    *("Monitor", "VecMonitor", "VecCheckNan", "RecordEpisodeStatistics", "DictInfoToList"),
    *("RecordVideo", "VecVideoRecorder", "RenderCollection", "HumanRendering"),
    *("TransformReward", "NormalizeReward", "ClipReward"),
}
PERTURBING = {"StickyAction", "DelayObservation"}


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
