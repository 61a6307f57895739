"""Tables with no times, with no header, or with numbers that are not metres and seconds."""

import numpy as np
import pytest
from pyproj import Geod

from tests.io.files import SAVES, SHARED, needs_samples, save
from uav_gym import InputError, load_trace
from uav_gym.io.options import TraceOptions
from uav_gym.io.traces import tables
from uav_gym.io.traces.load import trace_format

pytestmark = pytest.mark.filterwarnings("error")

PLACES = [[20.5, 30], [120, 45], [0, 0]]
FRAMES = "".join(
    f"{frame} {who} {who + 2 + frame / 25} 0 {who + 3} 1.0 0 0.0\n"
    for frame in (0, 10, 20)
    for who in (1, 2)
)
BY_NUMBER = {"time_column": 1, "id_column": 2, "x_column": 3, "y_column": 5}


def metres(*lon_lat):
    return Geod(ellps="WGS84").inv(*lon_lat)[2]


def first_to_last_m(trace):
    return np.linalg.norm(trace.xy[-1] - trace.xy[0])


@pytest.mark.parametrize("how", SAVES)
def test_users_who_stand(tmp_path, how):
    for text, options in [
        ("x,y\n20.5,30\n120,45\n0,0\n", {}),
        ("Users by x and y\nName;Y;X;Z;\na;30;20,5;1;\nb;45;120;1;\nc;0;0;1;\n", {}),
        ("20.5 30\n120 45\n0 0\n", {"x_column": 1, "y_column": 2}),
        ("x,y,demand\n20.5,30,1\n120,45,2\n0,0,3\n", {"standing": True}),
    ]:
        xy, present = load_trace(save(tmp_path, text, how=how), **options).at([0, 1e6])
        assert xy.tolist() == [PLACES] * 2 and present.all(), text


@pytest.mark.parametrize("name", ["Total", "Sub total"])
def test_a_row_of_totals_is_no_user(tmp_path, name):
    with pytest.warns(UserWarning, match="totals were skipped: 1"):
        assert load_trace(save(tmp_path, f"id,x,y\na,1,2\nb,3,4\n{name},4,6\n")).ids == ("a", "b")


def test_the_time_of_a_lost_fix_is_not_read(tmp_path):
    with pytest.warns(UserWarning, match="no position were skipped: 1"):
        trace = load_trace(save(tmp_path, "t,lat,lon\nnever,0,0\n7:00,52,13\n7:01,52,13.001\n"))
    assert trace.duration_s == 60


def test_an_array_of_places(tmp_path):
    np.save(path := tmp_path / "users.npy", np.asfortranarray(PLACES))
    assert load_trace(path).at(77)[0].tolist() == [PLACES]
    assert trace_format(path, TraceOptions())
    np.save(path, np.zeros((5, 3)))
    assert not trace_format(path, TraceOptions())
    with pytest.raises(InputError, match=r"shape \(5, 3\).*city.file"):
        load_trace(path)


def test_a_table_of_boxes_is_not_taken_for_users(tmp_path):
    assert not trace_format(save(tmp_path, "x,y,width,depth,height\n1,2,3,4,5\n"), TraceOptions())


@needs_samples
def test_the_melbourne_users():
    path = SHARED / "traces" / "melbourne_static_users.csv"
    trace, (lat, lon) = load_trace(path), np.loadtxt(path, delimiter=",", skiprows=1).T
    assert trace.at(500)[1].sum() == 816
    assert first_to_last_m(trace) == pytest.approx(metres(lon[0], lat[0], lon[-1], lat[-1]))


@pytest.mark.parametrize("x, y", [("gps_lon", "gps_lat"), ("pickupLongitude", "pickupLatitude")])
def test_columns_whose_names_tell_of_degrees(tmp_path, x, y):
    path = save(tmp_path, f"time,{x},{y}\n0,10,50\n6000,10.6,50.2\n")
    trace = load_trace(path, x_column=x, y_column=y)
    assert first_to_last_m(trace) == pytest.approx(metres(10, 50, 10.6, 50.2), rel=1e-4)
    with pytest.raises(InputError, match="Swap them"):
        load_trace(path, x_column=y, y_column=x)


def test_longitudinal_and_lateral_metres_stay_metres(tmp_path):
    path = save(tmp_path, "t,pos_long,pos_lat\n0,10,1\n1,30,2\n")
    trace = load_trace(path, x_column="pos_long", y_column="pos_lat")
    assert trace.xy.tolist() == [[10, 1], [30, 2]]


