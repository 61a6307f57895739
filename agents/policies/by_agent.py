"""A baseline or a trained agent, for the agents of `uav_gym.parallel_env`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.utils.env_checker import data_equivalence

from agents.policies.base import Predictor
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.errors import InputError
from uav_gym.observations.interface import uav_views


def world_of_agents(env: Any) -> UAVmmWaveEnv | None:
    """The world beneath a PettingZoo environment. None for any other."""
    world = getattr(getattr(env, "unwrapped", None), "world", None)
    return world if isinstance(world, UAVmmWaveEnv) else None


class ByAgent:
    """Asks a policy of the whole fleet, and hands each agent its part of the action."""

    def __init__(self, policy: Predictor, env: Any, trained: bool) -> None:
        self.policy, self._team = policy, env.unwrapped
        # Wrappers may change what agents see, which is nothing to a baseline.
        self._checks_views = trained or env is self._team
        for agent in self._team.possible_agents:
            if env.action_space(agent) != self._team.action_space(agent):
                raise InputError(
                    f"A wrapper changes the actions of {agent} to {env.action_space(agent)}, which "
                    "a built-in policy or trained agent cannot undo. Play it without that wrapper."
                )

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Any, None]:
        """From the observations by agent, an action for each of the environment's `agents`."""
        team, world = self._team, self._team.world
        world.simulator.require_episode()
        if self._checks_views and observation is not None:
            self._check(observation)
        announcements, made = world.announcements, world.announcements.made
        action, _ = self.policy.predict(world.latest_observation, deterministic=deterministic)
        names = team.possible_agents
        rows = np.array(action).reshape(len(names), *team.action_space(names[0]).shape)
        # The world gets zeros for a lost UAV, and a rule holds only for the action announced.
        rows[world.simulator.out] = 0
        for one in announcements.withdraw_since(made)[::-1]:
            announcements.add(one._replace(action=rows.reshape(np.shape(action)).copy()))
        return {agent: rows[names.index(agent)] for agent in team.agents}, None

    def _check(self, observations: Any) -> None:
        world, names = self._team.world, self._team.possible_agents
        views = uav_views(world.observer, world.latest_observation, world.simulator)
        latest = dict(zip(names, views, strict=True))
        if not isinstance(observations, Mapping) or not all(
            data_equivalence(seen, latest.get(agent), exact=True)
            for agent, seen in observations.items()
        ):
            raise InputError(
                "The observations should be the latest of the environment that this policy was "
                "made for, in a dict by agent, and changed by no wrapper."
            )
