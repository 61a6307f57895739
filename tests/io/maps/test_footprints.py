import json
import pickle
import sys

import numpy as np
import pytest
from pyproj import Transformer

from tests.io.files import SAVES, box, collection, feature, save
from uav_gym import InputError, load_city
from uav_gym.io.maps.tags import parse_length

LOCAL = "+proj=aeqd +lon_0=-73.98 +lat_0=40.75 +datum=WGS84"


def plain(folder, *features, **options):
    return load_city(save(folder, collection(*features)), crs="metres", **options)


def test_courtyards_and_overlaps_give_the_grid_worked_by_hand(tmp_path):
    city = plain(
        tmp_path,
        feature(box(0, 0, 3, 3), box(1, 1, 1, 1), height=10),
        feature(box(2, 2, 3, 1), height=20),
        feature(box(2, 2, 3, 1), height=5),
        feature([box(5, 0, 1, 1)], [box(4, 3, 1, 1)], kind="MultiPolygon", height=7),
    )
    north_up = [[0, 0, 0, 0, 7, 0], [10, 10, 20, 20, 20, 0], [10, 0, 10, 0, 0, 0]]
    assert city.heights[::-1].tolist() == [*north_up, [10, 10, 10, 0, 0, 7]]
    assert (city.source.buildings, city.source.with_courtyard) == (4, 1)
    assert city.source.built_share == 12 / 24
    assert pickle.loads(pickle.dumps(city.source)) == city.source


def test_a_part_replaces_its_building_and_a_known_height_an_assumed_one(tmp_path):
    city = plain(
        tmp_path,
        feature(box(0, 0, 1, 1), **{"building:part": "yes", "height": 6}),
        feature(box(1, 0, 1, 1), **{"building:part": "yes"}),
        feature(box(0, 0, 3, 1), building="yes", height=30),
        feature(box(3, 0, 1, 1), building="yes", height=4),
        feature(box(3, 0, 2, 1), building="yes"),
    )
    assert city.heights.tolist() == [[6, 30, 30, 4, 10]]
    assert (city.source.buildings, city.source.parts) == (3, 2)


def test_what_is_not_a_building_is_counted(tmp_path):
    city = plain(
        tmp_path,
        feature(box(0, 0, 2, 2), building="yes", height=5),
        feature(box(0, 0, 9, 9), leisure="park", building=None),
        feature(box(0, 0, 9, 9), building="no"),
        feature(box(0, 0, 9, 9), building="yes", location="underground"),
        feature([[0, 0], [5, 5], [0, 0]], building="yes"),
        feature([0, 0], [9, 9], kind="LineString", highway="primary"),
        {"type": "Feature", "properties": None, "geometry": None},
    )
    assert city.size_m == (2, 2)
    assert dict(city.source.skipped) == {
        "areas that are not buildings": 2,
        "underground buildings": 1,
        "buildings whose outline encloses nothing": 1,
        "features that are not areas": 1,
    }


def test_a_bow_tie_and_an_open_ring_with_altitudes_keep_their_areas(tmp_path):
    tie = feature([[0, 0], [40, 20], [40, 0], [0, 20], [0, 0]], height=5)
    unclosed = feature([[50, 0, -1000], [60, 0, 3], [60, 10], [50, 10]], height=8)
    heights = plain(tmp_path, tie, unclosed).heights
    assert ((heights == 5).sum(), (heights == 8).sum()) == (400, 100)


def test_lengths():
    for value in (
        12.5,
        "12.5",
        "12,5",
        "12.5 m",
        "12,5M",
        " 12.5\u00a0metres",
        "9;12.5",
        "1250 cm",
    ):
        assert parse_length(value) == 12.5
    for value in ("40 ft", "40'", "40 Feet", "39'12\""):
        assert parse_length(value) == pytest.approx(12.192)
    for value in ("tall", "-3", "12 floors", True, "1,234.5", "nan"):
        assert parse_length(value) is None


def test_heights_are_stated_derived_or_assumed(tmp_path):
    properties = [
        {"HEIGHT": "12 m", "building:levels": 9},
        {"tags": {"height": "7"}},
        {"other_tags": '"building:levels"=>"2"'},
        {"Height": -9999, "num_floors": 5},
        {"height": None},
    ]
    features = [feature(box(x, 0, 1, 1), **found) for x, found in enumerate(properties)]
    with pytest.warns(UserWarning, match="unusable.*height=-9999"):
        city = plain(tmp_path, *features, default_height_m=8)
    assert city.heights.tolist() == [[12, 7, 6, 15, 8]]
    source = city.source
    assert (source.heights_stated, source.heights_derived, source.heights_assumed) == (2, 2, 1)
    assert source.tallest_stated_m == 12


