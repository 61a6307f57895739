"""The observation `local`, against cases worked on paper and against its symmetries."""

import gymnasium as gym
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from uav_gym import City, Paths
from uav_gym.observations import compass_grid as grid
from uav_gym.observations import local
from uav_gym.observations.local import LOCAL_ROW, split_local

SIDE = 200
OPEN = City(np.zeros((SIDE // 4, SIDE // 4)), 4.0)


def make(uavs, users, city=OPEN, **config):
    config = {"uavs.start_xyz": uavs, "users.xy": users, "users.speed_mps": 0} | config
    env = gym.make("UAVmmWave-v0", config=config, city=city, observation="local").unwrapped
    return env, split_local(env.reset(seed=0)[0].reshape(len(uavs), -1))


def amounts(cells):
    """Undoes tanh(ln(1 + x) / 4)."""
    return np.expm1(4 * np.arctanh(cells.astype(float)))


def test_a_user_is_shared_among_the_cells_about_it():
    # One lies on a cell. One is straight below. One is halfway out and halfway to the diagonal.
    between = 32.5 * np.array([-2, -1]) / np.sqrt(5)
    env, _ = make([(100, 100, 50)], 100 + np.array([(0, 45), (0, 0), between]))
    header, cells = split_local(env.step(np.zeros(3))[0])
    expected = np.zeros((8, 6))
    expected[2, 2], expected[:, 0], expected[4:6, 1:3] = 1, 1 / 8, 1 / 4
    np.testing.assert_allclose(amounts(cells[..., grid.OWN]), expected, atol=1e-5)
    assert not cells[..., [grid.SERVED_BY_OTHERS, grid.WAITING, grid.BACKLOG, grid.UAVS]].any()
    centre = (between + np.array([0, 45])) / 3
    assert header[local.OWN_CENTRE : local.OWN_VELOCITY] == pytest.approx(
        centre / (20 + np.linalg.norm(centre))
    )
    assert header[[local.LOAD, local.ALTITUDE, local.TIME_LEFT]] == pytest.approx([3 / 62, 0, 0.95])


def test_every_user_is_counted_once_by_each_uav():
    config = {"uavs.capacity": 5, "users.count": 40, "reward.priority_cap": 0}
    env = gym.make("UAVmmWave-v0", scenario="small", config=config, observation="local").unwrapped
    env.reset(seed=0)
    totals = amounts(split_local(env.step(np.zeros(9))[0].reshape(3, -1))[1][..., :5]).sum((1, 2))
    serving = env.state.serving
    own = np.bincount(serving + 1, minlength=4)[1:]
    expected = [own, own.sum() - own, [(serving < 0).sum()] * 3, [0] * 3, [2 * 10] * 3]
    np.testing.assert_allclose(totals.T, expected, atol=1e-3)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_obstacles_and_sight_agree_with_shapely_and_the_ray_caster(seed):
    rng, zone = np.random.default_rng(seed), (10, 150, 60, 170)
    heights = rng.uniform(10, 90, (10, 10)) * (rng.random((10, 10)) < 0.2)
    uav, city = np.array([*rng.uniform(70, 130, 2), rng.uniform(96, 150)]), City(heights, 20.0)
    env = gym.make("UAVmmWave-v0", config={"city.no_fly": [zone], "users.count": 1}, city=city)
    env.reset(
        seed=0, options={"uav_xyz": [np.add(uav, (0, 20 * i, 0)) for i in (0, -1, -2, -3, 1, 2)]}
    )
    cells = split_local(local.Local()(env.unwrapped.simulator)[:LOCAL_ROW])[1]
    boxes = [
        ((*(20 * np.array([x, y])), 20 * x + 20, 20 * y + 20), heights[y, x])
        for y, x in np.argwhere(heights)
    ]
    for sector, ring in np.ndindex(8, 6):
        angle = sector * np.pi / 4
        end = uav[:2] + grid.RADII_M[ring] * np.array([np.cos(angle), np.sin(angle)])
        way, on_map = shapely.LineString([uav[:2], end]), ((end > 0) & (end < SIDE)).all()
        met = [
            top + 5
            for sides, top in [*boxes, (zone, 1e5)]
            if way.intersects(shapely.box(*np.add(sides, (-5, -5, 5, 5))))
        ]
        over_m = (max(met, default=0) if on_map else 1e5) - uav[2]
        assert cells[sector, ring, grid.OBSTACLE] == pytest.approx(
            over_m / (25 + abs(over_m)), 1e-4
        )
        assert cells[sector, ring, grid.IN_SIGHT] == (on_map and city.line_of_sight([*end, 0], uav))


def played(seed, turns, mirror):
    """The rows after a step in a random world that is mirrored north to south, and then turned."""
    rng = np.random.default_rng(seed)
    matrix = np.linalg.matrix_power(np.array([[0, -1], [1, 0]]), turns) @ np.diag(
        [1, 1 - 2 * mirror]
    )

    def moved(xy):
        return (xy - SIDE / 2) @ matrix.T + SIDE / 2

    heights = rng.uniform(10, 60, (10, 10)) * (rng.random((10, 10)) < 0.15)
    heights[4:6, 4:6] = 0  # The users walk there.
    heights = np.rot90(heights[:: 1 - 2 * mirror], -turns)
    users, walks = moved(rng.uniform(85, 115, (12, 2))), rng.uniform(-1, 1, (12, 2)) @ matrix.T
    zone, depot = (
        np.sort(moved(np.array([(3, 7), (21, 39)])), axis=0),
        moved(rng.uniform(90, 110, 2)),
    )
    uavs = np.column_stack([moved(rng.uniform(50, 150, (3, 2))), rng.uniform(70, 120, 3)])
    action = rng.uniform(-0.9, 0.9, (3, 3)) * (1, 1, 0.5)
    action[:, :2] = action[:, :2] @ matrix.T

    class Walkers:
        def __init__(self, *_):
            pass

        def advance(self, slots):
            return Paths(users + np.arange(slots + 1)[:, None, None] * walks, 1.0, True)

    config = {
        "uavs": {"start_xyz": uavs, "capacity": 3, "timed_flight": True, "battery_j": 1e5},
        "users.count": 12,
        "slots_per_step": 4,
        "depot.xy": depot,
        "city.no_fly": [zone.ravel()],
        "traffic": {"model": "files", "files_per_s": 20},
    }
    world = {"city": City(heights, 20.0), "mobility": Walkers, "observation": "local"}
    env = gym.make("UAVmmWave-v0", config=config, **world).unwrapped
    env.reset(seed=seed)
    return matrix, *split_local(env.step(action.ravel())[0].reshape(3, -1))


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(0, 3), st.booleans())
def test_turning_or_mirroring_a_world_turns_or_mirrors_it(seed, turns, mirror):
    (_, header, cells), (matrix, new_header, new_cells) = (
        played(seed, 0, 0),
        played(seed, turns, mirror),
    )
    vectors = header[:, : local.VECTORS_END].reshape(3, -1, 2) @ matrix.T
    expected = np.hstack([vectors.reshape(3, -1), header[:, local.VECTORS_END :]])
    np.testing.assert_allclose(new_header, expected, atol=1e-4)
    sectors = ((1 - 2 * mirror) * np.arange(8) + 2 * turns) % 8
    np.testing.assert_allclose(new_cells[:, sectors], cells, atol=1e-4)
    assert header[:, local.VELOCITY].any() and cells[..., grid.BACKLOG].any()


@pytest.mark.parametrize("scenario", ["small", "endurance", "harvest"])
def test_a_row_has_one_length_and_stays_in_its_space(scenario):
    config = {"users.count": 9, "uavs.battery_j": 3000}
    env = gym.make("UAVmmWave-v0", scenario=scenario, config=config, observation="local").unwrapped
    env.action_space.seed(0)
    observations = [
        env.reset(seed=0)[0],
        *(env.step(env.action_space.sample())[0] for _ in range(5)),
    ]
    assert env.observation_space.shape == (env.config.uavs.count * LOCAL_ROW,)
    assert all(one in env.observation_space for one in observations)
