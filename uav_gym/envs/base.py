"""What the Gymnasium environments have in common."""

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from threading import Lock
from typing import Any
from weakref import WeakSet

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec
from numpy.typing import ArrayLike

from uav_gym.algorithms.rules import Rule
from uav_gym.compiled.arrays import Floats
from uav_gym.config import Config, ConfigLike
from uav_gym.config.scenarios import changed_settings
from uav_gym.envs.announcements import Announcements
from uav_gym.envs.reward import Reward, named_reward
from uav_gym.errors import InputError, UnknownArgumentError, unknown
from uav_gym.geometry.city import City
from uav_gym.models.flight.energy import PowerLaw
from uav_gym.models.radio.loss_table import PathLossLaw
from uav_gym.models.users.mobility import Mobility
from uav_gym.observations.interface import OBSERVATIONS, Observation
from uav_gym.rendering.viewer import Viewer
from uav_gym.settings import make_config
from uav_gym.simulation.simulator import Simulator
from uav_gym.simulation.state import State

# Called with the number of slots and the `info` of a step, whatever wrapper made that step.
StepListener = Callable[[int, Mapping[str, float]], None]
RESET_OPTIONS = ("uav_xyz", "user_xy")

_started: WeakSet["SimulatorEnv"] = WeakSet()
_started_lock = Lock()


def started_worlds() -> list["SimulatorEnv"]:
    """Every environment of this process that has been reset."""
    with _started_lock:
        return list(_started)


