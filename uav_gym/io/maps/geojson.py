"""A map from GeoJSON: a collection, a list of features, or one feature on each line."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from uav_gym.errors import InputError
from uav_gym.io.formats import CITYJSON_REFUSAL
from uav_gym.io.maps import ground_tags, tags
from uav_gym.io.maps.footprints import Layer
from uav_gym.io.maps.ground import Feature
from uav_gym.io.maps.json_text import MAX_DEPTH, read_documents
from uav_gym.io.maps.options import FootprintOptions
from uav_gym.io.text import StrPath

_HSTORE = re.compile(r'"([^"]+)"=>"((?:[^"\\]|\\.)*)"')
_AREAS = ("polygon", "multipolygon")
_BROKEN = (ValueError, TypeError, KeyError, IndexError, OverflowError)


def read_geojson(path: StrPath, options: FootprintOptions) -> Layer:
    layer = Layer()
    documents = read_documents(path)
    add_features(layer, [one for item in documents for one in _features(item, layer, 0)], options)
    return layer


def add_features(layer: Layer, found: list[dict[str, Any]], options: FootprintOptions) -> None:
    """Sort GeoJSON features into buildings, ways and water, and count the rest."""
    features = [(feature.get("geometry"), _properties(feature)) for feature in found]
    tagged = any(tags.says(properties, "building") for _, properties in features)
    heights = tags.HeightReader(options)
    _restore_cut_names([properties for _, properties in features], heights, layer)
    for number, (geometry, properties) in enumerate(features, 1):
        try:
            area = shapely.MultiPolygon(list(_polygons(geometry, 0)))
        except _BROKEN as error:
            raise InputError(f"feature {number} has a broken geometry: {error!s:.100}") from None
        is_area = not area.is_empty or _kind(geometry).endswith("polygon")
        if is_area and _is_building(properties, tagged, heights.applies(properties)):
            layer.add(area, properties)
        elif feature := _ground_feature(geometry, area, properties):
            layer.surroundings.append(feature)
        elif is_area:
            layer.skipped["areas that are not buildings"] += 1
        else:
            layer.skipped["features that are not areas"] += 1


def _restore_cut_names(features: list[tags.Tags], heights: tags.HeightReader, layer: Layer) -> None:
    """A Shapefile cuts names to ten letters, and they stay cut in what is made from it."""
    present = {name for properties in features for name in properties}
    for name in (*heights.keys, *tags.LONG_KEYS):
        if name not in present and (cut := name[:10]) in present:
            for properties in features:
                if cut in properties:
                    properties[name] = properties[cut]
            if name in heights.keys:
                layer.warnings.append(
                    f"its property {cut} is read as {name}, cut to ten letters. To confirm or "
                    "change that, set the option height_property or levels_property."
                )


def _ground_feature(geometry: Any, area: Any, properties: tags.Tags) -> Feature | None:
    if not (kind := ground_tags.kind_of(properties)):
        return None
    if not area.is_empty:
        shape = shapely.orient_polygons(area).boundary if kind == "coast" else area
        return Feature(shape, kind)
    if _kind(geometry) not in ("linestring", "multilinestring"):
        return None
    try:
        given = geometry["coordinates"]
        lines = [given] if _kind(geometry) == "linestring" else given
        shape = shapely.MultiLineString([_points(line) for line in lines if len(line) >= 2])
    except _BROKEN:
        return None
    if kind == "water" and ground_tags.is_area(properties):
        return Feature(shape, "shore")
    return Feature(shape, kind, ground_tags.width_m(properties))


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
    elif kind.startswith("cityjson"):
        raise InputError(CITYJSON_REFUSAL)
    else:
        found = f"an object with the keys {list(item)}" if isinstance(item, dict) else repr(item)
        raise InputError(
            f"it has {found:.80} where a GeoJSON Feature or FeatureCollection should be. "
            "Export it as GeoJSON."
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
                holes = [shapely.linearrings(_points(ring)) for ring in rings[1:] if len(ring) >= 3]
                yield shapely.polygons(_points(rings[0]), holes or None)


def _points(positions: list[Any]) -> Any:
    """A third coordinate is an altitude, not a height, and is left out."""
    points = np.array([position[:2] for position in positions], float)
    if points.shape[1:] != (2,) or not (np.abs(points) < 1e9).all():
        raise ValueError("a position should be two finite numbers.")
    return points
