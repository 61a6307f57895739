"""GeoTIFF surfaces and terrain models."""

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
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


def aux(file, content):
    side = file.with_name(f"{file.name}.aux.xml")
    side.write_text(f"<PAMDataset>{content}</PAMDataset>")
    return side


def inputs(file):
    return set(scene_digests(make_config("paper", {"city": {"file": file}})))


def test_an_aux_xml_file_is_read_and_counts_unless_it_holds_only_statistics(tmp_path):
    file = write(tmp_path / "a.tif", np.where(HEIGHTS, HEIGHTS * 2, 255).astype("uint8"), crs=None)
    band = '<PAMRasterBand band="1">{}</PAMRasterBand>'
    aux(file, band.format('<Metadata><MDI key="STATISTICS_MEAN">4</MDI></Metadata>'))
    assert inputs(file) == {str(file)}
    stored = band.format("<Scale>0.5</Scale><NoDataValue>255</NoDataValue>")
    side = aux(file, f"<SRS>EPSG:32632</SRS>{stored}")
    city = load_city(file)
    assert np.array_equal(city.heights[::-1], HEIGHTS)
    assert city.source.georeference.crs == "EPSG:32632"
    assert inputs(file) == {str(file), str(side)}
    side.write_text(side.read_text()[:-5])
    with pytest.raises(InputError, match=r"a\.tif\.aux\.xml: its XML is broken"):
        load_city(file)


def test_a_mask_file_is_read_and_counts(tmp_path):
    file = write(tmp_path / "a.tif", np.where(HEIGHTS, HEIGHTS, 77))
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), rasterio.open(file, "r+") as tiff:
        tiff.write_mask(HEIGHTS > 0)
    assert np.array_equal(load_city(file).heights[::-1], HEIGHTS)
    assert inputs(file) == {str(file), f"{file}.msk"}


def test_a_side_file_that_names_another_file_is_refused(tmp_path):
    file, other = write(tmp_path / "a.tif", HEIGHTS), write(tmp_path / "b.tif", HEIGHTS)
    overview = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{other}</MDI></Metadata>'
    for content in (f"<SRS>+init={other}:1</SRS>", f"<SRS>EPSG:32632</SRS>{overview}"):
        aux(file, content)
        with pytest.raises(InputError, match="names another file"):
            load_city(file)
    aux(file, "")
    (tmp_path / "a.tif.msk").write_text(f"<VRTDataset><Source>{other}</Source></VRTDataset>")
    with pytest.raises(InputError, match=r"a\.tif\.msk"):
        load_city(file)


@pytest.mark.parametrize(("crs", "lon"), [("EPSG:4087", 10), ("ESRI:54009", 0), ("ESRI:54008", 7)])
@pytest.mark.parametrize("name", ["a.tif", "a.asc"])
def test_cells_that_are_not_square_on_the_ground_are_resampled(tmp_path, crs, lon, name):
    to_file = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    x, y = to_file.transform(lon, 45)
    heights = np.zeros((100, 100), np.float32)
    heights[10, 10], heights[10, 90], heights[90, 90] = 10, 20, 30
    heights = heights.repeat(3, axis=0).repeat(3, axis=1)
    write(tmp_path / "a.tif", heights, Affine(1, 0, x, 0, -1, y), crs)
    rasterio.shutil.copy(tmp_path / "a.tif", tmp_path / "a.asc", driver="AAIGrid")
    city = load_city(tmp_path / name)
    towers = [np.argwhere(city.heights == top).mean(axis=0) * city.cell_m for top in (10, 20, 30)]
    xs, ys = x + np.array([31.5, 271.5, 271.5, 31.5]), y - np.array([31.5, 31.5, 271.5, 31.5])
    true_m = pyproj.Geod(ellps="WGS84").line_lengths(
        *to_file.transform(xs, ys, direction="INVERSE")
    )
    sides_m = np.linalg.norm(np.roll(towers, -1, axis=0) - towers, axis=1)
    assert sides_m == pytest.approx(true_m, abs=1)


def test_web_mercator_keeps_its_cells(tmp_path):
    city = load_city(write(tmp_path / "a.tif", HEIGHTS, Affine(2, 0, 0, 0, -2, 0), 3857))
    assert np.array_equal(city.heights[::-1], HEIGHTS)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_signalling_nan_is_missing_data(tmp_path):
    single, double = HEIGHTS.copy(), HEIGHTS.astype(float)
    single.view(np.uint32)[0, 0], double.view(np.uint64)[0, 0] = 0x7F800001, 0x7FF0000000000001
    for values in (single, double):
        np.save(tmp_path / "a.npy", values)
        for file in (tmp_path / "a.npy", write(tmp_path / "a.tif", values)):
            assert np.array_equal(load_city(file, cell_m=2).heights[::-1], HEIGHTS)


def test_an_unknown_system_in_an_aux_xml_file_needs_the_option_crs(tmp_path):
    file = write(tmp_path / "a.tif", HEIGHTS, crs=None)
    aux(file, "<SRS>PROJCS[town grid</SRS>")
    with pytest.raises(InputError, match=r"aux\.xml: .*is unknown.*option crs"):
        load_city(file)
    assert load_city(file, crs=32632).source.georeference.crs == "EPSG:32632"
