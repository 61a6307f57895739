"""Everything that can be set: validated once, then frozen. Units are in the key names."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from uav_gym.errors import InputError, unknown

CONFIG_VERSION = 1
MAX_USERS = 100_000
MAX_UAVS = 500
MAX_LINK_SLOTS = 50_000_000  # users x UAVs x slots per step, which sets the memory of a world
MAX_CELLS = 50_000_000
MAX_SIDE_M = 20_000
MAX_ZONES = 10_000
MAX_DEPTH = 16
DEFAULT_SIZE_M = 300.0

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
RadioPreset = Literal[
    "73ghz",
    "28ghz",
    "free-space",
    "al-hourani-suburban",
    "al-hourani-urban",
    "al-hourani-dense",
    "al-hourani-high-rise",
    "3gpp-umi-av",
]
# For each group of settings, the key that gives places. Their number sets the group's count.
PLACES = {"users": "xy", "uavs": "start_xyz"}


def is_too_deep(value: Any, depth: int = 0) -> bool:
    """Whether settings are nested past MAX_DEPTH. Each part of a dotted key is a level."""
    if depth > MAX_DEPTH:
        return True
    if isinstance(value, Mapping):
        return any(is_too_deep(value[key], depth + 1 + str(key).count(".")) for key in value)
    return isinstance(value, list | tuple) and any(is_too_deep(item, depth + 1) for item in value)


def _as_pair(value: Any) -> Any:
    pair = value if isinstance(value, list | tuple) else (value, value)
    if len(pair) != 2:
        raise ValueError("should be one number or two")
    return pair


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("should be [lowest, highest]")
    return pair


def _four(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, list | tuple) or len(value) != 4:
        raise ValueError("should be a list of rectangles, each [west, south, east, north]")
    return value


def _has_area(sides: tuple[float, ...]) -> tuple[float, ...]:
    if sides[0] >= sides[2] or sides[1] >= sides[3]:
        raise ValueError("should be [west, south, east, north], with west < east and south < north")
    return sides


def _rows_of(axes: str, value: Any) -> Any:
    try:
        places = np.asarray(value)
    except ValueError:
        places = np.asarray(None)
    if places.dtype.kind not in "fiu" or places.shape[1:] != (len(axes),) or not len(places):
        raise ValueError(f"should be a list of places, each [{', '.join(axes)}]")
    return places.tolist()


def _counted(group: str, fields: Any) -> Any:
    """The group's fields, with the count that its places stand for."""
    with suppress(TypeError, KeyError):  # No places, or something that their own check refuses.
        return {"count": len(fields[PLACES[group]]) or 1, **fields}
    return fields


def _check_count(group: str, places: tuple[Any, ...] | None, count: int) -> None:
    if places is not None and len(places) != count:
        raise ValueError(
            f"{group}.count is {count}, but {group}.{PLACES[group]} has {len(places)} places. "
            "Their number sets the count, so leave that out"
        )


def _absolute(path: Any) -> Any:
    """A path that still holds in a worker process or a run folder."""
    return str(Path(path).expanduser().absolute()) if isinstance(path, str | os.PathLike) else path


T = TypeVar("T")
Pair = Annotated[tuple[T, T], BeforeValidator(_as_pair)]
Range = Annotated[tuple[T, T], BeforeValidator(_as_pair), AfterValidator(_ascending)]
FilePath = Annotated[str, BeforeValidator(_absolute)]
Positive = Annotated[float, Field(ge=1e-6, le=1e12)]
Rectangle = Annotated[
    tuple[Annotated[float, Field(ge=-1e6, le=1e6)], ...],
    BeforeValidator(_four),
    AfterValidator(_has_area),
]
GroundPlaces = Annotated[tuple[tuple[float, float], ...], BeforeValidator(partial(_rows_of, "xy"))]
AirPlaces = Annotated[
    tuple[tuple[float, float, float], ...], BeforeValidator(partial(_rows_of, "xyz"))
]
Decibels = Annotated[float, Field(ge=-200, le=200)]


