"""The environment and scenarios that a run records, for the id that it was given."""

import gymnasium as gym

from uav_gym import InputError
from uav_gym.env_ids import DEFAULT_ENV, ENV_IDS, TASK, known_id, scenario_of

_BASE_IDS = {kind.single: env_id for env_id, kind in ENV_IDS.items()} | {TASK.single: DEFAULT_ENV}


def chosen_world(
    env: str | None, scenarios: list[str] | None
) -> tuple[str | None, list[str] | None]:
    """One of `ENV_IDS`, under which the run opens anywhere, with any scenario that `env` brings."""
    if env is None:
        return None, scenarios
    spec = gym.spec(known_id(env))
    others = sorted(spec.kwargs.keys() - {"scenario", "task"})
    others += ["wrappers"] * bool(spec.additional_wrappers)
    others += ["max_episode_steps"] * (spec.max_episode_steps is not None)
    others += ["an entry point of its own"] * (str(spec.entry_point) not in _BASE_IDS)
    if others:
        raise InputError(
            f"{spec.id} was registered with {' and '.join(others)}, and train takes only a "
            "scenario from an id. Give it the config and the parts themselves, with one of "
            f"{', '.join(ENV_IDS)}."
        )
    if scenarios is not None:
        scenarios = [scenario_of(env, name) for name in scenarios]
    elif "scenario" in spec.kwargs:
        scenarios = [scenario_of(env)]
    return _BASE_IDS[str(spec.entry_point)], scenarios
