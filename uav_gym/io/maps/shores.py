"""Water of which a file holds only a stretch of shore. Shapes are in the map's metres.

The shore cuts the map's frame into faces, each of them water or land. None means that it is
unclear which.
"""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

MAX_GAP_M = 200  # Between the end of a shore and the map's edge.
MAX_BUILT_SHARE = 0.05  # Of water: houseboats, and pavilions on piers.
_STEP_M = 0.01


def sea(coastlines: list[Any], frame: Any, buildings: NDArray[Any]) -> Any:
    """OpenStreetMap draws a coastline with the sea on its right."""
    lines = shapely.get_parts(coastlines)
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines), directed=True))
    if not shapely.intersects(lines, frame).any():
        return shapely.Polygon()
    if (edges := _to_the_edge(lines, frame)) is None:
        return None
    seen = shapely.get_parts(shapely.clip_by_rect(lines, *frame.bounds))
    points, line = shapely.get_coordinates(seen, return_index=True)
    joined = line[1:] == line[:-1]
    along, middles = np.diff(points, axis=0)[joined], (points[1:] + points[:-1])[joined] / 2
    right = along[:, ::-1] * (_STEP_M, -_STEP_M)
    wet = [
        face
        for face in _faces(edges, frame)
        if shapely.contains_xy(face, middles + right).sum()
        > shapely.contains_xy(face, middles - right).sum()
    ]
    water = shapely.union_all(wet)
    return water if wet and _built_share(water, buildings) <= MAX_BUILT_SHARE else None


def inland_water(shore: Any, frame: Any, buildings: NDArray[Any]) -> Any:
    """A lake's outline has no direction, so the water is the side that is not built on."""
    lines = shapely.get_parts(shapely.line_merge(shore))
    if not shapely.intersects(lines, frame).any():
        return shapely.Polygon()
    if (edges := _to_the_edge(lines, frame)) is None:
        return None
    faces = _faces(edges, frame)
    # Each crossing of the shore, on the way from the first face, changes the side.
    inside = shapely.get_coordinates(shapely.point_on_surface(faces))
    paths = shapely.linestrings([(inside[0], point) for point in inside])
    crossings = shapely.intersection(paths, shapely.union_all(edges))
    odd = shapely.get_num_coordinates(crossings) % 2 == 1
    sides = [shapely.union_all(faces[side]) for side in (odd, ~odd) if side.any()]
    wet = [side for side in sides if _built_share(side, buildings) <= MAX_BUILT_SHARE]
    if len(wet) == 2:  # A thinly built map.
        wet = [side for side in wet if _built_share(side, buildings) == 0]
    return wet[0] if len(sides) == 2 and len(wet) == 1 else None


def _to_the_edge(lines: NDArray[Any], frame: Any) -> list[Any] | None:
    """The lines, and from each end inside the frame the shortest way out of it."""
    edges = list(lines)
    outside = frame.buffer(1, join_style="mitre").exterior
    for end in shapely.get_parts(shapely.boundary(lines)):
        if frame.contains(end):
            if end.distance(outside) > MAX_GAP_M:
                return None
            edges.append(shapely.shortest_line(end, outside))
    return edges


def _faces(edges: list[Any], frame: Any) -> NDArray[Any]:
    noded = shapely.get_parts(shapely.union_all([frame.exterior, *edges]))
    faces = shapely.get_parts(shapely.polygonize(noded))
    return faces[shapely.contains(frame, shapely.point_on_surface(faces))]


def _built_share(area: Any, buildings: NDArray[Any]) -> float:
    shapely.prepare(area)
    inside = shapely.contains(area, shapely.centroid(buildings))
    return float(shapely.area(buildings[inside]).sum() / area.area)
