"""The observation and the kind of action that a policy brings, and the same world under those."""

import warnings
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

import gymnasium as gym

from agents.evaluation.method import Method
from agents.parts import description, sort_parts
from agents.policies.base import worlds_of
from agents.policies.wrappers import named, wrappers_by_world
from agents.runs.env_profiles import PROFILES
from agents.runs.record import RunRecord
from uav_gym.actions.interface import action_kind
from uav_gym.config import ACTIONS, Config
from uav_gym.envs.base import SimulatorEnv
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.errors import InputError
from uav_gym.observations.interface import OBSERVATIONS, view_space
from uav_gym.settings import make_config

Env = gym.Env[Any, Any]
_PLAY_THE_NEAREST = ("continuous", "probes")  # A run of these plays the environment's own actions.


class Interface(NamedTuple):
    """What is to change in a world. None leaves it as it is."""

    observation: Any = None  # a built-in's name, or an object
    action: dict[str, Any] | None = None  # the settings that define it

    def without(self, stated: "Interface") -> "Interface":
        """What is left to change once `stated` has had its say."""
        return Interface(
            self.observation if stated.observation is None else None,
            self.action if stated.action is None else None,
        )


def observation_of(world: SimulatorEnv) -> Any:
    """The name of its observation if that is built in, and otherwise the object."""
    built_in = type(world.observer) is type(world._observation())
    return world.config.observation if built_in else world.observer


def observation_name(world: SimulatorEnv) -> str:
    observation = observation_of(world)
    return observation if isinstance(observation, str) else description(observation)


def stated_by(method: Method) -> Interface:
    own = sort_parts({"observation": method.observation}).own
    action = None if method.action is None else {"action": method.action}
    return Interface(own.get("observation", method.observation), action)


def of_run(record: RunRecord, world: SimulatorEnv) -> Interface:
    """What the agent of a run lacks in a world. A run folder holds no observation of a user's."""
    trained, here = record.config, world.config
    if not (isinstance(world, UAVmmWaveEnv) and PROFILES[record.env].chooses):
        return Interface()
    sees = "observation" in record.parts or (
        trained.observation == here.observation
        and world.observation_space == world._observation().space(here)
    )
    acts = trained.action in (here.action, *_PLAY_THE_NEAREST)
    return Interface(None if sees else trained.observation, None if acts else _action_of(trained))


def of_model(model: Any, acting: Any, world: SimulatorEnv) -> Interface:
    """That of the world that a model is attached to, or else what the spaces of `acting` tell."""
    if not isinstance(world, UAVmmWaveEnv):
        return Interface()
    if home := _attached_world(model):
        observation, action = observation_of(home), _action_of(home.config)
        return Interface(
            None if observation == observation_of(world) else observation,
            None if action == _action_of(world.config) else action,
        )
    found = _with_spaces(acting, world)
    if len(found) > 1:
        options = " and ".join(f"observation={one!r}, action={kind!r}" for one, kind in found)
        raise InputError(
            f"Its spaces are those of {options}. Say which it takes, as in "
            "agents.Method(policy, observation=..., action=...)."
        )
    if not found:
        return Interface()
    observation, kind = found[0]
    return Interface(observation, None if kind == world.config.action else {"action": kind})


def warn_of_other_observation(model: Any, world: SimulatorEnv) -> None:
    """Equal shapes may hide a mistake, or be a test of the model on noisy input."""
    home = _attached_world(model)
    if home and (theirs := observation_name(home)) != (ours := observation_name(world)):
        warnings.warn(
            f"A model that is attached to the observation {theirs!r} is played on {ours!r}, which "
            "has the same shape. To choose, give agents.Method(model, observation=...).",
            stacklevel=2,
        )


def refitted(env: Env, interface: Interface) -> Env:
    """`env` itself, with this interface to the same world. It must not have been played."""
    (world,) = worlds_of(env)
    observation = observation_of(world) if interface.observation is None else interface.observation
    layer = dict(interface.action or {})
    if isinstance(observation, str):
        layer["observation"] = observation
    asked = make_config("paper", world._settings, layer)
    if observation == observation_of(world) and _action_of(asked) == _action_of(world.config):
        return env

    changed_wrappers = named(wrappers_by_world(env)[0][1])
    own_class = not type(world).__module__.startswith("uav_gym.")
    if not (changed_wrappers or own_class):
        stages, limits = world.simulator.stages, _speed_limits(world.config, asked)
        # Made anew in place, so that the wrappers and the id's spec stay.
        kind: Any = UAVmmWaveEnv if isinstance(world, UAVmmWaveEnv) else type(world)
        kind.__init__(
            world,
            world.scenario,
            make_config("paper", asked, limits),
            world.render_mode,
            reward=world._reward,
            observation=observation,
            **world._parts,
        )
        world.simulator.stages = stages
        if _shapes(env) == _shapes(world):
            return env
    raise InputError(
        "It brings another observation or kind of action than the environment's, for which "
        f"{changed_wrappers or env} was not made. Give env as an id, and a policy's wrappers "
        "as agents.Method(policy, wrappers=[...]). Or give an environment that the policy fits."
    )


def _shapes(env: Env) -> Any:
    return env.observation_space.shape, env.action_space.shape, type(env.action_space)


def _action_of(config: Config) -> dict[str, Any]:
    uavs = config.uavs
    moves = {"uavs.move_m": uavs.move_m, "uavs.move_directions": uavs.move_directions}
    return {"action": config.action} | (moves if config.action == "moves" else {})


def _speed_limits(given: Config, asked: Config) -> dict[str, float]:
    """In timed flight, `moves` hold a world's UAVs to one move a step. So must any other action."""
    uavs = given.uavs
    if not (
        uavs.timed_flight and given.action == "moves" and _action_of(given) != _action_of(asked)
    ):
        return {}
    speeds = ("cruise_speed_mps", "climb_mps", "descent_mps")
    return {f"uavs.{key}": min(getattr(uavs, key), uavs.move_m / given.step_s) for key in speeds}


def _attached_world(model: Any) -> UAVmmWaveEnv | None:
    """Of an SB3 model whose environments are in this process."""
    vector: Any = hasattr(model, "get_env") and getattr(model.get_env(), "unwrapped", None)
    world = None
    if hasattr(vector, "envs"):
        world = vector.envs[0].unwrapped
    elif hasattr(vector, "worlds"):
        world = vector.worlds[0].world
    return world if isinstance(world, UAVmmWaveEnv) else None


def _with_spaces(policy: Any, world: UAVmmWaveEnv) -> list[tuple[str | None, str]]:
    """Each observation and action that has the policy's spaces, for the fleet or for one UAV.

    None is the world's own observation, which rules out the others.
    """
    theirs = getattr(policy, "observation_space", None), getattr(policy, "action_space", None)
    found = []
    for name, kind in product([None, *OBSERVATIONS], ACTIONS):
        observer = OBSERVATIONS[name] if name else world.observer
        changes = {"observation": name or world.config.observation, "action": kind}
        with suppress(InputError):  # The world cannot have this pair.
            config, space = make_config("paper", world.config, changes), action_kind(kind).space
            fleet = observer.space(config), space(config, config.uavs.count)
            if theirs in (fleet, (view_space(observer, config), space(config, 1))):
                found.append((name, kind))
    return [pair for pair in found if pair[0] is None] or found
