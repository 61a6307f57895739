"""Fitting a user's policy to the environment that it is played in."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from agents.evaluation.episode import decide
from agents.evaluation.sb3_adapter import given_masks, is_sb3, takes_masks
from agents.networks.spaces import choices_of
from agents.policies.base import Predictor, worlds_of
from uav_gym.actions.checks import checked_for
from uav_gym.envs.base import SimulatorEnv
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.errors import InputError
from uav_gym.observations.interface import uav_views, view_space

Masks = Callable[[], Any]


def fitted(policy: Any, env: Any) -> Predictor:
    """The policy as one that acts for the whole fleet. Refuses one made for other spaces."""
    theirs, ours = getattr(policy, "observation_space", None), env.observation_space
    (world,) = worlds_of(env)
    actions, masks = getattr(policy, "action_space", None), _masks_of(env, world)
    masks = masks if takes_masks(policy) else None
    bare = (ours, env.action_space) == (world.observation_space, world.action_space)
    if bare:
        _check_power(actions, world)
    per_uav = (
        isinstance(world, UAVmmWaveEnv)
        and _is_for_one_uav(actions, world)
        and not (_is_for_one_uav(env.action_space, world) and _fits(theirs, ours))
        and bare
    )
    if per_uav:
        team = _PerUav([policy] * world.config.uavs.count, world, masks)
        if _fits(theirs, team.view_space):
            _check_bounds(policy, world)
            return team
        gives = f"gives each UAV {_shapes(team.view_space)}"
    elif _fits(theirs, ours):
        _check_actions(actions, env.action_space)
        if bare:
            _check_bounds(policy, world)
        return _Conventional(policy, masks)
    else:
        gives = f"gives {_shapes(ours)}"
    raise InputError(
        f"It takes observations of shape {_shapes(theirs)}, and this environment {gives}. Compare "
        "it in the scenario and config that it was trained in. If it was trained under Gymnasium "
        "wrappers or VecFrameStack, attach those again, as in PPO.load(path, env=wrapped). If on "
        "an observation of your own, give agents.Method(policy, observation=...)."
    )


def fitted_by_agent(policy: Any, env: Any) -> Predictor:
    """As `fitted`, for a dict of policies by agent, or one that takes and gives dicts by agent."""
    (world,) = worlds_of(env)
    spaces = [(one.observation_space, one.action_space) for one in (env, world)]
    if not isinstance(world, UAVmmWaveEnv) or spaces[0] != spaces[1]:
        raise InputError(
            "A policy by agent flies the UAVs of UAVmmWave-v0 or of a task, under no wrapper that "
            "changes their spaces."
        )
    masks = _masks_of(env, world)
    if not isinstance(policy, Mapping):
        return _ByAgent(policy, world, masks if takes_masks(policy) else None)
    if set(policy) != set(agents := _agents(world)):
        raise InputError(
            f"It has policies for {', '.join(policy)}: it should have one for each of "
            f"{', '.join(agents)}."
        )
    masked = any(map(takes_masks, policy.values()))
    team = _PerUav([policy[agent] for agent in agents], world, masks if masked else None)
    for agent, one in policy.items():
        if not _fits(theirs := getattr(one, "observation_space", None), team.view_space):
            raise InputError(
                f"{agent} takes observations of shape {_shapes(theirs)}, and this environment "
                f"gives each UAV {_shapes(team.view_space)}. Say which it takes, as in "
                "agents.Method(policies, observation=...)."
            )
        _check_power(getattr(one, "action_space", None), world)
        _check_actions(getattr(one, "action_space", None), world.action_kind.space(world.config, 1))
        _check_bounds(one, world)
    return team


def _agents(world: SimulatorEnv) -> list[str]:
    return [f"uav_{m}" for m in range(world.config.uavs.count)]


def _is_for_one_uav(actions: Any, world: UAVmmWaveEnv) -> bool:
    if counts := choices_of(world.action_space):
        return isinstance(actions, gym.spaces.Discrete) and choices_of(actions) == counts[:1]
    one_move = world.action_kind.space(world.config, 1).shape
    return getattr(actions, "shape", None) == one_move and not choices_of(actions)


def _check_power(actions: Any, world: SimulatorEnv) -> None:
    uavs, shape = world.config.uavs, getattr(actions, "shape", None)
    if (
        uavs.power_action
        and isinstance(actions, gym.spaces.Box)
        and shape in ((3,), (3 * uavs.count,))
    ):
        raise InputError(
            "It gives 3 values for each UAV, and under uavs.power_action each takes 4. Compare it "
            "in a world without that option, or train it with it."
        )


def _check_actions(theirs: Any, ours: Any) -> None:
    """Refuse choices in place of vectors or of other choices, which may pass for them in a step."""
    if isinstance(theirs, gym.Space) and choices_of(theirs) != choices_of(ours):
        raise InputError(
            f"It gives actions of {theirs!s:.80}, and this environment takes {ours!s:.80}. Compare "
            "it with the UAVs that it was trained on, and give its kind of action, as in "
            "agents.Method(policy, action=...)."
        )


def _check_bounds(policy: Any, world: SimulatorEnv) -> None:
    """Other bounds than the world's show that an SB3 model has lost a wrapper that rescales."""
    if not is_sb3(policy):
        return
    for kind in ("observation", "action"):
        theirs, ours = (_bounds(getattr(one, f"{kind}_space")) for one in (policy, world))
        # The bounds of an observation of one's own may follow the config.
        fixed = kind == "action" or world.observer is world._observation()
        if theirs and ours and theirs != ours and (fixed or np.isinf(theirs).any()):
            raise InputError(
                f"Its {kind}s have the bounds {theirs}, and this environment's {ours}. If it was "
                "trained under a wrapper such as NormalizeObservation or RescaleAction, attach "
                "that again, as in PPO.load(path, env=wrapped)."
            )


