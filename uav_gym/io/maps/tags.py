"""What a feature's properties say: whether it is a building, and how tall."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from statistics import median
from typing import Any, Literal, NamedTuple

from uav_gym.io.maps.options import FootprintOptions
from uav_gym.io.numerals import MISSING
from uav_gym.io.options import FOOT_M, MAX_HEIGHT_M, METRES
from uav_gym.io.summary import TALLEST_BUILDING_M

# Keys are compared in lower case, with colons and spaces written as underscores.
HEIGHT_KEYS = (
    *("height", "building_height", "buildingheight", "bldg_height", "height_m", "height_ft"),
    *("measuredheight", "measured_height", "render_height", "est_height"),
    *("hauteur", "hoehe", "höhe", "altura", "altezza", "hoogte"),
)
LEVELS_KEYS = (
    *("building_levels", "levels", "num_floors", "numfloors", "floors", "storeys", "stories"),
    "nb_etages",
)
OTHER_FEATURES = frozenset(
    {"aeroway", "amenity", "barrier", "boundary", "highway", "landuse", "leisure", "natural"}
    | {"place", "public_transport", "railway", "water", "waterway"}
)
# The other keys that count, and that a Shapefile cuts to ten letters.
LONG_KEYS = (
    *("building_part", "roof_height", "roof_levels", "is_underground", "public_transport"),
    "intermittent",
)

_NO = ("no", "false", "0", "none")
_NUMBER = r"(\d+[.,]?\d*(?:e[-+]?\d+)?|[.,]\d+)"
_METRIC = re.compile(rf"\+?{_NUMBER} ?(m|met(?:er|re)s?|cm)?\.?")
_IMPERIAL = re.compile(rf"{_NUMBER} ?(?:'|′|’|ft\.?|feet|foot) ?(?:{_NUMBER} ?(?:\"|″|”|''|in))?")
_HEIGHT_LIKE = re.compile(
    r"height|hgt|haut|h(oe|ö)he|alt[eiu]|elev|floor|level|stor(e?y|ies)|etage|(^|_)(h|ht|z)($|_)"
)

Tags = dict[str, Any]
Basis = Literal["stated", "derived", "assumed"]


class Height(NamedTuple):
    metres: float
    basis: Basis


def key(name: str) -> str:
    return name.strip().lower().replace(":", "_").replace(" ", "_")


def tidy(properties: Mapping[str, Any]) -> Tags:
    """The properties under comparable keys, without the empty ones that table exports add."""
    return {
        key(name): value
        for name, value in properties.items()
        if isinstance(value, str | int | float) and str(value).strip().lower() not in MISSING
    }


def says(tags: Tags, name: str) -> bool:
    return str(tags.get(name, "no")).strip().lower() not in _NO


def is_part(tags: Tags) -> bool:
    """Whether this is a part of a building, as OpenStreetMap or Overture marks one."""
    marked = says(tags, "building_part") or tags.get("type") == "building_part"
    return marked and not says(tags, "building")


def is_built(tags: Tags) -> bool:
    return says(tags, "building") or is_part(tags)


def is_below_ground(tags: Tags, name: str) -> bool:
    """Whether the `layer` or every `level` is negative."""
    return all(item.strip().startswith("-") for item in str(tags.get(name, "")).split(";"))


def is_underground(tags: Tags) -> bool:
    """A low `layer` alone does not tell, since it also marks what stands under a bridge."""
    if says(tags, "is_underground") or tags.get("location") == "underground":
        return True
    if any(parse_length(tags.get(name)) for name in HEIGHT_KEYS + LEVELS_KEYS):
        return False
    low = is_below_ground(tags, "layer")
    if tags.get("parking") == "underground":
        return low or tags.get("building") in ("parking", "garage", "garages")
    no_levels = parse_length(tags.get("building_levels")) == 0
    return (
        tags.get("building") == "underground"
        or (low and is_below_ground(tags, "level"))
        or ((low or no_levels) and says(tags, "building_levels_underground"))
    )


def parse_length(value: Any, unit_m: float = 1.0) -> float | None:
    """Metres from 12, "12 m", "12,5", "40 ft" or 40'6". Of a list like "9;12", the largest."""
    lengths = []
    for item in " ".join(str(value).lower().split()).split(";"):
        if metric := _METRIC.fullmatch(item.strip()):
            scale = METRES.get(metric[2], 1.0) if metric[2] else unit_m
            lengths.append(_number(metric[1]) * scale)
        elif imperial := _IMPERIAL.fullmatch(item.strip()):
            lengths.append((_number(imperial[1]) + _number(imperial[2] or "0") / 12) * FOOT_M)
        else:
            return None
    return max(lengths)