class Section(BaseModel):
    """A frozen group of settings that refuses keys it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _plain(cls, value: Any, info: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        items = value if isinstance(value, list | tuple) else [value]
        switch = cls.model_fields[info.field_name].annotation is bool
        if not switch and any(isinstance(item, bool) for item in items):
            raise ValueError("should not be true or false")
        return value


class Users(Section):
    count: int = Field(default=400, ge=1, le=MAX_USERS)
    height_m: float = Field(default=1.5, ge=0, le=100)
    mobility: Literal["waypoint", "streets"] | None = None
    speed_mps: Range[Annotated[float, Field(ge=0, le=100)]] = (0.5, 2.0)
    deadline_s: Range[Positive] = (2.0, 10.0)
    crowd_share: float = Field(default=0.0, ge=0, le=1)
    crowd_count: int = Field(default=3, ge=1, le=1000)
    crowd_spread_m: float = Field(default=20.0, ge=1, le=MAX_SIDE_M)
    crowd_speed_mps: float = Field(default=0.7, ge=0, le=100)
    crowd_stay_s: Range[Annotated[float, Field(ge=0, le=1e9)]] = (60.0, 240.0)
    search_rings: int = Field(default=2, ge=1, le=16)
    search_sectors: int = Field(default=8, ge=2, le=64)
    cumulative_priority: bool = False
    trace: FilePath | None = None
    trace_options: dict[str, Any] = {}
    xy: GroundPlaces | None = None

    @model_validator(mode="before")
    @classmethod
    def _count_places(cls, fields: Any) -> Any:
        return _counted("users", fields)

    @model_validator(mode="after")
    def _places_fit(self) -> Self:
        if self.xy is not None and self.trace is not None:
            raise ValueError("users.xy and users.trace both say where the users are: set one")
        _check_count("users", self.xy, self.count)
        return self


class Uavs(Section):
    count: int = Field(default=6, ge=1, le=MAX_UAVS)
    capacity: (
        Annotated[int, Field(ge=1, le=MAX_USERS)]
        | tuple[Annotated[int, Field(ge=0, le=MAX_USERS)], ...]
    ) = 62
    altitude_m: Range[Annotated[float, Field(gt=0, le=5000)]] = (22.0, 150.0)
    start_altitude_m: Positive = 100.0
    cruise_speed_mps: float = Field(default=18.3, ge=0.1, le=200)
    relocation_s: float = Field(default=10.0, gt=0, le=3600)
    clearance_m: float = Field(default=5.0, ge=0, le=100)
    battery_j: Positive | None = None
    start_charge: Range[Annotated[float, Field(gt=0, le=1)]] = (1.0, 1.0)
    timed_flight: bool = False
    climb_mps: float = Field(default=5.0, ge=0.01, le=200)
    descent_mps: float = Field(default=3.0, ge=0.01, le=200)
    separation_m: float = Field(default=0.0, ge=0, le=1000)
    start_xyz: AirPlaces | None = None
    move_m: float = Field(default=15.0, ge=0.1, le=MAX_SIDE_M)
    move_directions: Literal[4, 8] = 4

    @model_validator(mode="before")
    @classmethod
    def _count_places(cls, fields: Any) -> Any:
        return _counted("uavs", fields)

    @model_validator(mode="after")
    def _count_fits(self) -> Self:
        _check_count("uavs", self.start_xyz, self.count)
        if len(self.capacities) != self.count or not any(self.capacities):
            raise ValueError(
                f"uavs.capacity is {self.capacity}: it should be one number, or one for each of "
                f"the {self.count} UAVs and not all zero"
            )
        return self

    @property
    def capacities(self) -> tuple[int, ...]:
        """n_m of each UAV."""
        return self.capacity if isinstance(self.capacity, tuple) else (self.capacity,) * self.count

    @property
    def reach_m(self) -> float:
        """The longest flight of one step, unless flight is timed."""
        return self.cruise_speed_mps * self.relocation_s


class Rotor(Section):
    """The rotary wing of Zeng, Xu and Zhang (2019)."""

    blade_power_w: Positive = 79.856
    induced_power_w: Positive = 88.628
    tip_speed_mps: Positive = 120.0
    induced_speed_mps: Positive = 4.03
    drag_ratio: Positive = 0.6
    air_density_kg_m3: Positive = 1.225
    solidity: Positive = 0.05
    disc_area_m2: Positive = 0.503
    weight_n: float = Field(default=20.0, ge=0, le=1e6)
    cruise_formula: Literal["full", "paper"] = "full"


class PathLoss(Section):
    """α and β of (7), and the σ of the shadowing around it."""

    intercept_db: float = Field(ge=0, le=200)
    exponent: float = Field(ge=1, le=6)
    shadowing_db: float = Field(ge=0, le=20)


class Radio(Section):
    preset: RadioPreset = "73ghz"
    carrier_hz: Annotated[float, Field(ge=1e8, le=1e12)] | None = None
    los: Literal["map", "probability"] = "map"
    los_path_loss: PathLoss | None = None
    nlos_path_loss: PathLoss | None = None
    tx_power_dbm: Decibels = 30.0
    user_gain_dbi: Decibels = 0.0
    uav_gain_dbi: Decibels = 0.0
    bandwidth_hz: float = Field(default=1e9 / 62, ge=1e3, le=1e11)
    noise_dbm_per_hz: Decibels = -174.0
    noise_figure_db: Decibels = 7.0
    rician_factor: float = Field(default=2.0, ge=0, le=1e6)
    nlos: bool = False
    preset_nlos: bool = True
    reflections: bool = False
    shadowing: bool = False
    shadowing_db: Pair[Annotated[float, Field(ge=0, le=20)]] | None = None
    shadowing_distance_m: Positive = 20.0
    outage_snr_db: Decibels | None = None
    interference: bool = False
    user_beamwidth_deg: float = Field(default=30.0, gt=0, le=360)
    uav_beamwidth_deg: float = Field(default=30.0, gt=0, le=360)
    side_lobe_db: float = Field(default=-20.0, ge=-200, le=0)
    antenna: bool = False
    antenna_width_deg: float = Field(default=65.0, ge=5, le=360)
    antenna_peak_dbi: float = Field(default=8.0, ge=-50, le=50)
    bodies: bool = False
    bodies_per_m2: float = Field(default=0.1, ge=0, le=10)
    body_width_m: float = Field(default=0.5, ge=0, le=10)
    body_height_m: float = Field(default=1.7, ge=0, le=200)
    body_loss_db: float = Field(default=15.0, ge=0, le=100)
    modem: bool = False
    modem_factor: Annotated[float, Field(ge=0.01, le=1)] | None = None
    modem_cap_db: Annotated[float, Field(ge=0, le=200)] | None = None
    modem_floor_db: float = Field(default=-10.0, ge=-200, le=0)
    downlink: bool = False
    uav_power_dbm: float = Field(default=40.0, ge=-200, le=90)


class CityConfig(Section):
    size_m: Pair[Annotated[float, Field(ge=10, le=MAX_SIDE_M)]] | None = None
    preset: Literal["open", "suburban", "urban", "dense", "high-rise", "irregular"] = "urban"
    built_share: Annotated[float, Field(ge=0, le=0.8)] | None = None
    buildings_per_km2: Annotated[float, Field(ge=1, le=10_000)] | None = None
    height_scale_m: Annotated[float, Field(gt=0, le=500)] | None = None
    cell_m: Annotated[float, Field(ge=0.1, le=100)] | None = None
    file: FilePath | None = None
    file_options: dict[str, Any] = {}
    window: Literal["centre", "random"] | tuple[float, float] = "centre"
    no_fly: tuple[Rectangle, ...] = ()
    seed: Annotated[int, Field(ge=0, le=2**62)] | None = None

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if len(self.no_fly) > MAX_ZONES:
            raise ValueError(
                f"city.no_fly has {len(self.no_fly):,} rectangles, over the limit of {MAX_ZONES:,}"
            )
        if self.file is None and self.size_m is not None:
            cells = self.size_m[0] * self.size_m[1] / (self.cell_m or 1.0) ** 2
            if cells > MAX_CELLS:
                raise ValueError(
                    f"city.size_m {self.size_m} makes {cells:,.0f} cells, over the limit of "
                    f"{MAX_CELLS:,}: shrink it or raise city.cell_m"
                )
        return self


class DepotConfig(Section):
    xy: Literal["centre"] | tuple[float, float] | None = None
    pads: int = Field(default=1, ge=1, le=MAX_UAVS)
    charge_w: float = Field(default=1000.0, ge=0, le=1e9)
    radius_m: float = Field(default=15.0, ge=1, le=1000)


class Traffic(Section):
    model: Literal["full", "files", "finite"] = "full"
    file_bits: float = Field(default=4e6, ge=1, le=1e15)
    files_per_s: float = Field(default=1.0, ge=1e-6, le=1e6)
    queue_files: int = Field(default=100, ge=1, le=100_000)
    volume_bits: float = Field(default=1e9, ge=1, le=1e15)


class RewardConfig(Section):
    name: RewardName = "weighted"
    efficiency_weight: float = Field(default=0.5, ge=0, le=1e6)
    service_weight: float = Field(default=0.5, ge=0, le=1e6)
    priority_cap: float = Field(default=4.0, ge=0, le=1e6)
    loss_penalty: float = Field(default=10.0, ge=0, le=1e6)


class Config(Section):
    """All settings of a world. The defaults are the scenario `paper`."""

    version: int = CONFIG_VERSION
    users: Users = Field(default_factory=Users)
    uavs: Uavs = Field(default_factory=Uavs)
    city: CityConfig = Field(default_factory=CityConfig)
    radio: Radio = Field(default_factory=Radio)
    rotor: Rotor = Field(default_factory=Rotor)
    depot: DepotConfig = Field(default_factory=DepotConfig)
    traffic: Traffic = Field(default_factory=Traffic)
    reward: RewardConfig = Field(default_factory=RewardConfig)
    association: str | Callable[..., Any] | None = None
    observation: Literal["features", "flights", "maps", "users"] = "features"
    action: Literal["continuous", "moves", "probes"] = "continuous"
    episode_steps: int = Field(default=20, ge=1, le=10_000_000)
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
        links = self.users.count * self.uavs.count * max(self.slots_per_step, 10)
        if links > MAX_LINK_SLOTS:
            raise ValueError(
                f"users.count x uavs.count x slots_per_step (counted as at least 10) is {links:,}, "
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
        """Whether any option of `docs/control.md` is on."""
        flight = self.uavs.timed_flight or self.uavs.separation_m > 0 or bool(self.city.no_fly)
        return flight or self.has_depot or self.has_queues

    def to_dict(self) -> dict[str, Any]:
        """Every setting as JSON values, which `make_config` reads back."""
        if callable(self.association):
            raise InputError("A config whose association is a function cannot be written down.")
        return self.model_dump(mode="json")


ConfigLike = Config | Mapping[str, Any] | str | os.PathLike[str] | None
