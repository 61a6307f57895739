"""`UAVmmWave-v0`: the agent places the UAVs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uav_gym.algorithms.rules import Rule, rule_code
from uav_gym.compiled.arrays import Bools, Floats, Singles
from uav_gym.config import Config
from uav_gym.config.tasks import TASK_IDS
from uav_gym.envs import discrete_actions
from uav_gym.envs.actions import asks_to_land, checked_action, checked_for, targets_of
from uav_gym.envs.base import SimulatorEnv, other_spaces
from uav_gym.errors import InputError
from uav_gym.geometry.city import as_points
from uav_gym.navigation.choices import Choices, choose_toward
from uav_gym.navigation.steering import action_toward
from uav_gym.observations.engineered.features import Features
from uav_gym.observations.engineered.flights import FlightRows, split_flights
from uav_gym.observations.engineered.probes import OPEN


class UAVmmWaveEnv(SimulatorEnv):
    """UAV base stations serve moving users over millimetre-wave links that buildings block.

    A step is one macro slot: the UAVs fly, then stand still for N slots, in each of which an
    association rule decides who is served. With `uavs.timed_flight` they serve on the way.
    `docs/environment.md` is the full reference.

    Action:
        `Box(-1, 1, (3M,))`: east, north and up for each UAV. A UAV moves along its vector a by
        reach · min(|a|, 1)², so zero means stay. `action_for` is the inverse. Over a depot,
        an up of -0.5 or less asks for a pad. With `action="moves"` or `"probes"` each UAV has a
        discrete choice instead, and `action_masks` says which are open: see `docs/actions.md`.

    Observation:
        By default a flat `Box(-1, 1)` with one row for each UAV;
        `uav_gym.observations.engineered.features` has the table of its entries.
        `observation="maps"` gives images, and `"users"` each user's state.

    Reward:
        0.5 · efficiency + 0.5 · service, with the weights in `config.reward`. `reward=`
        takes the name of another, or a function.

    Start:
        A new city and new users, drawn from the seed. UAVs start at random places, 100 m up.
        The reset options `uav_xyz` and `user_xy` give places for one episode.

    End:
        Truncated after `episode_steps`. With batteries, terminated when all UAVs are out.

    Args:
        scenario: One of `uav_gym.SCENARIOS`.
        config: A nested dict, a `Config`, or the path of a TOML, YAML or JSON file, laid over it.
        render_mode: `rgb_array` or `human`.
        city: A map to use in place of generated cities.
        mobility, association, reward, observation, path_loss, power: Each replaces that part of
            the model.
        action: `continuous`, `moves` or `probes`.

    Attributes:
        last_association: The rule in force in the latest step. None before the first step.
        flight: The targets of the latest step, and who asked for a pad.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.action_space = discrete_actions.action_space(self.config, self.config.uavs.count)
        self._probes: Singles | None = None  # of this moment, once they have been worked out
        self._flights: Singles | None = None  # likewise
        self.last_association: Rule | None = None

    @property
    def task(self) -> str | None:
        """Its scenario, if that is one of the tasks."""
        return self.scenario if self.scenario in TASK_IDS else None

    def action_for(self, xyz: ArrayLike, land: ArrayLike = False) -> NDArray[Any]:
        """The action that flies the UAVs to the (M, 3) targets, or as near as they may go.

        With a depot, those for which `land` is true ask for a pad instead, or stay on theirs.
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
        if self.config.action == "continuous":
            return action_toward(simulator, targets, landing)
        return self.choice_toward(targets, np.broadcast_to(landing, len(here)))

    def choice_toward(
        self, targets: Floats, landing: Bools, moving: Bools | None = None
    ) -> NDArray[np.int64]:
        """`action_for` in a discrete space, in which those that are `moving` do not stay."""
        allowed = self.action_masks().reshape(len(targets), -1)
        if moving is not None:
            allowed[moving, 0] = False
        picks = choose_toward(self.simulator, self._choices(), allowed, targets, landing)
        return picks.reshape(self.action_space.shape or ())

    def nearest_action(self, continuous: ArrayLike) -> NDArray[Any]:
        """The action of this environment that is nearest to a (3M,) continuous one."""
        self.simulator.require_episode()
        action = checked_action(continuous, (3 * self.config.uavs.count,))
        if self.config.action == "continuous":
            return action.astype(np.float32)
        (targets, landing), depot = self._flight_of(action), self.simulator.depot
        if depot is None or landing is None:
            return self.choice_toward(targets, np.zeros(len(targets), bool))
        return self.choice_toward(targets, landing & depot.is_under(self.simulator.fleet.xyz))

    def action_masks(self) -> Bools:
        """Which discrete choices are open: those of UAV 0, then those of UAV 1, and so on."""
        self.simulator.require_episode()
        if self.config.action == "continuous":
            raise InputError("Only discrete actions have masks: set action to 'moves' or 'probes'.")
        if self.config.action == "moves":
            return discrete_actions.open_moves(self.simulator).ravel()
        return (self.current_probes()[..., OPEN] > 0).ravel()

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
        outcome = self.fly(*self._flight_of(checked), rule)
        return self._emit_observation(), *outcome

    def fly(
        self, targets: Floats, landing: Bools | None, rule: Rule
    ) -> tuple[float, bool, bool, dict[str, Any]]:
        """The part of `step` between reading the action and observing."""
        simulator, slots = self.simulator, self.config.slots_per_step
        self.flight, self.last_association = (targets, landing), rule
        self._running = False  # Stays so if a user's rule fails halfway through the slots.
        simulator.relocate(targets, landing)
        simulator.play(rule, slots)
        self._running = True
        return self._score(slots)

    def _flight_of(self, action: NDArray[Any]) -> tuple[Floats, Bools | None]:
        """The (M, 3) targets of a checked action of either kind, and who asks for a pad."""
        simulator = self.simulator
        if action.dtype.kind == "f":
            targets = targets_of(action, simulator.fleet.xyz, simulator.airframe.reach_m)
            return targets, asks_to_land(action) if simulator.depot else None
        choices, picked = self._choices(), (np.arange(action.size), action.ravel())
        return choices.targets[picked], choices.landing[picked]

    def _choices(self) -> Choices:
        if self.config.action == "moves":
            return discrete_actions.move_choices(self.simulator)
        return discrete_actions.probe_choices(self.simulator, self.current_probes())

    def flight_probes(self) -> Singles:
        """The (M, 30, n) probes of the observation `flights` at this moment."""
        self.simulator.require_episode()
        if self._flights is None:
            self._flights = FlightRows()(self.simulator)
        return split_flights(self._flights.reshape(self.config.uavs.count, -1))[1]

    def current_probes(self) -> Singles:
        """The (M, n, entries) probes that `action="probes"` chooses among at this moment."""
        if self.config.observation == "flights":
            return self.flight_probes()
        if self._probes is None:
            self._probes = discrete_actions.probes_in(Features()(self.simulator), self.config)
        return self._probes

    def _emit_observation(self) -> Any:
        self._probes = self._flights = None
        observation = super()._emit_observation()
        if type(self.observer) is FlightRows:
            self._flights = observation.copy()
        if self.config.action == "probes" and type(self.observer) is Features:
            self._probes = discrete_actions.probes_in(observation.copy(), self.config)
        return observation

    def _check_replacement(self, new: Config) -> None:
        super()._check_replacement(new)
        space = discrete_actions.action_space(new, new.uavs.count)
        if new.action != self.config.action or space != self.action_space:
            raise other_spaces(self.config, new)
