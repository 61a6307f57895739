"""The nodes, ways and relations of OpenStreetMap XML, PBF and Overpass JSON."""

from array import array
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from uav_gym.errors import InputError
from uav_gym.io.coordinates import Points
from uav_gym.io.maps.json_text import read_documents
from uav_gym.io.text import StrPath, open_bytes
from uav_gym.io.xml_stream import read_elements

_ABSENT = (np.nan, np.nan)


@dataclass(slots=True)
class Way:
    nodes: "array[int]" = field(default_factory=lambda: array("q"))
    inline: list[tuple[float, float]] = field(default_factory=list)  # Overpass's `out geom`
    tags: dict[str, str] = field(default_factory=dict)


@dataclass(slots=True)
class Relation:
    members: list[tuple[int, bool, Way]] = field(default_factory=list)  # id, is inner, inline
    tags: dict[str, str] = field(default_factory=dict)

    def add_member(self, number: int, role: str, inline: Way) -> None:
        self.members.append((number, role.strip().lower() == "inner", inline))


class Document:
    """Elements may come in any order. Overpass may repeat one without its tags, which then stay."""

    def __init__(self) -> None:
        self.ways: dict[int, Way] = {}
        self.relations: dict[int, Relation] = {}
        self.has_remark = False
        self._node_ids, self._node_points = array("q"), array("d")

    def add_node(self, number: int, position: tuple[float, float]) -> None:
        self._node_ids.append(number)
        self._node_points.extend(position)

    def add_way(self, number: int) -> Way:
        self.ways[number] = Way(tags=self.ways.get(number, Way()).tags)
        return self.ways[number]

    def add_relation(self, number: int) -> Relation:
        self.relations[number] = Relation(tags=self.relations.get(number, Relation()).tags)
        return self.relations[number]

    @cached_property
    def _nodes(self) -> tuple[Any, Points]:
        order = np.argsort(self._node_ids)
        points = np.asarray(self._node_points).reshape(-1, 2)
        return np.asarray(self._node_ids)[order], points[order]

    def positions(self, way: Way) -> Points:
        """The way's longitudes and latitudes, with NaN for each node that the file lacks."""
        if len(way.inline) == len(way.nodes) > 0 and np.isfinite(way.inline).all():
            return np.array(way.inline)
        given = way.inline if len(way.inline) == len(way.nodes) else [_ABSENT] * len(way.nodes)
        found = np.array(given).reshape(-1, 2)
        ids, points = self._nodes
        if len(ids):
            at = np.searchsorted(ids, way.nodes).clip(max=len(ids) - 1)
            listed = ids[at] == way.nodes
            found[listed] = points[at[listed]]
        return found

    def points(self, way: Way) -> Points | None:
        """The same, or None unless the way is whole."""
        found = self.positions(way)
        return found if len(found) >= 2 and np.isfinite(found).all() else None


def _position(attributes: Mapping[str, Any] | None) -> tuple[float, float]:
    if not attributes or "lat" not in attributes:
        return _ABSENT
    lon, lat = (float(str(attributes[name]).replace(",", ".")) for name in ("lon", "lat"))
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise ValueError(f"longitude {lon} and latitude {lat} are not on Earth.")
    return lon, lat


class _XmlReader:
    def __init__(self) -> None:
        self.document = Document()
        self._parent: Way | Relation | None = None
        self._way: Way | None = None  # The way or member that an <nd> belongs to.

    def element(self, name: str, attributes: dict[str, str], depth: int) -> None:
        if depth == 1:
            self._parent = self._way = None
            if attributes.get("action") != "delete" and attributes.get("visible") != "false":
                self._begin(name, attributes)
        elif name == "nd" and self._way is not None:
            self._way.nodes.append(int(attributes.get("ref", 0)))
            if "lat" in attributes or self._way.inline:
                self._way.inline += [_ABSENT] * (len(self._way.nodes) - len(self._way.inline))
                self._way.inline[-1] = _position(attributes)
        elif name == "tag" and self._parent is not None:
            self._parent.tags[attributes["k"]] = attributes["v"]
        elif name == "member" and isinstance(self._parent, Relation):
            self._way = Way()
            if attributes["type"] == "way":
                role = attributes.get("role", "")
                self._parent.add_member(int(attributes["ref"]), role, self._way)

    def _begin(self, name: str, attributes: dict[str, str]) -> None:
        if name == "node" and "lat" in attributes:
            self.document.add_node(int(attributes["id"]), _position(attributes))
        elif name == "way":
            self._parent = self._way = self.document.add_way(int(attributes["id"]))
        elif name == "relation":
            self._parent = self.document.add_relation(int(attributes["id"]))
        elif name == "remark":
            self.document.has_remark = True


def read_xml(path: StrPath) -> Document:
    """As the website, Overpass, JOSM and osmium write it."""
    reader = _XmlReader()
    read_elements(path, reader.element)
    return reader.document


def read_pbf(path: StrPath) -> Document:
    import osmium

    document = Document()
    with open_bytes(path) as stream:  # Given a name like a URL, osmium would fetch it.
        data = osmium.io.FileBuffer(stream.read(), "pbf")
    try:
        for item in osmium.FileProcessor(data):
            _add_pbf_element(document, item)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(f"its PBF data is damaged or cut short: {error!s:.100}.") from None
    return document


def _add_pbf_element(document: Document, item: Any) -> None:
    if item.is_node():
        if item.location.valid():
            document.add_node(item.id, (item.lon, item.lat))
    elif item.is_way():
        way = document.add_way(item.id)
        way.tags.update(item.tags)
        for node in item.nodes:
            way.nodes.append(node.ref)
            way.inline.append((node.lon, node.lat) if node.location.valid() else _ABSENT)
    elif item.is_relation():
        relation = document.add_relation(item.id)
        relation.tags.update(item.tags)
        for member in item.members:
            if member.type == "w":
                relation.add_member(member.ref, member.role, Way())


def read_overpass_json(path: StrPath) -> Document:
    document = Document()
    try:
        for top in read_documents(path):
            for answer in top if isinstance(top, list) else [top]:
                document.has_remark |= "remark" in answer
                for element in answer["elements"]:
                    _add_json_element(document, element)
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"it should be Overpass JSON, and an entry lacks {error}.") from None
    except (ValueError, TypeError, AttributeError, OverflowError) as error:
        raise InputError(f"one of its elements has a bad value: {error!s:.100}") from None
    return document


def _add_json_element(document: Document, element: dict[str, Any]) -> None:
    tags = {name: str(value) for name, value in (element.get("tags") or {}).items()}
    if element["type"] == "node" and "lat" in element:
        document.add_node(int(element["id"]), _position(element))
    elif element["type"] == "way":
        _fill(document.add_way(int(element["id"])), element).tags.update(tags)
    elif element["type"] == "relation":
        relation = document.add_relation(int(element["id"]))
        relation.tags.update(tags)
        for member in element.get("members", ()):
            if member["type"] == "way":
                inline = _fill(Way(), member)
                relation.add_member(int(member["ref"]), member.get("role", ""), inline)


def _fill(way: Way, element: dict[str, Any]) -> Way:
    way.inline.extend(map(_position, element.get("geometry", ())))
    way.nodes.extend(map(int, element.get("nodes", [0] * len(way.inline))))
    return way
