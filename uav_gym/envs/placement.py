"""`UAVmmWave-v0`: the agent places the UAVs."""

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike, NDArray

from uav_gym.algorithms.rules import Rule, rule_code
from uav_gym.envs.actions import asks_to_land, checked_action, targets_of
from uav_gym.envs.base import SimulatorEnv
from uav_gym.errors import InputError
from uav_gym.geometry.city import as_points
from uav_gym.planning.actions import action_toward


class UAVmmWaveEnv(SimulatorEnv):
    """UAV base stations serve moving users over millimetre-wave links that buildings block.

    A step is one macro slot: the UAVs fly, then stand still for N slots, in each of which an
    association rule decides who is served. With `uavs.timed_flight` they serve on the way.
    `docs/environment.md` is the full reference.

    Action:
        `Box(-1, 1, (3M,))`: east, north and up for each UAV. A UAV moves along its vector a by
        reach · min(|a|, 1)², so zero means stay. `action_for` is the inverse. Over a depot,
        an up of -0.5 or less asks for a pad.

    Observation:
        By default a flat `Box(-1, 1)` with one row for each UAV; `uav_gym.observations.features`
        has the table of its entries. `observation="maps"` gives images, and `"users"` each user's
        state.

    Reward:
        0.5 · efficiency + 0.5 · service, with the weights in `config.reward`.

    Start:
        A new city and new users, drawn from the seed. UAVs start at random places, 100 m up.

    End:
        Truncated after `episode_steps`. With batteries, terminated when all UAVs are out.

    Args:
        scenario: One of `uav_gym.SCENARIOS`.
        config: A nested dict, a `Config`, or the path of a TOML, YAML or JSON file, laid over it.
        render_mode: `rgb_array` or `human`.
        city: A map to use in place of generated cities.
        mobility, association, reward, observation, path_loss, power: Each replaces that part of
            the model.

    Attributes:
        last_association: The rule in force in the latest step. None before the first step.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._action_shape = (3 * self.config.uavs.count,)
        self.action_space = gym.spaces.Box(-1, 1, self._action_shape, np.float32)
        self.last_association: Rule | None = None

    def action_for(self, xyz: ArrayLike, land: ArrayLike = False) -> NDArray[np.float32]:
        """The action that flies the UAVs to the (M, 3) targets, or as near as they may go.

        With a depot, those for which `land` is true ask for a pad instead, or stay on theirs.
        """
        simulator = self.simulator
        simulator.require_episode()
        here = simulator.fleet.xyz
        targets, landing = as_points(xyz, "xyz"), np.asarray(land)
        if targets.shape != here.shape:
            raise InputError(f"xyz has shape {targets.shape}: it should be {here.shape}.")
        if landing.dtype != bool or landing.shape not in ((), (len(here),)):
            raise InputError(f"land is {land!r:.80}: it should be one bool, or {len(here)}.")
        if landing.any() and not simulator.depot:
            raise InputError("land is true for a UAV, but there is no depot: set depot.xy.")
        return action_toward(simulator, targets, landing)

    def suggest_association(self, rule: Rule) -> None:
        """Use this rule in the next step alone, unless the config names one.

        It holds whatever the action, unless a policy that is asked afterwards has its action
        played and brings a rule.
        """
        if not callable(rule):
            rule_code(rule)
        self._suggested = rule
        self.pending_actions.drop_rules()

    def step(self, action: ArrayLike) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self._require_running()
        simulator, slots = self.simulator, self.config.slots_per_step
        clipped = checked_action(action, self._action_shape)
        brought = self.pending_actions.take(self, action, self._suggested or "paper")
        rule = self.config.association or brought
        self.last_association, self._suggested = rule, None
        self._running = False  # Stays so if a user's rule fails halfway through the slots.
        targets = targets_of(clipped, simulator.fleet.xyz, simulator.airframe.reach_m)
        simulator.relocate(targets, asks_to_land(clipped) if simulator.depot else None)
        simulator.play(rule, slots)
        self._running = True
        outcome = self._score(slots)
        return self._emit_observation(), *outcome
