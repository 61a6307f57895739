import copy
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import CRS, Transformer

from tests.io.files import EXAMPLES, box, collection, feature, save
from uav_gym import City, InputError, load_city, make_config
from uav_gym.geometry.generators import draw_city
from uav_gym.io.scene import load_scene
from uav_gym.models.users.trace_playback import Trace, TraceMobility

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*nobody is present", "ignore:.*south-west corner", "ignore:.*are off the map"
)

OPEN = City(np.zeros((300, 300)))
EASTWARD = "t,x,y\n0,0.5,5.5\n20,20.5,5.5\n"


def scene_of(folder, text, city=None, given=None, **options):
    users = {"trace": save(folder, text, "trace.csv"), "trace_options": options}
    return load_scene(make_config("paper", {"users": users, "city": city or {}}), given)


def play(scene, slots, city=None, seed=1_000_000):
    walk = scene.mobility(city or scene.city or OPEN, scene.config, np.random.default_rng(seed))
    return walk.advance(slots)


def block(folder, crs="EPSG:2154"):
    """A 100 m map at (355000, 6688000), with a block whose courtyard is sealed."""
    x, y = 355_000, 6_688_000
    corners = [feature(box(x + at, y + at, 1, 1), height=5) for at in (0, 99)]
    main = feature(box(x + 40, y + 40, 20, 20), box(x + 44, y + 44, 12, 12), height=20)
    return {"file": save(folder, collection(main, *corners, crs=crs), "map.geojson")}


def test_files_are_shared_until_they_change_and_warn_once(tmp_path):
    path = save(tmp_path, collection(feature(box(0, 0, 4, 4)), feature(box(8, 8, 2, 2))))
    config = make_config("paper", {"city": {"file": path, "file_options": {"crs": "metres"}}})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert load_scene(config).city is load_scene(config).city
    assert len(caught) == 1
    save(tmp_path, collection(feature(box(0, 0, 30, 4), height=9)))
    assert load_scene(config).city.size_m == (30, 4)


def test_a_generated_city_is_sized_to_the_trace_once(tmp_path):
    scene = scene_of(tmp_path, "t,id,x,y\n0,a,-5000,0\n0,b,-4000,0\n50,a,-3000,2000\n")
    assert scene.config.users.count == 2
    assert load_scene(scene.config) == scene
    assert load_scene(make_config("paper", scene.config.to_dict())) == scene
    xy = scene.mobility.trace.xy
    assert (xy > 0).all() and (xy < scene.config.city.size_m).all()


def test_plain_coordinates_near_the_origin_are_kept(tmp_path):
    paths = play(scene_of(tmp_path, EASTWARD), 2)
    assert paths.xy[:, 0].tolist() == [[0.5, 5.5], [1.5, 5.5], [2.5, 5.5]]


def test_speed_is_that_of_the_slot_before(tmp_path):
    paths = play(scene_of(tmp_path, "t,x,y\n0,0,0\n2,0,0\n3,6,8\n5,6,8\n"), 5)
    assert paths.speed.ravel().tolist() == [0, 0, 0, 10, 0, 0]


def test_degrees_a_shared_grid_and_map_metres_all_land_on_one_spot(tmp_path):
    lon, lat = Transformer.from_crs(2154, 4326, always_xy=True).transform(355_010, 6_688_070)
    for row in (f"lon,lat\n0,{lon},{lat}", "x,y\n0,355010,6688070", "x,y\n0,10,70"):
        scene = scene_of(tmp_path, f"t,{row}\n", block(tmp_path))
        assert play(scene, 0).xy[0, 0] == pytest.approx([10, 70], abs=1e-3)
    window = scene.city.window((5, 50), (30, 30))
    assert play(scene, 0, window).xy[0, 0] == pytest.approx([5, 20])


