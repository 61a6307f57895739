"""The slots of an episode as the simulator played them, whatever the wrappers did."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from agents.scores.metrics import option_metrics
from uav_gym.envs.base import SimulatorEnv, StepListener
from uav_gym.errors import InputError

MAX_IDLE_SLOTS = 1_000_000  # that are played out after the last battery
STEP_METRICS = ("efficiency", "service", "distance_m")


class SlotLog:
    """Listens to the steps of an unwrapped environment.

    Attributes:
        steps: Each of `STEP_METRICS`, for each step of the unwrapped environment.
        slots: Each metric of `slot_metrics`, for each slot.
        rules: The association rules in force, in the order of their first use.
    """

    def __init__(self, world: SimulatorEnv) -> None:
        self.world = world
        self.steps: dict[str, list[float]] = defaultdict(list)
        self.slots: dict[str, list[float]] = defaultdict(list)
        self.rules: list[Any] = []
        self.resets = 0

    def __call__(self, slots: int, info: Mapping[str, float]) -> None:
        if self.world.simulator.slots_played != self.slot_count + slots:
            self.resets += 1
            self.steps.clear()
            self.slots.clear()
        for name in STEP_METRICS:
            self.steps[name].append(info[name])
        self._add_slots(slots)
        rule = getattr(self.world, "last_association", "action")
        if rule not in self.rules:
            self.rules.append(rule)

    @property
    def slot_count(self) -> int:
        return len(self.slots["bits"])

    def play_out(self, horizon: int, listeners: Iterable[StepListener] = ()) -> None:
        """Add the slots up to `horizon`, in which users go on waiting and no UAV is left."""
        simulator, per_step = self.world.simulator, self.world.config.slots_per_step
        if horizon - self.slot_count > MAX_IDLE_SLOTS:
            raise InputError(
                f"The batteries ran out after {self.slot_count:,} of the episode's {horizon:,} "
                "slots. Policies are compared over all of them, so lower episode_steps."
            )
        while self.slot_count < horizon:
            if not simulator.step_is_open:
                simulator.relocate(simulator.fleet.xyz)
            count = min(per_step - simulator.slot, horizon - self.slot_count)
            simulator.play("paper", count)
            self._add_slots(count)
            for listener in listeners:
                listener(count, {})

    def totals(self, share_played: float) -> dict[str, float]:
        """The episode's metrics. The steps that were not played count as 0."""
        slots, sums = self.slots, {name: math.fsum(self.slots[name]) for name in self.slots}
        # A slot with nobody present has zero for both, and must not count as one with all served.
        peopled = int(np.count_nonzero(np.add(slots["service"], slots["unserved_fraction"]))) or 1
        amounts = ("bits", "energy_j", "hover_energy_j", "flight_energy_j")
        return {
            **{name: sums[name] for name in amounts},
            **{name: values[-1] for name, values in slots.items() if name.startswith("delay_")},
            "unserved_fraction": sums["unserved_fraction"] / peopled,
            "deadline_miss_fraction": sums["deadline_miss_fraction"] / peopled,
            "efficiency": float(np.mean(self.steps["efficiency"])) * share_played,
            "service": float(np.mean(self.steps["service"])) * share_played,
            "bits_per_joule": sums["bits"] / sums["energy_j"] if sums["energy_j"] else 0.0,
            "throughput_bps": sums["bits"] / (self.slot_count * self.world.config.slot_s),
            "distance_m": math.fsum(self.steps["distance_m"]),
            "handovers": int(sums["handovers"]),
            **self._option_totals(sums, peopled),
        }

    def _option_totals(self, sums: dict[str, float], peopled: int) -> dict[str, float]:
        config, slots = self.world.config, self.slots
        found = {"cost": sums["cost"]}
        if config.has_depot:
            found["lost_uavs"] = int(sums["lost_uavs"])
            found["landed_uavs"] = sums["landed_uavs"] / self.slot_count
        if (arrived_bits := self.world.simulator.state.arrived_bits) is not None:
            found["arrived_bits"] = float(arrived_bits.sum())  # Finite data comes in no slot.
            found["dropped_bits"] = sums["dropped_bits"]
            found["backlog_bits"] = slots["backlog_bits"][-1]
            found["file_delay_s"] = slots["file_delay_s"][-1]
            found["aoi_s"] = sums["aoi_s"] / peopled
        return {name: found[name] for name in option_metrics(config)}

    def _add_slots(self, count: int) -> None:
        for name, values in self.world.simulator.slot_metrics(count).items():
            self.slots[name] += values.tolist()


def horizon_slots(env: gym.Env[Any, Any], world: SimulatorEnv) -> int:
    """The slots that the episode under way lasts if nothing terminates it."""
    horizon = world.config.episode_steps * world.config.slots_per_step
    while isinstance(env, gym.Wrapper):
        if isinstance(env, gym.wrappers.TimeLimit) and env._elapsed_steps:
            per_step = world.simulator.slots_played / env._elapsed_steps
            horizon = min(horizon, round(env._max_episode_steps * per_step))
        env = env.env
    return horizon
