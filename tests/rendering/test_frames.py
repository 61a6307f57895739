import copy
import pickle
import subprocess
import sys
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image, ImageFont

from uav_gym import City, InputError
from uav_gym.rendering import film
from uav_gym.rendering.backdrop import Backdrop
from uav_gym.rendering.frame import draw_frame
from uav_gym.rendering.marks import FINE
from uav_gym.rendering.style import FLEET, STREET, WHITE, font

MOVE = np.full(9, 0.3)


def started(mode="rgb_array", **kwargs):
    env = gym.make("UAVmmWave-v0", scenario="small", render_mode=mode, **kwargs)
    env.reset(seed=3)
    return env


def colour_at(frame, backdrop, xy):
    x, y = (backdrop.place(np.array(xy, float)) / FINE + backdrop.corner).astype(int)
    return tuple(frame[y, x].tolist())


def staged(**fields):
    """An empty square with all UAVs in one corner and one user, at (100, 40)."""
    state = started(city=City(np.zeros((150, 150)))).unwrapped.state
    scene = {
        "uav_xyz": np.tile([10.0, 140, 50], (3, 1)),
        "user_xy": np.tile([100.0, 40], (60, 1)),
        "present": np.arange(60) == 0,
    }
    state = replace(state, **scene | fields)
    backdrop = Backdrop(state.city)
    return draw_frame(backdrop, state, [state.uav_xyz], {}, "0 s"), backdrop


def test_north_is_up_and_taller_is_lighter_on_a_map_that_is_not_square():
    heights = np.zeros((100, 400))
    heights[60:, :50], heights[60:, 350:] = 10, 40
    ground = np.array(Backdrop(City(heights)).ground).sum(axis=2, dtype=int)
    rows, columns = ground.shape
    assert 3 < columns / rows < 4
    north, south, west, east = rows // 4, 3 * rows // 4, columns // 16, 15 * columns // 16
    assert sum(STREET) == ground[south, west] < ground[north, west] < ground[north, east]


def test_a_user_has_the_colour_of_its_uav():
    for m in range(3):
        assert colour_at(*staged(serving=np.where(np.arange(60), -1, m)), (100, 40)) == FLEET[m]


def test_the_unserved_grow_with_urgency_and_the_absent_are_not_drawn():
    empty, backdrop = staged(present=np.zeros(60, bool))
    assert colour_at(empty, backdrop, (100, 40)) == STREET
    frames = [staged(wait_s=np.full(60, s), deadline_s=np.full(60, 4.0))[0] for s in (0, 4, 5)]
    fresh, due, _ = ((frame != empty).any(axis=2).sum() for frame in frames)
    assert 0 < fresh < due
    assert [colour_at(frame, backdrop, (100, 40)) == WHITE for frame in frames[1:]] == [False, True]


def test_a_frame_depends_on_the_episode_alone_and_changes_nothing():
    watched, unwatched, plain = started(), started(), started(None)
    first = watched.render()
    for _ in range(3):
        assert watched.step(MOVE)[1] == unwatched.step(MOVE)[1] == plain.step(MOVE)[1]
        watched.render()[:] = 0
    frame = watched.render()
    assert frame.dtype == np.uint8 and frame.shape == first.shape and (frame != first).any()
    assert np.array_equal(frame, unwatched.render())
    for twin in copy.deepcopy(watched), pickle.loads(pickle.dumps(watched)):
        assert np.array_equal(frame, twin.render())
    watched.reset(seed=4)
    assert (watched.render() != first).any()
    watched.reset(seed=3)
    assert np.array_equal(watched.render(), first)


def test_a_flight_leaves_a_trail():
    env = started(city=City(np.zeros((150, 150))), config={"uavs": {"count": 1}})
    for x in 20, 130, 130:
        env.step(env.unwrapped.action_for([[x, 75, 100]]))
    red, _, blue = colour_at(env.render(), Backdrop(env.unwrapped.state.city), (50, 75))
    assert red > 150 > 50 > blue


@pytest.mark.parametrize(
    "config",
    [
        {"users.count": 1, "uavs.count": 1, "city.preset": "open"},
        {"users.count": 1500, "uavs.count": 20},
        {"city.size_m": [20_000, 10], "city.cell_m": 5},
        {"city.size_m": [10, 40], "city.preset": "open"},
        {"uavs.battery_j": 1000, "uavs.capacity": [0, 5, 5]},
    ],
)
def test_edge_cases_keep_one_size_that_video_encoders_take(config):
    env = started(config=config)
    shape = env.render().shape
    env.step(np.ones(env.action_space.shape))
    assert env.render().shape == shape and shape[0] % 16 == shape[1] % 16 == 0


def test_nothing_is_loaded_until_a_frame_is_asked_for():
    code = (
        "import sys, gymnasium, uav_gym\n"
        "gymnasium.make('UAVmmWave-v0', scenario='small', render_mode='rgb_array').reset()\n"
        "print({'PIL', 'matplotlib', 'pygame', 'pettingzoo'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_window_shows_each_step_until_it_is_closed(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    pygame = pytest.importorskip("pygame")
    shown, drawn = started("human"), started()
    for env in shown, drawn:
        env.step(MOVE)
    screen = pygame.surfarray.array3d(pygame.display.get_surface()).swapaxes(0, 1)
    assert np.array_equal(screen, drawn.render())
    assert pickle.loads(pickle.dumps(shown)).render() is None
    pygame.event.post(pygame.event.Event(pygame.QUIT))
    shown.step(MOVE)
    shown.step(MOVE)
    assert pygame.display.get_surface() is None
    shown.close()


def test_the_window_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygame", None)
    with pytest.raises(InputError, match="'window' extra"):
        started("human")


def test_a_gif_is_close_to_its_frames_and_a_failure_keeps_the_old_file(tmp_path, monkeypatch):
    env, path = started(), tmp_path / "film.gif"
    frames = [env.step(MOVE) and env.render() for _ in range(3)]
    film.save(path, frames, fps=5)
    monkeypatch.setattr(film, "MAX_GIF_PIXELS", frames[0].size // 2)
    with pytest.raises(InputError, match="fewer steps"):
        film.save(path, frames)
    assert list(tmp_path.iterdir()) == [path]
    with Image.open(path) as gif:
        assert (gif.n_frames, gif.info["duration"]) == (3, 200)
        gif.seek(2)
        assert np.abs(np.array(gif.convert("RGB"), int) - frames[2]).mean() < 2


def test_the_font_is_named_by_a_string_as_pillow_10_1_requires(monkeypatch):
    monkeypatch.setattr(ImageFont, "truetype", lambda file, *args, **kwargs: file)
    assert isinstance(font.__wrapped__(12), str)