@pytest.mark.parametrize(
    ("corner", "settings"),
    [
        ((0, 0), {}),
        ((20, 30), {}),
        ((20, 30), {"size_m": 40, "window": [10, 10]}),
        ((20, 30), {"size_m": 50}),
        ((20, 30), {"size_m": 500}),
    ],
)
def test_a_trace_lies_at_its_true_place_on_a_city_or_window_handed_in(tmp_path, corner, settings):
    given = load_city(block(tmp_path)["file"]).window(corner, (60, 60))
    to_degrees = Transformer.from_crs(2154, 4326, always_xy=True).transform
    spots = [(5, 95), (35.5, 50.5), (42, 50.5)]  # Off each window, in a street, and indoors.
    for head, convert in [("lon,lat", to_degrees), ("x,y", lambda x, y: (x, y))]:
        points = [convert(355_000 + x, 6_688_000 + y) for x, y in spots]
        rows = "".join(f"{t},{x},{y}\n" for t, (x, y) in enumerate(points))
        scene = scene_of(tmp_path, f"t,{head}\n{rows}", settings, given, max_gap_s=0.5)
        city = draw_city(scene.config.city, scene.city, None)
        paths = play(scene, 1, city)
        assert paths.present.all()
        expected = np.array([[35.5, 50.5], [39.5, 50.5]])
        assert paths.xy[:, 0] + city.origin_m == pytest.approx(expected, abs=1e-3)


def test_a_city_of_bare_heights_takes_plain_metres_and_refuses_degrees(tmp_path):
    wide = City(np.zeros((50, 900)))
    scene = scene_of(tmp_path, "t,x,y\n0,800,5\n9,809,5\n", given=wide)
    assert scene.city is wide and scene.config.city.size_m is None
    assert play(scene, 0).xy[0, 0].tolist() == [800, 5]
    lon, lat = Transformer.from_crs(2154, 4326, always_xy=True).transform(355_010, 6_688_020)
    degrees = f"t,lon,lat\n0,{lon},{lat}\n"
    with pytest.raises(InputError, match="city= does not say where it lies"):
        scene_of(tmp_path, degrees, given=wide)
    for placed in ({"offset_m": [10, 20]}, {"city": block(tmp_path)}):
        scene = scene_of(tmp_path, degrees, given=wide, **placed)
        assert play(scene, 0).xy[0, 0] == pytest.approx([10, 20], abs=0.02)


def test_a_corner_without_a_size_is_a_window_of_the_default_size(tmp_path):
    grid = {"file": save(tmp_path, ("0," * 9 + "0\n") * 9 + "0," * 9 + "9\n"), "cell_m": 100}
    with pytest.raises(InputError, match="never enters the map"):
        scene_of(tmp_path, EASTWARD, grid | {"window": [500, 500]})


def test_a_trace_with_no_place_warns_on_a_map_that_has_one(tmp_path):
    with pytest.warns(UserWarning, match="does not say where it lies"):
        scene_of(tmp_path, EASTWARD, block(tmp_path))


def test_a_user_indoors_or_in_a_courtyard_moves_to_the_street_or_is_absent(tmp_path):
    text = "t,x,y\n0,38.5,50.5\n1,42,50.5\n2,54,50.5\n"
    paths = play(scene_of(tmp_path, text, block(tmp_path)), 2)
    assert paths.xy[:, 0, 0].tolist() == [38.5, 39.5, 60.5] and paths.present.all()
    paths = play(scene_of(tmp_path, text, block(tmp_path), indoors="absent"), 2)
    assert paths.present.ravel().tolist() == [True, False, False]


def test_an_episode_starts_when_someone_enters_and_users_off_the_map_are_absent(tmp_path):
    paths = play(scene_of(tmp_path, "t,x,y\n0,-100,10\n10,300,10\n", block(tmp_path)), 3)
    assert paths.xy[:3, 0, 0] == pytest.approx([20, 60, 100], abs=1e-3)
    assert paths.present.ravel().tolist() == [True, True, True, False]


def test_start_and_end(tmp_path):
    with pytest.warns(UserWarning, match="ends 1 s into an episode of 200 s"):
        scene = scene_of(tmp_path, EASTWARD, start_s=19)
    assert play(scene, 2).present.ravel().tolist() == [True, True, False]
    paths = play(scene_of(tmp_path, EASTWARD, start_s=19, after_end="repeat"), 3)
    assert paths.xy[:, 0, 0] == pytest.approx([19.5, 20.5, 0.5, 1.5], abs=1e-5)
    assert paths.present.all()
    assert paths.speed.ravel() == pytest.approx([1, 1, 0, 1], abs=1e-5)


