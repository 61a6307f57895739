"""GPX, through gpxpy: each track is a user."""

from datetime import UTC
from importlib.util import find_spec
from typing import Any

from uav_gym.errors import InputError, missing_extra
from uav_gym.io.coordinates import LON_LAT
from uav_gym.io.summary import warn
from uav_gym.io.text import StrPath, read_text
from uav_gym.io.traces.records import Records
from uav_gym.io.xml_stream import read_elements

MAX_BYTES = 100_000_000  # gpxpy holds the whole tree in memory.


def read_gpx(path: StrPath, standing: bool) -> Records:
    """The tracks or, with `standing`, the waypoints as users who stand."""
    document, records = _parse(path), Records()
    records.crs, records.standing = LON_LAT, standing
    if standing:
        for number, point in enumerate(document.waypoints):
            records.add_standing(str(number), point.longitude, point.latitude)
    else:
        for number, track in enumerate(document.tracks):
            name = (track.name or "").strip() or str(number)
            while name in records.ids:
                name += f" ({number})"
            for segment in track.segments:
                _add_segment(records, name, segment.points)
    if not records.ids:
        raise InputError(
            "it has no waypoints, which the option standing reads."
            if standing
            else "it has no track points with a time like 2024-02-18T07:45:50Z. Routes are not "
            "read. To have a user stand at each waypoint, set the option standing to true."
        )
    for what, count in records.skipped.items():
        warn(path, f"{what} were skipped: {count:,}.")
    return records


def _parse(path: StrPath) -> Any:
    if not find_spec("gpxpy"):
        raise missing_extra("geo", "Reading GPX")
    import gpxpy
    from gpxpy.gpx import GPXException

    text = read_text(path, MAX_BYTES)
    read_elements(path, lambda *_: None)  # It refuses entities, which gpxpy would expand.
    try:
        return gpxpy.parse(text.lstrip())
    except (GPXException, ValueError) as error:
        raise InputError(f"it is not valid GPX: {error!s:.200}") from None


def _add_segment(records: Records, name: str, points: list[Any]) -> None:
    before = len(records.values)
    for point in points:
        if point.time is None:
            records.skipped["track points with no readable time"] += 1
        elif point.longitude == point.latitude == 0:
            records.skipped["track points with no position"] += 1
        else:
            moment = point.time if point.time.tzinfo else point.time.replace(tzinfo=UTC)
            records.add(name, moment.timestamp(), point.longitude, point.latitude)
    if len(records.values) > before:
        records.breaks.append(len(records.values) // 4 - 1)
