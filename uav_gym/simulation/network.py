"""One episode's ground stations and backhaul, joined to the fleet's stations and links."""

import numpy as np

from uav_gym.compiled.arrays import Bools, Floats, Singles
from uav_gym.config import Config, StationsConfig
from uav_gym.errors import InputError
from uav_gym.geometry.city import City, Ground
from uav_gym.models.given_places import station_places
from uav_gym.models.network.backhaul import find_routes, hop_capacities
from uav_gym.models.network.masts import Masts, draw_places
from uav_gym.models.radio.links import LinkModel
from uav_gym.models.radio.survey import Links, survey
from uav_gym.models.users.mobility import Paths
from uav_gym.simulation.slots.data import Routes, Stations


class Network:
    """It holds nothing that changes within the episode."""

    def __init__(self, config: Config, city: City, masts: Masts, link_model: LinkModel) -> None:
        self.config, self.city, self.masts, self.link_model = config, city, masts, link_model
        self._capacity = np.full(len(masts.xyz), config.stations.capacity)

    def joined(self, fleet: Stations) -> tuple[Stations, Routes | None]:
        """All stations of a macro slot, and its routes."""
        (rows, uavs), masts = fleet.on.shape, self.masts
        xyz = np.concatenate([fleet.xyz, masts.xyz[None].repeat(rows, axis=0)], axis=1)
        on = np.concatenate([fleet.on, masts.up[None].repeat(rows, axis=0)], axis=1)
        stations = Stations(xyz, np.concatenate([fleet.capacity, self._capacity]), on)
        if not self.config.backhaul.enabled:
            return stations, None
        # A slot is judged at its end, as the users' links are.
        ends = xyz[1:2] if (xyz[1:] == xyz[-1]).all() else xyz[1:]
        capacity_bps = hop_capacities(self.city, ends, uavs, self.config.backhaul)
        return self.routed(stations, fleet.on, capacity_bps.take(range(rows), axis=0, mode="clip"))

    def routed(
        self, stations: Stations, flying: Bools, capacity_bps: Floats
    ) -> tuple[Stations, Routes]:
        """With routes among the (rows, M) UAVs in the air. One with no route takes no users."""
        (rows, uavs), gateways = flying.shape, self.masts.gateways
        parent, hop_bps = np.empty((rows, uavs), np.int64), np.empty((rows, uavs))
        usable = np.concatenate([flying, gateways[None].repeat(rows, axis=0)], axis=1)
        for row in zip(capacity_bps, usable, parent, hop_bps, strict=True):
            find_routes(*row)
        on = np.concatenate([parent >= 0, stations.on[:, uavs:]], axis=1)
        return stations._replace(on=on), Routes(parent, hop_bps, flying.copy(), capacity_bps)

    def with_masts(
        self, ground: Ground, paths: Paths, links: Links, shadow: Singles, own_shadow: Singles
    ) -> tuple[Links, Singles]:
        """The fleet's links and loss factors, with those of the ground stations after them."""
        own = survey(ground, self.link_model, paths, self.masts.xyz[None], own_shadow)
        if shadow.size or own_shadow.size:
            parts = [
                one if one.size else np.ones((2, *paths.present.shape, len(of.chance)), np.float32)
                for one, of in ((shadow, links), (own_shadow, own))
            ]
            shadow = np.concatenate(parts, axis=3)
        rate_bps = np.concatenate([links.rate_bps, own.rate_bps], axis=1)
        chance = np.concatenate([links.chance, own.chance])
        blocked = np.concatenate([links.blocked, own.blocked])
        return Links(rate_bps, chance, blocked), shadow


def mast_places(
    stations: StationsConfig, city: City, rng: np.random.Generator, hint: str
) -> Floats:
    """(S, 3) places, given or drawn. The `hint` follows the refusal of a place in a building."""
    if stations.lon_lat_height:
        xyz = _from_lon_lat(np.array(stations.lon_lat_height), city)
        return station_places(xyz, "In metres, stations.lon_lat_height", city, "")
    if stations.xyz:
        return station_places(stations.xyz, "stations.xyz", city, hint)
    return draw_places(stations, city, rng)


def _from_lon_lat(given: Floats, city: City) -> Floats:
    """The (S, 3) places in the metres of a real map's window."""
    from uav_gym.io.coordinates import LON_LAT, in_degree_range

    georeference = getattr(city.source, "georeference", None)
    if georeference is None or georeference.crs is None:
        raise InputError(
            "stations.lon_lat_height is given, but the map has no known place on Earth. Set "
            "city.file to a map that has one, or give metres as stations.xyz."
        )
    if not in_degree_range(given[:, :2]):
        raise InputError("stations.lon_lat_height should hold degrees: longitude, then latitude.")
    xy = georeference.to_metres(given[:, :2], LON_LAT) - city.origin_m
    return np.column_stack([xy, given[:, 2]])
