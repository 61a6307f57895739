import numpy as np
import pytest
from pyproj import Geod

from tests.io.files import SAVES, save
from uav_gym import InputError, load_trace

# Zoë walks from (0.5, 0) to (10.5, 20) in 10 s. Bo stands at (7, 7).
CSV = "time,id,x,y\n0,Zoë,0.5,0\n0,Bo,7,7\n10,Zoë,10.5,20\n10,Bo,7,7\n"
STEP = '<timestep time="{}">\n<vehicle id="Zoë" x="{}" y="{}"/>\n<person id="Zoë" x="7" y="7"/>\n'
SAME_WALK = {
    "csv": CSV,
    "european": "Trace of time, x and y\n;;;\n" + CSV.replace(",", ";").replace(".", ",").upper(),
    "tabs": "# " + CSV.replace(",", "\t"),
    "spaces": CSV.replace(",", "   "),
    "joined": CSV.replace("10,Zoë", "time,id,x,y\n0,Bo,7,7\n10,Zoë"),
    "units": "UserID,Y (km),pos_x_m,Time [ms],\na,0.02,10.5,10000,\na,0,.5,0\nb,.007,7,0\n"
    "b,.007,7,10000\n",
    "sumo": "<!-- <osm> --><fcd-export>\n"
    + "</timestep>".join([STEP.format("0.00", 0.5, 0), STEP.format("00:00:10", 10.5, 20), ""])
    + "</fcd-export>",
    "ns-2": f'$ns_ at 0.0 "$node_(0) setdest 10.5 20 {5**0.5}"\n$node_(0) set X_ 0.5\n'
    '$node_(0) set Y_ 0\n# $ns_ at 1 "$node_(0) setdest 9 9 9"\n$god_ set-dist 0 1 2\n'
    "$node_(1) set Z_ 0\n$node_(1) set Y_ 7\n$node_(1) set X_ 7\n",
    "bonnmotion": "0 0.5 0 10 10.5 20\n0 7 7\n",
    "bonnmotion 3-D": "#3D\n0 0.5 0 1.5 10 10.5 20 1.5\n0 7 7 1.5\n",
}


@pytest.mark.parametrize("how", SAVES)
def test_every_format_as_people_save_it_gives_the_same_walk(tmp_path, how):
    for name, text in SAME_WALK.items():
        trace = load_trace(save(tmp_path, text, how=how))
        xy, present = trace.at([0, 2.5, 10, 11])
        assert np.allclose(xy[:3, 0], [[0.5, 0], [3, 5], [10.5, 20]]), name
        assert np.allclose(xy[:, 1], 7), name
        assert present.tolist() == [[True, True]] * 3 + [[False, False]], name


@pytest.mark.parametrize(
    "times",
    [
        ("2024-02-29T23:59:30Z", "2024-03-01T01:01:00+01:00"),
        ("2024-02-29 23:59:30 UTC", "2024-03-01 00:01:00.000 UTC"),
        ("2024/02/29 23:59:30", "2024/3/1 0:01"),
        ("01.02.2024 23:59:30", "02.02.2024 00:01:00"),
        ("2/29/2024 11:59:30 PM", "3/1/2024 12:01:00 AM"),
        ("12/03/24 23:59:30", "13/03/24 00:01:00"),
        ("01/02/2024 10:00:00", "01/02/2024 10:01:30"),
        ("7:59:30", "08:01:00,0"),
        ("1709251170", "1709251260"),
        ("1709251170000", "1709251260000"),
        ("1.200,5", "1 290,5"),
    ],
    ids=lambda times: times[0],
)
def test_times_that_are_90_seconds_apart(tmp_path, times):
    path = save(tmp_path, f"time;x;y\n{times[0]};0;0\n{times[1]};9;9\n")
    assert load_trace(path).duration_s == pytest.approx(90)


def test_named_columns_and_a_date_beside_the_time(tmp_path):
    text = "Date,Zeit,Wer,a,b\n01/02/2024,23:59:30,k,0,0\n02/02/2024,00:01:00,k,9,4\n"
    columns = {"time_column": "zeit", "id_column": "Wer", "x_column": "a", "y_column": "b"}
    trace = load_trace(save(tmp_path, text), time_format="%d/%m/%Y %H:%M:%S", **columns)
    assert (trace.ids, trace.duration_s, trace.xy[1].tolist()) == (("k",), 90, [9, 4])


def test_degrees_become_true_metres(tmp_path):
    lon, lat, _ = Geod(ellps="WGS84").fwd(-8.6, 52.6, 90, 500)
    steps = [STEP.format(0, -8.6, 52.6), STEP.format(9, lon, lat), ""]
    sumo = "</timestep>".join(steps).replace('x="7" y="7"', 'x="-8.6" y="52.6"')
    geo = '<!-- <fcd-output value="f"/> <fcd-output.geo value="true"/> -->'
    for text in (
        f"Latitude,Longitude,t\n52.6,-8.6,0\n{lat},{lon},9\n",
        f"{geo}<fcd-export>{sumo}</fcd-export>",
    ):
        xy = load_trace(save(tmp_path, text)).xy
        assert xy[1] - xy[0] == pytest.approx([500, 0], abs=0.1)


def test_a_user_is_absent_in_a_long_gap(tmp_path):
    path = save(tmp_path, "t,x,y\n" + "".join(f"{t},{t},0\n" for t in (0, 1, 2, 99, 1000, 1001)))
    times = [50, 99, 500, 1000]
    assert load_trace(path).at(times)[1].ravel().tolist() == [True, True, False, True]
    assert load_trace(path, max_gap_s=5).at(times)[1].ravel().tolist() == [False, True, False, True]


