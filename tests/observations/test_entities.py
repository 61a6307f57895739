import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import agents
from agents.policies.trained import load_agent
from tests.worlds import Straight, fly_at_random, make_env
from uav_gym import City, InputError, parallel_env
from uav_gym.config.tasks import TASK_IDS
from uav_gym.observations.entities import Plane, Station, Uav, User

TINY = {"users.count": 8, "episode_steps": 2, "city.size_m": 200, "city.no_fly": []}


def unsquashed(values):
    return values / (1 - np.abs(values))


@pytest.mark.parametrize("env_id", ["UAVmmWave-v0", "UAVmmWaveAssociation-v0", *TASK_IDS.values()])
def test_gymnasiums_checker_is_silent(env_id):
    env = gym.make(env_id, config=TINY, observation="entities").unwrapped
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env, skip_render_check=True)


def test_the_state_can_be_read_back():
    heights = np.zeros((72, 144))
    heights[2:4, 8:12] = 30
    config = {
        "city": {"size_m": None, "no_fly": [[1, 137, 7, 143]]},
        "uavs": {"battery_j": 1e5, "capacity": [5, 10, 20], "timed_flight": True},
        "depot": {"xy": [192, 32], "pads": 2},
        "traffic.model": "files",
    }
    env = make_env(config, observation="entities", city=City(heights, 2))
    *_, (seen, *_) = fly_at_random(env, 1, 2)
    state, users, uavs = env.state, seen["users"].astype(float), seen["uavs"].astype(float)
    assert seen in env.observation_space and (state.serving >= 0).any() and state.backlog_bits.any()

    def metres(places):
        return (places + np.array([1, 1, 0])) * [144, 72, 150]

    linked, served = state.serving >= 0, np.bincount(state.serving + 1, minlength=4)[1:]
    offered_bits = 10 * env.config.step_s * env.simulator.constants.offered_bps
    times = state.deadline_s, state.wait_s, state.delay_s, state.aoi_s
    for found, truth in [
        ((users[:, [User.EAST, User.NORTH]] + 1) * [144, 72], state.user_xy),
        (unsquashed(users[:, [User.VELOCITY_EAST, User.VELOCITY_NORTH]]) * 2, state.user_velocity),
        (unsquashed(users[:, User.PRIORITY]), state.priority),
        (unsquashed(users[:, [User.DEADLINE, User.WAIT, User.DELAY, User.AGE]]).T * 10, times),
        (unsquashed(users[:, User.BACKLOG]) * offered_bits, state.backlog_bits),
        (unsquashed(users[:, User.RATE]) * 74.584e6, state.rate_bps),
        (users[:, [User.MASK, User.SERVED, User.LINKED]].T, [state.present, state.served, linked]),
        (metres(users[linked, User.LINK_EAST : User.OWN]), state.uav_xyz[state.serving[linked]]),
        (users[~linked, User.LINK_EAST :], 0),
        (metres(uavs[:, Uav.EAST : Uav.CAPACITY]), state.uav_xyz),
        (unsquashed(uavs[:, Uav.CAPACITY]) * 50, [5, 10, 20]),
        (uavs[:, Uav.LOAD] * [5, 10, 20], served),
        (uavs[:, Uav.VELOCITY_EAST : Uav.CHARGE] * [18.3, 18.3, 5], state.uav_velocity),
        (uavs[:, Uav.CHARGE], state.charge),
        (metres(uavs[0, Uav.DEPOT_EAST : Uav.FREE_PADS]), state.depot_xyz),
        (uavs[:, Uav.ROUTED :], 0),
        (uavs[0, Uav.FREE_PADS : Uav.ROUTED], [1, 18 / 20, 18 / 28, 288 / 1288, 144 / 1144, 0]),
    ]:
        np.testing.assert_allclose(found, truth, rtol=1e-3, atol=1e-4)
    assert np.argwhere(seen["map"]).tolist() == [
        [Plane.HEIGHT, 1, 2],
        *([1, y, 0] for y in (34, 35)),
    ]
    assert seen["map"][Plane.HEIGHT, 1, 2] == pytest.approx(30 / 150)
    assert seen["stations"].tolist() == [[0] * len(Station)]


def test_absent_users_and_lost_uavs_are_masked_but_an_agent_still_knows_itself():
    config = {"users.count": 2, "city.preset": "open", "uavs.battery_j": 4000}
    config["uavs.start_charge"] = [0.2, 1]
    walk = Straight([[10, 10], [20, 20]], leave=np.array([5, 99]))
    env = parallel_env("small", config, observation="entities", mobility=walk, fixed_team=True)
    env.reset(seed=0)
    views = env.step(dict.fromkeys(env.agents, np.zeros(3)))[0]
    whole, state = env.state(), env.world.state
    assert state.out.sum() == 1 and not whole["uavs"][state.out].any()
    assert whole["uavs"][:, Uav.MASK].tolist() == (~state.out).tolist()
    assert not whole["users"][0].any() and state.serving[1] >= 0
    for m, view in enumerate(views.values()):
        assert np.flatnonzero(view["uavs"][:, Uav.SELF]).tolist() == [m]
        assert view["users"][:, User.OWN].tolist() == [0, state.serving[1] == m]
        view["uavs"][m, Uav.SELF] = view["users"][1, User.OWN] = 0
        assert data_equivalence(view, whole, exact=True)


def test_the_vector_forms_give_the_single_environments_tables():
    options = {"scenario": "small", "config": TINY, "observation": "entities"}
    single, actions = gym.make("UAVmmWave-v0", **options), np.full((2, 9), 0.3)
    vector = gym.make_vec("UAVmmWave-v0", 2, **options)
    sb3 = agents.make_vec_env(n_envs=2, seed=0, **options)
    single.reset(seed=1), vector.reset(seed=0), sb3.reset()
    expected = single.step(actions[1])[0]
    for batch in vector.step(actions)[0], sb3.step(actions)[0]:
        assert data_equivalence({key: batch[key][1] for key in batch}, expected, exact=True)


def test_train_takes_it_and_the_agent_refuses_other_sizes(tmp_path):
    config = TINY | {"observation": "entities"}
    hyper = {"n_envs": 1, "n_steps": 4, "batch_size": 4, "validation_episodes": 1}
    agents.train(
        scenario="small",
        config=config,
        steps=4,
        hyper=hyper,
        out=tmp_path,
        eval_episodes=0,
        progress=False,
    )
    env = make_env(config)
    agent = load_agent(tmp_path, env)
    assert agent.record.policy == "mlp"
    assert agent.predict(env.reset(seed=0)[0])[0] in env.action_space
    with pytest.raises(InputError, match="3 UAVs and 8 users"):
        load_agent(tmp_path, make_env(config | {"users.count": 9}))
