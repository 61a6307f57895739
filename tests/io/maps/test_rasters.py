import gzip

import numpy as np
import pytest
from numpy.lib import format as npy
from pyproj import CRS

from tests.io.files import SAVES, save
from uav_gym import InputError, load_city
from uav_gym.io.text import read_text

SOUTH_FIRST = [[0, 0, 30], [12.5, 0, 0]]
HEADER = "ncols 3\nnrows 2\nxllcorner 1000\nyllcorner 2000\ncellsize 2\nNODATA_value -1\n"
ESRI = HEADER + "12.5 0 -1\n0 0 30\n"
GRIDS = {
    "esri": ESRI,
    "upper case, wrapped": HEADER.upper() + "12.5 0\n-1 0\n0 30",
    "decimal commas": ESRI.replace(".", ",").replace("cellsize 2", "cellsize 2,0"),
    "csv": "12.5,0,\n0,0,30\n",
    "european": "Höhen, 2024;;\n;;\n12,5;0;NaN;\n;;;\n0;0;30;\n",
    "quoted": '"12,5",0,0\n0,0,30\n',
    "spaces": "# heights\n12,5  0 -9999\n0  0 30\n",
    "pandas": ",0,1,2\n0,12.5,0,0\n1,0,0,30\n",
}


@pytest.mark.parametrize("how", SAVES)
def test_every_way_to_write_a_grid_gives_the_same_city(tmp_path, how):
    for name, text in GRIDS.items():
        city = load_city(save(tmp_path, text, how=how), cell_m=2)
        assert city.heights.tolist() == SOUTH_FIRST, name


def test_npy_in_any_layout(tmp_path):
    grid = np.array(SOUTH_FIRST[::-1])
    for stored in (grid, np.asfortranarray(grid), grid.astype(">f4"), grid[None]):
        np.save(tmp_path / "a.npy", stored)
        assert load_city(tmp_path / "a.npy", cell_m=2).heights.tolist() == SOUTH_FIRST


def test_position_units_and_resampling(tmp_path):
    path = save(tmp_path, ESRI.replace("llcorner", "llcenter"), "a.asc")
    assert load_city(path).source.georeference.corner == (999, 1999)
    assert np.array_equal(load_city(path, cell_m=1).heights, np.kron(SOUTH_FIRST, np.ones((2, 2))))
    save(tmp_path, CRS(2263).to_wkt("WKT1_ESRI"), "a.prj")
    with pytest.warns(UserWarning, match="in feet"):
        assert load_city(path).cell_m == pytest.approx(0.6096, abs=1e-4)
    assert load_city(path, height_unit="ft").heights.max() == pytest.approx(9.144)


def town():
    heights = np.zeros((150, 200))
    for row in range(10, 130, 30):
        for column in range(10, 180, 30):
            heights[row : row + 20, column : column + 20] = 6 + (row + column) % 7 * 5
    return heights


@pytest.mark.parametrize("base_m", [-3, 40, 2200])
def test_levelling_recovers_buildings_on_a_rough_hill(tmp_path, base_m):
    y, x = np.indices(town().shape) * 2.0
    noise = np.random.default_rng(1_000_000).normal(0, 0.1, x.shape)
    surface = town() + base_m + 0.03 * x + 2 * np.sin(y / 80) + noise
    surface[5, 5] = np.nan
    np.save(tmp_path / "a.npy", surface)
    city = load_city(tmp_path / "a.npy", cell_m=2)
    assert np.array_equal(city.heights[::-1] > 0, town() > 0)
    assert np.abs(city.heights[::-1] - town()).max() < 1.2
    assert "levelled" in city.source.notes[-1]


def test_streets_without_data_or_with_noise_are_open(tmp_path):
    noise = np.random.default_rng(1_000_000).normal(0, 0.1, town().shape).clip(0)
    for streets in (np.nan, -9999, noise):
        np.save(tmp_path / "a.npy", np.where(town() > 0, town(), streets))
        assert np.array_equal(load_city(tmp_path / "a.npy", cell_m=2).heights[::-1], town())


