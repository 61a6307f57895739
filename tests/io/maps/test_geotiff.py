"""GeoTIFF surfaces and terrain models."""

import numpy as np
import pyproj
import pytest
import rasterio
from rasterio import Affine

from uav_gym import InputError, load_city, make_config
from uav_gym.io.digests import scene_digests
from uav_gym.io.scene import load_scene

X, Y = 500_000, 5_000_000  # The north-west corner, in UTM zone 32.
NORTH_UP = Affine(2, 0, X, 0, -2, Y)
HEIGHTS = np.zeros((20, 30), np.float32)  # The first row is north.
HEIGHTS[2:8, 4:12], HEIGHTS[12:16, 20:28] = 30, 9


def write(path, values, place=NORTH_UP, crs="EPSG:32632", nodata=None, **bands):
    values = values.reshape(-1, *values.shape[-2:])
    count, height, width = values.shape
    profile = {"crs": crs, "transform": place, "dtype": values.dtype, "nodata": nodata}
    with rasterio.open(path, "w", "GTiff", width, height, count, **profile) as tiff:
        tiff.write(values)
        for name, value in bands.items():
            setattr(tiff, name, [value])
    return path


def slope(place, shape, crs="EPSG:32632"):
    """A plane of ground at each cell's centre."""
    row, column = np.indices(shape) + 0.5
    to_utm = pyproj.Transformer.from_crs(crs, "EPSG:32632", always_xy=True)
    x, y = to_utm.transform(place.c + place.a * column, place.f + place.e * row)
    return 200 + 0.3 * (x - X) - 0.2 * (y - Y)


@pytest.mark.parametrize(
    ("values", "more"),
    [
        (HEIGHTS, {}),
        (HEIGHTS / 0.3048, {"units": "ft"}),
        ((HEIGHTS * 10 + 50).astype("int16"), {"scales": 0.1, "offsets": -5}),
        (np.where(HEIGHTS, HEIGHTS, 255).astype("uint8"), {"nodata": 255}),
        (HEIGHTS[::-1], {"place": Affine(2, 0, X, 0, 2, Y - 40)}),
        (HEIGHTS.T, {"place": Affine(0, 2, X, -2, 0, Y)}),
        (HEIGHTS[::2], {"place": Affine(2, 0, X, 0, -4, Y)}),
    ],
)
def test_however_it_is_stored_the_map_is_the_same(tmp_path, values, more):
    city = load_city(write(tmp_path / "a.tif", values, **more))
    assert city.heights[::-1] == pytest.approx(HEIGHTS, abs=1e-4)
    assert (city.cell_m, city.source.georeference.corner) == (2, (X, Y - 40))


def test_cells_in_degrees_become_square_metres(tmp_path):
    # At 60 degrees north, 0.00002 degrees are 1.116 m east and 2.228 m north.
    city = load_city(write(tmp_path / "a.tif", HEIGHTS, Affine(2e-5, 0, 25, 0, -2e-5, 60), 4326))
    assert city.size_m == pytest.approx((30 * 1.116, 20 * 2.228), abs=0.2)
    assert np.array_equal(city.heights[::-1], HEIGHTS.repeat(2, axis=0))


@pytest.mark.parametrize(
    ("place", "crs", "unit_m"),
    [
        (Affine(7, 0, X - 30, 0, -7, Y + 30), "EPSG:32632", 1),
        (Affine(7, 0, X - 30, 0, -7, Y + 30), "EPSG:32632", 0.3048),
        (Affine(1e-4, 0, 8.9995, 0, -1e-4, 45.154), "EPSG:4326", 1),
    ],
)
def test_a_terrain_on_another_grid_is_subtracted(tmp_path, place, crs, unit_m):
    surface = write(tmp_path / "a.tif", HEIGHTS + slope(NORTH_UP, HEIGHTS.shape))
    units = "m" if unit_m == 1 else "ft"
    terrain = write(
        tmp_path / "b.tif", slope(place, (20, 20), crs) / unit_m, place, crs, units=units
    )
    assert load_city(surface, terrain=terrain).heights[::-1] == pytest.approx(HEIGHTS, abs=0.01)


def test_a_terrain_may_have_holes_and_counts_as_an_input(tmp_path):
    surface = write(tmp_path / "a.tif", HEIGHTS + 100)
    terrain = write(tmp_path / "b.tif", np.where(HEIGHTS, -1.0, 100), nodata=-1)
    config = make_config("paper", {"city": {"file": surface, "file_options": {"terrain": terrain}}})
    assert np.array_equal(load_scene(config).city.heights[::-1], HEIGHTS)
    before = scene_digests(config)
    write(terrain, np.full(HEIGHTS.shape, 101, "int16"))
    assert load_scene(config).city.heights.max() == 29
    assert scene_digests(config)[str(terrain)] != before[str(terrain)]


def test_what_would_give_wrong_heights_is_refused(tmp_path):
    surface, flat = write(tmp_path / "a.tif", HEIGHTS + 100), np.full(HEIGHTS.shape, 100.0)
    for message, values in {
        "no data under 50%": flat[:10],
        r"lies \+47.0 m": flat - 47,
        "nothing stands above": HEIGHTS + 100,
        "one band": np.ones((3, 20, 30), "uint8"),
    }.items():
        with pytest.raises(InputError, match=f"its terrain .*b.tif: .*{message}"):
            load_city(surface, terrain=write(tmp_path / "b.tif", values))
    surface.write_bytes(surface.read_bytes()[:-500])
    with pytest.raises(InputError, match="cannot be read as a GeoTIFF"):
        load_city(surface)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_plain_tiff_is_placed_by_its_world_file(tmp_path):
    file = write(tmp_path / "a.tif", HEIGHTS, None, None)
    with pytest.raises(InputError, match="cell_m"):
        load_city(file)
    (tmp_path / "a.tfw").write_text(f"2\n0\n0\n-2\n{X + 1}\n{Y - 1}\n")
    assert load_city(file).source.georeference.corner == (X, Y - 40)