class SimulatorEnv(gym.Env[Any, Any]):
    """A simulator with a reward and an observation. A subclass adds the action and `step`.

    Attributes:
        scenario: The name of the one that it was made with.
        latest_observation: What the last `reset` or `step` returned.
        observed_count: How often it has returned one.
        announcements: Where a policy tells its action for the next step, with its rule.
        step_listeners: Each is told of every step.
    """

    metadata: dict[str, Any] = {"render_modes": ["rgb_array", "human"], "render_fps": 4}  # noqa: RUF012
    _spec: EnvSpec | None = None

    def __init__(
        self,
        scenario: str = "paper",
        config: ConfigLike = None,
        render_mode: str | None = None,
        *,
        city: City | None = None,
        mobility: Mobility | None = None,
        association: Rule | None = None,
        reward: Reward | str | None = None,
        observation: Observation | str | None = None,
        path_loss: PathLossLaw | None = None,
        power: PowerLaw | None = None,
        action: str | None = None,
        **others: Any,
    ) -> None:
        for name in others:
            _, *known, _ = inspect.signature(SimulatorEnv.__init__).parameters
            raise UnknownArgumentError(
                f"{type(self).__name__} got an unexpected keyword argument {name!r}. "
                f"{unknown('argument', name, known)}"
            )
        if render_mode is not None and render_mode not in self.metadata["render_modes"]:
            raise unknown("render_mode", render_mode, self.metadata["render_modes"])
        for name, part, fits, wanted in [
            ("city", city, isinstance(city, City), "a City, such as load_city returns"),
            ("mobility", mobility, callable(mobility), "callable as (city, config, rng)"),
            (
                "path_loss",
                path_loss,
                callable(path_loss),
                "callable as (distance_m, altitude_m, los)",
            ),
            ("power", power, callable(power), "callable as (speed_mps)"),
            (
                "reward",
                reward,
                callable(reward) or isinstance(reward, str),
                "a name, or callable as (info, simulator)",
            ),
            (
                "observation",
                observation,
                isinstance(observation, Observation | str) and not isinstance(observation, type),
                "a name, or an object that has space(config) and is callable as (simulator)",
            ),
        ]:
            if part is not None and not fits:
                raise InputError(f"{name} is {part!r:.80}: it should be {wanted}.")
        named = {
            "association": association,
            "action": action,
            "observation": observation if isinstance(observation, str) else None,
            "reward.name": reward if isinstance(reward, str) else None,
        }
        self._named = {key: value for key, value in named.items() if value is not None}
        self._settings = make_config(scenario, config, self._named)
        self.scenario = scenario
        self._parts: dict[str, Any] = {
            "city": city,
            "mobility": mobility,
            "path_loss": path_loss,
            "power": power,
        }
        self.simulator = self._next_simulator = Simulator(self._settings, **self._parts)
        self.render_mode = render_mode
        self.metadata = dict(self.metadata)  # Gymnasium 1.2's vector environments write into it.
        self._viewer = Viewer(self.simulator, render_mode == "human") if render_mode else None
        self._reward = None if isinstance(reward, str) else reward
        self._observe = observation if isinstance(observation, Observation) else self._observation()
        self.observation_space = self._observe.space(self.config)
        self._running = False
        self.latest_observation: Any = None
        self.observed_count = 0
        self.announcements = Announcements()
        self.step_listeners: list[StepListener] = []

    @property
    def config(self) -> Config:
        """The settings in force.

        An assignment takes effect at the next reset. A `Config` replaces the settings, and a dict
        or a file is laid over them. One that would change a space is refused.
        """
        return self.simulator.config

    @config.setter
    def config(self, config: ConfigLike) -> None:
        beneath = self._named if isinstance(config, Config) else self._settings
        settings = make_config("paper", beneath, config)
        simulator = Simulator(settings, **self._parts)
        self._check_replacement(simulator.config)
        self._settings, self._next_simulator = settings, simulator

    @property
    def assigned_config(self) -> Config:
        """The settings that the next reset takes."""
        return self._next_simulator.config

    def _check_replacement(self, new: Config) -> None:
        """Refuse settings under which this environment's spaces would be other ones."""
        old = self.config
        same_spaces = (
            new.observation == old.observation
            and new.uavs.count == old.uavs.count
            and self._observe.space(new) == self._observe.space(old)
        )
        if not same_spaces:
            raise other_spaces(old, new)

    @staticmethod
    def episode_length(config: Config) -> int:
        """The calls of `step` in an episode that does not end early."""
        return config.episode_steps

    @property
    def spec(self) -> EnvSpec | None:
        """What `gym.make` noted, with the length of an episode from the next reset on.

        The registry cannot hold that length: Gymnasium would cut longer episodes to it.
        """
        if self._spec is not None:
            self._spec.max_episode_steps = self.episode_length(self.assigned_config)
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec

    @property
    def observer(self) -> Observation:
        """What makes the observations."""
        return self._observe

    def _observation(self) -> Observation:
        """The observation in use unless one was handed in."""
        return OBSERVATIONS[self.config.observation]

    @property
    def state(self) -> State:
        """A read-only snapshot of the world."""
        return self.simulator.state

    def observe(self) -> Any:
        """A fresh observation of the world as it is now. Changes nothing."""
        self.simulator.require_episode()
        return self._observe(self.simulator)

    def expected_rates(self, uav_xyz: ArrayLike) -> Floats:
        """(K, M) values of (12) in bit/s for UAVs at any (M, 3) places. Changes nothing."""
        return self.simulator.expected_rates(uav_xyz)

    def slot_metrics(self) -> dict[str, Floats]:
        """The metrics of `info`, for each slot played of the latest macro slot."""
        return self.simulator.slot_metrics()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        places = {name: value for name, value in (options or {}).items() if name in RESET_OPTIONS}
        for name in options or ():
            if name not in places:
                warnings.warn(
                    f"reset ignores the option {name!r}. It takes {' and '.join(RESET_OPTIONS)}, "
                    "and settings go in config.",
                    stacklevel=2,
                )
        super().reset(seed=seed)
        self._running = False
        self.announcements.clear()
        self.simulator = self._next_simulator
        self.simulator.reset(self.np_random.bit_generator.random_raw(), **places)
        if self._viewer:
            self._viewer.simulator = self.simulator
            self._viewer.begin()
        self._begin_episode()
        with _started_lock:
            _started.add(self)
        self._running = True
        if self.render_mode == "human":
            self.render()
        return self._emit_observation(), {}

    def render(self) -> Any:
        """An (H, W, 3) uint8 picture in mode `rgb_array`. Mode `human` shows it in a window."""
        if self._viewer is None:
            gym.logger.warn("render() draws nothing: make the environment with a render_mode.")
            return None
        frame = self._viewer.frame()
        if self._viewer.window is None:
            return frame
        self._viewer.window.show(frame, self.metadata["render_fps"])
        return None

    def close(self) -> None:
        if self._viewer and self._viewer.window:
            self._viewer.window.close()

    def _begin_episode(self) -> None:
        """Runs between the simulator's reset and the first observation."""

    def _emit_observation(self) -> Any:
        """The observation for `reset` or `step` to return."""
        self.latest_observation = self._observe(self.simulator)
        self.observed_count += 1
        return self.latest_observation

    def _require_running(self) -> None:
        if not self._running:
            raise gym.error.ResetNeeded("No episode is under way: call reset() first.")

    def _score(self, slots: int) -> tuple[float, bool, bool, dict[str, Any]]:
        """The reward, the two ends and the `info` of the last `slots` slots."""
        simulator = self.simulator
        info = simulator.metrics(slots)
        for listener in self.step_listeners:
            listener(slots, info)
        if self._reward is None:
            reward = named_reward(info, simulator, slots)
        else:
            reward = _checked_reward(self._reward(info, simulator))
        if self._viewer:
            self._viewer.note(reward, info)
            if self.render_mode == "human":
                self.render()
        over = simulator.step >= self.config.episode_steps
        if self.config.last_step_terminates:
            return reward, simulator.terminated or over, False, info
        return reward, simulator.terminated, over, info


def other_spaces(old: Config, new: Config) -> InputError:
    """The error for new settings that would change a space of a live environment."""
    changed = changed_settings(old, new)
    return InputError(
        f"The new config changes {', '.join(changed)}, and with that the action or observation "
        "space. Spaces are fixed: make another environment for it."
    )


def _checked_reward(value: Any) -> float:
    try:
        reward = float(value)
    except (TypeError, ValueError):
        reward = math.nan
    if not math.isfinite(reward):
        raise InputError(f"The reward function gave {value!r:.80}: it should give a finite number.")
    return reward
