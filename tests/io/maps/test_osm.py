import numpy as np
import pytest

from tests.io.files import SAVES, save
from uav_gym import InputError, load_city

# At the equator, these many degrees are one metre east and one metre north.
EAST, NORTH = 1 / 111_319.49, 1 / 110_574.28
POINTS = [(0, 0), (30, 0), (30, 30), (0, 30), (10, 10), (20, 10), (20, 20), (10, 20)]
PLACES = [f'lon="{x * EAST:.10f}" lat="{y * NORTH:.10f}"' for x, y in POINTS]
NODES = "".join(f'<node id="{i}" {place}/>\n' for i, place in enumerate(PLACES))
BUILT = '<tag k="building" v="yes"/><tag k="height" v="8 m"/><tag k="name" v="Café"/>'
OUTER, INNER = (0, 1, 2, 3, 0), (4, 5, 6, 7, 4)
COURTYARD = np.full((30, 30), 8)
COURTYARD[10:20, 10:20] = 0


def way(number, nodes, tags="", extra=""):
    refs = "".join(f'<nd ref="{node}"/>' for node in nodes)
    return f'<way id="{number}" {extra}>{refs}{tags}</way>\n'


def relation(tags="", **roles):
    members = "".join(
        f'<member type="way" ref="{ref}" role="{role}"/>' for role in roles for ref in roles[role]
    )
    return f'<relation id="1">{members}<tag k="type" v="multipolygon"/>{tags}</relation>\n'


def inline(role, nodes):
    points = "".join(f"<nd {PLACES[node]}/>" for node in nodes)
    return f'<member type="way" ref="{nodes[0]}" role="{role}">{points}</member>'


def osm(body):
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{body}</osm>\n'


HOLE = way(2, INNER)
MULTIPOLYGONS = {
    "new style": NODES + way(1, OUTER) + HOLE + relation(BUILT, outer=[1], inner=[2]),
    "old style": NODES + way(1, OUTER, BUILT) + HOLE + relation(outer=[1], inner=[2]),
    "split ring, nodes last": relation(BUILT, outer=[3, 1], inner=[2])
    + (way(1, (0, 1, 2)) + way(3, (0, 3, 2)) + HOLE + NODES),
    "old style, split": (NODES + way(1, (0, 1, 2), BUILT) + way(3, (2, 3, 0), BUILT) + HOLE)
    + relation(outer=[1, 3], inner=[2]),
    "a member is absent": NODES + way(1, OUTER) + HOLE + relation(BUILT, outer=[1], inner=[2, 9]),
    "out geom": relation(inline("outer", OUTER) + inline("inner", INNER) + BUILT),
    "repeated without tags": (NODES + way(1, OUTER, BUILT) + HOLE + way(1, OUTER))
    + relation(outer=[1], inner=[2]),
}


@pytest.mark.parametrize("style", MULTIPOLYGONS)
def test_every_way_to_map_a_courtyard_gives_the_same_building(tmp_path, style):
    city = load_city(save(tmp_path, osm(MULTIPOLYGONS[style])))
    assert np.array_equal(city.heights, COURTYARD)
    assert (city.source.buildings, city.source.with_courtyard) == (1, 1)


def test_an_outer_way_that_repeats_the_tags_does_not_fill_the_courtyard(tmp_path):
    body = NODES + way(1, OUTER, BUILT) + HOLE + relation(BUILT, outer=[1], inner=[2])
    assert np.array_equal(load_city(save(tmp_path, osm(body))).heights, COURTYARD)


@pytest.mark.parametrize("how", SAVES)
def test_xml_as_people_save_it(tmp_path, how):
    city = load_city(save(tmp_path, osm(MULTIPOLYGONS["old style"]), how=how))
    assert np.array_equal(city.heights, COURTYARD)


def test_incomplete_and_deleted_buildings_are_left_out(tmp_path):
    body = NODES + way(1, (0, 1, 5, 0), BUILT) + HOLE + way(3, (0, 1, 99, 0), BUILT)
    body += way(4, (0, 1, 2), BUILT) + way(5, OUTER, BUILT, 'action="delete"')
    city = load_city(save(tmp_path, osm(body + relation(BUILT, outer=[77], inner=[2]))))
    assert city.size_m == (30, 10)
    assert dict(city.source.skipped) == {
        "ways that are not buildings": 1,
        "buildings whose nodes are not all in the file": 1,
        "buildings whose outline is not closed": 1,
        "multipolygons with no closed outer ring in the file": 1,
    }


REFUSED = {
    "entities are never expanded": '<!DOCTYPE osm [<!ENTITY a "b">]><osm>&a;</osm>',
    "never expanded or fetched": '<!DOCTYPE osm SYSTEM "beside.dtd"><osm/>',
    "nested more than": "<osm>" + "<a>" * 1000,
    "cut short": osm(NODES)[:-9],
    "line 3: <node> has no attribute 'lon'": osm('<node id="1" lat="1"/>'),
    "not on Earth": osm('<node id="1" lat="100" lon="0"/>'),
    "no ways": osm(NODES),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(tmp_path, message):
    with pytest.raises(InputError, match=message):
        load_city(save(tmp_path, REFUSED[message]))