def _bounds(space: Any) -> tuple[float, float] | None:
    if not isinstance(space, gym.spaces.Box):
        return None
    return float(space.low.min()), float(space.high.max())


def _masks_of(env: Any, world: SimulatorEnv) -> Masks | None:
    """What gives the masks of the environment's own actions: a wrapper, or else the world."""
    if not (choices_of(env.action_space) and env.has_wrapper_attr("action_masks")):
        return None
    masks = env.get_wrapper_attr("action_masks")
    of_world = getattr(masks, "__self__", None) is world
    return None if of_world and env.action_space != world.action_space else masks


def _shapes(space: Any) -> Any:
    if isinstance(space, gym.spaces.Dict):
        return {key: _shapes(part) for key, part in space.items()}
    return getattr(space, "shape", None)


def _fits(theirs: Any, ours: Any) -> bool:
    """False only where the two spaces are known to disagree."""
    taken, given = _shapes(theirs), _shapes(ours)
    if not (taken and given):
        return True
    if isinstance(taken, dict) and isinstance(given, dict):
        return all(key in given and _fits(theirs[key], ours[key]) for key in taken)
    # SB3 reorders an image's axes.
    return type(taken) is type(given) and sorted(taken) == sorted(given)


class _Conventional:
    """Calls a `predict` that has only some of SB3's arguments, or its own name for the state."""

    def __init__(self, policy: Any, masks: Masks | None = None) -> None:
        self.policy, self._masks = policy, masks
        named = {"state": None, "episode_start": None}
        self._options = {"deterministic": True}
        if not (self._takes(None) or self._takes(None, None) or self._takes(None, **named)):
            self._options = {}
        self._needs_state = not self._takes(None)
        self._names_state = self._takes(None, **named)

    def predict(
        self, observation: Any, state: Any = None, *_: Any, action_masks: Any = None, **__: Any
    ) -> Any:
        predict = given_masks(self.policy, self._masks() if self._masks else action_masks).predict
        if state is None and not self._needs_state:
            answer = predict(observation, **self._options)
        elif self._names_state:
            start = np.array([state is None])
            answer = predict(observation, state=state, episode_start=start, **self._options)
        else:
            answer = predict(observation, state, **self._options)
        return tuple(answer) if isinstance(answer, list) and len(answer) == 2 else answer

    def _takes(self, *values: Any, **named: Any) -> bool:
        try:
            signature = inspect.signature(self.policy.predict)
            masks = dict.fromkeys(signature.parameters.keys() & {"action_masks"})
            signature.bind(*values, **named, **masks, **self._options)
        except TypeError:
            return False
        except ValueError:  # Compiled code may have no signature. SB3's is then assumed.
            pass
        return True


class _PerUav:
    """A policy for each UAV, which acts on that UAV's view, as an agent of `parallel_env` does."""

    def __init__(self, policies: list[Any], world: Any, masks: Masks | None) -> None:
        self._policies, self._world = [_Conventional(one) for one in policies], world
        self._masked, self._masks = list(map(takes_masks, policies)), masks
        self.view_space = view_space(world.observer, world.config)

    def predict(self, observation: Any, state: Any = None, *_: Any, **__: Any) -> Any:
        world, count = self._world, len(self._policies)
        views, nothing = uav_views(world.observer, observation, world.simulator), [None] * count
        masks = np.reshape(self._masks(), (count, -1)) if self._masks else nothing
        each = zip(self._policies, self._masked, views, masks, state or nothing, strict=True)
        answers = [
            decide(given_masks(policy, mask if masked else None), view, memory)
            for policy, masked, view, mask, memory in each
        ]
        moves, memories = zip(*answers, strict=True)
        return np.reshape(moves, world.action_space.shape), memories


class _ByAgent:
    """One policy that takes the views in a dict by agent, and gives the actions in one."""

    def __init__(self, policy: Any, world: UAVmmWaveEnv, masks: Masks | None) -> None:
        self._policy, self._world, self._masks = _Conventional(policy), world, masks

    def predict(self, observation: Any, state: Any = None, *_: Any, **__: Any) -> Any:
        world, agents = self._world, _agents(self._world)
        seen = uav_views(world.observer, observation, world.simulator)
        views = dict(zip(agents, seen, strict=True))
        masks = None
        if self._masks:
            masks = dict(zip(agents, np.reshape(self._masks(), (len(agents), -1)), strict=True))
        answer = self._policy.predict(views, state, action_masks=masks)
        actions, memory = answer if isinstance(answer, tuple) else (answer, None)
        flying = [agent for agent, out in zip(agents, world.simulator.out, strict=True) if not out]
        if not (isinstance(actions, Mapping) and set(flying) <= set(actions) <= set(agents)):
            raise InputError(
                f"It returned {answer!r:.80}: it should return a dict with an action for each of "
                f"{', '.join(flying)}."
            )
        space = world.action_kind.space(world.config, 1)
        stay = np.zeros(space.shape or ())
        moves = [checked_for(space, actions[one]) if one in flying else stay for one in agents]
        return np.reshape(moves, world.action_space.shape or ()), memory
