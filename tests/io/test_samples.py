"""The real files of ../shared/data, against the reference values in its SOURCES.md."""

import numpy as np
import pytest
from PIL import Image

from tests.io.files import CITIES, SHARED, needs_samples
from tests.worlds import assert_same_sight
from uav_gym import load_city, load_trace
from uav_gym.io.coordinates import transform

pytestmark = [needs_samples, pytest.mark.filterwarnings("ignore:.*have no height")]


@pytest.mark.parametrize(
    ("name", "counts", "tallest_m", "built_share", "size_m"),
    [
        ("rome_overpass.geojson", (105, 15, 2), 12.383, 0.259, (345, 904)),
        ("charleston_overture.geojson", (639, 2, 351), 18.5, 0.347, (902, 768)),
        ("nantes_epsg2154.geojson", (488, 6, 480), 38.8, 0.246, (738, 635)),
        ("berlin_mitte.osm", (165, 8, 1), 8.0, 0.268, (748, 552)),
    ],
)
def test_buildings(name, counts, tallest_m, built_share, size_m):
    city = load_city(SHARED / "buildings" / name)
    source = city.source
    outlines = source.buildings + dict(source.skipped).get("underground buildings", 0)
    assert (outlines, source.with_courtyard, source.heights_stated) == counts
    assert source.tallest_stated_m == tallest_m
    assert np.mean(city.heights > 0) == pytest.approx(built_share, abs=0.002)
    assert city.size_m == pytest.approx(size_m, abs=1)


def test_helsinki_with_its_streets_and_its_sea():
    city = load_city(SHARED / "buildings" / "helsinki.osm.pbf")
    assert (city.source.buildings, city.size_m) == (446, (1012, 1656))
    assert city.source.built_share == pytest.approx(0.299, abs=0.001)
    bay, long_bridge, station_square = (1500, 480), (1360, 835), (760, 450)
    assert [city.water[at] for at in (bay, long_bridge, station_square)] == [True, True, False]
    assert [city.walkways[at] for at in (bay, long_bridge, station_square)] == [False, True, True]


def test_tsinghua():
    assert load_city(SHARED / "buildings" / "tsinghua_overpass.json").source.buildings == 626


def test_gothenburg_as_outlines_and_as_surface_less_terrain():
    city = load_city(SHARED / "buildings" / "gothenburg.shp")
    assert city.source.buildings == 137
    assert city.size_m == pytest.approx((614, 543), abs=1)
    assert (city.heights > 0).sum() == pytest.approx(108_190, rel=0.001)
    surface, terrain = (SHARED / "rasters" / f"gothenburg_{kind}.tif" for kind in ("dsm", "dem"))
    truth = np.asarray(Image.open(surface)) - np.asarray(Image.open(terrain))
    heights = load_city(surface, terrain=terrain).heights[::-1]
    assert heights == pytest.approx(np.where(truth >= 2.5, truth, 0), abs=1e-4)


def test_bilbao_is_unchanged_and_north_up():
    path = SHARED / "rasters" / "bilbao_area_heights_2p5m.npy"
    city = load_city(path, cell_m=2.502)
    assert np.array_equal(city.heights[::-1], np.load(path))
    assert city.size_m == pytest.approx((901, 601), abs=1)
    assert (city.heights.max(), round(city.source.built_share, 3)) == (52, 0.485)


def test_london_is_levelled_into_connected_streets():
    city = load_city(SHARED / "rasters" / "london_dsm_2m.asc")
    assert (city.size_m, city.source.tallest_stated_m) == ((700, 700), 83.216)
    assert 0.4 < city.source.built_share < 0.6
    assert city.streets.sum() > 0.9 * (city.heights == 0).sum()
    assert city.streets[-50:, :50].any() and city.streets[:50, -50:].any()  # Hill and river.


@pytest.mark.parametrize("file", CITIES, ids=[file.name for file in CITIES])
def test_line_of_sight_is_the_reference(file):
    city = load_city(file, **({"cell_m": 2.502} if file.suffix == ".npy" else {}))
    rng = np.random.default_rng(0)
    users = np.column_stack([rng.uniform(0, city.size_m, (1500, 2)), np.full(1500, 1.5)])
    uavs = users + rng.uniform((-200, -200, 20), (200, 200, 150), (1500, 3))
    assert 0.05 < assert_same_sight(city, users, uavs).mean() < 0.9


def test_the_limerick_bus():
    trace = load_trace(SHARED / "traces" / "limerick_bus_gps.csv")
    assert (len(trace.ids), len(trace.xy), trace.duration_s) == (1, 2144, 4476)
    irish_grid = transform(trace.xy, trace.source.georeference.crs, "EPSG:2157")
    assert np.ptp(irish_grid, axis=0) == pytest.approx((6204, 5375), abs=1)
    assert trace.at(np.arange(4477))[1].all()


def test_sumo():
    trace = load_trace(SHARED / "traces" / "sumo_fcd.xml")
    assert (len(trace.ids), trace.at(np.arange(60))[1].sum()) == (26, 943)
    assert np.ptp(trace.xy, axis=0) == pytest.approx((7, 722), abs=1)


def test_the_bonnmotion_twins_agree():
    native, ns2 = (
        load_trace(SHARED / "traces" / f"bonnmotion_rwp10.{suffix}").at(np.arange(601))
        for suffix in ("movements", "ns_movements")
    )
    assert native[0].shape == (601, 10, 2) and native[1].all() and ns2[1].all()
    assert np.abs(ns2[0] - native[0] - 10).max() < 1e-6
