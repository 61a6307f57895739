"""Tables of boxes, and tables and sizes that are questioned."""

import numpy as np
import pytest
from typer.testing import CliRunner

from agents.cli import app
from tests.io.files import SAVES, box, collection, feature, save
from uav_gym import InputError, load_city

CORNERS = "xmin,ymin,xmax,ymax,height\n0,0,40,20,18\n100,50,130,80,45.5\n"
SIZES = "x,y,width,depth,height\n0,0,40,20,18\n100,50,30,30,45.5\n"
CENTRES = "x,y,width,depth,height\n20,10,40,20,18\n115,65,30,30,45.5\n"
QUADS = "x1,y1,x2,y2,x3,y3,x4,y4,h\n0,0,40,0,40,20,0,20,18\n100,50,130,50,100,80,130,80,45.5\n"
HALVES = "posX,posY,posZ,halfSizeX,halfSizeY,halfSizeZ\n20,10,9,20,10,9\n115,65,22.75,15,15,22.75\n"
EXPECTED = np.zeros((80, 130))
EXPECTED[:20, :40], EXPECTED[50:, 100:] = 18, 45.5


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (CORNERS, {"cell_m": 1}),
        ("My town\n\n" + CORNERS.replace(",", ";").replace(".", ","), {}),
        (CORNERS.replace("xmin,ymin,xmax,ymax,height", "X1 (m),Y1 (m),X2 (m),Y2 (m),H [m]"), {}),
        (CORNERS.replace("height", "roof"), {"height_property": "roof"}),
        ("height_cm,id,min_x,max_x,min_y,max_y\n1800,a,0,40,0,20\n4550,b,100,130,50,80", {}),
        ("id," + CORNERS.replace("\n", "\na,", 2) + "Total,100,50,170,100,63.5", {}),
        (SIZES, {"anchor": "corner"}),
        (CENTRES, {"anchor": "centre"}),
        (CENTRES.replace("x,y", "center_x,center_y"), {}),
        (QUADS, {}),
        (QUADS.replace("x4,y4", "x0,y0"), {}),
        (HALVES, {}),
        ("cx,cy,half_x,half_y,height\n20,10,20,10,18\n115,65,15,15,45.5", {}),
    ],
)
def test_a_table_of_boxes(tmp_path, text, options):
    assert np.array_equal(load_city(save(tmp_path, text), **options).heights, EXPECTED)


@pytest.mark.parametrize("how", SAVES)
def test_boxes_as_people_save_them(tmp_path, how):
    assert np.array_equal(load_city(save(tmp_path, CORNERS, how=how)).heights, EXPECTED)


def test_inspect_takes_boxes_for_a_map_and_not_for_users(tmp_path):
    arguments = [save(tmp_path, SIZES), "--option", "anchor=corner", "--out", tmp_path / "a.png"]
    assert "130 x 80 m" in CliRunner().invoke(app, ["inspect", *map(str, arguments)]).output


DEGREES = "xmin,ymin,xmax,ymax,height\n10,0,10.0003,0.0002,20\n"
REFUSED = {
    "option anchor": (SIZES, {}),
    "line 3: its ymax is ''": (CORNERS.replace("80", ""), {}),
    "line 3: it has 6 values": (CORNERS.replace(".", ","), {}),
    "should be a length": (SIZES.replace("40", "-40"), {"anchor": "corner"}),
    "is turned": ("cx,cy,w,d,h,yaw\n0,0,20,10,9,30\n", {}),
    "does not stand at 0": ("xmin,ymin,zmin,xmax,ymax,zmax\n0,0,80,20,10,95\n", {}),
    "line 2: its box does not stand at 0": (HALVES.replace("10,9,20", "10,0,20"), {}),
    "line 2: its box is turned": ("x,y,half_x,half_y,h,rotZ,rotX\n0,0,20,10,9,30,0\n", {}),
    r"named columns \(x5, y5": (QUADS.replace("x1", "x5,y5,x1").replace("\n", "\n1,1,", 2), {}),
    "may be degrees": (DEGREES, {}),
    "about 0.0003 m wide": (collection(feature(box(10, 0, 3e-4, 3e-4))), {"crs": "metres"}),
    r"named columns \(left, front, tall\)": ("left,front,tall\n0,0,9\n0,5,0\n", {"cell_m": 1}),
    r"named columns \(a1, b1": ("a1 b1 a2\nm m m\n0 0 9\n0 5 0\n", {"cell_m": 1}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(tmp_path, message):
    text, options = REFUSED[message]
    with pytest.raises(InputError, match=message):
        load_city(save(tmp_path, text), **options)


def test_boxes_in_degrees(tmp_path):
    named = DEGREES.replace("xmin,ymin,xmax,ymax", "min_lon,min_lat,max_lon,max_lat")
    for text, options in ((DEGREES, {"crs": 4326}), (named, {})):
        assert load_city(save(tmp_path, text), **options).size_m == (34, 23)


def test_a_map_of_a_few_metres_is_questioned(tmp_path):
    with pytest.warns(UserWarning, match="only 3 x 2 m.*grid of heights"):
        load_city(save(tmp_path, "V1,V2,V3\n0,0,9\n0,5,0\n"), cell_m=1)
    with pytest.warns(UserWarning, match="only 4 x 2 m.*crs"):
        load_city(save(tmp_path, "xmin,ymin,xmax,ymax,height\n0,0,4,2,9\n"))


def test_four_corners_may_be_turned(tmp_path):
    city = load_city(save(tmp_path, "x1,y1,x2,y2,x3,y3,x4,y4,h\n30,0,70,30,40,70,0,40,9"))
    assert (city.heights == 9).sum() == pytest.approx(50 * 50, rel=0.01)
