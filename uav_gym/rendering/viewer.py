"""What an environment keeps for its pictures."""

from collections import deque
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from uav_gym.rendering.window import Window
from uav_gym.simulation.simulator import Simulator

if TYPE_CHECKING:
    from uav_gym.rendering.backdrop import Backdrop

TRAIL_STEPS = 4
TIMED_TRAIL_STEPS = 40  # A step of timed flight is short, and the route is what tells.


class Viewer:
    """Notes the UAVs' stops and the scores as steps pass, and draws only when asked."""

    def __init__(self, simulator: Simulator, windowed: bool) -> None:
        self.simulator = simulator
        self.window = Window() if windowed else None
        self._backdrop: Backdrop | None = None
        self._trail: deque[NDArray[np.float64]] = deque()
        self._path: NDArray[np.float64] | None = None
        self._scores: dict[str, float] = {}
        self._steps, self._return = 0, 0.0

    def begin(self) -> None:
        """The simulator has just been reset."""
        steps = TIMED_TRAIL_STEPS if self.simulator.config.uavs.timed_flight else TRAIL_STEPS
        self._trail = deque([self.simulator.fleet.xyz.copy()], maxlen=steps + 1)
        self._scores, self._steps, self._return, self._path = {}, 0, 0.0, None

    def note(self, reward: float, info: Mapping[str, float]) -> None:
        """A step has just been played."""
        self._steps += 1
        self._return += reward
        totals = {
            f"total_{name}": self._scores.get(f"total_{name}", 0) + info.get(name, 0)
            for name in ("cost", "dropped_bits")
        }
        self._scores = {**info, **totals, "mean_reward": self._return / self._steps}
        if self.simulator.config.uavs.timed_flight:
            self._path = self.simulator.uav_path
        if self.simulator.slot == 0:
            self._trail.append(self.simulator.fleet.xyz.copy())

    def frame(self) -> NDArray[np.uint8]:
        from uav_gym.rendering.backdrop import Backdrop
        from uav_gym.rendering.frame import draw_frame

        state, config = self.simulator.state, self.simulator.config
        backdrop = self._backdrop
        if backdrop is None or backdrop.city is not state.city or backdrop.config is not config:
            backdrop = self._backdrop = Backdrop(state.city, config)
        time_s = (state.step * config.slots_per_step + state.slot) * config.slot_s
        return draw_frame(backdrop, state, self._trail, self._scores, f"{time_s:.5g} s", self._path)

    def __getstate__(self) -> dict[str, Any]:
        """The backdrop is megabytes, and can be drawn again."""
        return self.__dict__ | {"_backdrop": None}
