"""What the Gymnasium environments have in common."""

import math
from typing import Any

import gymnasium as gym
from numpy.typing import ArrayLike

from uav_gym.algorithms.ranking import Floats
from uav_gym.algorithms.rules import Rule
from uav_gym.config import ConfigLike
from uav_gym.envs.observations import OBSERVATIONS, Observation
from uav_gym.envs.reward import Reward, weighted_reward
from uav_gym.errors import InputError, unknown
from uav_gym.models.city import City
from uav_gym.models.mobility import Mobility
from uav_gym.rendering.viewer import Viewer
from uav_gym.scenarios import make_config
from uav_gym.simulator import Simulator
from uav_gym.state import State

_ARGUMENTS = (
    *("scenario", "config", "render_mode", "city"),
    *("mobility", "association", "reward", "observation"),
)


class SimulatorEnv(gym.Env[Any, Any]):
    """A simulator with a reward and an observation. A subclass adds the action and `step`."""

    metadata: dict[str, Any] = {"render_modes": ["rgb_array", "human"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        scenario: str = "paper",
        config: ConfigLike = None,
        render_mode: str | None = None,
        *,
        city: City | None = None,
        mobility: Mobility | None = None,
        association: Rule | None = None,
        reward: Reward | None = None,
        observation: Observation | str | None = None,
        **others: Any,
    ) -> None:
        for name in others:
            raise unknown("argument", name, _ARGUMENTS)
        if render_mode is not None and render_mode not in self.metadata["render_modes"]:
            raise unknown("render_mode", render_mode, self.metadata["render_modes"])
        for name, part, fits, wanted in [
            ("city", city, isinstance(city, City), "a City, such as load_city returns"),
            ("mobility", mobility, callable(mobility), "callable as (city, config, rng)"),
            ("reward", reward, callable(reward), "callable as (info, simulator)"),
            (
                "observation",
                observation,
                isinstance(observation, Observation | str) and not isinstance(observation, type),
                "a name, or an object that has space(config) and is callable as (simulator)",
            ),
        ]:
            if part is not None and not fits:
                raise InputError(f"{name} is {part!r:.80}: it should be {wanted}.")
        settings = make_config(
            scenario,
            config,
            None if association is None else {"association": association},
            {"observation": observation} if isinstance(observation, str) else None,
        )
        self.simulator = Simulator(settings, city, mobility)
        self.config = self.simulator.config
        self.render_mode = render_mode
        self._viewer = Viewer(self.simulator, render_mode == "human") if render_mode else None
        self._reward = reward or weighted_reward
        self._observe = observation if isinstance(observation, Observation) else self._observation()
        self.observation_space = self._observe.space(self.config)
        self._running = False
        self._suggested: Rule | None = None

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
        if options:
            raise InputError(f"reset takes no options, but got {options!r:.80}. Use config.")
        super().reset(seed=seed)
        self._running, self._suggested = False, None
        self.simulator.reset(self.np_random.bit_generator.random_raw())
        if self._viewer:
            self._viewer.begin()
        self._begin_episode()
        self._running = True
        if self.render_mode == "human":
            self.render()
        return self._observe(self.simulator), {}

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

    def _require_running(self) -> None:
        if not self._running:
            raise gym.error.ResetNeeded("No episode is under way: call reset() first.")

    def _score(self, slots: int, distance_m: float) -> tuple[float, bool, bool, dict[str, Any]]:
        """The reward, the two ends and the `info` of the last `slots` slots."""
        simulator = self.simulator
        info = simulator.metrics(slots)
        info["distance_m"] = distance_m
        terminated = self.config.uavs.battery_j is not None and not simulator.flying.any()
        truncated = simulator.step >= self.config.episode_steps
        reward = _checked_reward(self._reward(info, simulator))
        if self._viewer:
            self._viewer.note(reward, info)
            if self.render_mode == "human":
                self.render()
        return reward, terminated, truncated, info


def _checked_reward(value: Any) -> float:
    try:
        reward = float(value)
    except (TypeError, ValueError):
        reward = math.nan
    if not math.isfinite(reward):
        raise InputError(f"The reward function gave {value!r:.80}: it should give a finite number.")
    return reward