def test_a_coast_at_zero_needs_the_option_values(tmp_path):
    np.save(tmp_path / "a.npy", np.pad(town() + 20, ((0, 0), (0, 40))))
    with pytest.raises(InputError, match="option values"):
        load_city(tmp_path / "a.npy", cell_m=2)
    city = load_city(tmp_path / "a.npy", cell_m=2, values="surface")
    assert np.array_equal(city.heights[::-1, :200] > 0, town() > 0)


REFUSED = {
    "cell_m": (GRIDS["csv"], {}),
    "5 values, and its header says 2 rows of 3": (ESRI[:-3], {}),
    "limit of 50,000,000 cells": (ESRI.replace("nrows 2", "nrows 2000000000"), {}),
    "square cells": (ESRI.replace("cellsize 2", "dx 2\ndy 3"), {}),
    "in degrees": (ESRI.replace("cellsize 2", "cellsize 0.00027"), {}),
    "line 8: 'x' is not a number": (ESRI.replace("30", "x"), {}),
    "line 2: it has 2 values": ("0,0,9\n0,0\n", {"cell_m": 1}),
    "decimals or thousands": ('0,"1,250"\n0,0\n', {"cell_m": 1}),
    "list of points": ("x,y,z\n0,0,5\n1,0,7\n", {"cell_m": 1}),
    "bare terrain": ("30,30\n30,30\n", {"cell_m": 1}),
    "no streets": ("30,30\n30,30\n", {"cell_m": 1, "values": "heights"}),
    "height_unit": ("0,3000\n0,0\n", {"cell_m": 1}),
    "Unknown option 'height_property'": (ESRI, {"height_property": "h"}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(tmp_path, message):
    text, options = REFUSED[message]
    with pytest.raises(InputError, match=message):
        load_city(save(tmp_path, text), **options)


@pytest.mark.parametrize(
    ("descr", "shape", "message"),
    [("<f8", (10**6, 10**6), "limit"), ("|O", (2, 2), "numbers"), ("<f8", (2, 2), "cut short")],
)
def test_an_npy_header_is_checked_before_its_data(tmp_path, descr, shape, message):
    with (tmp_path / "a.npy").open("wb") as file:
        npy.write_array_header_1_0(file, {"descr": descr, "shape": shape, "fortran_order": False})
    with pytest.raises(InputError, match=message):
        load_city(tmp_path / "a.npy", cell_m=1)


def test_the_size_limit_holds_after_unpacking(tmp_path):
    packed = gzip.compress(b"0" * 1_000_000)
    for data in (packed, packed + gzip.compress(b"0"), SAVES["bzip2"]("0" * 1_000_000)):
        (tmp_path / "a.gz").write_bytes(data)
        with pytest.raises(InputError, match="limit of 100,000 bytes"):
            read_text(tmp_path / "a.gz", 100_000)


def test_a_prj_that_cannot_be_used_is_refused_for_its_cause(tmp_path):
    file, datum = save(tmp_path, ESRI, "a.asc"), 'AUTHORITY["EPSG","6258"]'
    with_grid = CRS(25833).to_wkt("WKT1_GDAL").replace(datum, 'EXTENSION["PROJ4_GRIDS","{}"]')
    for message, text in {
        "datum grid": with_grid.format("absent.gsb"),
        "names another file": with_grid.format(tmp_path / "a.gsb"),
        "ArcInfo's keywords": "Projection UTM\nZone 33\nUnits METERS\n",
    }.items():
        save(tmp_path, text, "a.prj")
        with pytest.raises(InputError, match=f"{message}.*option crs"):
            load_city(file)
        assert load_city(file, crs=25833).heights.tolist() == SOUTH_FIRST


def test_heights_that_may_be_in_another_unit_are_questioned(tmp_path):
    with pytest.warns(UserWarning, match="may be in feet.*height_unit"):
        load_city(save(tmp_path, "0,900\n0,0\n"), cell_m=10)
    band = '<PAMRasterBand band="1"><Scale>0.1</Scale></PAMRasterBand>'
    save(tmp_path, f"<PAMDataset>{band}</PAMDataset>", "a.asc.aux.xml")
    with pytest.warns(UserWarning, match=r"a\.asc\.aux\.xml.*GeoTIFF"):
        load_city(save(tmp_path, ESRI, "a.asc"), cell_m=2)
