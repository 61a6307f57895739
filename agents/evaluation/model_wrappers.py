"""The Gymnasium wrappers that a model was trained under, put round the environment it is scored in.

A wrapper is part of the model if it changes observations or actions. The rewards and the end of an
episode are always those of the environment beneath.
"""

import copy
import io
import pickle
import re
from typing import Any, NamedTuple

import cloudpickle
import gymnasium as gym
from gymnasium.utils.env_checker import data_equivalence

from agents.policies.base import worlds_of
from agents.policies.wrappers import HARMLESS, PERTURBING, perturbs, wrappers_by_world
from uav_gym.envs.base import SimulatorEnv
from uav_gym.errors import InputError

Env = gym.Env[Any, Any]
_TRIAL_STEPS = 3
_REMEDY = (
    "Attach a wrapped environment of this process, as in PPO.load(path, env=wrapped). To score it "
    "without, give model.policy."
)


class Beneath(gym.Wrapper[Any, Any, Any, Any]):
    """Lies under a model's wrappers, and keeps what passes in the episode under way."""

    def reset(self, **options: Any) -> tuple[Any, dict[str, Any]]:
        self.actions: list[Any] = []
        self.rewards: list[float] = []
        self.over = False
        self.observation, info = self.env.reset(**options)
        return self.observation, info

    def step(self, action: Any) -> Any:
        outcome = self.env.step(action)
        if not self.over:
            self.actions.append(action)
            self.rewards.append(float(outcome[1]))
        self.observation, self.over = outcome[0], outcome[2] or outcome[3]
        return outcome


class StoredWrapper(NamedTuple):
    """A wrapper without the environment inside it."""

    name: str
    pickled: bytes | None  # None if it lives in another process, or cannot be copied.
    inner_shapes: Any = None

    def around(self, env: Env) -> Env:
        assert self.pickled is not None
        world = worlds_of(env)[0]
        reader = pickle.Unpickler(io.BytesIO(self.pickled))
        reader.persistent_load = {"env": env, "world": world}.get  # type: ignore[method-assign]
        wrapper = reader.load()
        if hasattr(type(wrapper), "update_running_mean"):
            wrapper.update_running_mean = False
        return wrapper


def training_wrappers(model: Any) -> list[StoredWrapper]:
    """Those that are part of an SB3 model, innermost first. Any other policy has none."""
    worlds: Any = hasattr(model, "get_env") and getattr(model.get_env(), "unwrapped", None)
    if hasattr(worlds, "remotes") and not worlds.closed:  # SubprocVecEnv tells only their names.
        names = re.findall(r"<(\w+)(?=<)", worlds.env_method("__str__", indices=0)[0])[:-1]
        return [StoredWrapper(name, None) for name in names if name not in HARMLESS | PERTURBING]
    if not hasattr(worlds, "envs"):
        return []
    world, chain = wrappers_by_world(worlds.envs[0])[0]
    if not chain or not isinstance(world, SimulatorEnv):
        return []
    trial: Any = copy.deepcopy(world)
    kept = []
    trial.render_mode = None
    for wrapper in (one for one in reversed(chain) if not perturbs(one)):
        stored, beneath = _stored(wrapper), Beneath(trial)
        tried: Any = stored.around(beneath) if stored.pickled else copy.copy(wrapper)
        tried.env = beneath
        if _changes_anything(tried, beneath):
            trial = tried
            kept.append(stored)
    return kept


def under(wrappers: list[StoredWrapper], env: Env) -> Env:
    """`env` in the wrappers, unless it has them already."""
    present = {type(one).__name__ for one in wrappers_by_world(env)[0][1]}
    lacking = [one for one in wrappers if one.name not in present]
    if not lacking:
        return env
    start = f"It was trained under {' and '.join(one.name for one in lacking)}"
    if not all(one.pickled for one in lacking):
        raise InputError(f"{start}, which cannot be copied. {_REMEDY}")
    if len(lacking) < len(wrappers) or wrappers[0].inner_shapes != _shapes(env):
        raise InputError(
            f"{start}, round an environment of other spaces or wrappers than this one. Compare it "
            "in the config that it was trained in, or give an environment with all its wrappers."
        )
    env = Beneath(env)
    for wrapper in wrappers:
        env = wrapper.around(env)
    return env


def rewards_beneath(env: Env) -> list[float] | None:
    """Those of the episode just played, if `under` has wrapped the environment."""
    chain = wrappers_by_world(env)[0][1]
    for depth, beneath in enumerate(chain):
        if isinstance(beneath, Beneath):
            if not beneath.over:
                names = " or ".join(type(one).__name__ for one in chain[:depth])
                raise InputError(f"{names}, which it was trained under, ended the episode early.")
            return beneath.rewards
    return None


def _stored(wrapper: Any) -> StoredWrapper:
    file, world = io.BytesIO(), wrapper.unwrapped
    inside = {id(wrapper.env): "env"} | ({} if wrapper.env is world else {id(world): "world"})

    class Writer(cloudpickle.Pickler):
        def persistent_id(self, part: object) -> str | None:
            if id(part) not in inside and isinstance(part, SimulatorEnv | type(world.simulator)):
                raise pickle.PicklingError("The copy would read the world of its training.")
            return inside.get(id(part))

    try:
        Writer(file).dump(wrapper)
    except (pickle.PicklingError, TypeError, RuntimeError):
        return StoredWrapper(type(wrapper).__name__, None)
    return StoredWrapper(type(wrapper).__name__, file.getvalue(), _shapes(wrapper.env))


def _shapes(env: Env) -> Any:
    return env.observation_space.shape, env.action_space.shape


def _changes_anything(wrapper: Env, beneath: Beneath) -> bool:
    spaces = [(env.observation_space, env.action_space) for env in (wrapper, beneath)]
    if spaces[0] != spaces[1]:
        return True
    choices = copy.deepcopy(wrapper.action_space)
    given: list[Any] = []
    choices.seed(0)
    observation, _ = wrapper.reset(seed=0)
    while data_equivalence((observation, given), (beneath.observation, beneath.actions)):
        if len(given) == _TRIAL_STEPS or beneath.over:
            return False
        given.append(choices.sample())
        observation = wrapper.step(copy.copy(given[-1]))[0]
    return True
