"""Paths, zones, the depot and queues in pictures."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from tests.rendering.test_frames import colour_at, started
from uav_gym import City
from uav_gym.rendering import film
from uav_gym.rendering.backdrop import Backdrop
from uav_gym.rendering.frame import draw_frame
from uav_gym.rendering.style import BACKLOG, FLEET, STREET, ZONE, in_bits

DEPOT = {"depot": {"xy": [40, 40], "pads": 2}, "uavs.battery_j": 1e5}


def field(config):
    config = {"users.count": 1, "uavs.count": 1} | config
    return started(city=City(np.zeros((150, 150))), config=config).unwrapped


def on_map(env, **fields):
    """The map alone, with its one user at (100, 100)."""
    state = replace(env.state, user_xy=np.array([[100.0, 100]]), **fields)
    backdrop = Backdrop(state.city, env.config)
    frame = draw_frame(backdrop, state, [state.uav_xyz], {}, "")
    return frame[backdrop.corner[1] :][:512]


def count(frame, colour):
    return int((np.abs(frame - np.array(colour)).max(axis=2) < 25).sum())


def test_a_timed_flight_is_marked_slot_by_slot_and_its_route_stays():
    env = field({"uavs.timed_flight": True, "users.speed_mps": 0})
    start = env.state.uav_xyz[0]
    env.step(env.action_for([np.where(start < 75, 140, 10)]))
    path, backdrop = env.simulator.uav_path[:, 0], Backdrop(env.state.city, env.config)
    between = (path[3] + path[4]) / 2
    assert colour_at(env.render(), backdrop, path[3])[2] > 150
    assert colour_at(env.render(), backdrop, between)[2] < 50
    for _ in range(8):
        env.step(np.zeros(3))
    red, _, blue = colour_at(env.render(), backdrop, between)
    assert red > 80 > 50 > blue


def test_a_zone_is_drawn_where_it_lies_and_follows_a_new_config():
    env = field({"city.no_fly": [[100, 20, 400, 50], [500, 500, 600, 600]]})
    backdrop = Backdrop(env.state.city, env.config)
    rows, columns = np.nonzero((np.array(backdrop.ground) == ZONE).all(axis=2))
    corners = backdrop.place(np.array([[100.0, 50], [150, 20]]))
    found = [[columns.min(), rows.min()], [columns.max(), rows.max()]]
    np.testing.assert_allclose(found, corners, atol=1)
    assert colour_at(env.render(), backdrop, (20, 20)) == STREET
    before = env.render()
    env.config = {"city.no_fly": [[0, 0, 5, 5]]}
    env.reset(seed=3)
    assert count(env.render(), ZONE) < count(before, ZONE) / 2


def test_a_landed_uav_is_on_a_pad_and_a_lost_one_is_struck_through():
    env, yes, none = field(DEPOT), np.array([True]), np.array([0])
    place = {"uav_xyz": np.array([[120.0, 30, 50]])}
    flying, lost = on_map(env, **place), on_map(env, **place, out=yes, capacity=none)
    landed = on_map(env, **place, landed=yes, capacity=none, free_pads=1)
    assert count(flying, ZONE) == count(landed, ZONE) == 0 < count(lost, ZONE)
    assert count(landed[:, :256], FLEET[0]) > 0 == count(flying[:, :256], FLEET[0])
    assert count(flying[:, 256:], FLEET[0]) > 0 == count(landed[:, 256:], FLEET[0])


def test_the_bar_grows_with_the_backlog_and_keeps_its_colour_in_a_gif(tmp_path):
    env = field({"traffic": {"model": "finite", "volume_bits": 8e6}})
    frames = [on_map(env, backlog_bits=np.array([bits])) for bits in (0, 4e6, 8e6)]
    empty, half, full = (count(frame, BACKLOG) for frame in frames)
    assert empty == 0 < half == pytest.approx(full / 2, abs=2)
    film.save(tmp_path / "bar.gif", frames[-1:])
    with Image.open(tmp_path / "bar.gif") as gif:
        assert count(np.array(gif.convert("RGB")), BACKLOG) >= full


def test_amounts_of_data():
    amounts = [in_bits(bits) for bits in (0, 999, 999_600, 4.644e9)]
    assert amounts == ["0 bit", "999 bit", "1 Mbit", "4.64 Gbit"]
