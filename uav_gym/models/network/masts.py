"""The ground stations of an episode: where they stand, which work, and their channel."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.config import Config, Radio, StationsConfig
from uav_gym.errors import InputError
from uav_gym.geometry.city import City
from uav_gym.models.network.mast_loss import mast_loss_db
from uav_gym.models.radio import presets
from uav_gym.models.radio.channel import Channel, channel_under
from uav_gym.models.radio.loss_table import Extent

_CANDIDATES = 10  # for each drawn station. The one farthest from the others is taken.


class Masts(NamedTuple):
    xyz: Floats  # (S, 3) m
    up: Bools  # (S,)
    fibre: Bools  # (S,)

    @property
    def gateways(self) -> Bools:
        """(S,) those at which a route can end."""
        return self.up & self.fibre


def draw_places(stations: StationsConfig, city: City, rng: np.random.Generator) -> Floats:
    """(S, 3) places in the streets, well spread."""
    if not len(cells := np.flatnonzero(city.streets)):
        raise InputError("The map has no street for a station. Give places as stations.xyz.")
    rows, columns = np.divmod(
        rng.choice(cells, (stations.count, _CANDIDATES)), city.heights.shape[1]
    )
    candidates = (np.stack([columns, rows], axis=2) + 0.5) * city.cell_m
    xy = candidates[:, 0].copy()
    for s in range(1, stations.count):
        gaps_m = np.linalg.norm(candidates[s, :, None] - xy[:s], axis=2).min(axis=1)
        xy[s] = candidates[s, gaps_m.argmax()]
    return np.column_stack([xy, stations.heights_m])


def draw_outages(stations: StationsConfig, xyz: Floats, rng: np.random.Generator) -> Masts:
    """Each is down with the chance `outage`, but one of those with fibre always works."""
    fibre = np.isin(range(len(xyz)), range(len(xyz)) if stations.fibre is None else stations.fibre)
    draws = rng.random(len(xyz))
    up = draws >= stations.outage
    if fibre.any():
        up[np.where(fibre, draws, -1).argmax()] = True
    return Masts(xyz, up, fibre)


def mast_channel(config: Config, ground_m: float) -> Channel:
    """The UAVs' fading, bodies and modem, with the stations' law, power and gain."""
    radio, stations = config.radio, config.stations
    by_map = radio.model_copy(update={"los": "map"})
    own = {
        "preset": "free-space",
        "carrier_hz": None,
        "los": "map",
        "nlos": presets.carries_nlos(by_map),
        "uav_power_dbm": stations.power_dbm,
        "uav_gain_dbi": stations.gain_dbi,
        **dict.fromkeys(["antenna", "reflections", "shadowing"], False),
    }
    extent = Extent(
        config.users.height_m, (min(stations.heights_m), max(stations.heights_m)), ground_m
    )
    law = stations.preset, presets.carrier_hz(radio)
    return _channel(*law, radio.model_copy(update=own), extent, max(stations.capacity, 1))


@lru_cache(maxsize=32)
def _channel(
    preset: str, carrier_hz: float, radio: Radio, extent: Extent, channels: int
) -> Channel:
    def law(distance_m: Floats, height_m: Floats, los: bool) -> Floats:
        link = presets.Link(distance_m, height_m, extent.user_height_m, carrier_hz)
        return mast_loss_db(preset, link, los)

    return channel_under(law, radio, extent, channels)
