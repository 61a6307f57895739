"""Masts and the backhaul in frames, figures, tables and GeoJSON."""

import csv
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from tests.rendering.test_control_frames import count
from tests.rendering.test_frames import colour_at
from tests.rendering.test_trajectory_geojson import saved
from uav_gym import load_city, make_config
from uav_gym.rendering.backdrop import Backdrop
from uav_gym.rendering.flight_paths import FlightPaths, flight_paths
from uav_gym.rendering.frame import draw_frame
from uav_gym.rendering.marks import MAST
from uav_gym.rendering.path_figure import path_figure
from uav_gym.rendering.style import WHITE, ZONE
from uav_gym.rendering.trajectory_tables import write_uavs, write_users
from uav_gym.trajectory import RecordTrajectory, Trajectories

# UAV 0 sees the mast with fibre, and UAV 1 sees only UAV 0. UAV 2 is down a shaft.
UAVS = [[100, 30, 140], [150, 100, 40], [180, 180, 30]]
MASTS = [[20, 30, 10], [20, 170, 10]]
CLASSES = [{"name": "rescue", "share": 0.25}, {"name": "public", "share": 0.75}]


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    """The state after each of two steps, in the second of which UAV 2 climbs, and the episode."""
    heights = np.zeros((200, 200))
    heights[:, 98:102] = 60
    heights[165:195, 165:195] = 120
    heights[170:190, 170:190] = 0
    np.save(file := tmp_path_factory.mktemp("map") / "map.npy", heights[::-1])  # North is first.
    config = {
        "uavs": {"start_xyz": UAVS, "capacity": 2},
        "users": {"xy": [[30, 60], [40, 150], [150, 70], [160, 120]], "classes": CLASSES},
        "users.speed_mps": 0,
        "stations": {"xyz": MASTS, "fibre": [0]},
        "backhaul.enabled": True,
        "traffic.model": "files",
        "traffic.files_per_s": 20,
        "slots_per_step": 2,
        "slot_s": 0.5,
    }
    city = load_city(file, cell_m=1, crs="EPSG:2154", corner=(355_000, 6_688_000))
    env = RecordTrajectory(gym.make("UAVmmWave-v0", city=city, config=config))
    env.reset(seed=0)
    states = []
    for targets in UAVS, [*UAVS[:2], [180, 180, 150]]:
        env.step(env.unwrapped.action_for(targets))
        states.append(env.unwrapped.state)
    assert states[0].backhaul_parent.tolist() == [3, 0, -1]
    assert states[1].serving.tolist() == [3, 4, 1, 1]
    return states, env.trajectory("mine")


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_a_frame_shows_masts_their_users_and_who_has_no_route(played):
    (before, after), episode = played
    backdrop = Backdrop(episode.city, episode.config)

    def near(state, place):
        x, y = (backdrop.place(np.array(place, float)) / 2 + backdrop.corner).astype(int)
        return draw_frame(backdrop, state, [state.uav_xyz], {}, "")[
            y - 20 : y + 20, x - 20 : x + 20
        ]

    assert count(near(before, UAVS[2]), ZONE) > 0 == count(near(after, UAVS[2]), ZONE)
    down = replace(after, station_up=np.array([True, False]))
    assert count(near(down, MASTS[1]), ZONE) > 0 == count(near(after, MASTS[1]), ZONE)
    with_fibre = replace(after, station_fibre=np.array([True, True]))
    assert count(near(with_fibre, MASTS[1]), WHITE) > count(near(after, MASTS[1]), WHITE) > 0
    frame = draw_frame(backdrop, after, [after.uav_xyz], {}, "")
    assert colour_at(frame, backdrop, after.user_xy[0]) == MAST

    # A relay's hop widens with what it forwards.
    loads = [replace(before, backhaul_bps=np.array([0, bps, 0])) for bps in (0, 1e9, 2e9)]
    idle, half, busy = (near(state, (50, 30)).sum() for state in loads)
    assert idle < half < busy