def _number(text: str) -> float:
    return float(text.replace(",", "."))


class HeightReader:
    """Finds each building's height, and remembers the values that it could not use."""

    def __init__(self, options: FootprintOptions) -> None:
        self._options = options
        height, levels = options.height_property, options.levels_property
        self._height_keys = (key(height),) if height else HEIGHT_KEYS
        self._levels_keys = (key(levels),) if levels else LEVELS_KEYS
        self.keys = self._height_keys + self._levels_keys
        self.unusable: Counter[str] = Counter()

    def applies(self, tags: Tags) -> bool:
        return any(name in tags for name in self.keys)

    def is_flat(self, tags: Tags) -> bool:
        """Whether it gives its height or levels, and only as 0."""
        return {parse_length(tags[name]) for name in self.keys if name in tags} == {0}

    def sign_of_feet(self, features: Iterable[Tags]) -> str | None:
        """Why the heights that name no unit are unlikely to be metres, if they are."""
        heights, per_level = [], []
        for tags in features:
            name = next((name for name in self._height_keys if name in tags), "")
            height = parse_length(tags.get(name))
            has_unit = name.endswith(("_m", "_ft", "feet")) or parse_length(tags.get(name), 0)
            if height and not has_unit and height * FOOT_M <= TALLEST_BUILDING_M:
                heights.append(height)
                levels = max(parse_length(tags.get(one)) or 0 for one in self._levels_keys)
                if levels >= 3:  # Halls and churches have one or two tall levels.
                    per_level.append(height / levels)
        if max(heights, default=0) > TALLEST_BUILDING_M:
            return f"the tallest is {max(heights):g}"
        if len(heights) >= 5 and median(heights) > 150:
            return f"their median is {median(heights):g}"
        if len(per_level) >= 5 and median(per_level) > 7:
            return f"a level is about {median(per_level):.0f} high"
        return None

    def read(self, tags: Tags) -> Height:
        for name in self._height_keys:
            unit = self._options.height_unit or ("ft" if name.endswith(("_ft", "feet")) else "m")
            if metres := self._usable(tags, name, METRES[unit]):
                return Height(metres, "stated")
        for name in self._levels_keys:
            if metres := self._usable(tags, name, self._options.level_height_m):
                return Height(metres + self._roof_m(tags), "derived")
        return Height(self._options.default_height_m, "assumed")

    def _roof_m(self, tags: Tags) -> float:
        """OpenStreetMap's count of levels leaves out the roof, which a stated height includes."""
        units_m = {
            "roof_height": METRES[self._options.height_unit or "m"],
            "roof_levels": self._options.level_height_m,
        }
        for name, unit_m in units_m.items():
            if parse_length(tags.get(name)) == 0:
                break
            if metres := self._usable(tags, name, unit_m):
                return metres
        return 0.0

    def _usable(self, tags: Tags, name: str, unit_m: float) -> float | None:
        if name not in tags:
            return None
        metres = parse_length(tags[name], unit_m)
        if metres is None or not 0 < metres <= MAX_HEIGHT_M:
            self.unusable[f"{name}={tags[name]!r:.30}"] += 1
            return None
        return metres


def height_like(features: Iterable[Tags]) -> list[tuple[str, int]]:
    """The numeric properties that look like heights, and how many features have each."""
    numeric = Counter(
        name for tags in features for name, value in tags.items() if parse_length(value)
    )
    return [item for item in numeric.most_common() if _HEIGHT_LIKE.search(item[0])][:8]
