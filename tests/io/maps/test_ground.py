"""Walkways and water, on a map of 200 x 100 m that is built up in its south."""

import json

import numpy as np
import pytest

from tests.io.files import box, collection, feature, save
from uav_gym import load_city
from uav_gym.rendering.file_preview import describe

HOUSES = [box(0, 0, 90, 20), box(110, 0, 90, 20), box(0, 98, 2, 2)]
ROAD = [[-50, 30], [250, 30]]
Y, X = np.indices((100, 200)) + 0.5


def load(tmp_path, *ways, relation=None):
    """Each way is (points in metres, tags), and a point of None is a node that the file lacks."""
    ways = [*ways, *((house, {"building": "yes", "height": "9"}) for house in HOUSES)]
    elements = [
        {
            "type": "way",
            "id": number,
            "geometry": [
                at and {"lon": at[0] / 111319.5, "lat": at[1] / 110574.3} for at in points
            ],
            "tags": tags,
        }
        for number, (points, tags) in enumerate(ways)
    ]
    if relation:
        members = [{"type": "way", "ref": ref, "role": role} for ref, role in relation.items()]
        tags = {"type": "multipolygon", "natural": "water"}
        elements.append({"type": "relation", "id": 1, "members": members, "tags": tags})
    city = load_city(save(tmp_path, json.dumps({"elements": elements})))
    assert city.size_m == (200, 100)
    return city


@pytest.mark.parametrize(
    ("tags", "width_m"),
    [
        ({"highway": "residential"}, 10),
        ({"highway": "footway", "width": "6 m"}, 6),
        ({"highway": "service", "access": "private", "foot": "yes"}, 4),
        ({"highway": "service", "access": "private"}, 0),
        ({"highway": "motorway"}, 0),
        ({"highway": "primary", "tunnel": "yes"}, 0),
        ({"highway": "footway", "indoor": "yes"}, 0),
        ({"highway": "footway", "level": "-1"}, 0),
    ],
)
def test_which_ways_are_walked_and_how_wide(tmp_path, tags, width_m):
    city = load(tmp_path, (ROAD, tags))
    assert city.water is None
    if width_m:
        assert np.array_equal(city.walkways, abs(Y - 30) < width_m / 2)
    else:
        assert city.walkways is None


def test_a_closed_way_is_a_loop_unless_it_is_an_area(tmp_path):
    for tags, filled in (({}, False), ({"area": "yes"}, True)):
        city = load(tmp_path, (box(60, 30, 80, 40), {"highway": "pedestrian"} | tags))
        assert city.walkways[31, 100] and city.walkways[50, 100] == filled


def test_only_a_bridge_is_both_walkway_and_water(tmp_path):
    river = ([[-50, 60], [250, 60]], {"waterway": "river", "width": "20"})
    quay = ([[-50, 48], [250, 48]], {"highway": "residential"})
    bridge = ([[100, 48], [100, 80]], {"highway": "service", "bridge": "yes"})
    city = load(tmp_path, river, quay, bridge)
    assert np.array_equal(city.water, abs(Y - 60) < 10)
    assert np.array_equal(city.walkways & city.water, city.water & (abs(X - 100) < 2))
    assert dict(describe(city, None))["Water"] == "20.0% of the map"


@pytest.mark.parametrize(
    "shore", [[[250, 60], [-50, 60]], [None, [190, 60], [15, 60], None]], ids=["whole", "cut"]
)
def test_the_sea_is_on_the_right_of_its_coast(tmp_path, shore):
    coast = {"natural": "coastline"}
    city = load(tmp_path, (shore, coast), (box(50, 70, 20, 10), coast))
    island = (abs(X - 60) < 10) & (abs(Y - 75) < 5)
    assert np.array_equal(city.water, (Y > 60) & ~island & (city.heights == 0))


def test_a_coast_that_would_flood_the_town_is_left_out(tmp_path):
    city = load(tmp_path, ([[-50, 60], [250, 60]], {"natural": "coastline"}))
    assert city.water is None and "water side is unclear" in " ".join(city.source.notes)


@pytest.mark.parametrize("step", [1, -1])
def test_a_lake_that_the_export_cuts_lies_on_the_side_without_buildings(tmp_path, step):
    shore, island = [[-50, 60], [250, 60]][::step], box(50, 70, 20, 10)
    city = load(tmp_path, (shore, {}), (island, {}), relation={0: "outer", 1: "inner", 99: "outer"})
    dry = (abs(X - 60) < 10) & (abs(Y - 75) < 5)
    assert np.array_equal(city.water, (Y > 60) & ~dry & (city.heights == 0))


def test_a_whole_lake_keeps_its_island(tmp_path):
    halves = [(box(40, 40, 60, 40)[part], {}) for part in (slice(3), slice(2, 5))]
    roles = {0: "outer", 1: "outer", 2: "inner"}
    city = load(tmp_path, *halves, (box(50, 50, 20, 10), {}), relation=roles)
    assert city.water.sum() == 60 * 40 - 20 * 10


def test_tagged_geojson_and_a_path_narrower_than_a_cell(tmp_path):
    houses = [feature(house, building="yes", height=9) for house in HOUSES]
    path = feature([0, 26], [200, 26], kind="LineString", highway="path", width=1)
    text = collection(*houses, path, feature(box(40, 40, 60, 40), natural="water"))
    city = load_city(save(tmp_path, text), crs="metres", cell_m=5)
    assert (city.water.sum(), city.walkways.sum(), city.walkways[5].all()) == (96, 40, True)


def test_a_stray_way_is_not_the_street_network(tmp_path):
    city = load(tmp_path, ([[180, 90], [190, 90]], {"highway": "footway"}))
    assert city.walkways is None and "ways left out" in " ".join(city.source.notes)
