"""What an environment keeps for its pictures."""

from collections import deque
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from uav_gym.rendering.window import Window
from uav_gym.simulator import Simulator

if TYPE_CHECKING:
    from uav_gym.rendering.backdrop import Backdrop

TRAIL_STEPS = 4


class Viewer:
    """Notes the UAVs' stops and the scores as steps pass, and draws only when asked."""

    def __init__(self, simulator: Simulator, windowed: bool) -> None:
        self.simulator = simulator
        self.window = Window() if windowed else None
        self._backdrop: Backdrop | None = None
        self._trail: deque[NDArray[np.float64]] = deque(maxlen=TRAIL_STEPS + 1)
        self._scores: dict[str, float] = {}
        self._steps, self._return = 0, 0.0

    def begin(self) -> None:
        """The simulator has just been reset."""
        self._trail.clear()
        self._trail.append(self.simulator.fleet.xyz.copy())
        self._scores, self._steps, self._return = {}, 0, 0.0

    def note(self, reward: float, info: Mapping[str, float]) -> None:
        """A step has just been played."""
        self._steps += 1
        self._return += reward
        self._scores = {**info, "mean_reward": self._return / self._steps}
        if self.simulator.slot == 0:
            self._trail.append(self.simulator.fleet.xyz.copy())

    def frame(self) -> NDArray[np.uint8]:
        from uav_gym.rendering.backdrop import Backdrop
        from uav_gym.rendering.frame import draw_frame

        state, config = self.simulator.state, self.simulator.config
        if self._backdrop is None or self._backdrop.city is not state.city:
            self._backdrop = Backdrop(state.city)
        time_s = (state.step * config.slots_per_step + state.slot) * config.slot_s
        return draw_frame(self._backdrop, state, self._trail, self._scores, f"{time_s:.5g} s")

    def __getstate__(self) -> dict[str, Any]:
        """The backdrop is megabytes, and can be drawn again."""
        return self.__dict__ | {"_backdrop": None}
