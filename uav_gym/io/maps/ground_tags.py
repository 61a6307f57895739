"""What OpenStreetMap's tags say of the ground: where people may walk, and where water is."""

from typing import Literal

from uav_gym.io.maps.tags import Tags, is_below_ground, parse_length, says

# A shore is what a file holds of the outline of water that its edge cuts.
Kind = Literal["walkway", "bridge", "water", "coast", "shore"]

MAX_WIDTH_M = 100
# For lines that state no width. A road's includes its pavements.
HIGHWAY_WIDTHS_M = {
    **dict.fromkeys(("trunk", "primary", "secondary"), 14.0),
    **dict.fromkeys(("tertiary", "residential", "unclassified", "road"), 10.0),
    **dict.fromkeys(("trunk_link", "primary_link", "secondary_link", "tertiary_link"), 6.0),
    **dict.fromkeys(("living_street", "pedestrian"), 8.0),
    **dict.fromkeys(("service", "track"), 4.0),
    **dict.fromkeys(("footway", "path", "steps", "cycleway", "bridleway", "platform"), 3.0),
}
WATERWAY_WIDTHS_M = {"river": 12.0, "canal": 8.0, "stream": 2.0}
PIER_WIDTH_M = 3.0


def kind_of(tags: Tags) -> Kind | None:
    if not tags or _is_hidden(tags):
        return None
    if tags.get("natural") == "coastline":
        return "coast"
    is_pier = tags.get("man_made") == "pier"
    if tags.get("highway") in HIGHWAY_WIDTHS_M or tags.get("place") == "square" or is_pier:
        if not _is_open_to_walkers(tags):
            return None
        return "bridge" if is_pier or says(tags, "bridge") or says(tags, "ford") else "walkway"
    wet = _is_water_area(tags) or tags.get("waterway") in WATERWAY_WIDTHS_M
    return "water" if wet and not says(tags, "covered") and not says(tags, "intermittent") else None


def is_area(tags: Tags) -> bool:
    """Whether a closed way stands for its inside, and not for a loop."""
    if "area" in tags:
        return says(tags, "area")
    return _is_water_area(tags) or not tags.keys() & {"highway", "waterway", "natural"}


def width_m(tags: Tags) -> float:
    """Of a line. It is 0 for one that is only the edge of an area."""
    usual_m = HIGHWAY_WIDTHS_M.get(tags.get("highway", "")) or WATERWAY_WIDTHS_M.get(
        tags.get("waterway", ""), PIER_WIDTH_M if tags.get("man_made") == "pier" else 0.0
    )
    stated_m = parse_length(tags.get("width")) or 0
    return stated_m if usual_m and 0 < stated_m <= MAX_WIDTH_M else usual_m


def _is_water_area(tags: Tags) -> bool:
    return (
        tags.get("natural") == "water"
        or tags.get("waterway") in ("riverbank", "dock")
        or tags.get("landuse") == "reservoir"
    )


def _is_hidden(tags: Tags) -> bool:
    return (
        says(tags, "tunnel")
        or says(tags, "indoor")
        or tags.get("location") in ("underground", "indoor", "roof", "rooftop")
        or is_below_ground(tags, "level")
    )


def _is_open_to_walkers(tags: Tags) -> bool:
    access = tags.get("foot", tags.get("access"))
    return access not in ("no", "private", "military") and not says(tags, "motorroad")
