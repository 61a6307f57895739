"""Shapefile, GeoPackage, PBF and Overpass JSON, and the formats that are refused by name."""

import json
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import osmium
import pyogrio
import pytest
import shapely
from PIL import Image

from tests.io.files import box, collection, feature, save
from uav_gym import InputError, load_city, make_config
from uav_gym.io.digests import scene_digests

X, Y = 355_000, 6_688_000
COURTYARD = shapely.box(X, Y, X + 30, Y + 30) - shapely.box(X + 10, Y + 10, X + 20, Y + 20)
TOWER = shapely.box(X + 40, Y, X + 50, Y + 10)
EXPECTED = np.zeros((30, 50))
EXPECTED[:, :30], EXPECTED[10:20, 10:20], EXPECTED[:10, 40:] = 12, 0, 45


def write(path, shapes=(COURTYARD, TOWER), **more):
    heights = np.array([12.0, 45.0][: len(shapes)])
    more = {"crs": "EPSG:2154", "geometry_type": shapes[0].geom_type} | more
    pyogrio.raw.write(str(path), shapely.to_wkb(shapes), [heights], ["HEIGHT"], **more)
    return path


def zipped(folder, *stems):
    with zipfile.ZipFile(folder / "all.zip", "w") as archive:
        archive.writestr("__MACOSX/._a.shp", "junk")
        for file in (file for stem in stems for file in folder.glob(f"{stem}.*")):
            archive.write(file, f"inner/{file.name}")
    return folder / "all.zip"


def test_shapefile_zip_and_geopackage_give_the_same_map(tmp_path):
    shapefile = write(tmp_path / "a.shp")
    odd_name = write(tmp_path / "b.gpkg").rename(tmp_path / "b.zip!c:d")
    for file in (shapefile, zipped(tmp_path, "a"), odd_name):
        city = load_city(file)
        assert np.array_equal(city.heights, EXPECTED)
        assert city.source.georeference.corner == (X, Y)


def test_one_of_several_layers_must_be_chosen(tmp_path):
    package = write(tmp_path / "a.gpkg", [shapely.Point(X, Y)], layer="trees")
    write(package, layer="old")
    assert np.array_equal(load_city(package).heights, EXPECTED)
    write(package, [TOWER], layer="new")
    write(tmp_path / "old.shp"), write(tmp_path / "new.shp", [TOWER])
    for file in (package, zipped(tmp_path, "old", "new")):
        with pytest.raises(InputError, match=r"2 layers.*option layer.*old"):
            load_city(file)
        with pytest.raises(InputError, match="Did you mean 'new'"):
            load_city(file, layer="nev")
        assert load_city(file, layer="new").size_m == (10, 10)