def test_a_full_bar_is_the_longest_queue_of_any_class(played):
    classes = [CLASSES[0] | {"traffic": {"file_bits": 9e6}}, CLASSES[1]]
    config = make_config("small", {"traffic.model": "files", "users.classes": classes})
    assert Backdrop(played[1].city, config).full_bits == 100 * 9e6


def test_routes_are_recorded_by_slot(played):
    states, episode = played
    for name in "backhaul_parent", "backhaul_capacity_bps", "backhaul_bps":
        assert getattr(episode, name).shape == (4, 3)
        np.testing.assert_array_equal(
            getattr(episode, name)[1::2], [getattr(s, name) for s in states]
        )
    own = episode.users.serving[..., None] == np.arange(3)
    assert episode.backhaul_bps == pytest.approx((episode.users.rate_bps[..., None] * own).sum(1))


def test_the_tables_tell_masts_from_uavs(played, tmp_path, monkeypatch):
    monkeypatch.setattr("uav_gym.rendering.path_figure.save_figure", lambda *_: None)
    (_, after), episode = played
    uavs, users, stations = map(rows, Trajectories(mine=episode).save(tmp_path)[2:])
    assert [(row["serving_uav"], row["serving_station"]) for row in users[-4:]] == [
        ("", "0"),
        ("", "1"),
        ("1", ""),
        ("1", ""),
    ]
    assert [row["class"] for row in users[-4:]] == [CLASSES[c]["name"] for c in after.user_class]
    relay, far, cut_off = uavs[3:6]
    assert [(row["next_uav"], row["next_station"]) for row in (relay, far, cut_off)] == [
        ("", "0"),
        ("0", ""),
        ("", ""),
    ]
    relay, far, _ = uavs[6:9]
    assert float(far["backhaul_bps"]) > 0 == float(relay["backhaul_bps"])
    assert relay["hop_flow_bps"] == far["hop_flow_bps"] == far["backhaul_bps"]
    assert [(row["y_m"], row["up"], row["fibre"]) for row in stations] == [
        ("30.0", "True", "True"),
        ("170.0", "True", "False"),
    ]


def test_an_episode_without_a_network_has_empty_cells_beside_one_with(played, tmp_path):
    plain = replace(played[1], station_xyz=None, user_class=None, backhaul_parent=None)
    for write, column in (write_uavs, "hop_flow_bps"), (write_users, "class"):
        write({"mine": played[1], "plain": plain}, tmp_path / "both.csv")
        assert rows(tmp_path / "both.csv")[-1][column] == ""
        write({"plain": plain}, tmp_path / "plain.csv")
        assert column not in rows(tmp_path / "plain.csv")[0]


def test_in_geojson_the_hops_lead_to_the_mast(played, tmp_path):
    kinds = saved(played[1], tmp_path)
    relay, far, _ = kinds["hop"]
    assert relay["at"][1].tolist() == kinds["station"][0]["at"].tolist()
    assert far["at"].tolist() == [kinds["uav"][m]["at"][-1].tolist() for m in (1, 0)]
    assert [one["fibre"] for one in kinds["station"]] == [True, False]
    assert [one["serving_uav"] for one in kinds["user"]] == [None, None, 1, 1]
    assert [one["serving_station"] for one in kinds["user"]] == [0, 1, None, None]


def test_the_figure_of_stored_paths_has_the_masts_and_hops(played):
    paths = FlightPaths.from_text(flight_paths(played[1]).as_text())
    figure = path_figure({"mine": paths._replace(backhaul_parent=np.array([3, 0, -1]))})
    keys = {text.get_text() for text in figure.legends[0].texts}
    assert keys >= {"mast", "mast with fibre", "backhaul", "no route"} and "mast down" not in keys
    lines = [line.get_xydata().round(3).tolist() for line in figure.axes[0].lines]
    assert [UAVS[0][:2], MASTS[0][:2]] in lines and [UAVS[1][:2], UAVS[0][:2]] in lines
