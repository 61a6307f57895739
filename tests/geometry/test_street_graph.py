"""The street graph and its routes, against plain geometry and SciPy's shortest paths."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from uav_gym import City, InputError, make_config
from uav_gym.geometry.city import WALL_GAP_M
from uav_gym.geometry.generators import draw_city
from uav_gym.geometry.street_graph import Area, can_walk, street_graph
from uav_gym.geometry.street_routes import Place, find_route, new_router


def irregular(seed, size_m=400):
    config = make_config("paper", {"city": {"preset": "irregular", "size_m": size_m}}).city
    return draw_city(config, None, np.random.default_rng(seed))


def on_foot(xy):
    return np.column_stack([xy, np.zeros(len(xy))])


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.sampled_from([0.1, 1.0, 2.5]))
def test_a_walk_is_free_just_when_a_ray_along_the_ground_is(seed, cell_m):
    rng = np.random.default_rng(seed)
    city = City(5.0 * (rng.random((12, 15)) < 0.08), cell_m)
    a, b = rng.uniform(0, city.size_m, (2, 60, 2))
    b[:10, 0], b[10:20, 1] = a[:10, 0], a[10:20, 1]
    area = Area(city.heights == 0, cell_m)
    free = np.array([can_walk(area, tuple(p), tuple(q)) for p, q in zip(a, b, strict=True)])
    assert (free <= city.line_of_sight(on_foot(a), on_foot(b), 0.99 * WALL_GAP_M)).all()
    assert (free >= city.line_of_sight(on_foot(a), on_foot(b), 1.01 * WALL_GAP_M)).all()


@pytest.mark.parametrize("source", [None, "a real map"])
def test_routes_are_free_and_nearly_the_shortest(source):
    drawn, rng = irregular(0, 300), np.random.default_rng(0)
    city = City(drawn.heights, drawn.cell_m, source=source)
    graph = street_graph(city)
    starts, link = np.nonzero(graph.links >= 0)
    ends = graph.links[starts, link]
    lengths = np.linalg.norm(graph.xy[starts] - graph.xy[ends], axis=1)
    matrix = coo_array((lengths, (starts.astype(np.int32), ends)), (len(graph.xy),) * 2)
    labels = connected_components(matrix)[1]
    np.testing.assert_array_equal(graph.part == 0, labels == labels[graph.places[0]])

    router, detours = new_router(graph), []
    shortest_m = dijkstra(matrix)
    for pair in rng.choice(np.flatnonzero(graph.part == 0), (200, 2)).tolist():
        places = [Place(tuple(graph.xy[node]), node) for node in pair]
        route = router.corners[: find_route(graph, router, *places, tuple(rng.uniform(-1, 1, 2)))]
        np.testing.assert_array_equal(route[[0, -1]], graph.xy[pair])
        if len(route) > 1:
            assert city.line_of_sight(on_foot(route[:-1]), on_foot(route[1:]), 0.01).all()
            length_m = np.linalg.norm(np.diff(route, axis=0), axis=1).sum()
            detours.append(length_m / shortest_m[*pair])
    assert np.mean(detours) < 1.05
    assert max(detours) < 1.5


def test_a_winding_alley_gets_smaller_tiles():
    heights = np.full((60, 140), 9.0)
    heights[:, :40] = heights[:, 100:] = 0
    heights[8:12, 40:66] = heights[8:52, 62:66] = heights[48:52, 62:100] = 0
    assert len(street_graph(City(heights)).first_place) - 1 == 1


def test_ways_and_water_are_frozen_cut_and_pickled():
    ways, water = np.random.default_rng(0).random((2, 20, 30)) < 0.5
    part = pickle.loads(pickle.dumps(City(np.zeros((20, 30)), 2, ways, water))).window(
        (8, 4), (20, 10)
    )
    np.testing.assert_array_equal(part.walkways, ways[2:7, 4:14])
    np.testing.assert_array_equal(part.water, water[2:7, 4:14])
    assert not part.water.flags.writeable
    assert ways.flags.writeable


@pytest.mark.parametrize("grid", [np.ones((3, 3), bool), np.ones((4, 4))])
def test_a_layer_of_another_shape_or_type_is_refused(grid):
    with pytest.raises(InputError, match=r"water has shape .* \(4, 4\)"):
        City(np.zeros((4, 4)), water=grid)


def test_a_city_of_water_is_refused():
    with pytest.raises(InputError, match="all water"):
        street_graph(City(np.zeros((20, 20)), water=np.ones((20, 20), bool)))