def test_a_shapefile_s_side_files_count_and_are_asked_for(tmp_path):
    file = write(tmp_path / "a.shp")
    digests = scene_digests(make_config("paper", {"city": {"file": file}}))
    assert {name[-3:] for name in digests} == {"shp", "shx", "dbf", "prj", "cpg"}
    (tmp_path / "a.prj").unlink()
    with pytest.raises(InputError, match="Set the option crs"):
        load_city(file)
    file.write_bytes(file.read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        load_city(file, crs=2154)
    (tmp_path / "a.dbf").unlink()
    with pytest.raises(InputError, match=r"\.dbf file is missing"):
        load_city(file, crs=2154)


def test_a_file_that_names_another_is_refused(tmp_path):
    other = write(tmp_path / "other.shp")
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    save(tmp_path, f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>", "a.shp")
    for suffix in ("shx", "dbf"):
        (tmp_path / f"a.{suffix}").write_bytes((tmp_path / f"other.{suffix}").read_bytes())
    with closing(sqlite3.connect(write(tmp_path / "b.gpkg"))) as database:
        database.execute("PRAGMA writable_schema = ON")
        sql = f"CREATE VIRTUAL TABLE v USING VirtualOGR('{other}')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, ?)", [sql])
        database.commit()
    grids = collection(feature(box(0, 0, 1, 1)), crs=f"+proj=longlat +nadgrids={other}")
    for file, message in {
        tmp_path / "a.shp": "root element is <OGRVRTDataSource>",
        zipped(tmp_path, "a"): "not a Shapefile",
        tmp_path / "b.gpkg": "'v' is virtual",
        save(tmp_path, grids): "names another file",
        f"/vsizip/{tmp_path}/all.zip": "no such file",
    }.items():
        with pytest.raises(InputError, match=message):
            load_city(file)


CORNERS = [{"lon": lon, "lat": lat} for lon, lat in box(10, 0, 0.0003, 0.0002)]
TAGS = {"building": "yes", "height": "20"}


def test_overpass_json_and_pbf(tmp_path):
    nodes = [{"type": "node", "id": n + 1, **at} for n, at in enumerate(CORNERS[:4])]
    way = {"type": "way", "id": 1, "nodes": [1, 2, 3, 4, 1]}
    member = {"type": "way", "ref": 1, "role": "outer", "geometry": CORNERS}
    relation = {"type": "relation", "id": 1, "members": [member], "tags": TAGS}
    answers = ([way | {"tags": TAGS}, way, *nodes], [way | {"geometry": CORNERS, "tags": TAGS}])
    files = [
        save(tmp_path, json.dumps({"version": 0.6, "elements": elements}), f"{n}.json")
        for n, elements in enumerate((*answers, [relation]))
    ]
    with osmium.SimpleWriter(pbf := tmp_path / "a.osm.pbf") as writer:
        for n, at in enumerate(CORNERS[:4]):
            writer.add_node(osmium.osm.mutable.Node(id=n + 1, location=(at["lon"], at["lat"])))
        writer.add_way(osmium.osm.mutable.Way(id=1, nodes=way["nodes"]))
        outer = [("w", 1, "outer")]
        writer.add_relation(osmium.osm.mutable.Relation(id=1, members=outer, tags=TAGS))
    for file in (*files, pbf):
        city = load_city(file)  # 0.0001 degrees are 11.13 m east and 11.06 m north.
        assert (city.source.buildings, (city.heights == 20).sum()) == (1, 33 * 22)
    pbf.write_bytes(pbf.read_bytes()[:-9])
    with pytest.raises(InputError, match="damaged or cut short"):
        load_city(pbf)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"type": "CityJSON", "CityObjects": {"secret": {}}}', "CityJSON.*GeoJSON"),
        ('<scene version="2.1.0"><shape id="secret"/></scene>', r"Sionna.*\.npy"),
        ('<core:CityModel id="secret"/>', "CityGML.*GeoJSON"),
        ('<additional><poly id="secret"/></additional>', "SUMO.*GeoJSON"),
        ("MATLAB 5.0 MAT-file\0secret", "MATLAB.*writematrix"),
        ("PAR1\x15\0secret", "Parquet.*CSV"),
        ("version https://git-lfs.github.com/spec/v1\noid secret", "git lfs pull"),
        ('{"houses": ["secret"]}', "keys .'houses'."),
        ('{"elements": [{"type": "way"}]}', "lacks 'id'"),
    ],
)
def test_a_refusal_names_the_format_and_dumps_nothing(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as caught:
        load_city(save(tmp_path, text))
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize(("name", "encoding"), [("表", "shift_jis"), ("功", "big5"), ("誠", "gbk")])
def test_json_whose_letters_end_in_the_byte_of_a_backslash(tmp_path, name, encoding):
    assert name.encode(encoding).endswith(b"\\")
    data = collection(feature(box(0, 0, 2, 1), name=name, height=20)).encode(encoding)
    (tmp_path / "a.json").write_bytes(data)
    assert load_city(tmp_path / "a.json", crs="metres").heights.tolist() == [[20, 20]]


def test_a_picture_is_refused_as_one(tmp_path):
    for name in ("a.png", "a.jpg"):
        Image.new("L", (4, 4)).save(tmp_path / name)
        with pytest.raises(InputError, match=r"picture.*\.npy"):
            load_city(tmp_path / name)


def test_a_multipatch_of_triangles_is_refused_as_one(tmp_path):
    roof = shapely.MultiPolygon([shapely.Polygon([(X, Y, 9), (X + 9, Y, 9), (X, Y + 9, 9)])])
    file = write(tmp_path / "a.shp", [roof], geometry_type="MultiPolygon Z", SHPT="MULTIPATCH")
    with pytest.raises(InputError, match=r"multipatch.*ground outlines"):
        load_city(file)


def test_a_geopackage_that_is_being_edited_is_read_whole_and_left_alone(tmp_path):
    file = write(tmp_path / "a.gpkg", layer="a", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(file, isolation_level=None)) as editor:
        editor.execute("PRAGMA journal_mode = WAL")
        editor.execute("UPDATE a SET HEIGHT = 50 WHERE HEIGHT = 45")
        before = {one: one.read_bytes() for one in tmp_path.iterdir()}
        assert load_city(file).heights.max() == 50
        assert {one: one.read_bytes() for one in tmp_path.iterdir()} == before
        config = make_config("paper", {"city": {"file": file}})
        assert set(scene_digests(config)) == {str(file), f"{file}-wal"}
        editor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        assert set(scene_digests(config)) == {str(file)}


def test_a_geopackage_that_is_half_written_is_refused(tmp_path):
    file = write(tmp_path / "a.gpkg")
    with closing(sqlite3.connect(file, isolation_level=None)) as editor:
        editor.executescript("PRAGMA cache_size = 1; BEGIN; CREATE TABLE b (c)")
        editor.execute("INSERT INTO b VALUES (zeroblob(200000))")
        with pytest.raises(InputError, match=r"a\.gpkg-journal"):
            load_city(file)


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
@pytest.mark.parametrize(
    ("fields", "warning"),
    [
        ({"measuredHeight": [12, 45]}, "measuredhe is read as measuredheight"),
        ({"building:levels": [3, 15], "roof:height": [3, 0]}, "building_l is.*levels_property"),
    ],
)
def test_names_that_a_shapefile_cuts_are_read(tmp_path, fields, warning):
    file, shapes = tmp_path / "a.shp", shapely.to_wkb([COURTYARD, TOWER])
    columns = [np.array(column) for column in fields.values()]
    pyogrio.raw.write(file, shapes, columns, list(fields), crs="EPSG:2154", geometry_type="Polygon")
    with pytest.warns(UserWarning, match=warning):
        assert np.array_equal(load_city(file).heights, EXPECTED)


def placemark(tops, mode="relativeToGround", data=""):
    """With a square of 11 m for each (place from the west, third coordinate)."""
    rings = [
        " ".join(f"{x},{y},{z}" for x, y in box(10 + n * 1e-4, 0, 1e-4, 1e-4)) for n, z in tops
    ]
    polygons = "".join(
        f"<Polygon><extrude>1</extrude><altitudeMode>{mode}</altitudeMode><outerBoundaryIs>"
        f"<LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs></Polygon>"
        for ring in rings
    )
    return f"<Placemark>{data}<MultiGeometry>{polygons}</MultiGeometry></Placemark>"


@pytest.mark.parametrize("how", ["plain", "utf-16", "legacy", "blank-lines"])
def test_kml_is_read_from_all_its_folders_and_from_no_other_file(tmp_path, how):
    other = save(tmp_path, f"<kml><Document>{placemark([(9, 99)])}</Document></kml>", "other.kml")
    data = '<ExtendedData><Data name="height"><value>12</value></Data></ExtendedData>'
    text = (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">'
        f"<Document><NetworkLink><Link><href>{other}</href></Link></NetworkLink>"
        f"{placemark([(0, 30), (1, 8)])}<Folder><name>Café</name>"
        f"{placemark([(2, 5)], data=data)}{placemark([(3, 400)], 'absolute')}"
        "</Folder></Document></kml>"
    )
    file = save(tmp_path, text, how=how)
    city = load_city(file)
    assert city.heights[5, 5::11].tolist() == [30, 8, 12, 10]
    assert dict(city.source.skipped) == {"links to other files": 1}
    assert load_city(file, layer="Café").heights[5, 5::11].tolist() == [12, 10]
