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
from uav_gym.rendering.trajectory_tables import (
    HOP,
    class_names,
    hop_cells,
    station_cells,
    statuses,
    uav_and_station,
)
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
        # A third coordinate would mean the height above the ellipsoid, which no map here tells.
        yield feature(
            "uav",
            "LineString",
            _checked_line(line, f"UAV {uav}"),
            uav=uav,
            times_s=time_s,
            altitudes_above_ground_m=episode.uav_xyz[:, uav, 2].tolist(),
            statuses=status[:, uav].tolist(),
        )
    if episode.depot_xyz is not None:
        yield feature("depot", "Point", degrees(episode.depot_xyz))
    for station, (*xy, height_m, up, fibre) in enumerate(station_cells(episode)):
        mast = {"height_above_ground_m": height_m, "up": up, "fibre": fibre}
        yield feature("station", "Point", degrees(np.array(xy)), station=station, **mast)
    if episode.backhaul_parent is not None and episode.station_xyz is not None:
        nodes = degrees(np.vstack([episode.uav_xyz[-1], episode.station_xyz]))
        for uav, cells in enumerate(hop_cells(episode, len(episode.backhaul_parent))):
            if (parent := episode.backhaul_parent[-1, uav]) >= 0:
                line = _checked_line([nodes[uav], nodes[parent]], f"The hop of UAV {uav}")
                hop = dict(zip(HOP, cells, strict=True))
                yield feature("hop", "LineString", line, uav=uav, **hop)
    users = episode.users
    by_uav, by_station = uav_and_station(users.serving[-1], episode.uav_xyz.shape[1])
    columns = {"serving_uav": by_uav, "rate_bps": users.rate_bps[-1]}
    if episode.station_xyz is not None:
        columns["serving_station"] = by_station
    if episode.user_class is not None:
        columns["class"] = class_names(episode)
    for user, point in enumerate(degrees(users.xy[-1])):
        if users.present[-1, user]:
            link = {name: column.item(user) for name, column in columns.items()}
            yield feature("user", "Point", point, user=user, **link)


def _checked_line(line: list[Any], name: str) -> list[Any]:
    if np.ptp(line, axis=0)[0] > 180:
        raise InputError(f"{name} crosses longitude 180, where a GeoJSON line cannot.")
    return line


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
