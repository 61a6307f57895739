"""Buildings from GeoJSON: a collection, a list of features, or one feature on each line."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from uav_gym.errors import InputError
from uav_gym.io.maps import tags
from uav_gym.io.maps.footprints import Layer
from uav_gym.io.options import FootprintOptions
from uav_gym.io.text import StrPath, read_text

MAX_BYTES = 250_000_000  # JSON is parsed whole, which takes several times its size.
MAX_DEPTH = 32

_BETWEEN = re.compile(r"[\s\x1e]*")
_HSTORE = re.compile(r'"([^"]+)"=>"((?:[^"\\]|\\.)*)"')
_AREAS = ("polygon", "multipolygon")


def read_geojson(path: StrPath, options: FootprintOptions) -> Layer:
    layer = Layer()
    features = [
        (feature, _properties(feature))
        for document in _documents(read_text(path, MAX_BYTES))
        for feature in _features(document, layer, 0)
    ]
    tagged = any(tags.says(properties, "building") for _, properties in features)
    heights = tags.HeightReader(options)
    for number, (feature, properties) in enumerate(features, 1):
        try:
            polygons = list(_polygons(feature.get("geometry"), 0))
        except (ValueError, TypeError, KeyError, IndexError, OverflowError) as error:
            raise InputError(f"feature {number} has a broken geometry: {error!s:.100}") from None
        if not polygons and not _kind(feature.get("geometry")).endswith("polygon"):
            layer.skipped["features that are not areas"] += 1
        elif not _is_building(properties, tagged, heights.applies(properties)):
            layer.skipped["areas that are not buildings"] += 1
        else:
            layer.add(shapely.MultiPolygon(polygons), properties)
    return layer


def _documents(text: str) -> Iterator[Any]:
    decoder = json.JSONDecoder(strict=False)
    at = 0
    while (gap := _BETWEEN.match(text, at)) and gap.end() < len(text):
        try:
            document, at = decoder.raw_decode(text, gap.end())
        except RecursionError:
            raise InputError(f"it is nested more than {MAX_DEPTH} deep.") from None
        except ValueError as error:
            raise InputError(f"its JSON is broken or cut short: {error}.") from None
        yield document


def _kind(item: Any) -> str:
    return str(item.get("type")).strip().lower() if isinstance(item, dict) else ""


def _features(item: Any, layer: Layer, depth: int) -> Iterator[dict[str, Any]]:
    """The features in any GeoJSON object. A declared coordinate system goes to the layer."""
    if depth > MAX_DEPTH:
        raise InputError(f"it is nested more than {MAX_DEPTH} deep.")
    if isinstance(item, list):
        for member in item:
            yield from _features(member, layer, depth + 1)
        return
    kind = _kind(item)
    if kind and item.get("crs"):
        layer.crs = _crs_name(item["crs"])
    if kind == "featurecollection":
        yield from _features(item.get("features"), layer, depth + 1)
    elif kind == "feature":
        yield item
    elif kind in (*_AREAS, "geometrycollection"):
        yield {"geometry": item}
    else:
        raise InputError(
            f"it has {item!r:.80} where a GeoJSON Feature or FeatureCollection should be. "
            "Export it as GeoJSON or, from Overpass, as XML."
        )


def _crs_name(crs: Any) -> str:
    named = crs.get("properties") if isinstance(crs, dict) else None
    if isinstance(named, dict):
        return str(named.get("name") or named.get("code") or named)
    return str(crs)


def _properties(feature: dict[str, Any]) -> tags.Tags:
    """The properties, with the tags that osmtogeojson nests and that ogr2ogr packs in a string."""
    properties = feature.get("properties")
    if not isinstance(properties, dict):
        return {}
    nested, packed = properties.get("tags"), properties.get("other_tags")
    found = tags.tidy(nested) if isinstance(nested, dict) else {}
    if isinstance(packed, str):
        found |= tags.tidy({k: v.replace('\\"', '"') for k, v in _HSTORE.findall(packed)})
    return found | tags.tidy(properties)


def _is_building(properties: tags.Tags, tagged: bool, has_height: bool) -> bool:
    """`tagged` tells that the file marks its buildings, as OpenStreetMap does."""
    if tags.is_part(properties):
        return True
    if "building" in properties:
        return tags.says(properties, "building")
    other = not tags.OTHER_FEATURES.isdisjoint(properties)
    return has_height and not other if tagged else has_height or not other


def _polygons(geometry: Any, depth: int) -> Iterator[Any]:
    if depth > MAX_DEPTH:
        raise InputError(f"it is nested more than {MAX_DEPTH} deep.")
    kind = _kind(geometry)
    if kind == "geometrycollection":
        for member in geometry["geometries"]:
            yield from _polygons(member, depth + 1)
    elif kind in _AREAS:
        coordinates = geometry["coordinates"] or []
        for rings in [coordinates] if kind == "polygon" else coordinates:
            if rings and len(rings[0]) >= 3:
                holes = [_ring(ring) for ring in rings[1:] if len(ring) >= 3]
                yield shapely.polygons(_ring(rings[0]), holes or None)


def _ring(positions: list[Any]) -> Any:
    """A third coordinate is an altitude, not a height, and is left out."""
    points = np.array([position[:2] for position in positions], float)
    if points.shape[1:] != (2,) or not (np.abs(points) < 1e9).all():
        raise ValueError("a position should be two finite numbers.")
    return shapely.linearrings(points)
