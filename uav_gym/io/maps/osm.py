"""Buildings from OpenStreetMap XML, as the website, Overpass, JOSM and osmium write it."""

from array import array
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from uav_gym.errors import InputError
from uav_gym.io.maps import tags
from uav_gym.io.maps.footprints import Layer
from uav_gym.io.summary import warn
from uav_gym.io.text import StrPath
from uav_gym.io.xml_stream import read_elements


@dataclass(slots=True)
class _Way:
    nodes: "array[int]" = field(default_factory=lambda: array("q"))
    inline: list[tuple[float, float]] = field(default_factory=list)  # Overpass's `out geom`
    tags: dict[str, str] = field(default_factory=dict)


@dataclass(slots=True)
class _Relation:
    members: list[tuple[int, bool, _Way]] = field(default_factory=list)  # id, is inner, inline
    tags: dict[str, str] = field(default_factory=dict)


def _position(attributes: dict[str, str]) -> tuple[float, float]:
    lon, lat = (float(attributes[name].replace(",", ".")) for name in ("lon", "lat"))
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise ValueError(f"longitude {lon} and latitude {lat} are not on Earth.")
    return lon, lat


class _Document:
    """The nodes, ways and relations of a file, which may come in any order."""

    def __init__(self, path: StrPath) -> None:
        self.ways: dict[int, _Way] = {}
        self.relations: dict[int, _Relation] = {}
        self.has_remark = False
        self._node_ids, self._node_points = array("q"), array("d")
        self._parent: _Way | _Relation | None = None
        self._way: _Way | None = None  # The way or member that an <nd> belongs to.
        read_elements(path, self._element)
        order = np.argsort(self._node_ids)
        self._ids = np.asarray(self._node_ids)[order]
        self._points = np.asarray(self._node_points).reshape(-1, 2)[order]

    def _element(self, name: str, attributes: dict[str, str], depth: int) -> None:
        if depth == 1:
            self._parent = self._way = None
            if attributes.get("action") != "delete" and attributes.get("visible") != "false":
                self._begin(name, attributes)
        elif name == "nd" and self._way is not None:
            self._way.nodes.append(int(attributes.get("ref", 0)))
            if "lat" in attributes:
                self._way.inline.append(_position(attributes))
        elif name == "tag" and self._parent is not None:
            self._parent.tags[attributes["k"]] = attributes["v"]
        elif name == "member" and isinstance(self._parent, _Relation):
            self._way = _Way()
            if attributes["type"] == "way":
                inner = attributes.get("role", "").strip().lower() == "inner"
                self._parent.members.append((int(attributes["ref"]), inner, self._way))

    def _begin(self, name: str, attributes: dict[str, str]) -> None:
        # Overpass may list an element again without its tags, so a repeat adds to the first.
        if name == "node" and "lat" in attributes:
            self._node_ids.append(int(attributes["id"]))
            self._node_points.extend(_position(attributes))
        elif name == "way":
            first = self.ways.get(number := int(attributes["id"]))
            self._parent = self._way = self.ways[number] = _Way(tags=first.tags if first else {})
        elif name == "relation":
            earlier = self.relations.get(number := int(attributes["id"]), _Relation())
            self._parent = self.relations[number] = _Relation(tags=earlier.tags)
        elif name == "remark":
            self.has_remark = True

    def points(self, way: _Way) -> Any:
        """The way's (n, 2) longitudes and latitudes, or None if any is not in the file."""
        if len(way.nodes) < 2:
            return None
        if len(way.inline) == len(way.nodes):
            return np.array(way.inline)
        at = np.searchsorted(self._ids, way.nodes)
        if at.max() < len(self._ids) and (self._ids[at] == way.nodes).all():
            return self._points[at]
        return None


def _is_built(found: tags.Tags) -> bool:
    return tags.says(found, "building") or tags.is_part(found)


def read_osm(path: StrPath) -> Layer:
    document, layer = _Document(path), Layer()
    if document.has_remark:
        warn(path, "it has a <remark> from Overpass, so the download may have stopped early.")
    built = {
        number: found
        for number, way in document.ways.items()
        if _is_built(found := tags.tidy(way.tags))
    }
    layer.skipped["ways that are not buildings"] = len(document.ways) - len(built)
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
    relation: _Relation,
    document: _Document,
    built: dict[int, tags.Tags],
    areas: dict[int, list[Any]],
    layer: Layer,
) -> None:
    """Add a multipolygon, whose building tags are its own or, in the old style, its outer ways'."""
    found = tags.tidy(relation.tags)
    outers = [number for number, inner, _ in relation.members if not inner and number in built]
    old_style = outers and not _is_built(found) and tags.OTHER_FEATURES.isdisjoint(found)
    if found.get("type") not in ("multipolygon", None) or not (_is_built(found) or old_style):
        layer.skipped["relations that are not building outlines"] += 1
        return
    area = _enclosed(relation, document, layer)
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


def _enclosed(relation: _Relation, document: _Document, layer: Layer) -> Any:
    """The area inside the outer rings and outside the inner ones. A ring may be several ways."""
    lines: dict[bool, list[Any]] = {False: [], True: []}
    for number, inner, inline in relation.members:
        points = document.points(inline if inline.inline else document.ways.get(number, inline))
        if points is None:
            layer.notes["ways that a multipolygon names and the file lacks"] += 1
        else:
            lines[inner].append(shapely.linestrings(points))
    if not lines[False]:
        return shapely.Polygon()
    area = shapely.build_area(shapely.union_all(lines[False] + lines[True]))
    # Without this, a courtyard whose outer ring is missing would become a building.
    outer = shapely.polygonize(shapely.get_parts(shapely.union_all(lines[False])))
    return shapely.intersection(area, shapely.union_all(shapely.get_parts(outer))).buffer(0)