def test_a_lost_fix_hides_no_degrees_and_is_skipped(tmp_path):
    path = save(tmp_path, "t,id,X,Y\n0,b,0,0\n0,a,10,50\n10,a,10.0002,50\n20,a,0,0\n30,a,10.001,50")
    with pytest.raises(InputError, match="may be degrees"):
        load_trace(path)
    with pytest.warns(UserWarning, match="no position were skipped: 2"):
        trace = load_trace(path, crs=4326)
    assert (trace.ids, trace.user.tolist(), trace.duration_s) == (("a",), [0, 0, 0], 30)
    assert first_to_last_m(trace) == pytest.approx(metres(10, 50, 10.001, 50))


@pytest.mark.parametrize("name", ["frame", "Frame_ID", "video_frame"])
def test_frames_need_their_length(tmp_path, name):
    path = save(tmp_path, f"{name},x,y\n5,2,3\n25,2.8,3\n")
    with pytest.raises(InputError, match="frame_s"):
        load_trace(path, time_column=name)
    assert load_trace(path, time_column=name, frame_s=0.04).duration_s == 0.8
    assert load_trace(path, time_column=name, time_unit="s").duration_s == 20


@pytest.mark.parametrize("top", ["", "Walkers\n\n", "f who a b c d e g\n"])
def test_frames_in_columns_by_number(tmp_path, top):
    trace = load_trace(save(tmp_path, top + FRAMES), frame_s=0.04, **BY_NUMBER)
    assert (trace.ids, trace.duration_s) == (("1", "2"), 0.8)
    assert np.allclose(trace.at([0, 0.6])[0], [[[3, 4], [4, 5]], [[3.6, 4], [4.6, 5]]])


def test_a_header_of_numbers_can_be_skipped(tmp_path):
    path = save(tmp_path, "0 1 2 3 4 5 6 7\n" + FRAMES)
    assert len(load_trace(path, skip_lines=1, frame_s=0.04, **BY_NUMBER).xy) == 6


def test_bonnmotion_with_lines_of_one_length_is_no_table(tmp_path):
    for starts in ((0, 0, 0), (0, 1, 2)):
        text = "".join(f"{t} {x} 1 9 5 5\n" for x, t in enumerate(starts))
        assert load_trace(save(tmp_path, text)).source.format == "BonnMotion"


TAXI = "7,2020-05-01 23:59:30,116.5,39.9\n7,2020-05-02 00:00:30,116.501,39.902\n"
GEOLIFE = (
    "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n0,2,255,My Track,0,0,2,8421376\n"
    "0\n39.9,116.5,0,492,43952.99965,2020-05-01,23:59:30\n"
    "39.902,116.501,0,492,43953.00035,2020-05-02,00:00:30\n"
)


@pytest.mark.parametrize(
    "text, columns",
    [
        (TAXI, {"id": 1, "time": 2, "x": 3, "y": 4}),
        (TAXI.replace(",", " "), {"id": 1, "date": 2, "time": 3, "x": 4, "y": 5}),
        (GEOLIFE, {}),
        (GEOLIFE, {"date": 6, "time": 7, "x": 2, "y": 1}),
    ],
    ids=["T-Drive", "date apart", "Geolife", "Geolife by number"],
)
def test_a_ride_with_no_header(tmp_path, text, columns):
    options = {f"{role}_column": at for role, at in columns.items()}
    trace = load_trace(save(tmp_path, text), **options, crs=4326 if columns else None)
    assert (len(trace.xy), trace.duration_s) == (2, 60)
    assert first_to_last_m(trace) == pytest.approx(metres(116.5, 39.9, 116.501, 39.902))


def test_sumo_tables_hold_vehicles_and_persons(tmp_path):
    text = "timestep_time;vehicle_id;vehicle_x;vehicle_y;person_id;person_x;person_y\n"
    text += "0;a;10;50;;;\n0;;;;a;20;60\n1;a;20;50;;;\n1;;;;a;21;60\n"
    trace = load_trace(save(tmp_path, text))
    assert trace.ids == ("a", "person:a")
    assert trace.at(0.5)[0].tolist() == [[[15, 50], [20.5, 60]]]


