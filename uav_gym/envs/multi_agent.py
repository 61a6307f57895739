"""`UAVmmWave-v0` as a PettingZoo parallel environment, with one agent for each UAV."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, Literal, Self

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike, NDArray

from uav_gym.actions.checks import checked_for
from uav_gym.actions.interface import is_discrete
from uav_gym.config import ConfigLike
from uav_gym.envs.base import RESET_OPTIONS
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.errors import InputError, missing_extra, unknown
from uav_gym.observations.interface import OBSERVATIONS, Observation, uav_views, view_space

try:
    from pettingzoo import ParallelEnv
except ImportError:
    raise missing_extra("multiagent", "parallel_env") from None

CREDITS = ("team", "share")

ByAgent = dict[str, Any]


class UAVmmWaveParallelEnv(ParallelEnv):
    """Agents `uav_0` to `uav_{M-1}` each fly one UAV. `docs/parallel.md` is the full reference.

    Action:
        `Box(-1, 1, (3,))`: the agent's part of the action of `UAVmmWave-v0`. Or `Discrete`, and
        then `info["action_mask"]` says which choices are open.

    Observation:
        By default the agent's own row of the observation of `UAVmmWave-v0`.

    End:
        All are truncated after `episode_steps`. An agent is terminated when its battery is out.

    Args:
        scenario, config, render_mode, **parts: As for `UAVmmWave-v0`.
        credit: `team` gives every agent the whole reward, and `share` the part that its UAV earned.
        state: The observation that `state()` returns, if not the one that the agents divide.

    Attributes:
        world: The `UAVmmWave-v0` underneath.
    """

    metadata = UAVmmWaveEnv.metadata | {"name": "uav_mmwave_v0", "is_parallelizable": True}

    _ended = False  # The latest episode was played to its end.
    _unplayed = False  # The latest episode has had no step.
    _unplayed_copy = False  # Unpickled while `_unplayed`, and neither stepped nor reset since.

    def __init__(
        self,
        scenario: str = "paper",
        config: ConfigLike = None,
        render_mode: str | None = None,
        *,
        credit: Literal["team", "share"] = "team",
        state: Observation | str | None = None,
        **parts: Any,
    ) -> None:
        if credit not in CREDITS:
            raise unknown("credit", credit, CREDITS)
        if not (state is None or isinstance(state, Observation) or str(state) in OBSERVATIONS):
            raise unknown("state", state, OBSERVATIONS)
        self.world = UAVmmWaveEnv(scenario, config, render_mode, **parts)
        own_reward = callable(parts.get("reward")) or self.world.config.reward.name != "weighted"
        if credit == "share" and own_reward:
            raise InputError(
                "Other rewards than the default cannot be shared out: credit should be 'team'."
            )
        self.render_mode, self.credit = render_mode, credit
        self.possible_agents = [f"uav_{m}" for m in range(self.world.config.uavs.count)]
        self.agents: list[str] = []
        self._index = {agent: m for m, agent in enumerate(self.possible_agents)}
        self._global = (
            OBSERVATIONS[state] if isinstance(state, str) else state or self.world.observer
        )
        self.state_space = self._global.space(self.world.config)
        # A space of its own for each agent, since a space holds the seed of its samples.
        local = view_space(self.world.observer, self.world.config)
        move = self.world.action_kind.space(self.world.config, 1)
        self.observation_spaces = {agent: deepcopy(local) for agent in self.possible_agents}
        self.action_spaces = {agent: deepcopy(move) for agent in self.possible_agents}

    def observation_space(self, agent: str) -> gym.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gym.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByAgent, ByAgent]:
        """The options are those of `UAVmmWave-v0`. PettingZoo wants any other accepted."""
        if seed is None and self._unplayed_copy:
            # SuperSuit pickles one environment many times, and resets each copy with no seed.
            self.world.np_random = np.random.default_rng()
        self.agents, self._ended, self._unplayed_copy = [], False, False
        given = options if isinstance(options, Mapping) else {}
        places = {name: given[name] for name in RESET_OPTIONS if name in given}
        observation, _ = self.world.reset(seed=seed, options=places)
        self.agents, self._unplayed = self.possible_agents.copy(), True
        return self._by_agent(self._local(observation)), self._by_agent(self._masks())

    def step(
        self, actions: Mapping[str, ArrayLike]
    ) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """Takes an action for each of `agents`. A refused step leaves the world as it was."""
        if self._ended and isinstance(actions, Mapping) and not actions:
            return {}, {}, {}, {}, {}  # SuperSuit's `black_death` learns of the end only from this.
        if not self.agents:
            raise gym.error.ResetNeeded("No episode is under way: call reset() first.")
        simulator, count = self.world.simulator, len(self.possible_agents)
        out_before = simulator.out
        observation, reward, _, truncated, info = self.world.step(self._joint(actions))
        bits = simulator.results.uav_bits.sum(axis=0)
        shares = [reward] * count
        if self.credit == "share":
            shares = self._shares(info, bits, simulator.out & ~out_before).tolist()
        out = simulator.out.tolist()
        infos = [
            info | {"team_reward": reward, "own_bits": own} | mask
            for own, mask in zip(bits.tolist(), self._masks(), strict=True)
        ]
        results = (
            self._by_agent(self._local(observation)),
            self._by_agent(shares),
            self._by_agent(out),
            self._by_agent([truncated] * count),
            self._by_agent(infos),
        )
        self.agents = [agent for agent in self.agents if not (truncated or out[self._index[agent]])]
        self._ended, self._unplayed, self._unplayed_copy = not self.agents, False, False
        return results

    def state(self) -> Any:
        """The whole world, for a centralised critic."""
        self.world.simulator.require_episode()
        return self._global(self.world.simulator)

    def render(self) -> Any:
        return self.world.render()

    def close(self) -> None:
        self.world.close()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._unplayed_copy = self._unplayed

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """An exact copy, which bypasses `__setstate__`."""
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__dict__.update(deepcopy(self.__dict__, memo))
        return twin

    def _by_agent(self, by_uav: list[Any]) -> ByAgent:
        return {agent: by_uav[self._index[agent]] for agent in self.agents}

    def _masks(self) -> list[dict[str, Any]]:
        """Each UAV's part of `info`."""
        if not is_discrete(self.world.config.action):
            return [{} for _ in self._index]
        masks = self.world.action_masks().astype(np.int8).reshape(len(self._index), -1)
        return [{"action_mask": mask} for mask in masks]

    def _joint(self, actions: Mapping[str, ArrayLike]) -> NDArray[np.float64]:
        """The fleet's action. That of an agent that has left is passed over."""
        if not isinstance(actions, Mapping):
            raise InputError(f"actions is {actions!r:.80}: it should be a dict, by agent.")
        for agent in actions:
            if agent not in self._index:
                raise unknown("agent", agent, self.possible_agents)
        own_space = self.action_spaces[self.possible_agents[0]]
        joint = np.zeros((len(self._index), *(own_space.shape or ())))
        for agent in self.agents:
            if agent not in actions:
                raise InputError(f"actions has none for {agent}. To stay in place, give zeros.")
            try:
                joint[self._index[agent]] = checked_for(own_space, actions[agent])
            except InputError as error:
                raise InputError(f"{agent}: {error}") from None
        return joint.reshape(self.world.action_space.shape or ())

    def _shares(
        self, info: Mapping[str, float], bits: NDArray[np.float64], ran_dry: NDArray[np.bool_]
    ) -> NDArray[np.float64]:
        """Efficiency by the bits that each UAV carried, and service by the users that it served.

        A UAV that is lost bears its own penalty.
        """
        weights = self.world.config.reward
        service = self.world.simulator.results.uav_service.sum(axis=0)
        by_bits = weights.efficiency_weight * info["efficiency"] * bits / (bits.sum() or 1)
        playing = np.isin(self.possible_agents, self.agents)
        if not service.any():  # Users with nothing to send are served with no UAV.
            service = playing
        by_users = weights.service_weight * info["service"] * service / service.sum()
        lost = ran_dry & self.world.config.has_depot
        return by_bits + by_users - weights.loss_penalty * lost

    def _local(self, observation: Any) -> list[Any]:
        return uav_views(self.world.observer, observation, len(self._index))
