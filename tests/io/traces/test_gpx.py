from xml.etree import ElementTree

import numpy as np
import pytest
from pyproj import Geod

from tests.io.files import SAVES, SHARED, needs_samples, save
from uav_gym import InputError, load_trace

pytestmark = pytest.mark.filterwarnings("error")


def segment(*times):
    """Each point is 0.0001 degrees north of the one before: 11.06 m at the equator."""
    stamps = [time and f"<time>2024-02-18T{time}</time>" for time in times]
    points = (f'<trkpt lat="{n / 1e4}" lon="10">{stamp}</trkpt>' for n, stamp in enumerate(stamps))
    return f"<trkseg>{''.join(points)}</trkseg>"


def gpx(*tracks, other=""):
    body = "".join(f"<trk><name>Zoë</name>{track}</trk>\n" for track in tracks)
    root = '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{root}{other}{body}</gpx>'


@pytest.mark.parametrize("how", SAVES)
def test_tracks_are_users_who_are_absent_between_segments(tmp_path, how):
    first = segment("07:00:00Z", "07:00:10Z") + segment("08:00:30+01:00", "07:00:40")
    path = save(tmp_path, gpx(first, segment("07:00:15Z", "07:00:25Z")), how=how)
    trace = load_trace(path)
    xy, present = trace.at([0, 5, 20, 35])
    assert present.tolist() == [[True, False], [True, False], [False, True], [True, False]]
    assert xy[1, 0] - xy[0, 0] == pytest.approx([0, 5.53], abs=0.01)
    assert load_trace(path, max_gap_s=60).at(20)[1].all()


def test_points_with_no_time_are_skipped(tmp_path):
    with pytest.warns(UserWarning, match="no readable time were skipped: 2"):
        trace = load_trace(save(tmp_path, gpx(segment("07:00:00Z", "", "noon", "07:00:30Z"))))
    assert (trace.ids, trace.time_s.tolist()) == (("Zoë",), [0, 30])


def test_waypoints_can_be_users_who_stand(tmp_path):
    path = save(tmp_path, gpx(other='<wpt lat="0" lon="10"/><wpt lat="0.001" lon="10"/>'))
    xy, present = load_trace(path, standing=True).at(99)
    assert present.all() and xy[0, 1] - xy[0, 0] == pytest.approx([0, 110.57], abs=0.01)


REFUSED = {
    "no track points with a time": gpx(segment("", "")),
    "not valid GPX": gpx('<trkseg><trkpt lat="north" lon="1"/></trkseg>'),
    "cut short": gpx(segment("07:00:00Z"))[:-9],
    "never expanded": '<!DOCTYPE gpx [<!ENTITY a "b">]><gpx><trk><name>&a;</name></trk></gpx>',
    "or fetched": '<!DOCTYPE gpx SYSTEM "gpx.dtd"><gpx/>',
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(tmp_path, message):
    with pytest.raises(InputError, match=message):
        load_trace(save(tmp_path, REFUSED[message]))


@needs_samples
def test_the_drive_around_visnjan():
    path = SHARED / "traces" / "visnjan.gpx"
    points = ElementTree.parse(path).findall(".//{*}trkpt")
    lon, lat = ([float(point.get(axis)) for point in points] for axis in ("lon", "lat"))
    trace = load_trace(path)
    assert (len(trace.ids), len(trace.xy)) == (1, 104)
    length_m = np.linalg.norm(np.diff(trace.xy, axis=0), axis=1).sum()
    assert length_m == pytest.approx(Geod(ellps="WGS84").line_length(lon, lat))