def test_a_random_start_follows_the_seed_and_leaves_room_for_the_episode(tmp_path):
    scene = scene_of(tmp_path, "t,x,y\n0,0,0\n250,250,0\n", start_s="random")
    starts = [play(scene, 0, seed=1_000_000 + i % 20).xy[0, 0, 0] for i in range(40)]
    assert starts[:20] == starts[20:]
    assert len(set(starts)) > 10 and max(starts) <= 50


def test_a_range_is_played_as_if_it_were_the_whole_trace(tmp_path):
    with pytest.warns(UserWarning, match=r"range \[5, 7\] s ends 2 s into"):
        paths = play(scene_of(tmp_path, EASTWARD, range_s=[5, 7]), 4)
    assert paths.xy[:, 0, 0].tolist() == [5.5, 6.5, 7.5, 7.5, 7.5]
    assert paths.present.ravel().tolist() == [True, True, True, False, False]
    assert paths.speed.ravel().tolist() == [0, 1, 1, 0, 0]
    paths = play(scene_of(tmp_path, EASTWARD, range_s=[5, 7], start_s=6, after_end="repeat"), 4)
    assert paths.xy[:, 0, 0].tolist() == [6.5, 7.5, 5.5, 6.5, 7.5]
    scene = scene_of(tmp_path, "t,x,y\n0,0,0\n290,290,0\n", range_s=[40, 243], start_s="random")
    starts = {round(play(scene, 0, seed=1_000_000 + i).xy[0, 0, 0]) for i in range(40)}
    assert starts == {40, 41, 42, 43}


def test_a_range_starts_when_someone_is_on_the_map(tmp_path):
    text = "t,id,x,y\n0,a,1,1\n5,a,6,1\n20,b,1,9\n30,b,11,9\n"
    assert play(scene_of(tmp_path, text, range_s=[10, 99]), 0).present.tolist() == [[False, True]]
    with pytest.raises(InputError, match=r"nobody is on the map in the range \[10, 15\]"):
        scene_of(tmp_path, text, range_s=[10, 15])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"range_s": [9, 3]}, "rising"),
        ({"range_s": [20, 30]}, "lasts 20 s"),
        ({"range_s": 5}, "list of 2 numbers"),
        ({"range_s": [5, 9], "start_s": 4}, "should lie in the range"),
        ({"training_range_s": [0, 5], "validation_range_s": [5, 9]}, "option range_s is missing"),
        ({"training_range_s": [0, 5], "validation_range_s": [9, 12], "range_s": [4, 8]}, "overlap"),
    ],
)
def test_bad_ranges_are_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        scene_of(tmp_path, EASTWARD, **options)


def test_a_walk_can_be_copied_and_cut_into_steps_of_any_length():
    files = {"city.file": EXAMPLES / "district.geojson", "users.trace": EXAMPLES / "walkers.csv"}
    scene = load_scene(make_config("paper", files))
    whole = play(scene, 150)
    walk = scene.mobility(scene.city, scene.config, None)
    walk.advance(40)
    for twin in (copy.deepcopy(walk), pickle.loads(pickle.dumps(walk)), walk):
        for part, expected in zip(twin.advance(110), whole, strict=True):
            assert np.array_equal(part, expected[40:])
    assert whole.present.sum(axis=1)[[0, 60, 121]].tolist() == [6, 8, 7]


def test_refusals(tmp_path):
    with pytest.raises(InputError, match="never enters the map"):
        scene_of(tmp_path, "t,lat,lon\n0,52.6,-8.6\n9,52.7,-8.6\n", block(tmp_path))
    with pytest.raises(InputError, match="never enters the map"):
        scene_of(tmp_path, EASTWARD, block(tmp_path) | {"size_m": 40})
    with pytest.raises(InputError, match="does not say where it lies"):
        grid = {"file": save(tmp_path, "0,9\n0,0\n"), "cell_m": 10}
        scene_of(tmp_path, "t,lat,lon\n0,52.6,-8.6\n", grid)
    with pytest.raises(InputError, match="Did you mean 'start_s'"):
        scene_of(tmp_path, EASTWARD, start=3)
    with pytest.raises(InputError, match="it lasts 20 s"):
        scene_of(tmp_path, EASTWARD, start_s=21)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.integers(1_000_000, 2_000_000))
