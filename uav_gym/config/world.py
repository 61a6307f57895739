"""All settings of a world, and the checks that span their groups."""

import os
from collections.abc import Callable, Mapping
from typing import Any, Literal, Self, get_args

from pydantic import (
    Field,
    model_validator,
)

from uav_gym.config.city import CityConfig
from uav_gym.config.fields import (
    Section,
)
from uav_gym.config.fleet import DepotConfig, Rotor, Uavs
from uav_gym.config.network import BackhaulConfig, StationsConfig
from uav_gym.config.radio import Radio
from uav_gym.config.users import Traffic, Users
from uav_gym.errors import InputError, unknown

CONFIG_VERSION = 1
MAX_LINK_SLOTS = 50_000_000  # users x UAVs x slots per step, which sets the memory of a world

RuleName = Literal[
    "paper", "priority", "sacrifice", "max-throughput", "optimal", "strongest", "balanced"
]
RULES: tuple[str, ...] = get_args(RuleName)
RewardName = Literal[
    "weighted",
    "sum-rate",
    "coverage",
    "bits-per-joule",
    "proportional-fairness",
    "age-of-information",
]
REWARDS: tuple[str, ...] = get_args(RewardName)
# The kinds of action: subclasses of `uav_gym.actions.interface.ActionKind`.
ACTIONS = {
    "continuous": "uav_gym.actions.continuous:Continuous",
    "cells": "uav_gym.actions.cells:Cells",
    "moves": "uav_gym.actions.moves:Moves",
    "probes": "uav_gym.actions.probes:Probes",
}


class RewardConfig(Section):
    """The reward of a step.

    Attributes:
        name: Which reward is paid.
        efficiency_weight, service_weight: Of that term in `weighted`.
        priority_cap: The most that priority adds to a user's weight.
        loss_penalty: For each UAV lost, where there is a depot.
        cut_short_penalty: For each move cut short, and each take-off held back.
        differences: Adds `uav_difference` to `info`, by M more plays of each step. It needs
            `weighted`.
    """

    name: RewardName = "weighted"
    efficiency_weight: float = Field(default=0.5, ge=0, le=1e6)
    service_weight: float = Field(default=0.5, ge=0, le=1e6)
    priority_cap: float = Field(default=4.0, ge=0, le=1e6)
    loss_penalty: float = Field(default=10.0, ge=0, le=1e6)
    cut_short_penalty: float = Field(default=0.0, ge=0, le=1e6)
    differences: bool = False


