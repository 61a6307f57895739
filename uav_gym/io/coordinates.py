"""Coordinate systems: from degrees, feet or a national grid to true metres."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uav_gym.errors import InputError, missing_extra
from uav_gym.io.options import PLAIN

LON_LAT = "EPSG:4326"
MAX_DISTORTION = 0.005  # National grids and UTM stay below this. Web Mercator does not.
_NAMES_A_FILE = re.compile(
    r"""(?i)(grids|init|file)\s*=\s*("[^"]*|\S*)[/\\]|(FILE\[|PROJ4_GRIDS)[^]]*[/\\]"""
)
_SET_CRS = "Set the option crs to a code such as 'EPSG:2154'"

Points = NDArray[np.float64]  # (n, 2), east or longitude first


@dataclass(frozen=True)
class Georeference:
    """Where a plane of metres lies: `metres = (coordinates - corner) * unit_m`."""

    crs: str | None = None  # As pyproj reads it, or None when the place on Earth is unknown.
    corner: tuple[float, float] = (0.0, 0.0)
    unit_m: float = 1.0

    def to_metres(self, points: Points, crs: str | None = None) -> Points:
        """The plane's metres for points in `crs`, which by default is the plane's own."""
        if crs is not None and crs != self.crs:
            points = transform(points, crs, self.crs)
        return (points - self.corner) * self.unit_m

    def to_coordinates(self, metres: Points) -> Points:
        return metres / self.unit_m + self.corner

    def __str__(self) -> str:
        corner = f"({self.corner[0]:.10g}, {self.corner[1]:.10g})"
        if self.crs is None:
            return f"{corner} in the file's metres, at no known place on Earth"
        lon, lat = transform(np.array([self.corner]), self.crs, LON_LAT)[0]
        place = f"latitude {lat:.6f}, longitude {lon:.6f}"
        return place if self.is_local else f"{place}, or {corner} in {parse_crs(self.crs).name}"

    @property
    def is_local(self) -> bool:
        """Whether the projection was made for this map, so that no other file can share it."""
        return self.crs is not None and self.crs.endswith("+title=local")


def _pyproj() -> Any:
    try:
        import pyproj
    except ImportError:
        raise missing_extra("geo", "Reading geographic coordinates") from None
    return pyproj


def names_a_file(crs: str) -> bool:
    return bool(_NAMES_A_FILE.search(crs))


def parse_crs(crs: int | str) -> Any:
    pyproj = _pyproj()
    if names_a_file(str(crs)):
        raise InputError(
            f"the coordinate system {crs!r:.80} names another file, which is never opened. "
            f"{_SET_CRS}."
        )
    try:
        parsed = pyproj.CRS.from_user_input(crs).to_2d()
    except pyproj.exceptions.CRSError:
        parsed = None
    if parsed is None or not (parsed.is_geographic or parsed.is_projected):
        by_keywords = re.match(r"(?i)\s*projection\s", str(crs))
        cause = "is in ArcInfo's keywords, and should be WKT" if by_keywords else "is unknown"
        raise InputError(
            f"the coordinate system {crs!r:.80} {cause}. {_SET_CRS}, or to {PLAIN!r} for plain x "
            "and y."
        )
    return parsed


def transform(points: Points, source: Any, target: Any) -> Points:
    """PROJ may not fetch datum grids here, even if the environment allows it."""
    pyproj = _pyproj()
    allowed = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
        return np.column_stack(transformer.transform(*points.T.copy()))
    except pyproj.exceptions.ProjError:
        raise InputError(
            "its coordinate system needs a datum grid that is not installed, or cannot be placed "
            f"on Earth. {_SET_CRS}."
        ) from None
    finally:
        pyproj.network.set_network_enabled(allowed)


def in_degree_range(points: Points) -> bool:
    return bool((np.abs(points) <= (360, 90)).all())


def ground_scale(crs: Any, point: Points) -> tuple[float, float]:
    """The most and the fewest metres on the ground that one unit spans here, in any direction."""
    lon, lat = transform(point + np.array([[0, 0], [1, 0], [0, 1]]), crs, LON_LAT).T
    if not np.isfinite(lon).all():
        raise InputError(f"the point {point.tolist()} lies outside {crs.name}. Check the crs.")
    azimuth, _, metres = (
        _pyproj().Geod(ellps="WGS84").inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])
    )
    steps = metres * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    most, fewest = np.linalg.svd(steps, compute_uv=False).tolist()
    return most, fewest


def keeps_shapes(crs: int | str | None, point: Any) -> bool:
    """Whether a square in these coordinates is one on the ground, at this point."""
    if (system := system_of(crs)) is None:
        return True
    if system.is_geographic:
        return False
    most, fewest = ground_scale(system, np.array(point))
    return most - fewest <= MAX_DISTORTION * (most + fewest)


def flatten(points: Points, crs: int | str) -> tuple[Points, Georeference]:
    """The points in true metres east and north, and the plane that they then lie in.

    A projected system is kept if it is true to scale there. Otherwise the plane is a transverse
    Mercator projection about the points' middle.
    """
    if (system := system_of(crs)) is None:
        return points, Georeference()
    middle = np.quantile(points, 0.5, axis=0, method="lower")
    if system.is_geographic and not in_degree_range(points):
        raise InputError(
            f"its coordinates reach {np.abs(points).max():.10g}, and are not longitude and "
            f"latitude. Set the option crs to their system, such as 'EPSG:2154', or to {PLAIN!r}."
        )
    if system.is_projected:
        unit_m = system.axis_info[0].unit_conversion_factor
        upright = {axis.direction for axis in system.axis_info} == {"east", "north"}
        if upright and np.allclose(ground_scale(system, middle), unit_m, rtol=MAX_DISTORTION):
            return points * unit_m, Georeference(system.to_string(), unit_m=unit_m)
    lon, lat = transform(middle[None], system, LON_LAT)[0]
    local = f"+proj=tmerc +lon_0={lon:.7f} +lat_0={lat:.7f} +datum=WGS84 +title=local"
    metres = transform(points, system, local)
    if not np.isfinite(metres).all():
        raise InputError(
            f"read as {system.name}, its coordinates span much of the Earth. If they are not "
            f"degrees, set the option crs to their system or to {PLAIN!r}."
        )
    return metres, Georeference(local)


def system_of(crs: int | str | None) -> Any:
    """pyproj's system, or None for plain metres and for a system that is not given."""
    return None if crs is None or str(crs).lower() in (PLAIN, "meters") else parse_crs(crs)


def is_geographic(crs: int | str | None) -> bool:
    return (system := system_of(crs)) is not None and system.is_geographic