def test_positions_equal_numpy_interpolation_and_present_users_are_in_the_streets(seed):
    rng = np.random.default_rng(seed)
    times, xy = np.sort(rng.uniform(0, 30, (5, 4))), rng.uniform(-10, 50, (5, 4, 2))
    joined = np.tile([True, True, True, False], 5)
    trace = Trace(tuple("abcde"), np.repeat(range(5), 4), times.ravel(), xy.reshape(-1, 2), joined)
    slots = np.arange(31)
    found, present = trace.at(slots)
    for user in range(5):
        for axis in range(2):
            assert np.allclose(
                found[:, user, axis], np.interp(slots, times[user], xy[user, :, axis])
            )
    assert np.array_equal(
        present, (slots[:, None] >= times[:, 0]) & (slots[:, None] <= times[:, -1])
    )

    city = City(9 * (rng.random((20, 20)) < 0.4), 2)
    paths = TraceMobility(trace)(city, make_config(), rng).advance(30)
    assert np.array_equal(paths.present, present & ((found >= 0) & (found <= 40)).all(axis=-1))
    ix, iy = (paths.xy[paths.present] // 2).astype(int).T
    assert city.streets[iy, ix].all()


def test_a_map_is_read_again_when_its_side_file_changes(tmp_path):
    grid = "ncols 2\nnrows 2\nxllcorner 500000\nyllcorner 5000000\ncellsize 5\n0 0\n0 9\n"
    config = make_config("paper", {"city.file": save(tmp_path, grid, "map.asc")})
    assert load_scene(config).city.source.georeference.crs is None
    for code in ("EPSG:32633", "EPSG:25832"):
        save(tmp_path, CRS(code).to_wkt(), "map.prj")
        assert load_scene(config).city.source.georeference.crs == code


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("after_end", ["absent", "repeat"])
def test_users_with_no_times_stand_through_the_episode(tmp_path, after_end):
    scene = scene_of(tmp_path, "x,y\n20,30\n0,45\n200,210\n", after_end=after_end)
    paths = play(scene, 5000)
    assert scene.config.users.count == 3 and paths.present.all() and not paths[1].any()
    assert (paths.xy == [[20, 30], [0, 45], [200, 210]]).all()


def test_users_who_stand_have_no_ranges_and_must_be_on_the_map(tmp_path):
    with pytest.raises(InputError, match=r"range_s does not apply.*no times"):
        scene_of(tmp_path, "x,y\n20,30\n", range_s=[0, 5])
    with pytest.raises(InputError, match="never enters"):
        scene_of(tmp_path, "x,y\n900,30\n", {"size_m": 300})


def test_the_advice_for_sumo_metres_puts_a_person_in_the_right_place(tmp_path):
    corners = [feature(box(10 + at, 50 + at, 1e-4, 1e-4), height=5) for at in (0, 0.002)]
    city = {"file": save(tmp_path, collection(*corners), "map.geojson")}
    steps = (f'<timestep time="{t}"><person id="p" x="110" y="70"/></timestep>' for t in (0, 999))
    text = f'<!-- <fcd-output value="f"/> --><fcd-export>{"".join(steps)}</fcd-export>'
    with pytest.warns(UserWarning, match=r"--fcd-output\.geo.*offset_m to minus its netOffset"):
        scene_of(tmp_path, text, city)
    utm = "+proj=utm +zone=32 +ellps=WGS84 +datum=WGS84 +units=m +no_defs"
    place = Transformer.from_crs(4326, utm, always_xy=True).transform(10.001, 50.001)
    scene = scene_of(tmp_path, text, city, crs=utm, offset_m=[place[0] - 110, place[1] - 70])
    # At this latitude 0.001 degrees are 71.7 m east and 111.2 m north.
    assert play(scene, 0).xy[0, 0] == pytest.approx([71.7, 111.2], abs=1)


@pytest.mark.filterwarnings("error")
def test_a_trace_that_a_scenario_crops_is_reported(tmp_path):
    users = {"users.trace": save(tmp_path, "x,y\n20,30\n140,160\n400,10\n-5,10\n")}
    with pytest.warns(UserWarning, match="75% of its positions.*150 x 150 m.*3 of its 4 users"):
        load_scene(make_config("small", users))
    scene = load_scene(make_config("small", users, {"city.size_m": None}))
    assert play(scene, 0, City(np.zeros((500, 500)))).present.all()