class Config(Section):
    """All settings of a world. The defaults are the scenario `paper`.

    Attributes:
        version: Of this format, which has no other.
        association: The rule for who is served. If unset, a baseline brings its own, and all other
            policies get `paper`.
        observation: What the agent sees. `flights` needs `uavs.timed_flight`.
        action: The kind of action.
        episode_steps: Macro slots in an episode.
        last_step_terminates: The last step terminates, so that no learner bootstraps past it.
        slots_per_step: N, the slots of a macro slot.
        slot_s: δt, the length of a slot.
        handover_s: ε, the part of a slot that a handover takes. It is below `slot_s`.
    """

    version: int = CONFIG_VERSION
    users: Users = Field(default_factory=Users)
    uavs: Uavs = Field(default_factory=Uavs)
    city: CityConfig = Field(default_factory=CityConfig)
    radio: Radio = Field(default_factory=Radio)
    rotor: Rotor = Field(default_factory=Rotor)
    depot: DepotConfig = Field(default_factory=DepotConfig)
    stations: StationsConfig = Field(default_factory=StationsConfig)
    backhaul: BackhaulConfig = Field(default_factory=BackhaulConfig)
    traffic: Traffic = Field(default_factory=Traffic)
    reward: RewardConfig = Field(default_factory=RewardConfig)
    association: str | Callable[..., Any] | None = None
    observation: Literal["entities", "features", "flights", "local", "maps", "users"] = "features"
    action: Literal[*ACTIONS] = "continuous"  # type: ignore[valid-type]
    episode_steps: int = Field(default=20, ge=1, le=10_000_000)
    last_step_terminates: bool = False
    slots_per_step: int = Field(default=10, ge=1, le=1000)
    slot_s: float = Field(default=1.0, ge=1e-4, le=600)
    handover_s: float = Field(default=0.05, ge=0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.version != CONFIG_VERSION:
            raise ValueError(f"version is {self.version}, and this release reads {CONFIG_VERSION}")
        if isinstance(self.association, str) and self.association not in RULES:
            raise unknown("association rule", self.association, RULES)
        if self.handover_s >= self.slot_s:
            raise ValueError(f"handover_s is {self.handover_s}: it should be below slot_s")
        if self.uavs.altitude_m[0] < self.users.height_m + 1:
            raise ValueError(
                f"uavs.altitude_m is {self.uavs.altitude_m}: it should start at least 1 m above "
                "users.height_m"
            )
        links = (
            self.users.count
            * (self.uavs.count + self.stations.count)
            * max(self.slots_per_step, 10)
        )
        if links > MAX_LINK_SLOTS:
            ends = "(uavs.count + stations.count)" if self.stations.count else "uavs.count"
            raise ValueError(
                f"users.count x {ends} x slots_per_step (counted as at least 10) is {links:,}, "
                f"over the limit of {MAX_LINK_SLOTS:,}"
            )
        return self

    @model_validator(mode="after")
    def _options_fit(self) -> Self:
        uavs, depot, traffic = self.uavs, self.depot, self.traffic
        if uavs.battery_j is None and (depot.xy or uavs.start_charge != (1, 1)):
            key = "depot.xy" if depot.xy else "uavs.start_charge"
            raise ValueError(f"{key} is set, so uavs.battery_j should be too")
        if depot.xy is None and dict(depot) != dict(DepotConfig()):
            raise ValueError("The depot has settings but no place: depot.xy should be set too")
        if depot.xy and self.action == "moves" and depot.radius_m < uavs.move_m:
            raise ValueError(
                f"depot.radius_m is {depot.radius_m:g}: it should be at least uavs.move_m, "
                f"{uavs.move_m:g}, or moves could step over the place to land from"
            )
        if self.observation == "flights" and not uavs.timed_flight:
            raise ValueError("observation is 'flights', so uavs.timed_flight should be true")
        if uavs.timed_flight and self.rotor.cruise_formula == "paper":
            raise ValueError(
                "rotor.cruise_formula is 'paper', which diverges in slow flight: with "
                "uavs.timed_flight it should be 'full'"
            )
        if traffic.model == "files" and self.users.count * traffic.queue_files > MAX_LINK_SLOTS:
            raise ValueError(
                f"users.count x traffic.queue_files is {self.users.count * traffic.queue_files:,}, "
                f"over the limit of {MAX_LINK_SLOTS:,}"
            )
        return self

    @model_validator(mode="after")
    def _radio_fits(self) -> Self:
        radio, low_m, high_m = self.radio, self.users.height_m, self.uavs.altitude_m[0]
        if radio.bodies and not low_m < radio.body_height_m <= high_m:
            raise ValueError(
                f"radio.body_height_m is {radio.body_height_m:g}: it should be above "
                f"users.height_m, {low_m:g}, and at most the lowest of uavs.altitude_m, {high_m:g}"
            )
        if radio.reflections and radio.los != "map":
            raise ValueError("radio.reflections needs the buildings, so radio.los should be 'map'")
        return self

    @model_validator(mode="after")
    def _network_fits(self) -> Self:
        stations, radio = self.stations, self.radio
        if self.backhaul.enabled and (not stations.count or stations.fibre == ()):
            raise ValueError(
                "backhaul.enabled is true, but no station has fibre. Set stations.count or "
                "stations.xyz, and leave one in stations.fibre"
            )
        lowest_m = max(self.users.height_m + 1, radio.body_height_m * radio.bodies)
        for s, height_m in enumerate(stations.heights_m):
            if not lowest_m <= height_m <= 5000:
                raise ValueError(
                    f"Station {s} is {height_m:g} m high: it should be from {lowest_m:g} m, above "
                    "the users, to 5,000 m"
                )
        if self.uavs.power_action and not (radio.downlink and self.action == "continuous"):
            raise ValueError(
                "uavs.power_action is true, so radio.downlink should be too, and action should be "
                "'continuous'"
            )
        of_model = {"files": {"file_bits", "files_per_s"}, "finite": {"volume_bits"}, "full": set()}
        for one in self.users.classes:
            if (
                idle := one.traffic.model_dump(exclude_none=True).keys()
                - of_model[self.traffic.model]
            ):
                raise ValueError(
                    f"The class {one.name!r} sets traffic.{min(idle)}, which has no meaning under "
                    f"traffic.model {self.traffic.model!r}. That model holds for all classes"
                )
        return self

    @property
    def step_s(self) -> float:
        """N δt."""
        return self.slots_per_step * self.slot_s

    @property
    def has_depot(self) -> bool:
        return self.depot.xy is not None

    @property
    def has_queues(self) -> bool:
        return self.traffic.model != "full"

    @property
    def has_control(self) -> bool:
        """Whether a control option is on: timed flight, separation, zones, a depot or queues."""
        flight = self.uavs.timed_flight or self.uavs.separation_m > 0 or bool(self.city.no_fly)
        return flight or self.has_depot or self.has_queues

    def to_dict(self) -> dict[str, Any]:
        """Every setting as JSON values, which `make_config` reads back."""
        if callable(self.association):
            raise InputError("A config whose association is a function cannot be written down.")
        if callable(self.radio.band_sharing):
            raise InputError(
                "A config whose radio.band_sharing is a function cannot be written down."
            )
        return self.model_dump(mode="json")


ConfigLike = Config | Mapping[str, Any] | str | os.PathLike[str] | None
