"""Buildings, ways and water from OpenStreetMap's elements."""

from collections import defaultdict
from typing import Any

import numpy as np
import shapely

from uav_gym.errors import InputError
from uav_gym.io import formats
from uav_gym.io.maps import ground_tags, osm_elements, tags
from uav_gym.io.maps.footprints import Layer
from uav_gym.io.maps.ground import Feature
from uav_gym.io.maps.osm_elements import Document, Relation, Way
from uav_gym.io.summary import warn
from uav_gym.io.text import StrPath

READERS = {
    formats.OSM: osm_elements.read_xml,
    formats.PBF: osm_elements.read_pbf,
    formats.OVERPASS: osm_elements.read_overpass_json,
}


def read_osm(path: StrPath, form: str) -> Layer:
    document, layer = READERS[form](path), Layer()
    if document.has_remark:
        warn(path, "it has a <remark> from Overpass, so the download may have stopped early.")
    built = {}
    for number, way in document.ways.items():
        if tags.is_built(found := tags.tidy(way.tags)):
            built[number] = found
        elif not _add_ground([way], [], found, document, layer):
            layer.skipped["ways that are not buildings"] += 1
    areas: dict[int, list[Any]] = defaultdict(list)  # The multipolygons that each way bounds.
    for relation in document.relations.values():
        _add_relation(relation, document, built, areas, layer)
    for number, found in built.items():
        points = document.points(document.ways[number])
        if points is None:
            layer.skipped["buildings whose nodes are not all in the file"] += 1
        elif len(points) >= 4 and (points[0] == points[-1]).all():
            shape = layer.repaired(shapely.polygons(points))
            if number in areas:  # Cut out the courtyards.
                shape = shapely.intersection_all([shape, *areas[number]]).buffer(0)
            layer.add(shape, found)
        elif number not in areas:
            layer.skipped["buildings whose outline is not closed"] += 1
    if not document.ways and not document.relations:
        raise InputError("it has no ways. Export the buildings' ways with their nodes.")
    return layer


def _add_relation(
    relation: Relation,
    document: Document,
    built: dict[int, tags.Tags],
    areas: dict[int, list[Any]],
    layer: Layer,
) -> None:
    """Add a multipolygon, whose building tags are its own or, in the old style, its outer ways'."""
    found = tags.tidy(relation.tags)
    outers = [number for number, inner, _ in relation.members if not inner and number in built]
    old_style = outers and not tags.is_built(found) and tags.OTHER_FEATURES.isdisjoint(found)
    ways: dict[bool, list[Way]] = {False: [], True: []}  # By whether they are inner.
    for number, inner, inline in relation.members:
        ways[inner].append(inline if inline.inline else document.ways.get(number, inline))
    if found.get("type") not in ("multipolygon", None) or not (tags.is_built(found) or old_style):
        is_area = found.get("type") == "multipolygon"
        if not (is_area and _add_ground(ways[False], ways[True], found, document, layer)):
            layer.skipped["relations that are not building outlines"] += 1
        return
    area = _enclosed(ways[False], ways[True], document, layer)
    if area.is_empty:
        layer.skipped["multipolygons with no closed outer ring in the file"] += 1
        return
    if not tags.is_part(found):
        for number in outers:
            areas[number].append(area)
    if not old_style:
        layer.add(area, found)
    elif any(document.ways[n].nodes[:1] != document.ways[n].nodes[-1:] for n in outers):
        layer.add(area, built[outers[0]] | found)


def _enclosed(outers: list[Way], inners: list[Way], document: Document, layer: Layer) -> Any:
    """The area inside the outer rings and outside the inner ones. A ring may be several ways."""
    outer, inner = (
        [shapely.linestrings(points) for points in map(document.points, ways) if points is not None]
        for ways in (outers, inners)
    )
    if lacking := len(outers + inners) - len(outer + inner):
        layer.notes["ways that a multipolygon names and the file lacks"] += lacking
    if not outer:
        return shapely.Polygon()
    area = shapely.build_area(shapely.union_all(outer + inner))
    # Without this, a courtyard whose outer ring is missing would become a building.
    faces = shapely.polygonize(shapely.get_parts(shapely.union_all(outer)))
    return shapely.intersection(area, shapely.union_all(shapely.get_parts(faces))).buffer(0)


def _add_ground(
    outers: list[Way], inners: list[Way], found: tags.Tags, document: Document, layer: Layer
) -> bool:
    """Add a way or a multipolygon's ways, if they are walkway or water, and tell if they were."""
    if not (kind := ground_tags.kind_of(found)):
        return False
    if (lines := _lines(outers + inners, document)).is_empty:
        return False
    is_area = found.get("type") == "multipolygon" or ground_tags.is_area(found)
    if kind == "coast" or not is_area:
        layer.surroundings.append(Feature(lines, kind, ground_tags.width_m(found)))
    elif _has_rings(outers, document) and _has_rings(outers + inners, document):
        layer.surroundings.append(Feature(shapely.build_area(shapely.union_all(lines)), kind))
    else:
        cut = "shore" if kind == "water" else kind
        layer.surroundings.append(Feature(lines, cut, ground_tags.width_m(found)))
    return True


def _lines(ways: list[Way], document: Document) -> Any:
    return shapely.MultiLineString(
        [run for way in ways for run in _unbroken_runs(document.positions(way))]
    )


def _has_rings(ways: list[Way], document: Document) -> bool:
    """Whether the file holds some of these ways, and they join into closed rings."""
    joined = shapely.get_parts(shapely.line_merge(_lines(ways, document)))
    return len(joined) > 0 and shapely.multilinestrings(joined).boundary.is_empty


def _unbroken_runs(points: Any) -> list[Any]:
    """The stretches of a way between the nodes that the file lacks."""
    pieces = np.split(points, np.flatnonzero(np.isnan(points[:, 0])))
    runs = [piece[~np.isnan(piece[:, 0])] for piece in pieces]
    return [run for run in runs if len(run) >= 2]