def test_another_property_is_suggested_and_can_be_named(tmp_path):
    tower = feature(box(0, 0, 1, 1), HeightRoof=100, year=1931)
    with pytest.warns(UserWarning, match=r"1 of 1 buildings.*heights: heightroof \(1\)\."):
        plain(tmp_path, tower)
    city = plain(tmp_path, tower, height_property="heightroof", height_unit="ft")
    assert city.heights[0, 0] == pytest.approx(30.48)
    with pytest.raises(InputError, match="Did you mean 'heightroof'"):
        plain(tmp_path, tower, height_property="height_roof")


@pytest.mark.parametrize("crs", [None, "EPSG:4326", "EPSG:3857", "EPSG:2263", "EPSG:32618+5703"])
def test_every_coordinate_system_gives_true_metres(tmp_path, crs):
    to_file = Transformer.from_crs(LOCAL, crs or "EPSG:4326", always_xy=True)
    rings = [[to_file.transform(*p) for p in box(*b)] for b in [(0, 0, 50, 40), (180, 90, 20, 10)]]
    text = collection(feature(rings[0], height=5), feature(rings[1], height=9), crs=crs)
    city = load_city(save(tmp_path, text), height_unit="m")
    assert city.size_m == pytest.approx((200, 100), abs=3.5)  # A grid's north is not true north.
    assert (city.heights == 5).sum() == pytest.approx(2000, rel=0.01)
    assert city.height_at([[25, 20], [190, 95]]).tolist() == [5, 9]


def test_a_grid_in_feet_warns_that_heights_are_read_as_metres(tmp_path):
    text = collection(feature(box(990_000, 210_000, 100, 100), height=50), crs="EPSG:2263")
    with pytest.warns(UserWarning, match="height_unit"):
        assert load_city(save(tmp_path, text)).size_m == (31, 31)


def test_a_map_may_cross_the_date_line(tmp_path):
    sides = [feature(box(lon, 0, 0.0005, 0.0005), height=5) for lon in (179.9995, -180)]
    assert load_city(save(tmp_path, collection(*sides))).size_m == (112, 56)


def test_bounds_keep_a_district_of_a_map_that_is_too_large(tmp_path):
    features = [feature(box(0, 0, 4, 2), height=5), feature(box(9000, 9000, 1, 1), height=5)]
    with pytest.raises(InputError, match=r"9,001 x 9,001 m.*bounds"):
        plain(tmp_path, *features)
    assert plain(tmp_path, *features, bounds=(0, 0, 100, 100)).size_m == (4, 2)


@pytest.mark.parametrize("how", SAVES)
def test_geojson_as_people_save_it(tmp_path, how):
    features = [feature(box(x, 0, 1, 1), height=x + 3, name="Café") for x in (0, 2)]
    for text in (collection(*features), "\n".join(map(json.dumps, features)), json.dumps(features)):
        city = load_city(save(tmp_path, text, how=how), crs="metres")
        assert city.heights.tolist() == [[3, 0, 5]]


