"""Settings of the UAVs, their rotors and their depot."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from uav_gym.config.fields import (
    MAX_SIDE_M,
    MAX_USERS,
    AirPlaces,
    PlacedGroup,
    Positive,
    Range,
    Section,
)

MAX_UAVS = 500


class Uavs(PlacedGroup):
    """The UAVs.

    Attributes:
        count: M. `start_xyz` sets it.
        capacity: n_m, the users that a UAV serves at once. Or one for each UAV.
        altitude_m: The range to fly in, from at least 1 m above the users.
        start_altitude_m: Clipped to that range. With no clear place there, UAVs start at its top.
        cruise_speed_mps: V, the speed of a flight, and its limit in timed flight.
        relocation_s: t. The reach of a step is V t, unless flight is timed.
        clearance_m: From walls and roofs. At 0, touching one still stops a flight.
        battery_j: Of each UAV. Unlimited if unset.
        start_charge: The range of the batteries' shares at reset, spread evenly and dealt at
            random.
        timed_flight: Flights take time, and UAVs serve on their way.
        climb_mps, descent_mps: The limit in timed flight.
        separation_m: The least distance between UAVs in the air.
        start_xyz: Given places, clear of buildings, zones and each other.
        move_m, move_directions: Of the action `moves`.
        power_action: A fourth value of the continuous action sets each UAV's power. It needs
            `radio.downlink`.
        power_range_dbm: The range of that power, evenly in dBm.
        sensing_range_m: How far over the ground a UAV senses users. Unlimited if unset.
    """

    group = "uavs"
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
    power_action: bool = False
    power_range_dbm: Range[Annotated[float, Field(ge=-200, le=90)]] = (20.0, 46.0)
    sensing_range_m: Annotated[float, Field(ge=1, le=1e6)] | None = None

    @model_validator(mode="after")
    def _capacities_fit(self) -> Self:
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
    """The rotary wing of Zeng, Xu and Zhang (2019).

    Attributes:
        blade_power_w: P0.
        induced_power_w: Pi.
        tip_speed_mps: Utip.
        induced_speed_mps: v0.
        drag_ratio: d0.
        air_density_kg_m3: ρ.
        solidity: s.
        disc_area_m2: A.
        weight_n: The joules of a metre climbed. It does not change Pi or v0.
        cruise_formula: `paper` prices flights by (3) as printed, which timed flight refuses.
    """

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


class DepotConfig(Section):
    """Where UAVs land and charge.

    Attributes:
        xy: Its place, from the window's south-west corner. It needs `uavs.battery_j`.
        pads: For one UAV each.
        charge_w: Of each pad.
        radius_m: How near a UAV must be to land. Under `moves`, at least one move.
    """

    xy: Literal["centre"] | tuple[float, float] | None = None
    pads: int = Field(default=1, ge=1, le=MAX_UAVS)
    charge_w: float = Field(default=1000.0, ge=0, le=1e9)
    radius_m: float = Field(default=15.0, ge=1, le=1000)
