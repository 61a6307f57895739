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
        """All stations of a macro slot, and its routes. A UAV with no route takes no users."""
        rows, masts = len(fleet.xyz), self.masts
        xyz = np.concatenate([fleet.xyz, np.broadcast_to(masts.xyz, (rows, *masts.xyz.shape))], 1)
        on = np.concatenate([fleet.on, np.broadcast_to(masts.up, (rows, len(masts.up)))], 1)
        routes = None
        if self.config.backhaul.enabled:  # A slot is judged at its end, as the users' links are.
            routes = self.routes(fleet.xyz[np.minimum(np.arange(1, rows + 1), rows - 1)], fleet.on)
            on[:, : fleet.on.shape[1]] = routes.parent >= 0
        return Stations(xyz, np.concatenate([fleet.capacity, self._capacity]), on), routes

    def routes(self, uav_xyz: Floats, flying: Bools) -> Routes:
        """For each of (rows, M, 3) layouts of the fleet, with (rows, M) UAVs in the air."""
        (rows, uavs), masts = flying.shape, self.masts
        if rows > 1 and (uav_xyz == uav_xyz[0]).all() and (flying == flying[0]).all():
            return Routes._make(
                one.repeat(rows, axis=0) for one in self.routes(uav_xyz[:1], flying[:1])
            )
        xyz = np.concatenate([uav_xyz, np.broadcast_to(masts.xyz, (rows, *masts.xyz.shape))], 1)
        capacity = hop_capacities(self.city, xyz, uavs, self.config.backhaul)
        routes = Routes(np.empty((rows, uavs), np.int64), np.empty((rows, uavs)), flying.copy())
        for row in range(rows):
            usable = np.concatenate([flying[row], masts.gateways])
            find_routes(capacity[row], usable, routes.parent[row], routes.hop_bps[row])
        return routes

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
