"""Settings of the ground stations and the backhaul."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from uav_gym.config.fields import MAX_USERS, AirPlaces, Decibels, Section

MAX_STATIONS = 200
PRESET_HEIGHTS_M = {"umi": 10.0, "uma": 25.0}


def _listed(value: Any) -> list[Any]:
    """Empty for what is no sequence, which its field then refuses."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    return list(value) if isinstance(value, list | tuple) else []


class StationsConfig(Section):
    """Masts on the ground.

    Attributes:
        count: S. They are drawn in the streets, well spread, unless places are given.
        xyz: Given places, outside buildings and at least 1 m above the users.
        lon_lat_height: The same on a real map, in degrees and metres above the ground.
        capacity: The users of each. At 0, a mast only ends routes.
        preset: The law of path loss. Drawn masts are 10 m high under `umi`, and 25 m under `uma`.
        power_dbm: On the downlink, over all of a mast's channels.
        gain_dbi: Toward users.
        fibre: The masts with fibre, as numbers from 0 or a flag for each. All if unset.
        outage: The chance that each is down for the episode. One with fibre always works.
    """

    count: int = Field(default=0, ge=0, le=MAX_STATIONS)
    xyz: AirPlaces | None = None
    lon_lat_height: AirPlaces | None = None
    capacity: int = Field(default=62, ge=0, le=MAX_USERS)
    preset: Literal["umi", "uma"] = "umi"
    power_dbm: float = Field(default=40.0, ge=-200, le=90)
    gain_dbi: Decibels = 0.0
    fibre: tuple[Annotated[int, Field(ge=0)], ...] | None = None
    outage: float = Field(default=0.0, ge=0, le=1)

    @model_validator(mode="before")
    @classmethod
    def _count_places_and_flags(cls, fields: Any) -> Any:
        if not isinstance(fields, dict):
            return fields
        for key in ("xyz", "lon_lat_height"):
            if places := _listed(fields.get(key)):
                fields = {"count": len(places), **fields}
        flags = _listed(fields.get("fibre"))
        if flags and all(isinstance(flag, bool) for flag in flags):
            if len(flags) != fields.get("count"):
                raise ValueError("stations.fibre has flags, so it should have one for each station")
            fields = fields | {"fibre": np.flatnonzero(flags).tolist()}
        return fields

    @model_validator(mode="after")
    def _places_fit(self) -> Self:
        if self.xyz and self.lon_lat_height:
            raise ValueError("stations.xyz and stations.lon_lat_height both give places: set one")
        if (places := self.xyz or self.lon_lat_height) and len(places) != self.count:
            raise ValueError(
                f"stations.count is {self.count}, but {len(places)} places are given. Their number "
                "sets the count, so leave that out"
            )
        if self.fibre and max(self.fibre) >= self.count:
            raise ValueError(
                f"stations.fibre names station {max(self.fibre)}, and there are {self.count}, "
                "numbered from 0"
            )
        return self

    @property
    def heights_m(self) -> tuple[float, ...]:
        """Above the ground."""
        places = self.xyz or self.lon_lat_height
        return (
            tuple(z for *_, z in places)
            if places
            else (PRESET_HEIGHTS_M[self.preset],) * self.count
        )


class BackhaulConfig(Section):
    """The UAVs' links to a mast with fibre.

    Attributes:
        enabled: A UAV's data must reach a mast with fibre.
        power_dbm: Of a hop's sender.
        gain_dbi: At each end.
        noise_figure_db: Over −174 dBm/Hz.
        bandwidth_hz, carrier_hz: Of a hop, apart from the users' band.
        modem_factor: Its share of Shannon's rate.
        modem_cap_db: A higher SNR adds nothing.
    """

    enabled: bool = False
    power_dbm: Decibels = 30.0
    gain_dbi: Decibels = 18.06
    noise_figure_db: Decibels = 7.0
    bandwidth_hz: float = Field(default=400e6, ge=1e3, le=1e11)
    carrier_hz: float = Field(default=73e9, ge=1e8, le=1e12)
    modem_factor: float = Field(default=0.6, ge=0.01, le=1)
    modem_cap_db: float = Field(default=30.0, ge=0, le=200)