ONE = collection(feature(box(355_000, 6_688_000, 9, 9), height=5))
REFUSED = {
    "not longitude and latitude": (ONE, {}),
    "'EPSG:1' is unknown": (ONE, {"crs": "EPSG:1"}),
    "Did you mean 'default_height_m'": (ONE, {"default_height": 3}),
    "option cell_m is 0: it should be greater": (ONE, {"cell_m": 0}),
    "cut short": (ONE[:-20], {}),
    "nested": ('{"a": ' + "[" * 100_000, {}),
    "Export it as GeoJSON": ('{"houses": []}', {}),
    "feature 1 has a broken geometry": (collection(feature([[0, 0], [1, None], [2, 2]])), {}),
    "no building outlines. Skipped: 1": (collection(feature(0, 0, kind="Point")), {}),
    "it is empty": (" \n", {}),
    "GeoTIFF": ("II*\0", {}),
    "root element is <svg>": ("<svg/>", {}),
    "is a trace": ("<fcd-export/>", {}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_file_and_the_cause(tmp_path, message):
    text, options = REFUSED[message]
    with pytest.raises(InputError, match=f"file.txt: .*{message}"):
        load_city(save(tmp_path, text), **options)


def test_a_missing_file_and_a_folder(tmp_path):
    for path, message in ((tmp_path / "none.osm", "no such file"), (tmp_path, "folder")):
        with pytest.raises(InputError, match=message):
            load_city(path)


@pytest.mark.parametrize("package", ["shapely", "pyproj"])
def test_without_the_extra_the_error_names_it(tmp_path, monkeypatch, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match="'geo' extra"):
        load_city(save(tmp_path, ONE), crs=2154)


def test_the_grid_equals_a_crossing_count_on_random_outlines(tmp_path):
    rng = np.random.default_rng(1_000_000)
    for _ in range(10):
        angles = np.linspace(0, 2 * np.pi, 9, endpoint=False)
        ring = rng.uniform(3, 20, (9, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
        ring -= ring.min(axis=0)
        heights = plain(tmp_path, feature(ring.tolist(), height=5), cell_m=0.7).heights
        y, x = (np.indices(heights.shape) + 0.5) * 0.7
        inside = np.zeros(heights.shape, bool)
        for (x0, y0), (x1, y1) in zip(ring, np.roll(ring, 1, axis=0), strict=True):
            inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
        assert np.array_equal(heights > 0, inside)


@pytest.mark.parametrize(
    ("tags", "height_m"),
    [
        ({"building:levels": "3", "roof:levels": "2"}, 15),
        ({"building:levels": "3", "roof:height": "6", "roof:levels": "1"}, 15),
        ({"building:levels": "3", "roof:levels": "0"}, 9),
        ({"height": "12", "roof:height": "6"}, 12),
        ({"building": "parking", "parking": "underground", "layer": "-1"}, 0),
        ({"building:levels": "0", "building:levels:underground": "2"}, 0),
        ({"layer": "-1", "level": "-2;-1"}, 0),
        ({"parking": "underground", "building:levels": "4"}, 12),
        ({"layer": "-1"}, 10),
    ],
)
def test_roofs_count_and_what_is_underground_does_not(tmp_path, tags, height_m):
    known = feature(box(0, 0, 3, 1), building="yes", height=5)
    tagged = feature(box(0, 1, 1, 1), **{"building": "yes"} | tags)
    far = feature(box(0, 2, 3, 1), building="yes", height=5)
    assert plain(tmp_path, known, tagged, far).heights[1, 0] == height_m


def test_the_advice_on_a_height_property_names_its_unit_too(tmp_path):
    house = feature(box(0, 0, 1, 1), approx_hgt=36)
    with pytest.warns(UserWarning, match="approx_hgt.*height_property, height_unit"):
        plain(tmp_path, house)
    city = plain(tmp_path, house, height_property="approx_hgt", height_unit="ft")
    assert city.heights.max() == pytest.approx(10.9728)


HOUSES = [feature(box(x, 10, 10, 10), height=25) for x in (10, 30)]


@pytest.mark.filterwarnings("error")
def test_an_area_of_height_0_under_buildings_is_open_ground(tmp_path):
    city = plain(tmp_path, feature(box(0, 0, 50, 30), height=0), *HOUSES)
    expected = np.zeros((30, 50))
    expected[10:20, 10:20] = expected[10:20, 30:40] = 25
    assert np.array_equal(city.heights, expected)
    assert (city.source.buildings, dict(city.source.skipped)) == (2, {"areas of ground": 1})


def test_other_areas_that_may_be_ground_are_questioned(tmp_path):
    with pytest.warns(UserWarning, match="may be the ground.*default_height_m"):
        plain(tmp_path, feature(box(0, 0, 50, 30)), *HOUSES)
    with pytest.warns(UserWarning, match="height=0.*default_height_m"):
        assert plain(tmp_path, feature(box(0, 0, 5, 5), height=0), *HOUSES).heights[0, 0] == 10


@pytest.mark.parametrize(
    "found",
    [
        [{"height": 40}, {"height": 900}],
        [{"height": 40}, {"height": 60}, {"height": 1300}],
        [{"height": 300}] * 5,
        [{"height": 44, "levels": 4}] * 5,
    ],
)
def test_heights_that_look_like_feet_are_questioned(tmp_path, recwarn, found):
    def warned(unit="", **options):
        stated = [one | {"height": f"{one['height']}{unit}"} for one in found]
        plain(tmp_path, *(feature(box(0, 0, 10, 10), **one) for one in stated), **options)
        messages = [str(one.message) for one in recwarn]
        recwarn.clear()
        return any("may be in feet" in one and "height_unit" in one for one in messages)

    assert warned()
    assert not any([warned(" m"), warned(height_unit="m"), warned(height_unit="ft")])


def test_a_sheared_projection_is_not_taken_for_true_metres(tmp_path):
    """Here the sinusoidal projection is true along x and y, and 4% off along the diagonals."""
    local = "+proj=aeqd +lon_0=7 +lat_0=45 +datum=WGS84"
    to_file = Transformer.from_crs(local, "ESRI:54008", always_xy=True)
    ring = [to_file.transform(*point) for point in box(0, 0, 99.5, 99.5)]
    text = collection(feature(ring, height=5), crs="ESRI:54008")
    assert load_city(save(tmp_path, text)).size_m == (100, 100)