def test_a_sumo_vehicle_is_absent_while_it_teleports(tmp_path):
    steps = (f'<timestep time="{t}"><vehicle id="a" x="{t}" y="0"/></timestep>' for t in (0, 1, 3))
    trace = load_trace(save(tmp_path, f"<fcd-export>{''.join(steps)}</fcd-export>"))
    assert trace.at([0.5, 2, 3])[1].ravel().tolist() == [True, False, True]


def test_an_ns2_command_interrupts_the_one_before(tmp_path):
    commands = {0: "setdest 100 0 1", 10: "setdest 10 50 2", 15: "setdest 0 0 0", 20: "set X_ 70"}
    commands[30] = "setdest 70 0 5"
    text = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n"
    text += "".join(f'$ns_ at {t} "$node_(0) {command}"\n' for t, command in commands.items())
    xy, _ = load_trace(save(tmp_path, text)).at([5, 12, 19, 20, 31, 32])
    assert np.allclose(xy[:, 0], [[5, 0], [10, 4], [10, 10], [70, 10], [70, 5], [70, 0]])


@pytest.mark.filterwarnings("error")
def test_ns2_nodes_can_be_present_only_while_they_have_commands(tmp_path):
    text = "".join(
        f"$node_({node}) set X_ 10\n$node_({node}) set Y_ 10\n"
        f'$ns_ at {t} "$node_({node}) setdest 10 10 0"\n'
        f'$ns_ at {t + 1} "$node_({node}) setdest 20 10 10"\n'
        for node, t in enumerate((0, 100))
    )
    path, times = save(tmp_path, text), [0, 1.5, 50, 101.5]
    with pytest.warns(UserWarning, match="from the start: 1.*presence"):
        assert load_trace(path).at(times)[1].all()
    assert load_trace(path, presence="throughout").at(times)[1].all()
    xy, present = load_trace(path, presence="commands").at(times)
    assert present.tolist() == [[True, False], [True, False], [False, False], [False, True]]
    assert xy[present].tolist() == [[10, 10], [15, 10], [15, 10]]


def test_dropped_rows_and_look_alike_ids_are_reported(tmp_path):
    with pytest.warns(UserWarning, match="no position were skipped: 2"):
        trace = load_trace(save(tmp_path, "t,lat,lon\n0,52,13\n1,,\n2,0,0\n3,52,13.001\n"))
    assert trace.time_s.tolist() == [0, 3]
    with pytest.warns(UserWarning, match="'Bo' and 'bo'"):
        load_trace(save(tmp_path, CSV + "11,bo,7,7\n"))
    assert load_trace(save(tmp_path, CSV + "11,Zoe\u0308,7,7\n")).ids == ("Zoë", "Bo")


def test_two_users_read_as_one_are_reported(tmp_path):
    with pytest.warns(UserWarning, match="900 m/s.*id_column"):
        load_trace(save(tmp_path, "t,wer,x,y\n0,a,0,0\n1,b,900,0\n2,a,0,0\n"))


REFUSED = {
    "no line names its columns": "0,1,2\n1,2,3\n",
    "line 3: it has 4 cells": "t,x,y\n0,1,2\n1,2,5,3\n",
    "line 2: 'abc' is not a number": "t,x,y\n0,abc,2\n",
    "finite": "t,x,y\n0,inf,2\n",
    "both '1.5' and '2,5'": "t;x;y\n0;1.5;2,5\n",
    "decimals or thousands": 't,x,y\n0,"1,200",2\n',
    "two columns for x": "t,x,X,y\n0,1,2,3\n",
    "two places at once": "t,wer,x,y\n0,a,1,2\n0,b,3,4\n",
    "each id has one record": "id,t,x,y\n1,0,1,2\n2,1,3,4\n",
    "day or with the month": "t,x,y\n01/02/2024 23:59,0,0\n02/02/2024 00:01,1,1\n",
    "no time zone": "t,x,y\n2024-01-01T00:00Z,0,0\n2024-01-01T00:01,1,1\n",
    "pass midnight": "t,x,y\n23:59:59,0,0\n00:00:01,1,1\n",
    "spreadsheet's dates": "t,x,y\n45000.5,0,0\n45000.50001,1,1\n",
    "time_format": "t,x,y\n5 May 2024 10:00,0,0\n",
    "may be degrees": "t,x,y\n0,13.4,52.5\n1,13.4001,52.5\n",
    "not longitude and latitude": "t,lat,lon\n0,526291510,-86617460\n",
    "no positions": "t,x,y\n",
    "node 0 has no start": '$ns_ at 1 "$node_(0) setdest 1 1 1"\n',
    "no variables": "$node_($i) setdest\n",
    "line 2: it should repeat": "0 1 1 5 2 2\n0 1 1 5 2\n",
    "only as a map.*as GPX": "<osm/>",
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(tmp_path, message):
    with pytest.raises(InputError, match=f"file.txt: .*{message}"):
        load_trace(save(tmp_path, REFUSED[message]))


def test_a_table_in_a_code_fence_with_a_stray_space_in_an_id(tmp_path):
    with pytest.warns(UserWarning, match="'ab' and 'a b' are read as two"):
        trace = load_trace(save(tmp_path, "```csv\nt,id,x,y\n0,ab,1,2\n5,ab,3,4\n5,a b,9,9\n```\n"))
    assert trace.xy.tolist() == [[1, 2], [3, 4], [9, 9]]
