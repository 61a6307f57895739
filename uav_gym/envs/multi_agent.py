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
from uav_gym.simulation.metrics import summarise

try:
    from pettingzoo import ParallelEnv
except ImportError:
    raise missing_extra("multiagent", "parallel_env") from None

_CREDIT_KEYS = {"share": "uav_reward", "difference": "uav_difference"}  # of `info`
CREDITS = ("team", *_CREDIT_KEYS)

ByAgent = dict[str, Any]


class UAVmmWaveParallelEnv(ParallelEnv):
    """Agents `uav_0` to `uav_{M-1}` each fly one UAV.

    Action:
        `Box(-1, 1, (3,))`: the agent's part of the action of `UAVmmWave-v0`, with a fourth value
        under `uavs.power_action`. Or `Discrete`, and then `info["action_mask"]` says which
        choices are open.

    Observation:
        By default the agent's own row of the observation of `UAVmmWave-v0`.

    End:
        All are truncated after `episode_steps`. An agent is terminated when its battery is out,
        or in a fixed team when all batteries are.

    Args:
        scenario, config, render_mode, parts: As for `UAVmmWave-v0`.
        credit: `team` gives every agent the whole reward, `share` the part that its UAV earned,
            and `difference` what the team would have lost without it.
        state: The observation that `state()` returns, if not the one that the agents divide.
        fixed_team: A lost UAV stays in `agents`, and `reset` gives all the `info` keys of `step`.

    Attributes:
        world: The `UAVmmWave-v0` underneath.
    """

    metadata = UAVmmWaveEnv.metadata | {"name": "uav_mmwave_v0", "is_parallelizable": True}

    fixed_team = False  # Also of one that an earlier release pickled.
    _ended = False  # The latest episode was played to its end.
    _unplayed = False  # The latest episode has had no step.
    _unplayed_copy = False  # Unpickled while `_unplayed`, and neither stepped nor reset since.

    def __init__(
        self,
        scenario: str = "paper",
        config: ConfigLike = None,
        render_mode: str | None = None,
        *,
        credit: Literal["team", "share", "difference"] = "team",
        state: Observation | str | None = None,
        fixed_team: bool = False,
        **parts: Any,
    ) -> None:
        if credit not in CREDITS:
            raise unknown("credit", credit, CREDITS)
        if not (state is None or isinstance(state, Observation) or str(state) in OBSERVATIONS):
            raise unknown("state", state, OBSERVATIONS)
        if not isinstance(fixed_team, bool | np.bool_):
            raise InputError(f"fixed_team is {fixed_team!r:.80}: it should be True or False.")
        self.world = UAVmmWaveEnv(scenario, config, render_mode, **parts)
        if credit != "team" and not self.world.has_default_reward:
            raise InputError(
                "Other rewards than the default cannot be shared out: credit should be 'team'."
            )
        self.render_mode, self.credit, self.fixed_team = render_mode, credit, fixed_team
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
        if self.credit == "difference" and not self.world.assigned_config.reward.differences:
            self.world.config = {"reward.differences": True}
        observation, _ = self.world.reset(seed=seed, options=places)
        self.agents, self._unplayed = self.possible_agents.copy(), True
        infos = self._infos(self._blank_info(), 0.0) if self.fixed_team else self._masks()
        return self._by_agent(self._local(observation)), self._by_agent(infos)

    def step(
        self, actions: Mapping[str, ArrayLike]
    ) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """Takes an action for each of `agents`. A refused step leaves the world as it was."""
        if self._ended and isinstance(actions, Mapping) and not actions:
            return {}, {}, {}, {}, {}  # SuperSuit's `black_death` learns of the end only from this.
        if not self.agents:
            raise gym.error.ResetNeeded("No episode is under way: call reset() first.")
        observation, reward, terminated, truncated, info = self.world.step(self._joint(actions))
        count = len(self.possible_agents)
        paid = (
            [reward] * count if self.credit == "team" else info[_CREDIT_KEYS[self.credit]].tolist()
        )
        out = (
            [terminated] * count
            if self.fixed_team or terminated
            else self.world.simulator.out.tolist()
        )
        results = (
            self._by_agent(self._local(observation)),
            self._by_agent(paid),
            self._by_agent(out),
            self._by_agent([truncated] * count),
            self._by_agent(self._infos(info, reward)),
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

    def _infos(self, info: dict[str, Any], reward: float) -> list[dict[str, Any]]:
        """Each UAV's `info`, from the world's."""
        simulator = self.world.simulator
        bits, alive = simulator.results.uav_bits.sum(axis=0).tolist(), (~simulator.out).tolist()
        costs, common = info["uav_cost"].tolist(), info | {"team_reward": reward}
        return [
            common | {"own_bits": bits[m], "own_cost": costs[m], "alive": alive[m]} | mask
            for m, mask in enumerate(self._masks())
        ]

    def _blank_info(self) -> dict[str, Any]:
        """The world's `info` with zeros for values, since a reset has nothing to measure."""
        config, no_slot = self.world.config, np.zeros_like(self.world.simulator.results.slots[:1])
        arrays = ["uav_reward", "uav_cost", *["uav_difference"] * config.reward.differences]
        by_class = (
            np.tile(no_slot, (len(config.users.classes), 1, 1)) if config.users.classes else None
        )
        return summarise(no_slot, config, by_class) | {
            key: np.zeros(config.uavs.count) for key in arrays
        }

    def _masks(self) -> list[dict[str, Any]]:
        """Each UAV's part of `info`."""
        if not is_discrete(self.world.config.action):
            return [{} for _ in self._index]
        masks = self.world.action_masks().astype(np.int8).reshape(len(self._index), -1)
        return [{"action_mask": mask} for mask in masks]

    def _joint(self, actions: Mapping[str, ArrayLike]) -> NDArray[np.float64]:
        """The fleet's action. That of an agent that has left, or is lost, is passed over."""
        if not isinstance(actions, Mapping):
            raise InputError(f"actions is {actions!r:.80}: it should be a dict, by agent.")
        for agent in actions:
            if agent not in self._index:
                raise unknown("agent", agent, self.possible_agents)
        own_space = self.action_spaces[self.possible_agents[0]]
        joint = np.zeros((len(self._index), *(own_space.shape or ())))
        lost = self.world.simulator.out & self.fixed_team
        for agent in self.agents:
            if lost[self._index[agent]]:
                continue
            if agent not in actions:
                raise InputError(f"actions has none for {agent}. To stay in place, give zeros.")
            try:
                joint[self._index[agent]] = checked_for(own_space, actions[agent])
            except InputError as error:
                raise InputError(f"{agent}: {error}") from None
        return joint.reshape(self.world.action_space.shape or ())

    def _local(self, observation: Any) -> list[Any]:
        return uav_views(self.world.observer, observation, self.world.simulator)