REFUSED = [
    ("not used: Zeit.*time_column.*standing", "Zeit,x,y\n0,1,2\n1,3,4\n", {}),
    ("'a' has a second row", "id,x,y\na,1,2\na,3,4\n", {}),
    ("Zait", "Zeit,x,y\n0,1,2\n", {"time_column": "Zait"}),
    ("frame_s does not apply", "x,y\n1,2\n", {"frame_s": 1}),
    ("time_unit does not apply", "t,x,y\n0,1,2\n", {"frame_s": 1, "time_unit": "s"}),
    ("presence does not apply", "t,x,y\n0,1,2\n", {"presence": "commands"}),
    ("may be degrees", "x,y\n10.1,50\n0,0\n10.2,50\n", {}),
    ("may be degrees", "t,id,x,y\n0,a,10,50\n60,a,10.01,50\n0,b,12,51\n60,b,12,51.01\n", {}),
    ("may be degrees", TAXI, {"time_column": 2, "x_column": 3, "y_column": 4}),
    ("may count frames", "frame,x,y\n0,1,2\n9,3,4\n", {}),
    ("numbers from 1", TAXI, {}),
    ("numbers from 1", FRAMES, {}),
    ("may count frames", FRAMES, BY_NUMBER),
    ("time_column is 0", FRAMES, BY_NUMBER | {"time_column": 0}),
    ("used twice", FRAMES, BY_NUMBER | {"y_column": 3}),
    ("line 1: 'x' is not a number", "0 1 x 0 4 1 0 0\n" + FRAMES, BY_NUMBER),
    ("columns Name, x, y.*id_column=''", "Name,x,y\n,10,30\n,20,45\n", {}),
    ("columns t, x, y.*time_column", "t,x,y\n,10,30\n", {}),
    ("'2021.03.04_10.20.30' should.*time_format", "t,x,y\n2021.03.04_10.20.30,1,2\n", {}),
    ("'2021-03-04T10.20' should.*time_format", "t,x,y\n2021-03-04T10.20,1,2\n", {}),
    ("point in '1.250' may mark decimals or thousands", "x;y\n980;40\n1.250;70\n", {}),
    ("point in '12.000' may mark", "x\ty\n980\t40\n'12.000\t70\n", {}),
    ("both '500.250' and '5.400.100'", "x;y\n500.250;5.400.100\n", {}),
    ("both '5,400,100' and '500,250'", "x;y\n500,250;5,400,100\n", {}),
]


@pytest.mark.parametrize("message, text, options", REFUSED, ids=[row[0] for row in REFUSED])
def test_refusals(tmp_path, message, text, options):
    with pytest.raises(InputError, match=message):
        load_trace(save(tmp_path, text), **options)


QUESTIONED = {
    "spans 400 x 0 km": "t,id,x,y\n0,a,0,0\n0,b,400000,0\n1,a,1,0\n",
    "jump at over 350 m/s in 2 places": "t,x,y\n0,0,0\n1,5000,0\n2,1,0\n200,9,0\n",
    "under 0.002 m/s": "t,x,y\n0,500,500\n1000,501,500\n",
    "lasts 54 years": "t,x,y\n0,0,0\n1709251170,0,0\n1709251171,1,0\n",
    "may count steps": "step,x,y\n0,0,0\n1,1,1\n",
}


@pytest.mark.parametrize("message", QUESTIONED)
def test_absurd_traces_are_questioned(tmp_path, message):
    text = QUESTIONED[message]
    with pytest.warns(UserWarning, match=message):
        load_trace(save(tmp_path, text), time_column=text.split(",")[0])


@pytest.mark.parametrize("text", ["x,y\n1.250,40", "x;y\n1.250;40.000", "x;y\n1.250;4.5"])
def test_a_point_that_can_only_mark_decimals(tmp_path, text):
    assert load_trace(save(tmp_path, text)).xy[0, 0] == 1.25


def test_positions_within_a_few_metres_are_questioned_until_their_unit_is_given(tmp_path):
    rows = "".join(f"{n / 4},{n % 3}\n" for n in range(13))
    with pytest.warns(UserWarning, match="within 3 x 2 m.*x_km"):
        load_trace(save(tmp_path, "x,y\n" + rows))
    assert load_trace(save(tmp_path, "x,y\n" + rows), crs="metres").xy.max() == 3
    assert load_trace(save(tmp_path, "x_km,y_km\n" + rows)).xy.max() == 3000


def test_too_many_rows_are_refused_before_any_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "MAX_RECORDS", 2)
    assert len(load_trace(save(tmp_path, "Walk\nt,x,y\n0,1,2\n\n1,3,4\n\n")).xy) == 2
    with pytest.raises(InputError, match="limit of 2 rows"):
        load_trace(save(tmp_path, "t,x,y\n0,unread,2\n1,3,4\n2,5,6\n"))


def test_a_date_column_is_never_passed_over(tmp_path):
    path = save(tmp_path, "date,time,x,y\n2024-02-18,07.45.00,0,0\n2024-02-19,07.45.10,900,0\n")
    with pytest.raises(InputError, match="time_format should cover the column date"):
        load_trace(path, time_format="%H.%M.%S")
    assert np.ptp(load_trace(path, time_format="%Y-%m-%d %H.%M.%S").time_s) == 86_410
