"""Trajectories as GeoJSON (RFC 7946), in longitude and latitude."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from uav_gym.atomic_files import write_text
from uav_gym.config import Config
from uav_gym.errors import InputError
from uav_gym.geometry.city import City
from uav_gym.io.coordinates import LON_LAT, Georeference, transform
from uav_gym.io.scene import configured_trace, load_scene
from uav_gym.io.summary import MapSummary
from uav_gym.models.users.trace_playback import TraceMobility
from uav_gym.rendering.trajectory_tables import statuses
from uav_gym.simulation.state import RecordedEpisode

FORMAT = 1
_DECIMALS = 8  # of a degree: about a millimetre


def write_geojson(trajectories: Mapping[str, RecordedEpisode], path: Path) -> None:
    features = [one for label, episode in trajectories.items() for one in _features(label, episode)]
    collection = {"type": "FeatureCollection", "uav_gym_format": FORMAT, "features": features}
    write_text(path, json.dumps(collection, allow_nan=False) + "\n")


def _features(label: str, episode: RecordedEpisode) -> Iterator[dict[str, Any]]:
    plane = _plane(episode.config, episode.city)

    def degrees(places: Any) -> list[Any]:
        metres = places[..., :2].reshape(-1, 2) + episode.city.origin_m
        points = transform(plane.to_coordinates(metres), plane.crs, LON_LAT)
        return points.round(_DECIMALS).reshape(*places.shape[:-1], 2).tolist()

    def feature(kind: str, shape: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
        return {
            "type": "Feature",
            "geometry": {"type": shape, "coordinates": coordinates},
            "properties": {"policy": label, "kind": kind, **properties},
        }

    status, time_s = statuses(episode), episode.time_s.round(9).tolist()
    for uav, line in enumerate(degrees(episode.uav_xyz.swapaxes(0, 1))):
        if np.ptp(line, axis=0)[0] > 180:
            raise InputError(f"UAV {uav} crosses longitude 180, where a GeoJSON line cannot.")
        # A third coordinate would mean the height above the ellipsoid, which no map here tells.
        yield feature(
            "uav",
            "LineString",
            line,
            uav=uav,
            times_s=time_s,
            altitudes_above_ground_m=episode.uav_xyz[:, uav, 2].tolist(),
            statuses=status[:, uav].tolist(),
        )
    if episode.depot_xyz is not None:
        yield feature("depot", "Point", degrees(episode.depot_xyz))
    users = episode.users
    for user, point in enumerate(degrees(users.xy[-1])):
        if users.present[-1, user]:
            serving, rate_bps = int(users.serving[-1, user]), float(users.rate_bps[-1, user])
            link = {"serving_uav": serving if serving >= 0 else None, "rate_bps": rate_bps}
            yield feature("user", "Point", point, user=user, **link)


def _plane(config: Config, city: City) -> Georeference:
    """Where the whole map lies, by the first of these that there is: it, city.file, the trace."""
    source = city.source
    if not isinstance(source, MapSummary) and config.city.file:
        whole = load_scene(config).city
        source = whole and whole.source
    if isinstance(source, MapSummary):
        if source.georeference.crs:
            return source.georeference
        raise InputError(
            f"GeoJSON needs a place on Earth, and the map {source.file} does not say where it "
            "lies. Set crs in city.file_options or load_city, and for a .npy or CSV grid corner "
            "too."
        )
    trace = configured_trace(config) if config.users.trace else None
    if trace is None or not trace.source.georeference.crs:
        raise InputError(
            "GeoJSON needs a place on Earth, and this city has none. Play on a map or a trace that "
            "has one, or save to a folder, whose tables are in metres."
        )
    offset_m = config.users.trace_options.get("offset_m")
    if offset_m is None:  # The trace was centred on the city.
        replay = load_scene(config).mobility
        assert isinstance(replay, TraceMobility)
        offset_m = replay.trace.xy[0] - trace.xy[0]
    plane = trace.source.georeference
    return replace(plane, corner=tuple(plane.to_coordinates(-np.array(offset_m, float))))
