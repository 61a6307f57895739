"""`UAVmmWave-v0`: the agent places the UAVs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uav_gym.actions.checks import checked_action, checked_for
from uav_gym.actions.continuous import with_usual_power
from uav_gym.actions.interface import ActionKind, DiscreteKind, Flight, action_kind
from uav_gym.algorithms.rules import Rule, rule_code
from uav_gym.compiled.arrays import Bools, Singles
from uav_gym.config import Config
from uav_gym.config.tasks import ALL_TASK_IDS
from uav_gym.envs import credit
from uav_gym.envs.base import SimulatorEnv, other_spaces
from uav_gym.envs.reward import penalty_for
from uav_gym.errors import InputError
from uav_gym.geometry.city import as_points
from uav_gym.observations.engineered.flights import split_flights
from uav_gym.observations.interface import OBSERVATIONS
from uav_gym.observations.rows import RowPerUAV


class UAVmmWaveEnv(SimulatorEnv):
    """UAV base stations serve moving users over millimetre-wave links that buildings block.

    A step is one macro slot: the UAVs fly, then stand still for N slots, in each of which an
    association rule decides who is served. With `uavs.timed_flight` they serve on the way.

    Action:
        `Box(-1, 1, (3M,))`: east, north and up for each UAV. A UAV moves along its vector a by
        reach · min(‖a‖, 1)², so zero means stay. `action_for` is the inverse. Over a depot,
        an up of -0.5 or less asks for a pad. Under the other kinds of action each UAV has a
        discrete choice instead, and `action_masks` says which are open.

    Observation:
        By default a flat `Box(-1, 1)` with one row for each UAV;
        `uav_gym.observations.engineered.probes` has the table of its entries.
        `observation="maps"` gives images, and `"users"` each user's state.

    Reward:
        0.5 · efficiency + 0.5 · service, with the weights in `config.reward`. `reward=`
        takes the name of another, or a function.

    Start:
        A new city and new users, drawn from the seed. UAVs start at random places, 100 m up.
        The reset options `uav_xyz` and `user_xy` give places for one episode.

    End:
        Truncated after `episode_steps`, or terminated then under `last_step_terminates`. With
        batteries, terminated when all UAVs are out.

    Args:
        scenario: One of `uav_gym.SCENARIOS`.
        config: A nested dict, a `Config`, or the path of a TOML, YAML or JSON file, laid over it.
        render_mode: `rgb_array` or `human`.
        city: A map to use in place of generated cities.
        mobility, association, reward, observation, path_loss, power: Each replaces that part of
            the model.
        action: `continuous`, `cells`, `moves` or `probes`.

    Attributes:
        simulator: The world itself.
        last_association: The rule in force in the latest step. None before the first step.
        flight: What the action of the latest step asked for.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.action_space = self.action_kind.space(self.config, self.config.uavs.count)
        self._check_credit(self.config)
        self._rows: dict[str, Singles] = {}  # of this moment, once they have been worked out
        self.last_association: Rule | None = None

    @property
    def task(self) -> str | None:
        """Its scenario, if that is one of the tasks."""
        return self.scenario if self.scenario in ALL_TASK_IDS else None

    @property
    def action_kind(self) -> ActionKind:
        return action_kind(self.config.action)

    def action_for(
        self, xyz: ArrayLike, land: ArrayLike = False, *, leave: ArrayLike = False
    ) -> NDArray[Any]:
        """The action that flies the UAVs to the (M, 3) targets, or as near as they may go.

        With a depot, those for which `land` is true ask for a pad instead, or stay on theirs.
        Those for which `leave` is true take off, even if their target is where they are.
        A discrete action has the open choices that leave the shortest ways to the targets.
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
        flags = (np.broadcast_to(one, len(here)) for one in (landing, np.asarray(leave, bool)))
        return self.action_kind.toward(self, targets, *flags)

    def nearest_action(self, continuous: ArrayLike) -> NDArray[Any]:
        """The action of this environment that is nearest to a (3M,) continuous one."""
        self.simulator.require_episode()
        action = checked_action(continuous, (3 * self.config.uavs.count,))
        vectors = action_kind("continuous")
        if self.action_kind is vectors:
            return with_usual_power(self.config, action)
        (targets, landing, _), depot = vectors.flight(self, action), self.simulator.depot
        if depot is None or landing is None:
            return self.action_for(targets)
        return self.action_for(targets, landing & depot.is_under(self.simulator.fleet.xyz))

    def action_masks(self) -> Bools:
        """Which discrete choices are open: those of UAV 0, then those of UAV 1, and so on."""
        self.simulator.require_episode()
        if not isinstance(kind := self.action_kind, DiscreteKind):
            raise InputError(
                "Only discrete actions have masks: set action to one, such as 'cells'."
            )
        return kind.masks(self).ravel()

    def suggest_association(self, rule: Rule) -> None:
        """Use this rule in the next step alone, unless the config names one.

        It holds whatever the action, unless a policy that is asked afterwards has its action
        played and brings a rule.
        """
        if not callable(rule):
            rule_code(rule)
        self.announcements.suggest(rule)

    def step(self, action: ArrayLike) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self._require_running()
        checked = checked_for(self.action_space, action)
        rule = self.announcements.rule_for(checked, self.config.association)
        outcome = self.fly(self.action_kind.flight(self, checked), rule)
        return self._emit_observation(), *outcome

    def fly(self, flight: Flight, rule: Rule) -> tuple[float, bool, bool, dict[str, Any]]:
        """The part of `step` between reading the action and observing."""
        simulator, slots = self.simulator, self.config.slots_per_step
        self.flight, self.last_association = flight, rule
        self._running = False  # Stays so if a user's rule fails halfway through the slots.
        playing, settings = ~simulator.out, self.config.reward
        simulator.relocate(*flight)
        without = credit.gains_without_each(simulator, rule) if settings.differences else None
        simulator.play(rule, slots)
        self._running = True
        reward, terminated, truncated, info = self._score(slots)

        lost, cut_short = credit.faults(simulator, playing)
        penalties = penalty_for(settings, lost, cut_short) * (self._reward is None)
        gain = reward + penalties.sum()
        if self.has_default_reward:
            info["uav_reward"] = credit.shares(simulator, info, playing) - penalties
        else:
            info["uav_reward"] = gain * credit.even_parts(playing) - penalties
        info["uav_cost"] = lost + cut_short
        if without is not None:
            info["uav_difference"] = (gain - without) * playing - penalties
        return reward, terminated, truncated, info

    @property
    def has_default_reward(self) -> bool:
        return self._reward is None and self.config.reward.name == "weighted"

    def _check_credit(self, config: Config) -> None:
        if config.reward.differences and (self._reward or config.reward.name != "weighted"):
            raise InputError("reward.differences is true, which only the default reward can give.")

    def rows_of(self, observation: str) -> Singles:
        """The (M, n) rows of a built-in observation at this moment, whichever the agent sees."""
        self.simulator.require_episode()
        if observation not in self._rows:
            self._rows[observation] = OBSERVATIONS[observation](self.simulator)
        return self._rows[observation].reshape(self.config.uavs.count, -1)

    def flight_probes(self) -> Singles:
        """The (M, 30, n) probes of the observation `flights` at this moment."""
        return split_flights(self.rows_of("flights"))[1]

    def _emit_observation(self) -> Any:
        self._rows = {}
        observation, name = super()._emit_observation(), self.config.observation
        if isinstance(self.observer, RowPerUAV) and type(self.observer) is type(OBSERVATIONS[name]):
            self._rows[name] = observation.copy()
        return observation

    def _check_replacement(self, new: Config) -> None:
        super()._check_replacement(new)
        self._check_credit(new)
        space = self.action_kind.space(new, new.uavs.count)
        if new.action != self.config.action or space != self.action_space:
            raise other_spaces(self.config, new)
