"""The slots of an episode as the simulator played them, whatever the wrappers did."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from agents.evaluation.user_log import user_groups
from agents.scores.metrics import option_metrics
from uav_gym.compiled.arrays import Bools
from uav_gym.envs.base import SimulatorEnv, StepListener
from uav_gym.errors import InputError
from uav_gym.simulation.metrics import route_metrics
from uav_gym.simulation.slots import data

MAX_IDLE_SLOTS = 1_000_000  # that are played out after the last battery
STEP_METRICS = ("efficiency", "service", "distance_m")
ROUTE_COUNTS = {"routed": data.ROUTED, "unrouted": data.UNROUTED, "all_hops": data.HOPS}


class SlotLog:
    """Listens to the steps of an unwrapped environment.

    Attributes:
        steps: Each of `STEP_METRICS` and each class's service, for each step.
        slots: Each metric of `slot_metrics` and each of `ROUTE_COUNTS`, for each slot.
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
        classes = self.world.config.users.classes
        for name in (*STEP_METRICS, *(f"service/{one.name}" for one in classes)):
            self.steps[name].append(info[name])
        self._add_slots(slots)
        rule = getattr(self.world, "last_association", "action")
        if rule not in self.rules:
            self.rules.append(rule)

    @property
    def slot_count(self) -> int:
        return len(self.slots["bits"])

    def play_out(self, horizon: int, listeners: Iterable[StepListener] = ()) -> None:
        """Add the slots up to `horizon`, in which no UAV is left and only ground stations serve."""
        simulator, per_step = self.world.simulator, self.world.config.slots_per_step
        if horizon - self.slot_count > MAX_IDLE_SLOTS:
            raise InputError(
                f"The batteries ran out after {self.slot_count:,} of the episode's {horizon:,} "
                "slots. Policies are compared over all of them, so lower episode_steps."
            )
        rule = getattr(self.world, "last_association", None) if simulator.network else None
        while self.slot_count < horizon:
            if not simulator.step_is_open:
                simulator.relocate(simulator.fleet.xyz)
            count = min(per_step - simulator.slot, horizon - self.slot_count)
            simulator.play(rule or "paper", count)
            self._add_slots(count)
            for listener in listeners:
                listener(count, {})

    @property
    def uav_bits(self) -> list[float]:
        """What the UAVs carried in each slot, which is all that efficiency counts."""
        return self.slots["uav_bits" if self.world.config.stations.count else "bits"]

    def totals(self, share_played: float) -> dict[str, float]:
        """The episode's metrics. The steps that were not played count as 0."""
        sums = {name: math.fsum(values) for name, values in self.slots.items()}
        energy_j = sums["energy_j"]
        found = {
            **{name: sums[name] for name in ("energy_j", "hover_energy_j", "flight_energy_j")},
            "efficiency": float(np.mean(self.steps["efficiency"])) * share_played,
            "bits_per_joule": math.fsum(self.uav_bits) / energy_j if energy_j else 0.0,
            "distance_m": math.fsum(self.steps["distance_m"]),
            **self._fleet_totals(sums),
        }
        for suffix, members in user_groups(self.world.simulator).items():
            own = self._user_totals(suffix, members, share_played)
            found |= {name + suffix: value for name, value in own.items()}
        return found

    def _user_totals(self, suffix: str, members: Bools, share_played: float) -> dict[str, float]:
        def series(name: str) -> list[float]:
            return self.slots[name + suffix]

        def total(name: str) -> float:
            return math.fsum(series(name))

        # A slot with nobody present has zero for both, and must not count as one with all served.
        peopled = int(np.count_nonzero(np.add(series("service"), series("unserved_fraction")))) or 1
        found = {
            "bits": total("bits"),
            "throughput_bps": total("bits") / (self.slot_count * self.world.config.slot_s),
            **{name: series(name)[-1] for name in ("delay_std_s", "delay_mean_s", "delay_p95_s")},
            "unserved_fraction": total("unserved_fraction") / peopled,
            "deadline_miss_fraction": total("deadline_miss_fraction") / peopled,
            "service": float(np.mean(self.steps["service" + suffix])) * share_played,
            "handovers": int(total("handovers")),
        }
        if (arrived_bits := self.world.simulator.state.arrived_bits) is not None:
            found |= {
                "arrived_bits": float(arrived_bits[members].sum()),  # Finite data is in no slot.
                "dropped_bits": total("dropped_bits"),
                "backlog_bits": series("backlog_bits")[-1],
                "file_delay_s": series("file_delay_s")[-1],
                "aoi_s": total("aoi_s") / peopled,
            }
        return found

    def _fleet_totals(self, sums: dict[str, float]) -> dict[str, float]:
        """Those of the options that are on."""
        config = self.world.config
        found = {"cost": sums["cost"]} if "cost" in option_metrics(config) else {}
        if config.has_depot:
            found["lost_uavs"] = int(sums["lost_uavs"])
            found["landed_uavs"] = sums["landed_uavs"] / self.slot_count
        if config.stations.count:
            found["uav_bits"] = sums["uav_bits"]
            found["uav_share"] = sums["uav_bits"] / (sums["bits"] or 1)
        if config.backhaul.enabled:
            found |= route_metrics(sums["routed"], sums["unrouted"], sums["all_hops"])
        return found

    def _add_slots(self, count: int) -> None:
        simulator = self.world.simulator
        for name, values in simulator.slot_metrics(count).items():
            self.slots[name] += values.tolist()
        if simulator.routes:
            end = simulator.slot or simulator.config.slots_per_step
            for name, column in ROUTE_COUNTS.items():
                self.slots[name] += simulator.results.slots[end - count : end, column].tolist()


def horizon_slots(env: gym.Env[Any, Any], world: SimulatorEnv) -> int:
    """The slots that the episode under way lasts if nothing terminates it."""
    horizon = world.config.episode_steps * world.config.slots_per_step
    while isinstance(env, gym.Wrapper):
        if isinstance(env, gym.wrappers.TimeLimit) and env._elapsed_steps:
            per_step = world.simulator.slots_played / env._elapsed_steps
            horizon = min(horizon, round(env._max_episode_steps * per_step))
        env = env.env
    return horizon
